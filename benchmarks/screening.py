"""What a `confirmed` reader of many simulated series is told, with the default detectors; and what screening costs."""

import argparse
from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from statsis import config, pipeline
from statsis.alerts import screening
from statsis.alerts.evidence import evidence_of_rise
from statsis.detectors import DETECTORS
from statsis.evaluation import flat, outbreaks, running
from statsis.monitors.plan import Monitor
from statsis.series import Series, Timeline
from statsis.stats.compiled import Floats
from statsis.store import alerts, database

FLAT, GROWING, WEEKS, RUNS, GROWING_WEEKS = 1000, 50, 6 * 52, 16, 8
SETTINGS = list(product(flat.MEANS, flat.SIZES))
FIRST = date(2018, 1, 7)


def simulate(season: float, seed: int) -> pd.DataFrame:
    """Flat series, and some that grow by 30% a week from 60 cases in the last weeks. `season` is a log amplitude."""
    random, weeks = np.random.default_rng(seed), np.arange(WEEKS)

    def counts(means: Floats, size: float | None) -> Floats:
        means = means * np.exp(season * np.sin(2 * np.pi * (weeks / 52.18 + random.random())))
        return np.asarray(random.poisson(means if size is None else random.gamma(size, means / size)))

    columns = {}
    for n in range(FLAT):
        mean, size = SETTINGS[n % len(SETTINGS)]
        columns[f"flat {n}"] = counts(np.full(WEEKS, float(mean)), size)
    for n in range(GROWING):
        lift = 1.3 ** (weeks - (WEEKS - GROWING_WEEKS - 1)).clip(min=0)
        columns[f"growing {n}"] = counts(60 * lift, flat.SIZES[n % len(flat.SIZES)])
    return pd.DataFrame(columns, pd.date_range(FIRST, periods=WEEKS, freq="7D", name="date"))


def confirmed_by_run(counts: pd.DataFrame, folder: Path, more: str) -> Iterator[Counter[str]]:
    """How many flat and growing series each weekly run confirms. A first run on the weeks before is not counted."""
    counts.reset_index().melt("date", var_name="place", value_name="cases").to_csv(folder / "cases.csv", index=False)
    days = [(week + pd.Timedelta(days=6)).date() for week in counts.index[-RUNS - 1 :]]
    since = counts.index[-RUNS - 9].date()
    feed = f'[feeds.many]\nsource = "file"\nurl = "cases.csv"\n[[watch]]\nfeed = "many"\nsince = {since}'
    (folder / "statsis.toml").write_text(f"{more}\n{feed}")
    settings = config.load(folder / "statsis.toml")
    for day in days:
        pipeline.run(settings, until=day)
    with database.engine(settings.database).connect() as connection:
        opened = alerts.open_ones(connection) + alerts.ended_since(connection, date.min)
    for run_id in range(2, RUNS + 2):
        yield Counter(a.series.place.split()[0] for a in opened if (a.level, a.began_run_id) == ("confirmed", run_id))


def many_series(season: float, seed: int, more: str = "") -> str:
    with TemporaryDirectory() as folder:
        runs = list(confirmed_by_run(simulate(season, seed), Path(folder), more))
    false, found = [run["flat"] for run in runs], np.cumsum([run["growing"] for run in runs[-GROWING_WEEKS:]])
    return (
        f"{np.mean(false):.2f} false rises a run, {max(false)} at most; of {GROWING} growing series, "
        f"{', '.join(map(str, found))} are confirmed by weeks 1 to {GROWING_WEEKS}"
    )


def noufaily() -> None:
    """Each series is screened as the one outbreak among that many series, which is the highest bar."""
    scenarios = list(outbreaks.simulate(10))
    series, first = Series("simulated", "", "", cadence="week"), outbreaks.WEEKS - outbreaks.SCORED
    detectors = [DETECTORS[name].create("week") for name in screening.SCREENED_DETECTORS]
    evidence = np.full((len(scenarios), outbreaks.SCORED), -1.0)
    for row, scenario in enumerate(scenarios):
        timeline = Timeline(running.FIRST_DAY, "week", scenario.counts)
        alarmed = [running.alarms(d, scenario.counts, "week", first - 52)[-outbreaks.SCORED :] for d in detectors]
        for week in np.flatnonzero(np.any(alarmed, axis=0)).tolist():
            monitor = Monitor(series, detectors[0], "week")
            evidence[row, week] = evidence_of_rise(monitor, timeline, timeline.period(first + week))
    for watched in (0, 100, 1000, 10_000):
        scores = outbreaks.score(scenarios, list(evidence >= watched))
        among = f"among {watched:,} series" if watched else "unscreened"
        print(f"Noufaily, {among}: {scores.found:.0%} of outbreaks, {scores.false_positive_rate:.3%} of quiet weeks")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=3)
    seed = parser.parse_args().seed
    noufaily()
    for season in (0.0, 0.5, 1.0):
        print(f"Season of amplitude {season}: {many_series(season, seed)}", flush=True)
    for season in (0.0, 0.5):
        print(f"Season of amplitude {season}, unscreened: {many_series(season, seed, 'screen_above = 1_000_000')}")

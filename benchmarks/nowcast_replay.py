"""Replay a feed release by release, with and without the nowcast: are waves told sooner, and more alarms withdrawn?

FILE is a table of reports (period, reported, stratum, count), or one of versions (as_of, date, count).
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.offices import configure
from statsis import pipeline
from statsis.alerts.situations import LEVELS
from statsis.store import alerts, database

WAVE, FEWEST_AT_PEAK = 2.0, 50
"""A wave is a climb of the final counts, over three weeks, to this many times its foot and this many cases a week."""
PROVISIONAL_ALARMS = """
    SELECT count(*), sum(last.direction IS NOT 'rise')
    FROM (SELECT monitor_id, period, max(number) AS number FROM decisions GROUP BY monitor_id, period
          HAVING max(provisional AND direction IS 'rise') AND NOT min(provisional)) alarmed
    JOIN decisions last USING (monitor_id, number)
"""


@dataclass(frozen=True)
class Outcome:
    rising: dict[tuple[str, str], list[date]]
    """By level and place: the days on which a run left it rising."""
    alarms: int
    alarms_withdrawn: int
    alerts: int
    alerts_withdrawn: int


def releases(file: Path) -> Iterator[tuple[datetime, pd.DataFrame]]:
    """Each as it was published: the counts by period and place."""
    table = pd.read_csv(file, dtype={"stratum": str})
    if "as_of" in table:
        for at, rows in table.set_axis(["as_of", "date", "count"], axis=1).groupby("as_of"):
            counts = rows.set_index(pd.to_datetime(rows["date"]))["count"]
            yield datetime.fromisoformat(str(at)), counts.asfreq("D", fill_value=0).to_frame("all")
        return
    table["date"] = pd.to_datetime(table["period"])
    step = table["date"].drop_duplicates().sort_values().diff().min()
    known = pd.DataFrame()
    for day, rows in table.groupby("reported"):
        known = known.add(rows.pivot_table("count", "date", "stratum", "sum"), fill_value=0).asfreq(step)
        has_begun = known.notna().cummax()
        yield datetime.fromisoformat(f"{day}T12:00Z"), known.fillna(0).where(has_begun)


def replay(file: Path, settle: int, detectors: list[str], parent: Path, nowcast: bool) -> Outcome:
    folder = parent / ("with" if nowcast else "without")
    folder.mkdir(parents=True)
    feed = f'disease = "{file.name.partition(".")[0]}"\nsettle = {settle}\nnowcast = {str(nowcast).lower()}'
    *_, (_, final) = releases(file)
    feed += '\ncadence = "week"' * (final.index[1] - final.index[0] == timedelta(7))  # a first row cannot show it
    settings = configure(folder, feed=feed, more=f'[[watch]]\nfeed = "own"\ndetectors = {detectors}' * bool(detectors))
    rising: dict[tuple[str, str], list[date]] = defaultdict(list)
    for at, counts in releases(file):
        rows = counts.rename_axis(index="date").melt(ignore_index=False, var_name="place", value_name="count")
        rows.dropna().to_csv(folder / "counts.csv")
        pipeline.run(settings, now=partial(at.astimezone, UTC))
        with database.engine(settings.database).connect() as connection:
            for alert in alerts.open_ones(connection):
                if alert.kind == "rise":
                    rising[alert.level, alert.series.place].append(at.date())
    with database.engine(settings.database).connect() as connection:
        alarms, withdrawn = connection.exec_driver_sql(PROVISIONAL_ALARMS).one()
        closed = alerts.ended_since(connection, date.min)
        opened = len(closed) + len(alerts.open_ones(connection))
    return Outcome(rising, alarms, withdrawn or 0, opened, sum(alert.kind == "withdrawn" for alert in closed))


def waves(counts: "pd.Series[float]") -> Iterator[tuple[date, date]]:
    """The foot and the peak of each. One ends once the counts have fallen by a third."""
    weekly = counts.dropna().rolling("21D", center=True).mean() * (timedelta(7) / (counts.index[1] - counts.index[0]))
    foot = peak = weekly.index[0]
    for day, count in weekly.items():
        is_wave = weekly[peak] >= max(WAVE * weekly[foot], FEWEST_AT_PEAK)
        if is_wave and count < weekly[peak] * 2 / 3:
            yield foot.date(), peak.date()
            foot = peak = day
        elif count > weekly[peak]:
            peak = day
        elif count <= weekly[foot] and not is_wave:
            foot = peak = day


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("settle", type=int)
    parser.add_argument("-d", dest="detectors", action="append", default=[])
    parser.add_argument("--keep", type=Path, help="a new folder for both stores and their bulletins")
    asked = parser.parse_args()
    with TemporaryDirectory() as scratch, ProcessPoolExecutor(2) as pool:
        one = partial(replay, asked.file, asked.settle, asked.detectors, asked.keep or Path(scratch))
        without, with_nowcast = pool.map(one, (False, True))
    *_, (_, final) = releases(asked.file)
    found = [(str(place), *wave) for place in final for wave in waves(final[place])]

    def first_told(outcome: Outcome, level: str, place: str, foot: date, peak: date) -> date | None:
        days = outcome.rising.get((level, place), [])
        return min((day for day in days if foot <= day <= peak + timedelta(28)), default=None)

    for level in LEVELS:
        told = [[first_told(outcome, level, *wave) for outcome in (without, with_nowcast)] for wave in found]
        gains = np.array([(before - after).days for before, after in told if before and after])
        print(f"{level}: of {len(found)} waves, {sum(bool(days[0]) for days in told)} told without the nowcast", end="")
        print(f" and {sum(bool(days[1]) for days in told)} with it")
        if len(gains):
            print(f"  days sooner: mean {gains.mean():.1f}, median {np.median(gains):g};", sorted(gains.tolist()))
    for name, outcome in (("without", without), ("with", with_nowcast)):
        share = outcome.alarms_withdrawn / max(outcome.alarms, 1)
        print(f"{name}: {outcome.alarms:,} provisional alarms, {share:.1%} withdrawn;", end="")
        print(f" {outcome.alerts} alerts, {outcome.alerts_withdrawn} withdrawn")


if __name__ == "__main__":
    main()

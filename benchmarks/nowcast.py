"""What a nowcast costs beside deciding, and whether a nightly run slows as snapshots pile up. Counts are simulated."""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import statsis
from benchmarks import offices
from benchmarks.timing import seconds
from statsis import pipeline
from statsis.config import Config

DETECTORS = ["sast+", "sast-robust", "farrington", "ears-c2"]
WATCH = f'[[watch]]\nfeed = "own"\ndetectors = {DETECTORS}'
LAGS = 40
DELAYS = 0.85 ** np.arange(LAGS + 1) / np.sum(0.85 ** np.arange(LAGS + 1))


class Stopwatch(pipeline.Runner):
    def __init__(self) -> None:
        super().__init__()
        self.spent: dict[str, float] = defaultdict(float)

    def call(self, stage: Callable[..., pipeline.Result], *arguments: Any) -> pipeline.Result:
        start = time.perf_counter()
        result = stage(*arguments)
        self.spent[stage.__name__] += time.perf_counter() - start
        return result


def late(finals: pd.DataFrame) -> NDArray[np.int64]:
    """By day, series and lag: the cases that were reported."""
    return np.random.default_rng(1).multinomial(finals.to_numpy(), DELAYS)


def known_on(day: int, finals: pd.DataFrame, so_far: NDArray[np.int64]) -> pd.DataFrame:
    days = np.arange(day + 1)
    return pd.DataFrame(so_far[days, :, np.minimum(day - days, LAGS)], finals.index[: day + 1], finals.columns)


def night(folder: Path, settings: Config, counts: pd.DataFrame, *, only_pull: bool = False) -> dict[str, float]:
    """The seconds that each stage took."""
    offices.publish(folder, counts)
    now, watch = partial(datetime.combine, counts.index[-1], datetime.max.time(), UTC), Stopwatch()
    if only_pull:
        with pipeline.started(settings, (), None, now, (), None) as run:
            pipeline.pull(run, "own")
    else:
        pipeline.run(settings, now=now, runner=watch)
    return watch.spent


def one_table(series: int, days: int) -> None:
    finals = offices.simulate(series, days, "day")
    reported = late(finals)
    day, place, lag = np.nonzero(reported)
    periods = pd.to_datetime(finals.index)[day]
    table = pd.DataFrame({"period": periods, "reported": periods + pd.to_timedelta(lag, unit="D")})
    table = table.assign(place=finals.columns[place], count=reported[day, place, lag])
    nowcast = seconds(lambda: statsis.nowcast(table, offices.LAST, LAGS))
    statsis.detect(finals.iloc[:, :2], DETECTORS)
    detect = seconds(lambda: statsis.detect(finals, DETECTORS), 1)
    print(f"{series:,} series of {days} days, {len(table):,} reports: statsis.nowcast takes {nowcast:.1f} s,")
    print(f"  {nowcast / detect:.2f} times the {detect:.1f} s of statsis.detect")


def in_a_run(series: int, days: int, snapshots: int) -> None:
    finals = offices.simulate(series, days, "day")
    so_far, last = late(finals).cumsum(axis=2), len(finals) - 1
    with TemporaryDirectory() as name:
        folder = Path(name)
        off, on = (
            offices.configure(folder, feed=f"settle = 14\nnowcast = {is_on}", more=WATCH) for is_on in ("false", "true")
        )
        for day in range(last - snapshots, last - 5):
            night(folder, off, known_on(day, finals, so_far), only_pull=day < last - 6)
        nights = [
            night(folder, (on, off)[back % 2], known_on(last - back, finals, so_far)) for back in range(5, -1, -1)
        ]
    without, with_it = ({stage: min(n[stage] for n in nights[at::2]) for stage in nights[0]} for at in (0, 1))
    nowcast = with_it["pull"] - without["pull"]
    stages = ", ".join(f"{stage} {spent:.2f}" for stage, spent in with_it.items())
    print(f"{series:,} series, {snapshots} snapshots: a nightly run takes {sum(with_it.values()):.2f} s ({stages});")
    print(f"  its nowcast {nowcast:.2f} s, {nowcast / without['detect']:.2f} times deciding without one", end="")
    print(f" ({without['detect']:.2f} s; with one, {with_it['detect']:.2f} s)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    series = parser.parse_args().series
    one_table(series, 150)
    in_a_run(series, 210, 150)
    for snapshots in (150, 300, 600):
        in_a_run(max(series // 50, 1), 660, snapshots)


if __name__ == "__main__":
    main()

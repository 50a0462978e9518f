"""The time and memory that reading takes, for each kind of table at two sizes. All counts are simulated."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

from benchmarks.timing import seconds
from statsis.feeds.file import read_file
from statsis.reading.hints import Hints

PERIODS = 500


def long_table(rows: int, step: str = "D") -> pd.DataFrame:
    days = pd.date_range("1980-01-01", periods=PERIODS, freq=step)
    places = [f"Place {n}" for n in range(rows // PERIODS)]
    frame = pd.MultiIndex.from_product([places, days], names=["place", "date"]).to_frame(index=False)
    return frame.assign(cases=np.random.default_rng(0).poisson(20, rows))


def beside_other_figures(rows: int) -> pd.DataFrame:
    frame = long_table(rows).rename(columns={"place": "municipio", "cases": "casos confirmados"})
    return frame.assign(rainfall=np.random.default_rng(1).uniform(0, 90, rows).round(2), population=50_000, zone=7)


def running_totals(rows: int) -> pd.DataFrame:
    frame = long_table(rows)
    return frame.assign(cumulative=frame.groupby("place")["cases"].cumsum()).drop(columns="cases")


def numbered_weeks(rows: int) -> pd.DataFrame:
    frame = long_table(rows, "7D")
    return frame.join(frame.pop("date").dt.isocalendar()[["year", "week"]])


def days_across(rows: int) -> pd.DataFrame:
    return long_table(rows).pivot(index="place", columns="date", values="cases").reset_index()


def line_list(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    onset = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, PERIODS, rows), "D")
    places = np.char.add("Place ", random.integers(0, 30, rows).astype(str))
    return pd.DataFrame({"id": range(rows), "onset": onset, "place": places, "age": random.integers(0, 90, rows)})


def as_csv(frame: pd.DataFrame, path: Path) -> None:
    frame.to_csv(path, index=False, sep=";", encoding="utf-16")  # which has no fast way, at either size


def as_xlsx(frame: pd.DataFrame, path: Path) -> None:
    with path.open("wb") as file:
        frame.to_excel(file, index=False, engine="openpyxl")


def as_parquet(frame: pd.DataFrame, path: Path) -> None:
    columns: Any = {name: Array(frame[name].astype(str).tolist(), DataType.string()) for name in frame.columns}
    write_parquet(Table.from_pydict(columns), path)


KINDS: dict[str, tuple[Callable[[int], pd.DataFrame], Callable[[pd.DataFrame, Path], None], int]] = {
    "long": (long_table, as_csv, 20_000),
    "beside other figures": (beside_other_figures, as_csv, 20_000),
    "running totals": (running_totals, as_csv, 20_000),
    "numbered weeks": (numbered_weeks, as_csv, 20_000),
    "months": (partial(long_table, step="MS"), as_csv, 20_000),
    "days across": (days_across, as_csv, 20_000),
    "line list": (line_list, as_csv, 20_000),
    "xlsx": (long_table, as_xlsx, 5_000),
    "Parquet": (long_table, as_parquet, 20_000),
}


def read(path: Path, times: int = 1) -> None:
    for _ in range(times):
        read_file(path, "own", Hints())


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print("| Table | Rows | Time | Memory | Time, against a tenth of the rows | Memory |\n|---|--:|--:|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        small, large = Path(folder) / "small", Path(folder) / "large"
        for name, (make, save, rows) in KINDS.items():
            save(make(rows), small)
            save(make(10 * rows), large)
            # In turns of equal length, so that changes in the machine's speed fall on both alike.
            turns = [(seconds(partial(read, small, 10), 1) / 10, seconds(partial(read, large), 1)) for _ in range(5)]
            small_time, took = np.min(turns, axis=0)
            peak = peak_bytes(large)
            ratios = f"{took / small_time:.1f} | {peak / peak_bytes(small):.1f}"
            print(f"| {name} | {10 * rows:,} | {took:.1f} s | {peak / 1e6:.0f} MB | {ratios} |", flush=True)


if __name__ == "__main__":
    main()

"""Simulated feeds with outbreaks in them, written in the three publishers' formats."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from statsis import periods
from statsis.libraries import np
from statsis.periods import Cadence

LAST_DAY = date(2025, 6, 14)  # a Saturday, so that the new day also completes a week
DAY_BEFORE_LAST = periods.shift(LAST_DAY, -1, "day")
WEEKDAYS = (0.8, 1.1, 1.1, 1.05, 1.05, 1.0, 0.9)  # from Sunday

CONFIG = """\
# The demo's configuration. Its feeds are simulated.
database = "sqlite:///demo.db"

[feeds.covid]
source = "owid"
url = "owid.csv"
credit = "Simulated data, not real cases"

[feeds.korea]
source = "kdca"
url = "kdca.json"
credit = "Simulated data, not real cases"

[feeds.singapore]
source = "data.gov.sg"
url = "singapore.csv"
credit = "Simulated data, not real cases"
"""


def _simulate(
    seed: int, cadence: Cadence, until: date, usual: float, outbreak_for: int = 0, growth: float = 1
) -> Iterator[tuple[date, int]]:
    """Poisson counts around `usual` that grow by a factor in each of the last `outbreak_for` periods."""
    length = 26 * 7 if cadence == "day" else 4 * 52
    steps = np.arange(1 - length, 1)
    mean = usual * growth ** (steps + outbreak_for).clip(min=0).astype(float)
    if cadence == "day":
        mean *= np.resize(WEEKDAYS, length)
    last = LAST_DAY if cadence == "day" else periods.sunday_of(LAST_DAY)
    for step, count in zip(steps.tolist(), np.random.default_rng(seed).poisson(mean).tolist(), strict=True):
        if periods.last_day(period := periods.shift(last, step, cadence), cadence) <= until:
            yield period, count


def _write_csv(path: Path, header: str, rows: list[tuple[Any, ...]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])


def write(folder: Path, until: date) -> Path:
    """Write the feeds as they stood on that day, and give the path of their configuration."""
    daily = {
        ("South Korea", "KOR", "Asia"): _simulate(1, "day", until, 300, 12, 1.08),
        ("Australia", "AUS", "Oceania"): _simulate(2, "day", until, 120),
    }
    rows: list[tuple[Any, ...]] = [
        (country, day, count, code, continent)
        for (country, code, continent), counts in daily.items()
        for day, count in counts
    ]
    _write_csv(folder / "owid.csv", "country,date,new_cases,code,continent", rows)

    weekly = {
        "Dengue Fever": _simulate(3, "week", until, 150, 1, 1.9),
        "Mumps": _simulate(4, "week", until, 6),
    }
    rows = [
        ("{}-W{:02}".format(*periods.week_of(week, "mmwr")), disease, count)
        for disease, counts in weekly.items()
        for week, count in counts
    ]
    _write_csv(folder / "singapore.csv", "epi_week,disease,no._of_cases", rows)

    weekly = {"백일해": _simulate(5, "week", until, 40, 6, 1.35), "수두": _simulate(6, "week", until, 500)}
    items = [
        {
            "period": "{}년 {:02}주".format(*periods.week_of(week, "kdca")),
            "icdNm": disease,
            "resultVal": f"{count:,}",
        }
        for disease, counts in weekly.items()
        for week, count in counts
    ]
    body = {"items": {"item": items}, "pageNo": "1", "numOfRows": 5000, "totalCount": str(len(items))}
    reply = {"response": {"header": {"resultCode": "00", "resultMsg": "NORMAL_SERVICE"}, "body": body}}
    (folder / "kdca.json").write_text(json.dumps(reply, ensure_ascii=False), "utf-8")

    (folder / "statsis.toml").write_text(CONFIG, "utf-8")
    return folder / "statsis.toml"

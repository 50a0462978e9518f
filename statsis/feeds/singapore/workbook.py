"""The bulletin's workbooks: a sheet for each year, with a row for each week and a column for each disease.

The ministry's have a title and then one row of headings. The agency's have two, with the diseases in the lower.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from statsis import periods
from statsis.errors import InputError
from statsis.feeds.singapore import names
from statsis.reading import cells, spellings
from statsis.reading.assemble import Parsed, assemble
from statsis.reading.formats.grid import Grid
from statsis.reading.sheet import InputFile, key, tidy
from statsis.series import Series

WEEK_HEADINGS = ("epidemiologywk", "epidemiologyweek")
DATE_HEADINGS = ("starttoend", "start", "end")
HEAD_ROWS = 10
HFMD_IS_VISITS_FROM = 2019
"""The ministry's column changes its meaning then, and keeps its heading."""


class Column(NamedTuple):
    at: int
    heading: str
    is_headed_as_visits: bool


class Year(NamedTuple):
    number: int
    headings: list[str]
    table: Parsed


def is_bulletin(grid: Grid) -> bool:
    """A user's own table may be by "Epidemiology Week" too, so it must also have the bulletin's dates and diseases."""
    head = {key(cell) for row in grid[:HEAD_ROWS] for cell in row}
    diseases = {names.disease_name(cell) for cell in head}
    return _corner(grid) is not None and bool(head & set(DATE_HEADINGS)) and {"Dengue Fever", "Melioidosis"} <= diseases


def read_years(grids: Iterable[Grid], feed: str) -> list[Year]:
    """Those that have a count, oldest first. Of two sheets for one year, the first is read."""
    years: dict[int, Year] = {}
    for grid in grids:
        if (corner := _corner(grid)) and (year := _read_sheet(grid, *corner, feed)):
            years.setdefault(year.number, year)
    return [years[number] for number in sorted(years)]


def checked_sheets(path: Path) -> list[Grid]:
    """They are read once here, so that a bad workbook shows as that year's trouble."""
    if not (sheets := [grid for grid in InputFile(path).grids if _corner(grid)]):
        raise InputError('it is not the bulletin: no sheet has the heading "Epidemiology Wk"')
    read_years(sheets, "")
    return sheets


def series_of(disease: str, feed: str) -> Series:
    return Series(feed, "Singapore", names.disease_name(disease), cadence="week", week_rule="mmwr")


def _corner(grid: Grid) -> tuple[int, int] | None:
    """The row and column of the weeks' heading."""
    head = ((top, left, cell) for top, row in enumerate(grid[:HEAD_ROWS]) for left, cell in enumerate(row))
    return next(((top, left) for top, left, cell in head if key(cell) in WEEK_HEADINGS), None)


def _read_sheet(grid: Grid, top: int, left: int, feed: str) -> Year | None:
    width = max(left + 2, *map(len, grid))
    rows = {number: [*map(tidy, row), *[""] * (width - len(row))] for number, row in enumerate(grid, 1)}
    weeks = {n: week for n, row in rows.items() if n > top + 1 and (week := spellings.week_number(row[left]))}
    if not weeks:
        raise InputError(f'row {top + 1}: no numbered weeks stand under "{grid[top][left]}"')
    columns = list(_columns([rows[number] for number in range(1, min(weeks))], top, left))
    # The weeks to come are listed, with blank cells.
    counted = {n: week for n, week in weeks.items() if not all(cells.is_blank(rows[n][c.at]) for c in columns)}
    if not counted:
        return None
    year = _year({week: rows[number][left + 1] for number, week in weeks.items()})
    try:
        starts = cells.weeks(pd.Series({number: f"{year}-W{week}" for number, week in counted.items()}), "mmwr")
        table = Parsed()
        for column in columns:
            series = _series(column, year, feed)
            texts = pd.Series({number: rows[number][column.at] for number in counted}, dtype=object)
            figures = cells.numbers(texts, whole=series.unit == "count", fractions=series.unit == "rate")
            if series in table:
                raise InputError(f'two columns are of {series.disease}; one is "{column.heading}"')
            table |= assemble(series, starts, figures)
    except InputError as error:
        raise InputError(f"the sheet of {year}, {error}") from None
    return Year(year, [column.heading for column in columns], table)


def _columns(head: Grid, top: int, left: int) -> Iterator[Column]:
    """`head` is all above the first week. A heading over several columns stands in the first of them."""
    diseases = max(head[top:], key=lambda row: sum(map(names.is_known, row)))
    group = ""
    for at in range(left + 1, len(diseases)):
        group = "".join(row[at] for row in head if row is not diseases) or group
        if diseases[at] and key(diseases[at]) not in DATE_HEADINGS:
            yield Column(at, diseases[at], "averagedaily" in key(group))


def _series(column: Column, year: int, feed: str) -> Series:
    series = series_of(column.heading, feed)
    is_later_hfmd = series.disease == names.HFMD and year >= HFMD_IS_VISITS_FROM
    if column.is_headed_as_visits or series.disease in names.ONLY_AS_VISITS or is_later_hfmd:
        return replace(series, disease=names.visits_name(series.disease), unit="rate")
    return series


def _year(dates: dict[int, str]) -> int:
    """The one that most weeks' numbers and first days agree on. The dates are typed by hand, and some are wrong."""
    votes: Counter[int] = Counter()
    for week, text in dates.items():
        if (day := _first_day(text)) and (found := periods.week_of(day, "mmwr"))[1] == week:
            votes[found[0]] += 1
    if not votes:
        raise InputError(f'its dates, like "{next(iter(dates.values()))}", are not those of its numbered weeks')
    return votes.most_common(1)[0][0]


def _first_day(text: str) -> date | None:
    """Of "04/01/2026 - 10/01/2026", or of a cell that is typed as a date."""
    with suppress(ValueError):
        if found := re.match(r"(\d\d?)/(\d\d?)/(20\d\d)", text):
            return date(*map(int, reversed(found.groups())))
        return date.fromisoformat(text[:10])
    return None

"""The bulletin's workbooks: a sheet for each year, with a row for each week and a column for each disease.

The ministry's have a title and then one row of headings. The agency's have two, with the diseases in the lower.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from statsis import periods
from statsis.errors import InputError
from statsis.feeds.singapore import names
from statsis.libraries import pd
from statsis.reading import cells, spellings
from statsis.reading.assemble import Parsed, assemble
from statsis.reading.formats.grid import Grid
from statsis.reading.sheet import InputFile, key, tidy
from statsis.series import Series

WEEK_HEADING = re.compile(r"epi(demiology|demiological)?(wk|week)(no)?")
DATE_HEADINGS = ("starttoend", "start", "end")
HEAD_ROWS = 10
FOOTNOTE_MARKS = "*^†‡¹²³⁴⁵ "
HFMD_IS_VISITS_FROM = 2019
"""The ministry's column changes its meaning then, and keeps its heading."""


class NotTheBulletin(InputError):
    """It is some other table."""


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
    head = {key(cell.rstrip(FOOTNOTE_MARKS)) for row in grid[:HEAD_ROWS] for cell in row}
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
        raise NotTheBulletin('it is not the bulletin: no sheet has the heading "Epidemiology Wk"')
    read_years(sheets, "")
    return sheets


def series_of(disease: str, feed: str) -> Series:
    return Series(feed, "Singapore", names.disease_name(disease), cadence="week", week_rule="mmwr")


def _corner(grid: Grid) -> tuple[int, int] | None:
    """The row and column of the weeks' heading."""
    head = ((top, left, cell) for top, row in enumerate(grid[:HEAD_ROWS]) for left, cell in enumerate(row))
    return next(((top, left) for top, left, cell in head if WEEK_HEADING.fullmatch(key(cell))), None)


def _read_sheet(grid: Grid, top: int, left: int, feed: str) -> Year | None:
    """It is kept by hand, and its users cannot mend it. So an odd cell is left out with a note, and stops nothing."""
    width = max(left + 2, *map(len, grid))
    rows = {number: [*map(tidy, row), *[""] * (width - len(row))] for number, row in enumerate(grid, 1)}
    year, weeks = _weeks({number: row[left : left + 2] for number, row in rows.items() if number > top + 1})
    columns = list(_columns([rows[number] for number in range(1, min(weeks))], top, left))
    columns = [column for column in columns if names.is_known(column.heading) or _has_figures(column, rows, weeks)]
    # The weeks to come are listed, with blank cells.
    counted = {n: week for n, week in weeks.items() if not all(cells.is_blank(rows[n][c.at]) for c in columns)}
    if not counted:
        return None

    table, odd = Parsed(), []
    for column in columns:
        series = _series(column, year, feed)
        texts = pd.Series({number: rows[number][column.at].rstrip(FOOTNOTE_MARKS) for number in counted}, dtype=object)
        is_odd = ~cells.where(texts, _is_figure_or_blank)
        odd += [f'"{text}" under {column.heading} in row {number}' for number, text in texts[is_odd].items()]
        figures = cells.numbers(texts.mask(is_odd, ""), whole=series.unit == "count", fractions=series.unit == "rate")
        if series in table:
            odd.append(f'a second column of {series.disease}, "{column.heading}"')
        else:
            table |= assemble(series, pd.Series(counted), figures)
    odd += [
        f"row {number}, whose week is not clear"
        for number, row in rows.items()
        if number > min(weeks) and number not in weeks and _looks_like_a_week(row, left, columns)
    ]
    more = f", and {len(odd) - 1:,} more" if len(odd) > 1 else ""
    table.warnings = [f"left out of the sheet of {year}: {odd[0]}{more}"] if odd else []
    return Year(year, [column.heading for column in columns], table)


def _weeks(labels: Mapping[int, Sequence[str]]) -> tuple[int, dict[int, date]]:
    """The sheet's year, and each row's week. `labels` has each row's number and dates, of which either may be wrong."""
    numbered = {row: spellings.week_number(number.rstrip(FOOTNOTE_MARKS)) for row, (number, _) in labels.items()}
    dated = {row: periods.week_of(day, "mmwr") for row, (_, text) in labels.items() if (day := _first_day(text))}
    agreed = {row: week for row, week in dated.items() if week[1] == numbered[row]}
    if not agreed:
        raise InputError("it has no row whose week's number and first day agree")
    year = Counter(year for year, _ in agreed.values()).most_common(1)[0][0]

    row_of: dict[int, int] = {}
    by_number = [
        (row, number) for row, number in numbered.items() if number and number <= periods.weeks_in(year, "mmwr")
    ]
    by_date = [(row, week[1]) for row, week in dated.items() if week[0] == year]
    for row, number in (*(pair for pair in by_date if pair in by_number), *by_number, *by_date):
        if row not in row_of.values():
            row_of.setdefault(number, row)
    return year, {row: periods.week_start(year, number, "mmwr") for number, row in row_of.items()}


def _is_figure_or_blank(text: str) -> bool:
    return cells.is_blank(text) or bool(re.fullmatch(r"\d[\d, ]{0,11}(\.\d+)?(e[+-]0\d)?", text))


def _has_figures(column: Column, rows: Mapping[int, list[str]], weeks: Collection[int]) -> bool:
    return any(rows[n][column.at][:1].isdigit() and _is_figure_or_blank(rows[n][column.at]) for n in weeks)


def _looks_like_a_week(row: list[str], left: int, columns: Sequence[Column]) -> bool:
    """Unlike a total or a footnote."""
    is_labelled = any(cell[:1].isdigit() for cell in row[left : left + 2])
    return is_labelled and any(row[column.at][:1].isdigit() for column in columns)


def _columns(head: Grid, top: int, left: int) -> Iterator[Column]:
    """`head` is all above the first week. A heading over several columns stands in the first of them."""
    diseases = max(head[top:], key=lambda row: sum(names.is_known(cell.rstrip(FOOTNOTE_MARKS)) for cell in row))
    group = ""
    for at in range(left + 1, len(diseases)):
        group = "".join(row[at] for row in head if row is not diseases) or group
        if diseases[at] and key(diseases[at]) not in DATE_HEADINGS:
            yield Column(at, diseases[at].rstrip(FOOTNOTE_MARKS), "averagedaily" in key(group))


def _series(column: Column, year: int, feed: str) -> Series:
    series = series_of(column.heading, feed)
    is_later_hfmd = series.disease == names.HFMD and year >= HFMD_IS_VISITS_FROM
    if column.is_headed_as_visits or series.disease in names.ONLY_AS_VISITS or is_later_hfmd:
        return replace(series, disease=names.visits_name(series.disease), unit="rate")
    return series


def _first_day(text: str) -> date | None:
    """Of "04/01/2026 - 10/01/2026", or of a cell that is typed as a date."""
    with suppress(ValueError):
        if found := re.match(r"(\d\d?)/(\d\d?)/(20\d\d)", text):
            return date(*map(int, reversed(found.groups())))
        return date.fromisoformat(text[:10])
    return None

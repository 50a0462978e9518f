"""The tables of KDCA's portal as its download buttons save them, and what they share with its replies."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from statsis import periods
from statsis.errors import InputError
from statsis.feeds.kdca.names import HFMD, ILI, english
from statsis.libraries import np, pd
from statsis.reading import cells
from statsis.reading.assemble import Parsed, assemble, with_units
from statsis.reading.formats.grid import Grid
from statsis.reading.sheet import InputFile, tidy
from statsis.series import Series, Unit

NATION = "South Korea"
SEASON_WEEKS = (*range(36, 54), *range(1, 36))
UNCOUNTED_WEEKS = 3
"""How many of the last weeks listed may show 0 for "not counted yet"."""

_SEASON = re.compile(r"(\d{4}) ?[-~] ?\d{4} ?절기")
_YEAR = re.compile(r"(\d{4}) ?년?")
_WEEK = re.compile(r"(\d{1,2}) ?주?")


class Cell(NamedTuple):
    row: int
    year: int
    week: int
    text: str
    disease: str
    place: str = NATION
    stratum: str = ""
    aggregate: bool = False


def assemble_cells(name: str, found: Sequence[Cell], unit: Unit) -> Parsed:
    """A table by year or season has a slot for week 53 in every year, and empty slots for weeks to come."""

    def is_listed(cell: Cell) -> bool:
        if cell.week == 53 and periods.weeks_in(cell.year, "kdca") == 52:
            return not cells.is_blank(cell.text)  # a figure there is an error, which names its row
        return bool(tidy(cell.text))

    frame = pd.DataFrame([cell for cell in found if is_listed(cell)], columns=Cell._fields, dtype=object).set_index(
        "row"
    )
    table = assemble(
        Series(name, "", "", cadence="week", week_rule="kdca"),
        cells.weeks(frame["year"].astype(str) + "-W" + frame["week"].astype(str), "kdca"),
        cells.numbers(frame["text"], whole=unit == "count", fractions=unit == "rate"),
        place=frame["place"],
        disease=frame["disease"],
        stratum=frame["stratum"],
        aggregate=frame["aggregate"],
    )
    table = with_units(table, all_rates=unit == "rate")
    last = max(timeline.last for timeline in table.values())
    for back in range(UNCOUNTED_WEEKS):
        week = periods.shift(last, -back, "week")
        listing = [(t.values, t.index(week)) for t in table.values() if t.first <= week <= t.last]
        if any(values[at] > 0 for values, at in listing):
            break
        for values, at in listing:
            values[at] = np.nan
    table.columns = sorted({series.stratum or series.disease for series in table})
    return table


def by_week(row: int, label: str, year: int | None, weeks: Sequence[tuple[int, str]], disease: str) -> Iterator[Cell]:
    """A row that has a column for each week. Its label is a season, a year, or an age group in `year`'s season."""
    season, plain_year = _SEASON.fullmatch(label), _YEAR.fullmatch(label)
    if dated := season or plain_year:
        year = int(dated[1])
    if year is None:
        raise InputError(f'row {row}: nothing says which year "{label}" is about')
    stratum = "" if dated else label.replace("세 이상", "+").removesuffix("세")
    for week, text in weeks:
        yield Cell(row, year + (not plain_year and week < SEASON_WEEKS[0]), week, text, disease, stratum=stratum)


def is_download(source: InputFile) -> bool:
    return any(_SEASON.fullmatch(cell) or cell == "구분" for row in source.top for cell in row[:3]) and any(
        re.search("절기|조회기간", cell) for row in source.top for cell in row
    )


def read_download(source: InputFile, name: str) -> Parsed:
    grid = [list(map(tidy, row)) for row in source.rows()]
    width = max(map(len, grid), default=0)
    grid = [row + [""] * (width - len(row)) for row in grid]
    top = next((i for i, row in enumerate(grid) if next(filter(None, row), "") == "구분"), None)
    if top is None:
        return assemble_cells(name, list(_seasons(grid)), "rate")
    title = [cell for row in grid[:top] for cell in row if cell]
    left = grid[top].index("구분")
    # The headings take two rows when some of them are grouped.
    below = grid[top + 1] if top + 1 < len(grid) else [""] * width
    two_rows = {below[left], below[left + 1]} <= {"", "구분"}
    header = [lower or upper for upper, lower in zip(grid[top], below, strict=True)] if two_rows else grid[top]
    body = list(enumerate(grid, 1))[top + 1 + two_rows :]
    weeks = {i: int(found[1]) for i, cell in enumerate(header) if (found := _WEEK.fullmatch(cell))}
    if not weeks:
        return assemble_cells(name, list(_pathogens(body, header, left, _year_in(title))), "count")
    if "월별" in _after(title, "조회기간"):
        raise InputError("it is by month; download it by week (주별)")
    if rate_of := next((d for word, d in (("수족구", HFMD), ("인플루엔자", ILI)) if word in " ".join(title)), None):
        rates = [
            cell
            for number, row in body
            if any(row[i] for i in weeks)
            for cell in by_week(number, row[left], _year_in(title), [(w, row[i]) for i, w in weeks.items()], rate_of)
        ]
        return assemble_cells(name, rates, "rate")
    return assemble_cells(name, list(_places(body, weeks, left, title)), "count")


def _after(title: Sequence[str], label: str) -> str:
    return next((title[i + 1] for i, cell in enumerate(title[:-1]) if cell.startswith(label)), "")


def _year_in(title: Sequence[str]) -> int | None:
    found = re.search(r"\d{4}", _after(title, "조회기간"))
    return int(found[0]) if found else None


def _seasons(grid: Grid) -> Iterator[Cell]:
    """The influenza CSV: no headings, and a row for each season."""
    for number, row in enumerate(grid, 1):
        if row and _SEASON.fullmatch(row[0]):
            if any(row[1 + len(SEASON_WEEKS) :]):
                raise InputError(f"row {number}: a season has more than {len(SEASON_WEEKS)} weeks")
            yield from by_week(number, row[0], None, list(zip(SEASON_WEEKS, row[1:], strict=False)), ILI)


def _pathogens(body: Sequence[tuple[int, list[str]]], header: list[str], left: int, year: int | None) -> Iterator[Cell]:
    """A row for each week, with the year on its first, and a column for each pathogen."""
    for number, row in body:
        if stated := _YEAR.fullmatch(row[left]):
            year = int(stated[1])
        if week := _WEEK.fullmatch(row[left + 1]):
            if year is None:
                raise InputError(f"row {number}: nothing says which year this week is in")
            for heading, text in zip(header[left + 2 :], row[left + 2 :], strict=True):
                if heading and heading != "계":
                    yield Cell(number, year, int(week[1]), text, english(heading))


def _places(
    body: Sequence[tuple[int, list[str]]], weeks: dict[int, int], left: int, title: Sequence[str]
) -> Iterator[Cell]:
    """A row for the nation, each province and each of its districts, and a column for each week."""
    year, disease = _year_in(title), english(_after(title, "감염병").rpartition(",")[2].strip())
    if year is None or not disease:
        raise InputError("its title block does not give the year and the disease; download it again, unchanged")
    named, province = [], ""
    for number, row in body:
        if any(row[i] for i in weeks):
            province = row[left] or province
            district = row[left + 1] if left + 1 not in weeks and row[left + 1] != province else ""
            named.append((number, row, province, district if re.search(r"[^\d,.-]", district) else ""))
    divided = {province for _, _, province, district in named if district}
    for number, row, province, district in named:
        is_sum = len(named) > 1 if province == "전국" else province in divided and not district
        place = NATION if province == "전국" else f"{province} {district}".strip()
        yield from (Cell(number, year, week, row[i], disease, place, "", is_sum) for i, week in weeks.items())

"""Turn a table with a column for each period, or for each year, month, week or day, into a long one."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import pd
from statsis.periods import Cadence
from statsis.reading import cells, headings, labels, spellings
from statsis.reading.hints import LABELS, Hints
from statsis.reading.period_columns import named
from statsis.reading.sheet import find_column, key

FIGURES = "figures"
"""The heading of the cells that stood under periods."""


def periods_down(sheet: pd.DataFrame, hints: Hints, title: str) -> pd.DataFrame:
    def headed(test: Callable[[str], object]) -> list[str]:
        return [name for name in sheet.columns if test(name)]

    years = headed(lambda name: re.fullmatch(r"(19|20)\d\d", name) or spellings.season(name))
    weeks = hints.columns.get("week") or find_column(sheet, *headings.HEADINGS["week"]) or named(sheet, "week", hints)
    if years and (weeks or named(sheet, "month", hints)):
        long = _filled(_melted(sheet, years, "year"))
        return _without_made_up_weeks(long, weeks, hints) if weeks else long

    across = headed(lambda name: spellings.is_period(name) or (len(name) > 5 and spellings.year_and_number(name)))
    if len(across) >= 2 and (2 * len(across) >= len(sheet.columns) or len(across) > 4):
        return _melted(_with_places(sheet, across, hints), across, "date")
    if first_row := headed(lambda name: spellings.is_day(name) or spellings.week(name)):
        raise InputError(f'its first row holds "{first_row[0]}"; put a row of headings above it, one for each column')

    across = max(headed(spellings.week_number), headed(spellings.month_number), key=len)
    if weeks or len(across) < 3 or find_column(sheet, *headings.HEADINGS["date"]):
        return sheet
    dated = [name for name in sheet.columns if cells.mostly(sheet[name], spellings.is_period)]
    if month := named(sheet, "month", hints):
        are_days = len(across) >= 28 and all(map(spellings.day_number, across)) and set(dated) <= {month}
        return _filled(_melted(sheet, across, "day")) if are_days else sheet
    if dated and not all(cells.mostly(sheet[name], spellings.season) for name in dated):
        return sheet
    return _numbered_periods_down(sheet, across, hints, title, has_years=bool(dated or named(sheet, "year", hints)))


def _numbered_periods_down(
    sheet: pd.DataFrame, across: list[str], hints: Hints, title: str, *, has_years: bool
) -> pd.DataFrame:
    """The columns are months, weeks or days, whose year is in another column or in the title."""
    cadence = _cadence_of(across, hints, title)
    if cadence == "day":
        if not (month := spellings.month_in(title)):
            raise InputError(f'nothing says which month day {across[0]} is in; add a column "month"')
        sheet = _with_places(sheet, across, hints).assign(month=f"{month:%Y-%m}")
    elif not has_years:
        stated = spellings.seasons_in(title) or set(re.findall(r"\b(?:19|20)\d\d\b", title))
        if len(stated) != 1:
            raise InputError(f'nothing says which year "{across[0]}" is in; add a column "year"')
        sheet = _with_places(sheet, across, hints).assign(year=stated.pop())

    numbers = [spellings.week_number(name) or spellings.month_number(name) or 0 for name in across]
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    has_seasons = any(cells.mostly(sheet[name], spellings.season) for name in sheet.columns)
    if cadence != "day" and min(steps) < 0 < max(steps) and not has_seasons:
        raise InputError(f'its columns from "{across[0]}" run into a new year; write the years like 2023/24')
    from_sunday = headings.says_sunday_weeks(across[0]) or headings.title_says_sunday_weeks(title)
    return _filled(_melted(sheet, across, "SE" if cadence == "week" and from_sunday else cadence))


def _cadence_of(across: Sequence[str], hints: Hints, title: str) -> Cadence:
    if not all(map(spellings.week_number, across)):
        return "month"
    if not all(name.isdigit() for name in across) or max(map(int, across)) > 31:
        return "week"
    said = hints.asked_cadence or headings.cadence_in(title)
    if max(map(int, across)) > 12 and said in (None, "month"):
        said = "day" if spellings.month_in(title) else "week"
    if not said:
        raise InputError(f'its column "{across[0]}" could be a month or a week; pass --cadence month or week')
    return said


def _without_made_up_weeks(long: pd.DataFrame, weeks: str, hints: Hints) -> pd.DataFrame:
    """The week 53 of a year that has none is often filled in with 0."""
    rule = hints.week_rule or ("mmwr" if headings.says_sunday_weeks(weeks) else "iso")
    is_short = cells.where(long["year"], lambda text: (y := spellings.year(text)) and periods.weeks_in(y, rule) < 53)
    is_last = cells.where(long[weeks], lambda text: spellings.week_number(text) == 53)
    return long.loc[~(is_short & is_last & (long[FIGURES] == "0").to_numpy())]


def _with_places(sheet: pd.DataFrame, across: Sequence[str], hints: Hints) -> pd.DataFrame:
    """The first column names the series, unless a heading says that another does."""
    first = sheet.columns[0]
    is_labelled = any(labels.plainly_headed(sheet, role, hints) for role in LABELS)
    by_words = [name for name in sheet.columns if any(headings.rank(name, role) is not None for role in LABELS)]
    is_a_code = headings.figure(first) == "identifier" or cells.holds_numbers(sheet[first])
    if first in across or is_labelled or (by_words and len(sheet) > 1 and (first in by_words or is_a_code)):
        return sheet
    return sheet if first in hints.columns.values() else sheet.rename(columns={first: "place"})


def _melted(sheet: pd.DataFrame, across: list[str], heading: str) -> pd.DataFrame:
    # A row's total, under whatever heading, is no figure of one period.
    others = [name for name in sheet.columns if name not in across and headings.figure(name) != "count"]
    others = [name for name in others if key(name) not in (key(heading), FIGURES, "value")]
    return sheet.melt(others, across, heading, FIGURES, ignore_index=False).astype(object)


def _filled(long: pd.DataFrame) -> pd.DataFrame:
    """Most years have no week 53, and the last has periods that are yet to come."""
    return long.loc[~cells.where(long[FIGURES], cells.is_blank)]

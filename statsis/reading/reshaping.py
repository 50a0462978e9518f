"""Bring a table to one row for each period, without the rows that are no counts."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from statsis.errors import InputError
from statsis.reading import cells, headings, labels, spellings
from statsis.reading.hints import LABELS, Hints, Role
from statsis.reading.period_columns import When, finest
from statsis.reading.sheet import TOTAL, find_column, key, tidy

FIGURES = "figures"
"""The heading of the cells that stood under periods."""
_UNKNOWN_PERIOD = re.compile(
    r"unknown|unk|not (known|stated|recorded)|missing|pending|\?+|desconocid[oa]|sin (datos?|fecha)|ignorad[oa]|ign"
    r"|em branco|inconnue?|unbekannt|ohne angabe|미상|불명|(\d{4}[-_/ ]?[a-z]{0,2})?99"
)


def periods_down(sheet: pd.DataFrame, hints: Hints, title: str) -> pd.DataFrame:
    """A table with a column for each period, or for each year, month or week, turned into a long one."""

    def headed(test: Callable[[str], object]) -> list[str]:
        return [name for name in sheet.columns if test(name)]

    def has(role: Role) -> bool:
        return role in hints.columns or any(headings.rank(name, role) is not None for name in sheet.columns)

    years = headed(lambda name: re.fullmatch(r"(19|20)\d\d", name))
    if years and (find_column(sheet, *headings.HEADINGS["week"]) or has("week") or has("month")):
        return _filled(_melted(sheet, years, "year"))

    across = headed(lambda name: spellings.is_period(name) or (len(name) == 6 and spellings.year_and_number(name)))
    if len(across) >= 2 and (2 * len(across) >= len(sheet.columns) or len(across) > 4):
        return _melted(_with_places(sheet, across, hints), across, "date")
    if first_row := headed(lambda name: spellings.is_day(name) or spellings.week(name)):
        raise InputError(f'its first row holds "{first_row[0]}"; put a row of headings above it, one for each column')

    if any(cells.mostly(sheet[name], spellings.is_period) for name in sheet.columns) or has("week") or has("month"):
        return sheet
    months, weeks = headed(spellings.month_number), headed(spellings.week_number)
    if months and set(months) == set(weeks) and hints.cadence is None and has("year"):
        raise InputError(f'its column "{months[0]}" could be a month or a week; pass --cadence month or week')
    is_monthly = len(months) > len(weeks) or (hints.cadence == "month" and len(months) == len(weeks))
    across = months if is_monthly else weeks
    if len(across) < 3 or find_column(sheet, *headings.HEADINGS["date"]):
        return sheet
    if not has("year"):
        if len(stated := set(re.findall(r"\b(?:19|20)\d\d\b", title))) != 1:
            raise InputError(f'nothing says which year "{across[0]}" is in; add a column "year"')
        sheet = _with_places(sheet, across, hints).assign(year=stated.pop())
    from_sunday = headings.says_sunday_weeks(across[0]) or headings.title_says_sunday_weeks(title)
    heading = "month" if is_monthly else "SE" if from_sunday else "week"
    return _filled(_melted(sheet, across, heading))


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


def without_totals(sheet: pd.DataFrame, when: When) -> pd.DataFrame:
    def says_total(text: str) -> bool:
        return bool(TOTAL.fullmatch(tidy(text).rstrip(":")))

    total = np.any([cells.where(sheet[name], says_total) for name in when.values()], axis=0)
    undated = cells.where(sheet[finest(when)], cells.is_blank)
    total[undated] |= sheet[undated].map(says_total).any(axis=1).to_numpy(dtype=bool)
    return sheet.loc[~total] if total.any() else sheet


def without_undated(sheet: pd.DataFrame, when: When) -> tuple[pd.DataFrame, Sequence[int]]:
    """The rows that say when, and the numbers of those that do not."""
    undated = cells.where(
        sheet[finest(when)], lambda text: cells.is_blank(text) or _UNKNOWN_PERIOD.fullmatch(spellings.plain(text))
    )
    if undated.all():
        raise InputError(f'it has no row with a date under "{finest(when)}"; pass --column date=NAME')
    return (sheet.loc[~undated], sheet.index[undated].tolist()) if undated.any() else (sheet, [])


def only_rows_of_counts(sheet: pd.DataFrame, hints: Hints) -> tuple[pd.DataFrame, str, list[str]]:
    """A column may say which figure a row has: cases, deaths, tests. Gives that of the cases, and the others."""
    if find_column(sheet, "value", FIGURES, "valor", "valeur", "wert", "count") is not None:
        for name in sheet.columns:
            if name in hints.columns.values() or not 2 <= len(measures := sheet[name].unique()) <= 12:
                continue
            kinds = {measure: headings.figure(measure) for measure in measures}
            counts = [measure for measure, kind in kinds.items() if kind.startswith("count")]
            others = [measure for measure, kind in kinds.items() if kind in ("other figure", "population", "rate")]
            if len(counts) == 1 and len(others) == len(kinds) - 1:
                return sheet.loc[(sheet[name] == counts[0]).to_numpy()].drop(columns=name), counts[0], others
    return sheet, "", []

"""Seasons and financial years like 2023/24, beside the numbers of their weeks or months."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

from statsis.errors import InputError
from statsis.libraries import pd
from statsis.reading import cells, headings, spellings
from statsis.reading.hints import Hints, Role
from statsis.reading.period_columns import named

_NUMBER: dict[Role, Callable[[str], int | None]] = {"week": spellings.week_number, "month": spellings.month_number}


def with_calendar_years(sheet: pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """With a column "year" in the place of the seasons, unless the table dates its rows in another way."""
    for role, number in _NUMBER.items():
        part = named(sheet, role, hints)
        if part and cells.mostly(sheet[part], number):
            others = [name for name in sheet.columns if name != part]
            season = next((name for name in others if cells.mostly(sheet[name], spellings.season)), None)
            if season and not any(_dates_rows(sheet, name) for name in others if name != season):
                years = _years(sheet[season], sheet[part], number)
                name = season if season == hints.columns.get("year") else "year"
                return sheet.drop(columns=season).assign(**{name: years.to_numpy()})
    return sheet


def _dates_rows(sheet: pd.DataFrame, name: str) -> bool:
    return headings.rank(name, "year") is not None or cells.mostly(sheet[name], spellings.is_period)


def _years(seasons: cells.Cells, parts: cells.Cells, number: Callable[[str], int | None]) -> cells.Cells:
    """The order of the rows shows with which number a season begins."""
    numbers = cells.convert(parts, lambda text: number(text) or 0, int)
    first_years = cells.convert(seasons, lambda text: spellings.season(text) or 0, int)
    known = ((first_years > 0) & (numbers > 0)).to_numpy()
    orders = numbers[known].groupby(first_years.to_numpy()[known]).unique()
    turning = [order for order in orders if sum(b < a for a, b in pairwise(order)) == 1 < len(order) - 1]
    if not turning:
        raise InputError(f'nothing shows where "{seasons.iloc[0]}" turns into its second year; add a column "year"')
    years: cells.Cells = first_years + (numbers < max(turning, key=len)[0]).to_numpy()
    return years.astype(str).astype(object).where(first_years > 0, seasons)

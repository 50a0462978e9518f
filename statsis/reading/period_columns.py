"""Find the columns that say which period a row is of."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from statsis.errors import InputError
from statsis.libraries import pd
from statsis.reading import cells, headings, spellings
from statsis.reading.hints import Hints, Role
from statsis.reading.sheet import find_column

When = dict[Role, str]
"""A date, maybe with an end; a week or a month, maybe with a year; or a year, a month and a day."""

_FITS: dict[Role, Callable[[str], Any]] = {
    "year": spellings.year,
    "month": lambda text: spellings.month_number(text) or spellings.month(text) or spellings.year_and_number(text),
    "week": lambda text: spellings.week_number(text) or spellings.week(text) or spellings.year_and_number(text),
    "day": spellings.day_number,
}


def finest(when: When) -> str:
    roles: tuple[Role, ...] = ("date", "day", "week", "month")
    return next(when[role] for role in roles if role in when)


def find(sheet: pd.DataFrame, hints: Hints) -> When:
    """The user's word comes first, then the plainest headings, then what the cells look like."""
    given = hints.columns
    free = sheet[[name for name in sheet.columns if name not in given.values()]]
    parts = {role: name for role in _FITS if (name := given.get(role) or _part(free, role))}
    if "date" in given:
        return _with_end(free, given["date"], hints)
    if "week" in given:
        return _numbered(sheet, "week", given["week"], parts) or _no_year(given["week"], "week")
    if "month" in given or "day" in given:
        return _in_three_parts(sheet, parts) or _months(sheet, parts) or _no_year(given.get("month", ""), "month")

    day, week = (find_column(free, *headings.HEADINGS[role]) for role in ("date", "week"))
    if day and cells.mostly(sheet[day], _is_finer_than_month) and not _is_a_stamp(sheet, day, parts):
        return _with_end(free, day, hints)
    if hints.cadence == "month" and "month" in parts and not week and (found := _months(sheet, parts)):
        return _in_three_parts(sheet, parts) or found
    if found := (week and _numbered(sheet, "week", week, parts)) or _in_three_parts(sheet, parts):
        return found
    if day and not week and cells.mostly(sheet[day], lambda text: any(spellings.days(text))):
        return {"date": day}
    if dated := _dated_column(free, parts):
        return _with_end(free, dated, hints)
    if found := ("week" in parts and _numbered(sheet, "week", parts["week"], parts)) or _months(sheet, parts):
        return found
    months = [name for name in free.columns if cells.mostly(sheet[name], spellings.month)]
    if not months:
        for role in ("week", "month"):
            if role in parts and not day:
                _no_year(parts[role], role)
        if "year" in parts and not day and not cells.mostly(sheet.iloc[:, 0], lambda text: any(spellings.days(text))):
            raise InputError(
                f'it is dated only by "{parts["year"]}", and years cannot be watched; '
                "if it has months, weeks or days, name them with --column month=NAME, week=NAME or date=NAME"
            )
    return {"date": next(iter(months), day or sheet.columns[0])}


def named(sheet: pd.DataFrame, role: Role, hints: Hints) -> str | None:
    """The column that the user, or else its heading, gives this role, whatever its cells hold."""
    return hints.columns.get(role) or next(iter(headings.with_role(sheet.columns, role)), None)


def restates_period(sheet: pd.DataFrame, name: str) -> bool:
    """Whether a column holds a part of a date, or a period like 20240305. "SE" may be a region's counts."""
    if _holds_period_codes(sheet[name]):
        return True
    if len(name) <= 2 and name.isascii() and not cells.mostly(sheet[name], spellings.year_and_number):
        return False
    return any(headings.rank(name, role) is not None and cells.mostly(sheet[name], _FITS[role]) for role in _FITS)


def _holds_period_codes(column: cells.Cells) -> bool:
    def is_code(text: str) -> bool:
        _, number = spellings.year_and_number(text) or (0, 0)
        return text.isdigit() and (spellings.is_day(text) or (len(text) == 6 and 1 <= number <= 53))

    texts = cells.sample(column)
    return len(texts) > 3 and all(map(is_code, texts))


def _part(sheet: pd.DataFrame, role: Role) -> str | None:
    if role == "year" and (name := find_column(sheet, *headings.HEADINGS["year"])):
        return name
    headed = headings.with_role(sheet.columns, role)
    return next((name for name in headed if cells.mostly(sheet[name], _FITS[role])), None)


def _is_finer_than_month(text: str) -> bool:
    return spellings.is_period(text) and not spellings.month(text)


def _is_a_stamp(sheet: pd.DataFrame, name: str, parts: When) -> bool:
    """Beside weeks or months that change, one date on every row, or that of an update, is when the table was made."""
    changing = (sheet[parts[role]].nunique() > 1 for role in parts.keys() & {"week", "month"})
    return (sheet[name].nunique() == 1 or headings.says_time_of_export(name)) and any(changing)


def _numbered(sheet: pd.DataFrame, role: Role, name: str, parts: When) -> When | None:
    """None if it has bare numbers, and no column has their year."""
    if not cells.mostly(sheet[name], spellings.week_number if role == "week" else spellings.month_number):
        return {role: name}
    return {"year": parts["year"], role: name} if "year" in parts else None


def _months(sheet: pd.DataFrame, parts: When) -> When | None:
    return _numbered(sheet, "month", parts["month"], parts) if "month" in parts else None


def _in_three_parts(sheet: pd.DataFrame, parts: When) -> When | None:
    months = _months(sheet, parts)
    return months | {"day": parts["day"]} if months and "day" in parts else None


def _no_year(name: str, role: str) -> When:
    if not name:
        raise InputError("no column has the month of its days; pass --column month=NAME")
    raise InputError(f'"{name}" has {role} numbers, but no column has their year; pass --column year=NAME')


def _dated_column(sheet: pd.DataFrame, parts: When) -> str | None:
    dated = [name for name in sheet.columns if cells.mostly(sheet[name], _is_finer_than_month)]
    if not dated:  # a spreadsheet's day numbers
        headed = filter(headings.says_date, sheet.columns)
        dated = [name for name in headed if cells.mostly(sheet[name], lambda text: any(spellings.days(text)))]
    dated = [name for name in dated if not _is_a_stamp(sheet, name, parts)]
    narrowings: tuple[Callable[[str], bool], ...] = (
        lambda name: sheet[name].nunique() > 1,
        lambda name: not headings.is_personal(name) or headings.date_rank(name) < headings.date_rank(""),
        lambda name: not (headings.says_end(name) and any(map(headings.says_start, dated))),
        lambda name: not cells.mostly(sheet[name], spellings.week),
        lambda name: headings.date_rank(name) == min(map(headings.date_rank, dated)),
    )
    for is_better in narrowings:
        dated = list(filter(is_better, dated)) or dated
    if len(dated) > 1:
        raise InputError(f"{' and '.join(dated)} each hold dates; choose one with --column date=NAME")
    return dated[0] if dated else None


def _with_end(sheet: pd.DataFrame, start: str, hints: Hints) -> When:
    ends = [name for name in sheet.columns if name != start and headings.says_end(name) and headings.says_start(start)]
    end = hints.columns.get("end") or next(
        (n for n in ends if cells.mostly(sheet[n], lambda t: any(spellings.days(t)))), None
    )
    return {"date": start, "end": end} if end else {"date": start}


def much_fuller(sheet: pd.DataFrame, when: When) -> str | None:
    """Another column of dates, if over a fifth of the rows have one only there."""

    def blank_share(name: str) -> float:
        return float(cells.where(sheet[name], cells.is_blank).mean())

    if (most_blank := blank_share(finest(when)) - 0.2) <= 0:
        return None
    dated = (name for name in sheet.columns if cells.mostly(sheet[name], spellings.is_day))
    fuller = [name for name in dated if blank_share(name) < most_blank and not headings.is_personal(name)]
    return min(fuller, key=headings.date_rank, default=None)


def other_changing_dates(sheet: pd.DataFrame, when: When) -> str | None:
    """Where every row has the same date, it may be when the table was made, and another column the true one."""
    if sheet[finest(when)].nunique() > 1:
        return None
    dated = (name for name in sheet.columns if cells.mostly(sheet[name], spellings.is_period))
    return next((name for name in dated if sheet[name].nunique() > 1), None)

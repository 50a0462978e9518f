"""Find each row's period in a user's table, and whether the table is daily or weekly."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from statsis import periods
from statsis.errors import InputError
from statsis.periods import Cadence, WeekRule
from statsis.reading import cells, headings
from statsis.reading.cells import Cells
from statsis.reading.hints import Hints
from statsis.reading.sheet import find_column, key, tidy

_WEEK_NUMBER = re.compile(r"(?:w|wk|kw|week)? ?(\d{1,2})(?:\.0+)? ?주?", re.IGNORECASE)
_BARE_WEEK = re.compile(r"(\d{4})[-_/ .]?(\d{1,2})")


@dataclass(frozen=True)
class Dating:
    period: Cells
    cadence: Cadence
    rule: WeekRule | None = None
    note: str = ""


def columns_of(sheet: pd.DataFrame, hints: Hints) -> list[str]:
    """The column of dates or of weeks, or those of the year and the week."""
    given = hints.columns
    day = given.get("date") or (None if "week" in given else find_column(sheet, *headings.HEADINGS["date"]))
    week = given.get("week") or find_column(sheet, *headings.HEADINGS["week"])
    if day and ("date" in given or cells.mostly(sheet[day], cells.is_period) or not week):
        return [day]
    if week and cells.mostly(sheet[week], _WEEK_NUMBER.fullmatch):
        if year := given.get("year") or find_column(sheet, *headings.HEADINGS["year"]):
            return [year, week]
        if not any(cells.mostly(sheet[name], cells.is_period) for name in sheet.columns):
            raise InputError(f'"{week}" has week numbers, but no column has their year; pass --column year=NAME')
    elif week:
        return [week]
    dated = [name for name in sheet.columns if cells.mostly(sheet[name], cells.is_period)]
    if len(dated) > 1:
        raise InputError(f"{' and '.join(dated)} all hold dates; choose one with --column date=NAME")
    return dated or [sheet.columns[0]]


def read(sheet: pd.DataFrame, names: list[str], hints: Hints, *, line_list: bool) -> Dating:
    column, heading = sheet[names[-1]], key(names[-1])
    if len(names) == 2:
        years = cells.convert(sheet[names[0]], _year).ffill()  # a year is often given once, on its first row
        return _weeks(years.fillna("?") + "-W" + cells.convert(column, _week_number), heading, hints)
    if cells.mostly(column, cells.WEEK_LABEL.fullmatch):
        return _weeks(column, heading, hints)
    of_weeks = heading in map(key, headings.HEADINGS["week"]) or "week" in hints.columns
    if of_weeks and cells.mostly(column, _BARE_WEEK.fullmatch):
        return _weeks(cells.convert(column, lambda text: _BARE_WEEK.sub(r"\1-W\2", tidy(text))), heading, hints)
    return _days(cells.days(column, hints.date_format), heading, hints, line_list)


def _year(text: str) -> str | None:
    if tidy(text) and not re.fullmatch(r"\d{4}(\.0+|년)?", tidy(text)):
        raise ValueError(f'"{text}" is not a year')
    return tidy(text)[:4] or None


def _week_number(text: str) -> str:
    if not (found := _WEEK_NUMBER.fullmatch(tidy(text))):
        raise ValueError(f'"{text}" is not a week number')
    return found[1]


def _weeks(labels: Cells, heading: str, hints: Hints) -> Dating:
    rule = hints.week_rule or ("mmwr" if heading in map(key, headings.MMWR) else "iso")
    stated = hints.week_rule or heading.startswith(("iso", "mmwr"))
    try:
        return Dating(cells.weeks(labels, rule), "week", rule, "" if stated else "--week-rule changes the weeks")
    except InputError as error:
        raise InputError(f"{error}; correct it, or pass --week-rule") from None


def _days(days: Cells, heading: str, hints: Hints, line_list: bool) -> Dating:
    distinct = sorted(days.unique())
    one_weekday = len({day.weekday() for day in distinct}) == 1
    if {day.day for day in distinct} == {1} and len(distinct) > 2:
        return Dating(days, "month")
    asked = hints.cadence == "week" or (hints.cadence is None and hints.week_rule is not None)
    if line_list and asked:
        rule = hints.week_rule or "iso"
        return Dating(_week_starts(days, rule), "week", rule)
    if hints.cadence == "day" or not (asked or (one_weekday and len(distinct) > 1)):
        gaps = np.diff([day.toordinal() for day in distinct])
        if not line_list and hints.cadence is None and len(gaps) > 1:
            if gaps.min() >= 28:
                raise InputError("its dates are a month or more apart; only daily and weekly counts can be watched")
            if len(gaps) > 3 and gaps.min() > 3 and np.median(gaps) == 7:
                raise InputError("its dates are about a week apart, on changing weekdays; pass --cadence week or day")
        return Dating(days, "day")
    if one_weekday and re.search("weekend|endofweek|enddate", heading):
        days = cells.convert(days, lambda day: periods.shift(day, -6, "day"))
    if asked and (hints.week_rule or not one_weekday):
        rule = hints.week_rule or "iso"
        return Dating(_week_starts(days, rule), "week", rule)
    first: date = days.iloc[0]
    by_first_day: dict[int, WeekRule] = {1: "iso", 7: "mmwr"}
    known = by_first_day.get(first.isoweekday())
    return Dating(days, "week", known, "" if known else f"each week is taken to begin on its {first:%A}")


def _week_starts(days: Cells, rule: WeekRule) -> Cells:
    return cells.convert(days, lambda day: periods.week_start(*periods.week_of(day, rule), rule))

"""Find each row's period in a user's table, and whether the table is daily, weekly or monthly."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import np, pd
from statsis.periods import Cadence, WeekRule
from statsis.reading import cells, headings, numbered_weeks, spellings
from statsis.reading.cells import Cells
from statsis.reading.hints import Hints
from statsis.reading.period_columns import When, finest
from statsis.reading.spellings import Week

_LENGTHS: dict[Cadence, range] = {"day": range(1, 2), "week": range(5, 9), "month": range(28, 33)}
"""In days. A week may leave out its weekend, and an end may be the first day of the next period."""


@dataclass(frozen=True)
class Dating:
    period: Cells
    """None for a row that is left out."""
    cadence: Cadence
    rule: WeekRule | None = None
    note: str = ""
    doubts: Sequence[str] = ()
    disowned: Collection[date] = ()
    """Days that some rows seem to be of, and are not."""


def read(sheet: pd.DataFrame, when: When, hints: Hints, series: Mapping[str, Cells] | None) -> Dating:
    """`series` has the labels of each row, or is None if rows are cases.

    Days stay days even if weeks or months are asked for, since only whole ones may be added up.
    """
    column, heading = sheet[finest(when)], finest(when)
    if "day" in when:
        days = _combined(_months(sheet, when), _parsed(column, spellings.day_number, "a day of the month"), _on_day)
        return _from_days(days, "", hints, series is None)
    if "month" in when:
        return Dating(_months(sheet, when), "month")
    if "year" in when:
        weeks = _combined(_years(sheet[when["year"]]), _parsed(column, spellings.week_number, "a week number"), Week)
        return _from_weeks(weeks, heading, hints, series)
    if not hints.date_format:
        if cells.mostly(column, spellings.week):
            return _from_weeks(_parsed(column, spellings.week, "a week like 2020-W05"), heading, hints, series)
        if cells.mostly(column, spellings.year_and_number):
            return _from_weeks_or_months(column, "week" in when, hints, series)
        if cells.mostly(column, spellings.month):
            return _from_months(column)
    if cells.mostly(column, spellings.range_ends):
        return _from_ranges(*_range_ends(column, hints), hints, series is None)
    days = cells.days(column, hints.date_format, cadence=hints.cadence, or_none=series is None)
    if "end" in when and series is not None:
        with suppress(_NoEnds):
            return _from_ranges(*_starts_and_ends(column, sheet[when["end"]], hints), hints, False)
    return _from_days(days, heading, hints, series is None)


def _parsed(column: Cells, parse: Callable[[str], Any], what: str) -> Cells:
    def read(text: str) -> Any:
        if (found := parse(text)) is None:
            raise ValueError(f'"{text}" is not {what}')
        return found

    return cells.convert(column, read)


def _combined(first: Cells, second: Cells, combine: Callable[[Any, Any], Any]) -> Cells:
    pairs = pd.Series(list(zip(first, second, strict=True)), first.index, dtype=object)
    return cells.convert(pairs, lambda pair: combine(*pair))


def _on_day(month: date, day: int) -> date:
    if day > periods.last_day(month, "month").day:
        raise ValueError(f"{month:%B %Y} has no day {day}")
    return month.replace(day=day)


def _years(column: Cells) -> Cells:
    """A year is often given once, on its first row."""
    return _parsed(column.mask(cells.where(column, cells.is_blank)).ffill().fillna(""), spellings.year, "a year")


def _month(text: str) -> date | None:
    year, number = spellings.year_and_number(text) or (0, 0)
    return date(year, number, 1) if 1 <= number <= 12 else spellings.month(text)


def _months(sheet: pd.DataFrame, when: When) -> Cells:
    column = sheet[when["month"]]
    if "year" in when:
        numbers = _parsed(column, spellings.month_number, "a month")
        return _combined(_years(sheet[when["year"]]), numbers, lambda year, number: date(year, number, 1))
    if cells.mostly(column, _month):
        return _from_months(column).period
    return cells.convert(cells.days(column, cadence="month"), lambda day: periods.start_of(day, "month"))


def _from_months(column: Cells) -> Dating:
    months = _parsed(column, _month, "a month like 2020-05")
    gaps = np.diff(sorted(periods.serial(month, "month") for month in months.unique()))
    if len(gaps) > 1 and np.median(gaps) > 2:  # "Mar-24" may be a day without its year
        raise InputError(f'its periods, like "{column.iloc[0]}", are months apart; give days, weeks or months in full')
    return Dating(months, "month")


def _from_weeks(weeks: Cells, heading: str, hints: Hints, series: Mapping[str, Cells] | None) -> Dating:
    starts, rule, note, moved = numbered_weeks.read(weeks, heading, hints, series)
    doubts = [
        f"week {was.number} beside the year {was.year} is read as that of {now.year}" for was, now in moved.items()
    ]
    disowned = [was.start(rule) for was in moved if rule and was.number <= periods.weeks_in(was.year, rule)]
    return Dating(starts, "week", rule, note, doubts[:3], disowned)


def _from_weeks_or_months(column: Cells, of_weeks: bool, hints: Hints, series: Mapping[str, Cells] | None) -> Dating:
    """202301 is a week if the numbers pass 12, and a month if 12 leads to 1 or it is written 2023-01."""
    pairs = _parsed(column, spellings.year_and_number, "a year and a week or month, like the others")
    listed = set(pairs.unique())
    asked = hints.asked_cadence
    if of_weeks or asked == "week" or (asked != "month" and max(number for _, number in listed) > 12):
        return _from_weeks(cells.convert(pairs, lambda pair: Week(*pair)), str(column.name), hints, series)
    turns_at_12 = any((year + 1, 1) in listed for year, number in listed if number == 12)
    if asked == "month" or turns_at_12 or cells.mostly(column, spellings.month):
        return _from_months(column)
    raise InputError(f'"{column.iloc[0]}" could be a month or a week; pass --cadence month or --cadence week')


class _NoEnds(Exception):
    """The column of ends cannot be used, and the starts must do alone."""


def _starts_and_ends(starts: Cells, ends: Cells, hints: Hints) -> tuple[Cells, Cells]:
    both = cells.days(pd.concat([starts, ends]), hints.date_format, or_none=True)
    if both.isna().any():
        raise _NoEnds
    return both.iloc[: len(starts)], both.iloc[len(starts) :]


def _range_ends(column: Cells, hints: Hints) -> tuple[Cells, Cells]:
    ends = _parsed(column, spellings.range_ends, "a range of days like the others")
    sides = pd.concat([cells.convert(ends, lambda pair: pair[0]), cells.convert(ends, lambda pair: pair[1])])
    whole = sides[cells.where(sides, spellings.is_day)]
    meant = dict(zip(whole, cells.days(whole, hints.date_format), strict=True))

    @cache
    def days(pair: tuple[str, str]) -> tuple[date, date]:
        first, last = pair
        start = meant.get(first) or spellings.other_end(first, meant[last], -1)
        return start, meant.get(last) or spellings.other_end(last, start, 1)

    return cells.convert(ends, lambda pair: days(pair)[0]), cells.convert(ends, lambda pair: days(pair)[1])


def _from_ranges(starts: Cells, ends: Cells, hints: Hints, line_list: bool) -> Dating:
    """The rows of the usual length. Longer ones, like those of a whole year, are left out."""
    lengths = _combined(starts, ends, lambda start, end: (end - start).days + 1)
    kinds = cells.convert(lengths, lambda days: next((kind for kind, fit in _LENGTHS.items() if days in fit), ""))
    tally = Counter(kinds[kinds != ""])
    if not tally:
        if hints.cadence:
            return _from_days(starts, "", hints, line_list)
        raise InputError(
            f"row {starts.index[0]}: it covers {periods.span(lengths.iloc[0], 'day')}, and no row covers a day, "
            "a week or a month; to count each from its start all the same, pass --cadence"
        )
    cadence: Cadence = hints.cadence if hints.cadence in tally and hints.cadence else max(tally, key=tally.__getitem__)
    kept = (kinds == cadence).to_numpy()
    own = starts[kept]
    if cadence == "month":
        dating = Dating(cells.convert(own, lambda day: periods.start_of(day, "month")), "month")
    elif cadence == "week" and len({day.weekday() for day in own.unique()}) == 1:
        dating = _from_days(own, "", hints.model_copy(update={"cadence": "week"}), line_list)
    else:
        dating = _from_days(own, "", hints, line_list)
    period = np.full(len(starts), None)
    period[kept] = dating.period.to_numpy()
    doubts = []
    if not kept.all():
        first = int(kept.argmin())
        doubts.append(
            f"{(~kept).sum():,} of its rows do not cover one {cadence} and are left out (the first is row "
            f"{starts.index[first]}, from {starts.iloc[first]} to {ends.iloc[first]})"
        )
    period_of_row = pd.Series(period, starts.index, dtype=object)
    return replace(dating, period=period_of_row, doubts=doubts, disowned=set(starts[~kept]))


@dataclass(frozen=True)
class DaysMeant:
    """What a column of days stands for."""

    period: Callable[[date], date]
    cadence: Cadence
    rule: WeekRule | None = None
    note: str = ""


def _from_days(days: Cells, heading: str, hints: Hints, line_list: bool) -> Dating:
    meant = days_meant(sorted(day for day in days.unique() if day), heading, hints, line_list=line_list)
    period = days if meant.cadence == "day" else cells.convert(days, lambda day: day and meant.period(day))
    return Dating(period, meant.cadence, meant.rule, meant.note)


def days_meant(distinct: Sequence[date], heading: str, hints: Hints, *, line_list: bool) -> DaysMeant:
    """From the column's distinct days, in order."""
    gaps = np.diff([day.toordinal() for day in distinct])
    asked, as_days = hints.asked_cadence, DaysMeant(lambda day: day, "day")
    one_weekday = len({day.weekday() for day in distinct}) == 1
    may_skip_days = hints.cumulative or hints.absent == "zero"

    if asked in (None, "month") and _are_months(distinct, is_asked=bool(asked), line_list=line_list):
        return DaysMeant(lambda day: periods.start_of(day, "month"), "month")
    if line_list:
        if not (one_weekday and len(distinct) > 1 and asked != "day"):
            return as_days
    elif asked == "day" or (asked and len(gaps) and np.median(gaps) <= (5 if may_skip_days else 1)):
        return as_days
    elif not (asked == "week" or (one_weekday and len(distinct) > 1)):
        if len(gaps) > 1 and gaps.min() >= 28:
            raise InputError("its dates are over a month apart; only daily, weekly and monthly counts can be watched")
        if len(gaps) > 3 and gaps.min() > 3 and np.median(gaps) == 7:
            raise InputError("its dates are about a week apart, on changing weekdays; pass --cadence week or day")
        return as_days

    back = 6 if one_weekday and headings.says_end(heading) and not (line_list and asked) else 0
    if asked == "week" and (hints.week_rule or line_list or not one_weekday):
        rule = hints.week_rule or "iso"
        return DaysMeant(lambda day: periods.start_of(periods.shift(day, -back, "day"), "week", rule), "week", rule)
    first = periods.shift(distinct[0], -back, "day")
    by_first_day: dict[int, WeekRule] = {1: "iso", 7: "mmwr"}
    known = by_first_day.get(first.isoweekday())
    note = "" if known else f"each week is taken to begin on its {first:%A}"
    return DaysMeant(lambda day: periods.shift(day, -back, "day"), "week", known, note)


def _are_months(days: Sequence[date], *, is_asked: bool, line_list: bool) -> bool:
    """One date in each month: its first day, its last, or in a table of counts any other."""
    gaps = np.diff([periods.serial(day, "month") for day in days])
    if (gaps == 0).any() or (len(gaps) < 2 and not is_asked):
        return False
    if all(day.day == 1 for day in days) or all(periods.shift(day, 1, "day").day == 1 for day in days):
        return is_asked or bool(np.median(gaps) <= 2)
    if line_list:
        return False
    is_spaced = np.diff([day.toordinal() for day in days]).min(initial=31) >= 25
    return is_asked or bool(is_spaced and np.median(gaps) == 1 and len({day.weekday() for day in days}) > 1)

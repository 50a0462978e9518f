"""The second date of a row: which column says when it was reported, and the days in that column."""

from __future__ import annotations

from contextlib import suppress
from datetime import date

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import NDArray, np, pd
from statsis.periods import Cadence
from statsis.reading import cells, dating, day_order, headings, spellings
from statsis.reading.cells import Cells
from statsis.reading.hints import Hints
from statsis.reading.period_columns import When, finest

NO_DAY = 0
"""The ordinal of a date that is blank or cannot be read. It is before every other."""
USUAL_DELAY_DAYS = 60


def find(sheet: pd.DataFrame, when: When, hints: Hints) -> str | None:
    """The column that says when each case of a line list was reported, unless that is what it is counted by."""
    if named := hints.columns.get("reported"):
        if named in when.values():
            raise InputError(
                f'"{named}" cannot both date its cases and say when they were reported; pass --column date=NAME'
            )
        return named
    if headings.report_rank(finest(when)) is not None:
        return None
    return next((name for name in of_reports(sheet, hints) if name not in when.values()), None)


def of_reports(sheet: pd.DataFrame, hints: Hints) -> list[str]:
    """The columns of dates that are headed as those of reports, the plainest first."""
    ranks = {name: rank for name in sheet.columns if (rank := headings.report_rank(name)) is not None}
    return [name for name in sorted(ranks, key=ranks.__getitem__) if holds_changing_dates(sheet[name], hints)]


def of_onset(sheet: pd.DataFrame, hints: Hints) -> str | None:
    headed = filter(headings.says_onset, sheet.columns)
    return next((name for name in headed if holds_changing_dates(sheet[name], hints)), None)


def holds_changing_dates(column: Cells, hints: Hints) -> bool:
    """One date on every row is when the table was made. Five digits may be a spreadsheet's day, or a case's number."""
    if column.name in hints.columns.values() or len(cells.sample(column)) < 2:
        return False
    if cells.mostly(column, spellings.is_day):
        return True
    if hints.date_format and cells.days(pd.Series(cells.sample(column)), hints.date_format, or_none=True).notna().any():
        return True
    if headings.says_number(str(column.name)):
        return False
    return cells.mostly(column, lambda text: any(spellings.days(text)) or spellings.week(text) or spellings.month(text))


def with_order_settled(sheet: pd.DataFrame, when: When, reported: str, hints: Hints) -> pd.DataFrame:
    """If the first dates could have the day or the month first, the dates of report may show which."""
    if "date" not in when or hints.date_format:
        return sheet
    if (order := evident_order(sheet[reported])) is None:
        return sheet
    return sheet.assign(**{when["date"]: spelt_out_if_unclear(sheet[when["date"]], order, hints.cadence)})


def spelt_out_if_unclear(column: Cells, order: int, cadence: Cadence | None) -> Cells:
    """A column that shows its own order of day and month is left as it is."""
    if evident_order(column) is not None:
        return column
    readings = day_order.likely_readings(column.unique(), cadence)
    if all(readings[-1].get(text, day) == day for text, day in readings[0].items()):
        return column
    return cells.convert(column, lambda text: str(spellings.days(text)[order] or text))


def read(column: Cells, own_texts: Cells, own_days: NDArray[np.int64], hints: Hints) -> NDArray[np.int64]:
    """The ordinal of each day of report, or `NO_DAY`. The other two are the rows' first dates, as written and as read.

    A report that is dated by a week or a month was known by the end of it.
    """
    if cells.mostly(column, _is_week_or_month):
        return _last_days(column, hints)
    if hints.date_format:
        formatted = ordinals(cells.days(column, hints.date_format, or_none=True))
        day_first, month_first = _in_order(column, 0), _in_order(column, 1)
        return np.where((formatted == NO_DAY) & (day_first == month_first), day_first, formatted)
    both = _in_order(column, 0), _in_order(column, 1)
    if np.array_equal(*both):
        return both[0]
    day_order.likely_readings(column.unique(), None)  # it refuses a column that a spreadsheet has half swapped
    orders = {evident_order(column), _order_as_read(own_texts, hints)} - {None}
    if len(orders) > 1:
        raise InputError("its day and month are not in the order of the first dates; write both columns alike")
    if orders:
        return both[orders.pop() or 0]
    day_first_fits, month_first_fits = (
        np.mean((days >= own_days) & (days <= own_days + USUAL_DELAY_DAYS)) for days in both
    )
    if day_first_fits == month_first_fits:
        raise InputError(
            f'"{column[both[0] != both[1]].iloc[0]}" could have the day or the month first; pass --date-format'
        )
    return both[0] if day_first_fits > month_first_fits else both[1]


def ordinals(days: Cells) -> NDArray[np.int64]:
    found = cells.convert(days.where(days.notna(), ""), lambda day: day.toordinal() if day else NO_DAY, np.int64)
    return found.to_numpy()


def _is_week_or_month(text: str) -> bool:
    return bool(spellings.week(text) or spellings.month(text) or spellings.year_and_number(text))


def _last_days(column: Cells, hints: Hints) -> NDArray[np.int64]:
    is_dated = cells.where(column, _is_week_or_month)
    as_written = hints.model_copy(update={"date_format": None})
    dated = dating.read(column[is_dated].to_frame(), {"date": str(column.name)}, as_written, None)
    days = np.full(len(column), NO_DAY)
    days[is_dated] = ordinals(cells.convert(dated.period, lambda start: periods.last_day(start, dated.cadence)))
    return days


def _in_order(column: Cells, order: int) -> NDArray[np.int64]:
    """Order 0 has the day before the month, and order 1 after it."""

    def read(text: str) -> int:
        day: date | None = spellings.days(text)[order]
        return day.toordinal() if day else NO_DAY

    return cells.convert(cells.convert(column, spellings.without_time), read, np.int64).to_numpy()


def evident_order(column: Cells) -> int | None:
    """The order in which more of its cells are dates."""
    texts = pd.Series(column.unique())
    day_first, month_first = (np.count_nonzero(_in_order(texts, order)) for order in (0, 1))
    return None if day_first == month_first else int(month_first > day_first)


def _order_as_read(column: Cells, hints: Hints) -> int | None:
    """None if the order makes no difference to the column."""
    texts = pd.Series(column.unique())
    with suppress(InputError):
        days = ordinals(cells.days(texts, cadence=hints.cadence, or_none=True))
        fitting = [order for order in (0, 1) if np.array_equal(_in_order(texts, order), days)]
        return fitting[0] if len(fitting) == 1 else None
    return None

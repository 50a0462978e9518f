"""A frame with the columns `period`, `reported` and maybe `count` and labels, which may have millions of rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import NDArray, np, pd
from statsis.periods import Cadence
from statsis.reading import cells, dating, frames, headings, report_dates, reports, spellings, versions
from statsis.reading.cells import Cells
from statsis.reading.hints import LABELS, Hints
from statsis.reading.report_tables import ReportTable, check_entries, counts_of
from statsis.reading.reports import ReportsBySeries
from statsis.series import Reports, Series

COLUMNS = ("period", "reported", "count", *LABELS)
_WHOLE_COUNTS = (
    "the counts of a period hardly ever fall from one report to the next, and are added up; "
    "if each is the whole count so far, pass cumulative=True"
)


@dataclass(frozen=True)
class FrameReports(ReportTable):
    first_reports: Mapping[date, date] = field(default_factory=dict)
    """For each period, the day of its first."""

    def for_day(self, as_of: date) -> ReportsBySeries:
        """The cadence too is only what the periods showed by then, unless there was just one."""
        known = [period for period, day in self.first_reports.items() if day <= as_of]
        if len(known) < 2:
            return self.reports
        _check_in_step(known)
        cadence = _cadence_of(known)
        return {replace(series, cadence=cadence): own for series, own in self.reports.items()}


def has_standard_columns(frame: pd.DataFrame) -> bool:
    """False too if another column may be the counts or the labels that it lacks."""
    names = list(frame.columns)
    if "period" not in names or "reported" not in names or frame.columns.has_duplicates:
        return False
    others = [str(name) for name in names if name not in COLUMNS]
    if "count" not in names and any(_may_hold_counts(name) for name in others):
        return False
    return not any(
        headings.is_among(name, headings.HEADINGS[role]) or headings.rank(name, role) is not None
        for role in LABELS
        if role not in names and (role != "stratum" or "count" in names)  # single cases are not split unasked
        for name in others
    )


def _may_hold_counts(heading: str) -> bool:
    is_of_one_case = headings.is_among(heading, headings.OF_ONE_CASE)
    is_plain = headings.is_among(heading, (*headings.HEADINGS["count"], "value"))
    return is_plain or (headings.figure(heading).startswith("count") and not is_of_one_case)


def read_frame(frame: pd.DataFrame, like: Series) -> FrameReports:
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    period, reported = _both_dates(frame)
    every = Reports(period, reported, _counts(frame["count"]) if "count" in frame else np.ones(len(frame)))
    check_entries(every, frame["reported"])
    earliest = pd.Series(reported).groupby(period).min()
    first_reports = {date.fromordinal(p): date.fromordinal(r) for p, r in zip(earliest.index, earliest, strict=True)}
    like = replace(like, cadence=_cadence_of(first_reports))

    labels = {role: _labels(frame[role]) for role in LABELS if role in frame}
    group = np.zeros(len(frame), dtype=np.intp)
    for codes, names in labels.values():
        group = pd.factorize(group * len(names) + codes)[0]
    table = {
        replace(like, **{role: names[codes[at[0]]] for role, (codes, names) in labels.items()}): every.only(at)
        for at in reports.rows_of_groups(group)
    }
    doubts = _of_counts(table) if "count" in frame else _of_single_cases(frame)
    return FrameReports(dict(sorted(table.items(), key=lambda item: item[0])), (), doubts, first_reports)


def _of_counts(table: ReportsBySeries) -> list[str]:
    longest = max(table.values(), key=lambda own: len(own.count))
    return [_WHOLE_COUNTS] if versions.are_whole_counts([longest]) else []


def _of_single_cases(frame: pd.DataFrame) -> list[str]:
    """Where no two rows are alike in their dates and labels, a column of numbers may be the counts."""
    numbers = [name for name in frame.select_dtypes("number").columns if name not in COLUMNS]
    if not numbers or frame.duplicated([name for name in COLUMNS if name in frame]).any():
        return []
    return [f'each row is one case; to add up "{numbers[0]}" instead, call it "count"']


def _both_dates(frame: pd.DataFrame) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """As ordinals. Only the distinct cells of a column are read as text."""
    if (is_missing := frame["period"].isna().to_numpy()).any():
        raise InputError(f"row {frame.index[is_missing][0]}: it has no period; give it one, or take the row out")
    own_codes, own = _distinct_texts(frame["period"])
    codes, texts = _distinct_texts(frame["reported"], by_last_day=True)
    period = report_dates.ordinals(_periods(own, texts))[own_codes]
    first_rows = texts.index.to_numpy() - 1
    return period, report_dates.read(texts, own, period[first_rows], Hints())[codes]


def _distinct_texts(column: Cells, *, by_last_day: bool = False) -> tuple[NDArray[np.intp], Cells]:
    """A code for each row, and the text of each code under the number of its first row. A zone changes no date."""
    if pd.api.types.is_datetime64_any_dtype(column) and not isinstance(column.dtype, pd.ArrowDtype):
        column = column.dt.tz_localize(None).dt.normalize()
    codes, found = pd.factorize(column, use_na_sentinel=False)
    first_rows = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    texts = [day_text(cell) if by_last_day else frames.cell_text(cell) for cell in found]
    return codes, pd.Series(texts, column.index[first_rows], dtype=object, name=column.name)


def day_text(cell: Any) -> str:
    """Of a day on which something was known. For a week or a month, that is its last."""
    return frames.cell_text(cell.end_time if isinstance(cell, pd.Period) else cell)


def _periods(own: Cells, reported: Cells) -> Cells:
    if not cells.mostly(own, lambda text: any(spellings.days(text))):
        return dating.read(own.to_frame(), {"date": "period"}, Hints(), {}).period
    order = report_dates.evident_order(reported)
    days = cells.days(own if order is None else report_dates.spelt_out_if_unclear(own, order, None))
    are_month_ends = days.nunique() > 2 and all(day == periods.last_day(day.replace(day=1), "month") for day in days)
    return cells.convert(days, lambda day: day.replace(day=1)) if are_month_ends else days


def _counts(column: Cells) -> NDArray[np.float64]:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes, texts = _distinct_texts(column)
    return counts_of(texts)[codes]


def _labels(column: Cells) -> tuple[NDArray[np.intp], list[Any]]:
    """A code for each row, and the name of each code. Whole numbers become floats beside a missing one."""

    def name(label: Any) -> str:
        return str(int(label)) if isinstance(label, float | np.floating) and label.is_integer() else str(label)

    codes, found = pd.factorize(column)
    same, names = pd.factorize(np.array([*map(name, found), ""], dtype=object))  # a missing label has the code -1
    return same[codes], list(names)


def _cadence_of(starts: Collection[date]) -> Cadence:
    if len(starts) < 2:
        return "day"
    if all(day.day == 1 for day in starts):
        return "month"
    return "week" if len({day.weekday() for day in starts}) == 1 else "day"


def _check_in_step(starts: Collection[date]) -> None:
    """One mistyped date must not turn weeks or months into days."""
    weekday = Counter(day.weekday() for day in starts).most_common(1)[0][0]
    strays = {"week": [d for d in starts if d.weekday() != weekday], "month": [d for d in starts if d.day != 1]}
    for cadence, odd in strays.items():
        if 0 < len(odd) <= len(starts) / 10:
            raise InputError(f"the period {odd[0]} does not begin a {cadence} as the others do; correct it")

"""Nowcast a whole table with no database: what its newest counts will be once the late reports are in."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from statsis import periods, progress
from statsis.errors import InputError, describe_invalid
from statsis.libraries import np, pd
from statsis.nowcasting.corrections import COMPLETE_WITHIN, is_incomplete
from statsis.nowcasting.model import LEVELS, Nowcast
from statsis.nowcasting.tables import nowcast_reports
from statsis.reading import frames, report_frames, spellings
from statsis.reading.hints import LABELS, Hints, with_arguments
from statsis.reading.report_tables import ReportTable, read_reports
from statsis.reading.sheet import InputFile
from statsis.series import Series

COLUMNS = ["as_of", "period", *LABELS, *LEVELS]
MOST_PERIODS = 1_000
"""For `max_delay` and `span`. The work grows with their square."""


class Result(NamedTuple):
    as_of: date
    series: Series
    nowcast: Nowcast

    @property
    def title(self) -> str:
        caution = "" if self.nowcast.is_learnt else " (mostly a guess)"
        return f"{self.series.title}, as of {periods.label(self.as_of, 'day')}{caution}"

    @property
    def starts(self) -> list[date]:
        first, cadence = self.nowcast.first, self.nowcast.cadence
        return [periods.shift(first, step, cadence) for step in range(len(self.nowcast.reported))]

    @property
    def first_incomplete(self) -> int:
        """The position of the oldest period whose count may well change. The number of periods, if none may."""
        so_far, quantile = self.nowcast.reported, self.nowcast.quantile
        is_early = (self.nowcast.share < 1 - 2 * COMPLETE_WITHIN) & (quantile("q975") > so_far)
        is_open = (
            is_early | is_incomplete(so_far, quantile("q10") - so_far) | is_incomplete(so_far, quantile("q90") - so_far)
        )
        return int(is_open.argmax()) if is_open.any() else len(so_far)


def nowcast(
    reports: pd.DataFrame, as_of: Any = None, max_delay: int | None = None, span: int = 1, **how_to_read: Any
) -> pd.DataFrame:
    """Quantiles of what the newest counts will be once the late reports are in.

    `reports` has `period` (its first day), `reported` and `count` (what was added on that day; without the column, one
    case a row), and maybe `place`, `disease` and `stratum`. Or it has another layout that a file may have, like a line
    list with dates of onset and report; keyword arguments say how to read it, as for `detect`.

    `as_of` is a date or several, by default the last day of report. For each, and each series that had a report by
    then, there is a row for the period that holds it and for the `max_delay` periods before, made from the reports up
    to that day alone. With `span`, a row is for the sum of so many periods that end with its own.
    The result's `attrs["understood"]` says how the frame was read, and each doubt is a `UserWarning`.

    In these invented reports, each day has 100 cases: 60 are reported that day, and 40 the next. So the newest day,
    with 60 so far, is likely to end near 100:

    >>> import pandas as pd
    >>> import statsis
    >>> days = pd.date_range("2024-01-01", "2024-02-29")
    >>> same_day = pd.DataFrame({"period": days, "reported": days, "count": 60})
    >>> next_day = pd.DataFrame({"period": days[:-1], "reported": days[1:], "count": 40})
    >>> likely = statsis.nowcast(pd.concat([same_day, next_day]))
    >>> print(likely.set_index("period")[["q10", "q50", "q90"]].round())
                  q10    q50    q90
    period
    2024-02-28  100.0  100.0  100.0
    2024-02-29   99.0  100.0  101.0
    """
    longest = None if max_delay is None else period_count(max_delay, "max_delay")
    summed = period_count(span, "span")
    table = _read(reports, how_to_read)
    results = nowcast_all(table, days_asked_for(as_of, table, "as_of"), longest, summed)
    for doubt in (*table.doubts, *doubts(results, table)):
        warnings.warn(with_arguments(doubt), stacklevel=2)
    frame = frame_of(results)
    frame.attrs["understood"] = table.understood()
    return frame


def nowcast_all(table: ReportTable, days: Sequence[date], max_delay: int | None, span: int) -> list[Result]:
    return [
        Result(day, series, found)
        for day in progress.track(days, "Nowcasting")
        for series, found in nowcast_reports(table.for_day(day), day, max_delay, span).items()
    ]


def nowcast_chosen(
    table: ReportTable, chosen: Iterable[Series], days: Sequence[date], max_delay: int | None, span: int
) -> list[Result]:
    """All series are nowcast, so that a small one borrows from the same others whichever are chosen."""
    wanted = set(chosen)
    if not (results := [found for found in nowcast_all(table, days, max_delay, span) if found.series in wanted]):
        raise InputError(f"no series of that place and disease had a report by {days[-1]}")
    return results


def read_file(path: Path, hints: Hints) -> ReportTable:
    source = InputFile(path, hints.sheet, by_tags=hints.names_hxl_tags)
    return read_reports(source.sheet(), Series(path.stem, "", ""), hints, source.title)


def frame_of(results: Sequence[Result]) -> pd.DataFrame:
    lengths = [len(result.nowcast.reported) for result in results]
    of_each_day = {result.as_of: result for result in results}  # the series of one day share their periods
    starts = {day: np.array(result.starts, dtype="datetime64[D]") for day, result in of_each_day.items()}
    days = {
        "as_of": np.repeat(np.array([result.as_of for result in results], dtype="datetime64[D]"), lengths),
        "period": np.concatenate([starts[result.as_of] for result in results]),
    }
    names = {str(role): pd.Index([getattr(r.series, role) for r in results]).repeat(lengths) for role in LABELS}
    quantiles = np.concatenate([result.nowcast.quantiles for result in results])
    times = {name: own.astype("datetime64[ns]") for name, own in days.items()}
    return pd.DataFrame({**times, **names, **dict(zip(LEVELS, quantiles.T, strict=True))})


def doubts(results: Sequence[Result], table: ReportTable) -> list[str]:
    found = []
    if guesses := [result for result in results if not result.nowcast.is_learnt]:
        some = guesses[-1]
        others = f" (so are {len(guesses) - 1:,} more)" if len(guesses) > 1 else ""
        found.append(
            f"with too few earlier reports to learn the delays from, the nowcast of {some.series.title} "
            f"as of {some.as_of} is mostly a guess{others}"
        )
    latest, last_report = results[-1], table.last_report
    if (
        periods.steps_between(last_report, latest.as_of, latest.series.cadence) > 1
        and (latest.as_of - last_report).days > 3
    ):
        found.append(f"the reports end on {last_report}, so a nowcast as of {latest.as_of} has nothing recent to go on")
    return found


def period_count(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer() or float(value) < 1:
        raise InputError(f"{name} is {value!r}; give a whole number of periods, 1 or more")
    if float(value) > MOST_PERIODS:
        raise InputError(f"{name} is {value}, but {MOST_PERIODS:,} periods are the limit; give fewer")
    return int(float(value))


def days_asked_for(as_of: Any, table: ReportTable, name: str) -> list[date]:
    """In order, and each once. `name` is what the user calls the setting."""
    if as_of is None:
        return [table.last_report]
    is_one = isinstance(as_of, str) or not isinstance(as_of, Iterable) or getattr(as_of, "ndim", 1) == 0
    days = sorted({_day(value, name) for value in ([as_of] if is_one else as_of)})
    if not days:
        raise InputError(f"{name} has no date; give at least one, or leave it out for the last day of report")
    if days[0] < table.first_report:
        raise InputError(f"{name} {days[0]} is before the first report; give {table.first_report} or a later day")
    return days


def _day(value: Any, name: str) -> date:
    text = report_frames.day_text(value) if pd.api.types.is_scalar(value) else str(value)
    day_first, month_first = spellings.days(text)
    if day_first and month_first and day_first != month_first:
        raise InputError(f'{name} "{text}" could be {day_first:%B} or {month_first:%B}; write it like {day_first}')
    if not (day := day_first or month_first):
        raise InputError(f'{name} "{value}" is not a date; write it like 2024-03-31')
    return day


def _read(data: object, told: Mapping[str, Any]) -> ReportTable:
    if not isinstance(data, pd.DataFrame):
        raise InputError("the reports must be a pandas DataFrame with the columns period, reported and count")
    if data.empty:
        raise InputError("the reports are empty; give at least one row, with a period, reported and count")
    in_index = [name for name in data.index.names if name in report_frames.COLUMNS and name not in data.columns]
    frame, like = data.reset_index(in_index) if in_index else data, Series("data", "", "")
    try:
        if not told and report_frames.has_standard_columns(frame):
            return report_frames.read_frame(frame, like)
        return read_reports(frames.sheet_of(frame), like, Hints.model_validate(told))
    except ValidationError as error:
        raise InputError(describe_invalid(error)) from None
    except InputError as error:
        raise InputError(with_arguments(str(error))) from None

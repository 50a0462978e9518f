"""When the cases of a line list were reported. Nothing here changes its counts, or stops it from being read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from statsis.errors import InputError
from statsis.libraries import NDArray, np, pd
from statsis.reading import cells, headings, line_lists, renaming, report_dates, reports
from statsis.reading.cells import Cells
from statsis.reading.hints import Hints
from statsis.reading.reports import ReportsBySeries
from statsis.reading.rows import Rows
from statsis.series import Reports, Series, Timelines

MOST_UNREPORTED = 1 / 3
"""If a larger share of the cases has no date of report, the others cannot speak for the delays."""


class CaseReports(NamedTuple):
    reports: Mapping[Series, Reports] = {}
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()


def read(rows: Rows, dates: Cells, reported: Cells, table: Timelines, hints: Hints) -> CaseReports:
    """`rows` are the cases that `table` counts; `dates` and `reported` are their two dates as they are written."""
    period = report_dates.ordinals(rows.period)
    try:
        days = report_dates.read(reported, dates, period, hints)
    except InputError as error:
        return CaseReports(doubts=[f'"{reported.name}" allows no nowcast: {error}'])
    amounts = cells.numbers(rows.figures.mask(cells.where(rows.figures, cells.is_withheld), ""), whole=True).to_numpy()
    is_usable = days >= period
    is_usable[is_usable] = ~_are_far_ahead(days[is_usable], int(period.max()))

    doubts = []
    if lacking := float(np.nansum(np.abs(amounts[~is_usable]))):
        total, first = float(np.nansum(np.abs(amounts))), reported.index[~is_usable][0]
        cause = (
            f'"{reported.name}" is blank, unreadable or impossible for {lacking:,.0f} of {total:,.0f} cases '
            f"(the first is in row {first})"
        )
        if lacking > MOST_UNREPORTED * total:
            return CaseReports(doubts=[f"{cause}, which is too many for a nowcast"])
        doubts.append(f"{cause}; a nowcast leaves them out")
    every = Reports(period, np.where(is_usable, days, report_dates.NO_DAY), amounts)
    return CaseReports(_by_series(every, rows.labels, table, hints), [f'reports dated by "{reported.name}"'], doubts)


def without_second_date(sheet: pd.DataFrame, counted_by: str, hints: Hints) -> CaseReports:
    """A list that is counted by its date of report may have an earlier one."""
    onset = report_dates.of_onset(sheet, hints) if headings.report_rank(counted_by) is not None else None
    return CaseReports(notes=[f'--column "date={onset}" would allow a nowcast'] if onset else [])


def in_periods_of(table: Timelines, found: Mapping[Series, Reports]) -> ReportsBySeries:
    """For the series as they are in the end, which may be weekly or monthly sums of those in `found`."""
    some = next(iter(table))
    if found and next(iter(found)).cadence != some.cadence:
        found = reports.coarser(found, some.cadence, some.week_rule)
    return {series: reports.of_known_periods(found[series], table[series]) for series in table if series in found}


def _are_far_ahead(days: NDArray[np.int64], last_case: int) -> NDArray[np.bool_]:
    """A mistyped year would pass for the last day of report."""
    if not len(days) or days.max() <= last_case + line_lists.FAR_DAYS:
        return np.zeros(len(days), dtype=bool)
    strays = set().union(*line_lists.far_off_days(cells.convert(pd.Series(days), date.fromordinal)))
    return np.isin(days, [day.toordinal() for day in strays]) & (days > last_case + line_lists.FAR_DAYS)


def _by_series(every: Reports, labels: Mapping[str, Cells], table: Timelines, hints: Hints) -> ReportsBySeries:
    like = replace(next(iter(table)), unit="count")
    parts = defaultdict(list)
    for series, at in reports.rows_by_series(like, labels, len(every.count)).items():
        parts[renaming.new_name(series, hints.renamed)].append(every.only(at))
    found = {}
    for series, timeline in table.items():
        if series in parts:  # a rate is not
            known = [reports.of_known_periods(part, timeline) for part in parts[series]]
            # Two places that agree throughout are one place twice, and joining them has counted only the first.
            is_repeated = known[0].count.sum() == timeline.values[np.isfinite(timeline.values)].sum()
            own = known[0] if is_repeated else reports.joined(known)
            found[series] = own.only(own.reported != report_dates.NO_DAY)
    return found

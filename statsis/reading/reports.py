"""Gather dated rows into the `Reports` of each series, and keep those in step as the series are joined or coarsened."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from statsis import periods
from statsis.libraries import NDArray, np, pd
from statsis.periods import Cadence, WeekRule
from statsis.reading import cells, limits
from statsis.reading.cells import Cells
from statsis.series import Reports, Series, Timeline

ReportsBySeries = dict[Series, Reports]


def joined(parts: Sequence[Reports]) -> Reports:
    return Reports(
        period=np.concatenate([part.period for part in parts]),
        reported=np.concatenate([part.reported for part in parts]),
        count=np.concatenate([part.count for part in parts]),
    )


def rows_by_series(like: Series, labels: Mapping[str, Cells], length: int) -> dict[Series, NDArray[np.intp]]:
    """The positions of each series' rows. There is a series for each combination of `labels`, otherwise as `like`."""
    group = cells.groups(labels.values(), length)
    names = {role: column.to_numpy() for role, column in labels.items()}
    found = {replace(like, **{role: names[role][at[0]] for role in names}): at for at in rows_of_groups(group)}
    return {series: found[series] for series in sorted(found)}


def rows_of_groups(group: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """`group` has a code for each row, and leaves out no code from 0 to its highest."""
    limits.SERIES.check(int(group.max()) + 1)
    order = np.argsort(group.astype(np.min_scalar_type(group.max())), kind="stable")  # narrow codes sort much faster
    return np.split(order, np.cumsum(np.bincount(group))[:-1])


def renamed(table: Mapping[Series, Reports], new_name: Callable[[Series], Series]) -> ReportsBySeries:
    """Series that get the same name are joined."""
    parts = defaultdict(list)
    for series, reports in table.items():
        parts[new_name(series)].append(reports)
    return {series: joined(own) for series, own in parts.items()}


def coarser(table: Mapping[Series, Reports], cadence: Cadence, rule: WeekRule | None) -> ReportsBySeries:
    """Each entry of these daily series moves to its week or month."""

    def start(ordinal: int) -> int:
        return periods.start_of(date.fromordinal(ordinal), cadence, rule).toordinal()

    return {
        replace(series, cadence=cadence, week_rule=rule): replace(reports, period=_converted(reports.period, start))
        for series, reports in table.items()
    }


def of_known_periods(reports: Reports, timeline: Timeline) -> Reports:
    """Without the entries of periods for which the timeline has no count."""
    index = _converted(reports.period, lambda ordinal: timeline.index(date.fromordinal(ordinal)))
    is_known = np.isin(index, np.flatnonzero(np.isfinite(timeline.values)))
    return reports.only(is_known & np.isfinite(reports.count))


def _converted(ordinals: NDArray[np.int64], convert: Callable[[int], int]) -> NDArray[np.int64]:
    codes, distinct = pd.factorize(ordinals)
    return np.array([convert(ordinal) for ordinal in distinct.tolist()], dtype=np.int64)[codes]

"""Nowcasts from reports, where each case comes with the day on which it became known."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import TypeVar

from statsis.libraries import np
from statsis.nowcasting.model import Nowcast, delays_of_feed, nowcasts
from statsis.nowcasting.settings import SETTINGS
from statsis.nowcasting.triangle import NOMINAL_DAYS, Layout, layout_of
from statsis.periods import Cadence
from statsis.series import Reports, Series
from statsis.stats.compiled import Floats

Name = TypeVar("Name")


def nowcast_reports(
    reports: Mapping[Series, Reports], as_of: date, max_delay: int | None = None, span: int = 1
) -> dict[Series, Nowcast]:
    """Of each series that had a report by that day. They have one cadence, and small ones borrow from the others."""
    known = {series: own for series in sorted(reports) if len((own := _until(reports[series], as_of)).count)}
    if not known:
        return {}
    layout, triangles = triangles_of(known, next(iter(known)).cadence, as_of, max_delay, span)
    feed = delays_of_feed(layout, triangles.values())
    return {series: nowcasts(feed, triangle, [span])[0] for series, triangle in triangles.items()}


def triangles_of(
    reports: Mapping[Name, Reports], cadence: Cadence, as_of: date, max_delay: int | None, span: int
) -> tuple[Layout, dict[Name, Floats]]:
    """Each series has a report, and none after that day. Without `max_delay`, it is the longest so far, to a limit."""
    first_period = min(int(own.period.min()) for own in reports.values())
    first_report = min(int(own.reported.min()) for own in reports.values())
    has_release = np.zeros(as_of.toordinal() + 1 - first_report, dtype=bool)
    for own in reports.values():
        has_release[own.reported - first_report] = True
    if max_delay is None:  # the first release may bring years of history
        delays = ((own.reported - own.period)[own.reported > first_report] for own in reports.values())
        longest = max(int(days.max(initial=0)) for days in delays) // NOMINAL_DAYS[cadence]
        max_delay = min(max(longest, 1), SETTINGS[cadence].longest_delay)
    release_days = np.flatnonzero(has_release) + first_report
    layout = layout_of(cadence, date.fromordinal(first_period), as_of, release_days, max_delay, span)
    return layout, {name: layout.of_reports(own, first_period, first_report) for name, own in reports.items()}


def _until(reports: Reports, day: date) -> Reports:
    return reports.only(reports.reported <= day.toordinal())

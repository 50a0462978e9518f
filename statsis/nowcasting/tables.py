"""Nowcasts from reports, where each case comes with the day on which it became known."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from statsis.nowcasting.model import Nowcast, delays_of_feed, nowcasts
from statsis.nowcasting.settings import SETTINGS
from statsis.nowcasting.triangle import NOMINAL_DAYS, layout_of
from statsis.series import Reports, Series


def nowcast_reports(
    reports: Mapping[Series, Reports], as_of: date, max_delay: int | None = None, span: int = 1
) -> dict[Series, Nowcast]:
    """Of each series that had a report by that day. They have one cadence, and small ones borrow from the others."""
    known = {series: own for series in sorted(reports) if len((own := _until(reports[series], as_of)).count)}
    if not known:
        return {}
    cadence = next(iter(known)).cadence
    first_period = min(int(own.period.min()) for own in known.values())
    first_report = min(int(own.reported.min()) for own in known.values())
    has_release = np.zeros(as_of.toordinal() + 1 - first_report, dtype=bool)
    for own in known.values():
        has_release[own.reported - first_report] = True
    if max_delay is None:
        days = max(
            int((own.reported - own.period)[own.reported > first_report].max(initial=0)) for own in known.values()
        )
        max_delay = min(max(days // NOMINAL_DAYS[cadence], 1), SETTINGS[cadence].longest_delay)
    release_days = np.flatnonzero(has_release) + first_report
    layout = layout_of(cadence, date.fromordinal(first_period), as_of, release_days, max_delay, span)
    triangles = {series: layout.of_reports(own, first_period, first_report) for series, own in known.items()}
    feed = delays_of_feed(layout, triangles.values())
    return {series: nowcasts(feed, triangle, [span])[0] for series, triangle in triangles.items()}


def _until(reports: Reports, day: date) -> Reports:
    is_known = reports.reported <= day.toordinal()
    return Reports(reports.period[is_known], reports.reported[is_known], reports.count[is_known])

"""What the site shows of each series: its own page, and its row in the list of all."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from statsis import periods
from statsis.alerts import words
from statsis.alerts.counts import WindowCounts
from statsis.alerts.situations import Alert
from statsis.detectors import DETECTORS
from statsis.detectors.base import number
from statsis.libraries import np
from statsis.monitors.view import rolled_up, total
from statsis.periods import SCALES
from statsis.reports import zone_chart
from statsis.series import Series, Timeline
from statsis.stats.compiled import Floats
from statsis.store import alerts, facts, monitors, observations, site, zones
from statsis.store.bulk import chunks
from statsis.store.monitors import MonitorRecord
from statsis.store.observations import RevisedCount
from statsis.store.selection import Selection

SPARKLINE_PERIODS = {"day": 90, "week": 52, "month": 36}
SERIES_AT_ONCE = 500


@dataclass(frozen=True)
class SeriesPage:
    series_id: int
    series: Series
    monitors: Sequence[MonitorRecord]
    counts: Timeline
    windows: WindowCounts | None
    """Only in a feed with late reports."""
    alerts: Sequence[Alert]
    revised: Sequence[RevisedCount]
    zones: Sequence[dict[str, Any]]


def load(
    connection: sa.Connection,
    by_series: Mapping[int, Sequence[MonitorRecord]],
    late_feeds: Collection[str],
    selection: Selection,
) -> Iterator[SeriesPage]:
    for ids in chunks(list(by_series), SERIES_AT_ONCE):
        counts = _counts(connection, [by_series[i][0] for i in ids])
        late = facts.counts_of(connection, [i for i in ids if by_series[i][0].series.feed in late_feeds])
        with_revisions, alerts_of = site.with_revisions(connection, ids), defaultdict(list)
        for alert in alerts.of_many_series(connection, ids):
            alerts_of[alert.series_id].append(alert)
        for i in ids:
            yield SeriesPage(
                series_id=i,
                series=by_series[i][0].series,
                monitors=by_series[i],
                counts=counts[i],
                windows=late.get(i),
                alerts=alerts_of[i],
                revised=observations.revised(connection, i) if i in with_revisions else [],
                zones=_zone_charts(connection, by_series[i], counts[i], selection),
            )


def _counts(connection: sa.Connection, one_of_each: Sequence[MonitorRecord]) -> dict[int, Timeline]:
    """By series, up to its last count. A group's are the sum of its places'."""
    parts_of = {m.series_id: [m.series_id] if m.first_period else list(m.others.values()) for m in one_of_each}
    known = observations.catalogue_of(connection, {i for ids in parts_of.values() for i in ids})
    by_id = {known[series].series_id: own for series, own in observations.current(connection, known).items()}
    found = {}
    for series_id, ids in parts_of.items():
        parts = [by_id[i] for i in sorted(ids) if i in by_id]
        whole = parts[0] if len(parts) == 1 else total(parts)
        found[series_id] = whole.between(whole.first, (whole.known_span() or (whole.first, whole.first))[1])
    return found


def chart_data(page: SeriesPage, alert: Alert | None, decision_files: Sequence[str]) -> dict[str, Any]:
    """For series.js."""
    series, usual = page.series, alert.figures.usual if alert and alert.figures else None
    return {
        "first": str(page.counts.first),
        "cadence": series.cadence,
        "unit": series.unit,
        "counts": _listed(page.counts.values),
        "usual": usual and (usual if series.unit == "rate" else usual / SCALES[series.cadence].periods_in_window),
        "likely": _likely(page.windows) if page.windows else [],
        "strips": [_strip(monitor) for monitor in page.monitors if monitor.length],
        "zones": page.zones,
        "decision_files": decision_files,
    }


def _likely(windows: WindowCounts) -> list[dict[str, Any]]:
    """Each period that has a nowcast."""
    counts, (low, _, high) = windows.believed, windows.likely_by_period
    return [
        {"period": str(counts.period(at)), "low": low[at], "high": high[at]}
        | {"words": words.so_far(counts.values[at], low[at], high[at])}
        for at in np.flatnonzero(~np.isnan(low)).tolist()
    ]


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _zone_charts(
    connection: sa.Connection, own: Sequence[MonitorRecord], counts: Timeline, selection: Selection
) -> list[dict[str, Any]]:
    """For each active monitor with zones that has decided: the counts at its cadence, and its bands in step."""
    if not any(m.detector in DETECTORS and DETECTORS[m.detector].zones for m in own):
        return []
    charts = []
    series_id = own[0].series_id
    for bands in zones.bands(connection, {series_id: selection.since or counts.first}).get(series_id, ()):
        shown = counts if counts.cadence == bands.cadence else rolled_up(own[0].series, counts)
        shown = shown.between(min(bands.decisions), shown.last).until(selection.until)
        if not len(shown.values):
            continue
        days = shown.all_periods()
        opening = shown.between(days[-SCALES[bands.cadence].most_charted :][0], shown.last)
        charts.append(
            {
                "detector": bands.detector.name,
                "cadence": bands.cadence,
                "names": bands.detector.zones,
                "colours": zone_chart.colours(len(bands.detector.zones)),
                "first": str(shown.first),
                "counts": _listed(shown.values),
                "edges": [_listed(edge) for edge in zone_chart.edges_by_period(bands, days)],
                "post_epidemic": _listed(zone_chart.post_epidemic_by_period(bands, days)),
                "settled_through": str(bands.settled_through or periods.shift(shown.first, -1, bands.cadence)),
                "opens_from": str(opening.first),
                "opens_up_to": zone_chart.height(bands, opening),
            }
        )
    return charts


def overview_row(page: SeriesPage) -> dict[str, Any]:
    """The latest count, and the points of a sparkline 120 wide and 28 high. That leaves out what has a nowcast."""
    series, counts, windows = page.series, page.counts, page.windows
    late = np.flatnonzero(~np.isnan(windows.likely_by_period[0])) if windows else np.empty(0)
    shown = counts.until(windows.day(int(late[0]) - 1)) if windows and len(late) else counts
    recent = shown.values[-SPARKLINE_PERIODS[series.cadence] :].clip(min=0)
    xs, ys = np.linspace(1, 119, len(recent)), 26 - 24 * recent / (np.nanmax(recent, initial=0) or 1)
    return {
        "points": " ".join(
            f"{x:.0f},{y:.0f}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True) if not math.isnan(y)
        ),
        "latest": "" if np.isnan(counts.values[-1]) else number(counts.values[-1]) + (" so far" if len(late) else ""),
        "window": SCALES[series.cadence].window,
        "period": words.when(series, counts.last, series.cadence),
    }


def _strip(monitor: MonitorRecord) -> dict[str, Any]:
    label = monitor.detector
    if monitor.decided_by != monitor.series.cadence:
        label += " (weeks)"
    if not monitor.active:
        label += " (retired)"
    is_bound = monitor.active and monitors.is_current(monitor) and DETECTORS[monitor.detector].threshold_is_count
    return {
        "id": monitor.monitor_id,
        "label": label,
        "cadence": monitor.decided_by,
        "version": monitor.version,
        "params": monitor.params,
        "has_bound": is_bound,
    }

"""A static site of everything that is stored. It needs no server and no network."""

from __future__ import annotations

import json
import shutil
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from email import message_from_bytes, policy
from importlib.resources import files
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from statsis import periods, progress, resources
from statsis.alerts import words
from statsis.alerts.counts import WindowCounts
from statsis.alerts.health import feed_health
from statsis.alerts.overview import by_disease
from statsis.alerts.situations import Alert, leading
from statsis.config import Config
from statsis.detectors import DETECTORS
from statsis.detectors.base import number
from statsis.errors import InputError
from statsis.libraries import np
from statsis.monitors.view import rolled_up, total
from statsis.notify.messages import as_page
from statsis.periods import SCALES
from statsis.reports import released, zone_chart
from statsis.reports.bulletin import environment
from statsis.reports.heat_map import heat_maps
from statsis.series import Series, Timeline
from statsis.stats.compiled import Floats
from statsis.store import (
    actions,
    alerts,
    decisions,
    facts,
    monitors,
    nowcasts,
    observations,
    outbox,
    runs,
    snapshots,
    zones,
)
from statsis.store.selection import Selection

MARK = ".statsis-site"
SPARK = {"day": 90, "week": 52, "month": 36}
RUNS = 500
MAP_ROWS = 300


def write(connection: sa.Connection, config: Config, selection: Selection, folder: Path, now: datetime) -> int:
    """Pages are named by ids, never by anything from a feed. Gives the number of series."""
    _prepare(folder)
    templates = environment(config.templates)
    templates.filters["utc"] = lambda at: f"{at:%Y-%m-%d %H:%M}" if at else ""
    templates.globals["words"] = words

    def page(name: str, template: str, **context: Any) -> None:
        html = templates.get_template(f"site/{template}").render(root="../" * name.count("/"), made=now, **context)
        (folder / name).write_text(html, "utf-8")

    by_series = defaultdict(list)
    for monitor in monitors.selected(connection, selection):
        by_series[monitor.series_id].append(monitor)
    last = runs.latest(connection)
    today = (last and last.until) or now.date()
    open_alerts = [alert for alert in leading(alerts.open_ones(connection)) if alert.series_id in by_series]
    standing = {alert.series_id: alert for alert in open_alerts}
    late_feeds = {feed for feed, own in nowcasts.lateness(connection).items() if any(one.shares for one in own)}
    overview: dict[int, dict[str, Any]] = {}
    for series_id, own in progress.track(list(by_series.items()), "Writing"):
        series, counts, alert = own[0].series, _counts(connection, own[0]), standing.get(series_id)
        about = {"id": series_id, "series": series, "open_alert": alert, **released.site_variables(alert)}
        windows = facts.counts_of(connection, [series_id])[series_id] if series.feed in late_feeds else None
        overview[series_id] = about | _glance(series, counts, windows)
        data = _chart_data(series, counts, alert) | {
            "likely": _likely(windows) if windows else [],
            "strips": [_strip(connection, m, selection) for m in own if m.length],
            "zones": _zone_charts(connection, own, counts, selection),
        }
        feed = config.feeds.get(series.feed)
        page(
            f"series/{series_id}.html",
            "series.html",
            **about,
            data=data,
            nowcast=words.newest_nowcast(windows, alert.figures if alert else None) if windows else "",
            alerts=alerts.of_series(connection, series_id),
            revised=observations.revised(connection, series_id),
            credit=feed and feed.credit,
        )
    quiet = sorted(overview.keys() - standing, key=lambda series_id: overview[series_id]["series"])
    sums = facts.sums(connection, config, observations.catalogue(connection), open_alerts)
    alerted = facts.counts_of(connection, standing)
    diseases = by_disease([(alert.kind, alert) for alert in open_alerts], sums, alerted)
    conditions = feed_health(facts.of_feeds(connection, list(config.feeds)), config, today)
    page(
        "index.html",
        "index.html",
        overview=[overview[series_id] for series_id in (*standing, *quiet)],
        diseases=diseases,
        heat_maps=heat_maps(diseases, alerted, MAP_ROWS),
        conditions=conditions,
    )

    deliveries = defaultdict(list)
    for entry in outbox.entries(connection):
        deliveries[entry.bulletin_id].append(entry)
    bulletins = [row for row in outbox.bulletins(connection) if row.run_id]
    for row in bulletins:
        message = message_from_bytes(outbox.message(connection, row.bulletin_id), policy=policy.SMTP)
        (folder / f"bulletins/{row.bulletin_id}.html").write_text(as_page(message), "utf-8")
    done = [(action, action.words) for action in actions.every(connection)]
    page("bulletins.html", "bulletins.html", bulletins=bulletins, deliveries=deliveries, actions=done)
    pulls = defaultdict(list)
    for snapshot in snapshots.every(connection):
        pulls[snapshot.run_id].append(snapshot)
    page("runs.html", "runs.html", conditions=conditions, runs=runs.recent(connection, RUNS), pulls=pulls)
    return len(overview)


def _prepare(folder: Path) -> None:
    if folder.is_dir() and any(folder.iterdir()) and not (folder / MARK).exists():
        raise InputError(f"{folder} holds files that `statsis report` did not write; name another with --out")
    for part in ("series", "bulletins"):
        shutil.rmtree(folder / part, ignore_errors=True)
        (folder / part).mkdir(parents=True)
    (folder / MARK).touch()
    for name in ("site.css", "search.js", "series.js"):
        shutil.copyfile(resources.path("templates") / "site" / name, folder / name)
    (folder / "plotly.min.js").write_bytes((files("plotly") / "package_data" / "plotly.min.js").read_bytes())


def _counts(connection: sa.Connection, monitor: monitors.MonitorRecord) -> Timeline:
    parts = list(observations.current(connection, monitors.counted(connection, monitor)).values())
    whole = parts[0] if len(parts) == 1 else total(parts)
    return whole.between(whole.first, (whole.known_span() or (whole.first, whole.first))[1])


def _chart_data(series: Series, counts: Timeline, alert: Alert | None) -> dict[str, Any]:
    usual = alert.figures.usual if alert and alert.figures else None
    return {
        "first": str(counts.first),
        "cadence": series.cadence,
        "unit": series.unit,
        "counts": _listed(counts.values),
        "usual": usual and (usual if series.unit == "rate" else usual / SCALES[series.cadence].periods_in_window),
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
    return [None if np.isnan(value) else value for value in values.tolist()]


def _zone_charts(
    connection: sa.Connection, own: Sequence[monitors.MonitorRecord], counts: Timeline, selection: Selection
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
        days = [shown.period(i) for i in range(len(shown.values))]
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


def _glance(series: Series, counts: Timeline, windows: WindowCounts | None) -> dict[str, Any]:
    """The latest count, and the points of a sparkline 120 wide and 28 high. That leaves out what has a nowcast."""
    late = np.flatnonzero(~np.isnan(windows.likely_by_period[0])) if windows else np.empty(0)
    shown = counts.until(windows.day(int(late[0]) - 1)) if windows and len(late) else counts
    recent = shown.values[-SPARK[series.cadence] :].clip(min=0)
    xs, ys = np.linspace(1, 119, len(recent)), 26 - 24 * recent / (np.nanmax(recent, initial=0) or 1)
    return {
        "points": " ".join(f"{x:.0f},{y:.0f}" for x, y in zip(xs, ys, strict=True) if not np.isnan(y)),
        "latest": "" if np.isnan(counts.values[-1]) else number(counts.values[-1]) + (" so far" if len(late) else ""),
        "window": SCALES[series.cadence].window,
        "period": words.when(series, counts.last, series.cadence),
    }


def _strip(connection: sa.Connection, monitor: monitors.MonitorRecord, selection: Selection) -> dict[str, Any]:
    """A monitor's decisions, as rows in the order that series.js names."""
    rows = [
        (
            *(d.number, str(d.period), d.direction or d.status, d.provisional, d.backfill, d.review, d.count),
            *(x and float(f"{x:.5g}") for x in (d.score, d.threshold)),
            *(d.reason, json.loads(d.evidence), d.snapshot_id),
        )
        for d in decisions.chain(connection, monitor.monitor_id)
        if (selection.since or date.min) <= d.period <= (selection.until or date.max)
    ]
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
        "decisions": rows,
    }

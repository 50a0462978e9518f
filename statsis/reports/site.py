"""A static site of everything that is stored. It needs no server and no network."""

import json
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from email import message_from_bytes, policy
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from statsis import progress, resources
from statsis.alerts import words
from statsis.alerts.health import feed_health
from statsis.alerts.overview import by_disease
from statsis.alerts.situations import Alert, leading
from statsis.config import Config
from statsis.notify.messages import as_page
from statsis.reports import decision_files, released, series_page
from statsis.reports.heat_map import heat_maps
from statsis.reports.installed import file_of
from statsis.reports.site_folder import SiteFolder
from statsis.reports.templates import environment
from statsis.store import actions, alerts, facts, monitors, nowcasts, observations, outbox, runs, snapshots
from statsis.store.selection import Selection

RUNS = 500
MAP_ROWS = 300


def write(connection: sa.Connection, config: Config, selection: Selection, folder: Path, now: datetime) -> int:
    """Files are named by numbers, never by anything from a feed. Gives the number of series."""
    site = _Site(connection, config, SiteFolder(folder), now)
    site.write_shared_files()
    open_alerts = {alert.series_id: alert for alert in leading(alerts.open_ones(connection))}
    rows = site.write_series(selection, open_alerts)
    site.write_overviews(rows, {series_id: alert for series_id, alert in open_alerts.items() if series_id in rows})
    site.write_bulletins()
    site.folder.remove_the_rest()
    return len(rows)


class _Site:
    def __init__(self, connection: sa.Connection, config: Config, folder: SiteFolder, now: datetime) -> None:
        self.connection, self.config, self.folder, self.now = connection, config, folder, now
        self.templates = environment(config.templates)
        self.templates.filters["utc"] = _utc
        self.templates.globals["words"] = words

    def write_shared_files(self) -> None:
        for name in ("site.css", "search.js", "series.js"):
            self.folder.write(name, (resources.path("templates") / "site" / name).read_bytes())
        self.folder.write("plotly.min.js", file_of("plotly", "package_data/plotly.min.js").read_bytes())
        # The time is not in each series' page, so that a page changes only when its series does.
        self.folder.write("written.js", f"showWritten({json.dumps(_utc(self.now))});\n".encode())

    def write_series(self, selection: Selection, open_alerts: Mapping[int, Alert]) -> dict[int, dict[str, Any]]:
        """Gives each one's row for the first page."""
        by_series, rows = defaultdict(list), {}
        for monitor in monitors.selected(self.connection, selection):
            by_series[monitor.series_id].append(monitor)
        lateness = nowcasts.lateness(self.connection)
        late_feeds = {feed for feed, own in lateness.items() if any(one.shares for one in own)}
        with progress.bar("Writing", len(by_series)) as advance:
            for page in series_page.load(self.connection, by_series, late_feeds, selection):
                alert, feed = open_alerts.get(page.series_id), self.config.feeds.get(page.series.feed)
                about = {"id": page.series_id, "series": page.series, "open_alert": alert}
                about |= released.site_variables(alert)
                rows[page.series_id] = about | series_page.overview_row(page)
                figures = alert.figures if alert else None
                files = decision_files.write(self.connection, page.monitors, selection, self.folder)
                self._write_page(
                    f"series/{page.series_id}.html",
                    "series.html",
                    **about,
                    data=series_page.chart_data(page, alert, files),
                    nowcast=words.newest_nowcast(page.windows, figures) if page.windows else "",
                    alerts=page.alerts,
                    revised=page.revised,
                    credit=feed and feed.credit,
                )
                advance(1)
        return rows

    def write_overviews(self, rows: Mapping[int, dict[str, Any]], open_alerts: Mapping[int, Alert]) -> None:
        """The first page, and that of the runs and feeds."""
        connection, config, last = self.connection, self.config, runs.latest(self.connection)
        today = (last and last.until) or self.now.date()
        conditions = feed_health(facts.of_feeds(connection, list(config.feeds)), config, today)
        quiet = sorted(rows.keys() - open_alerts, key=lambda series_id: rows[series_id]["series"])
        sums = facts.sums(connection, config, observations.catalogue(connection), list(open_alerts.values()))
        alerted = facts.counts_of(connection, open_alerts)
        diseases = by_disease([(alert.kind, alert) for alert in open_alerts.values()], sums, alerted)
        self._write_page(
            "index.html",
            "index.html",
            overview=[rows[series_id] for series_id in (*open_alerts, *quiet)],
            diseases=diseases,
            heat_maps=heat_maps(diseases, alerted, MAP_ROWS),
            conditions=conditions,
        )
        pulls = defaultdict(list)
        for snapshot in snapshots.every(connection):
            pulls[snapshot.run_id].append(snapshot)
        recent = runs.recent(connection, RUNS)
        self._write_page("runs.html", "runs.html", conditions=conditions, runs=recent, pulls=pulls)

    def write_bulletins(self) -> None:
        deliveries = defaultdict(list)
        for entry in outbox.entries(self.connection):
            deliveries[entry.bulletin_id].append(entry)
        bulletins = [bulletin for bulletin in outbox.bulletins(self.connection) if bulletin.run_id]
        for bulletin in bulletins:  # A stored bulletin never changes.
            name, make = f"bulletins/{bulletin.bulletin_id}.html", partial(self._bulletin_page, bulletin.bulletin_id)
            self.folder.write_unless_current(name, self.folder.fingerprint(bulletin), make)
        done = [(action, action.words) for action in actions.every(self.connection)]
        self._write_page("bulletins.html", "bulletins.html", bulletins=bulletins, deliveries=deliveries, actions=done)

    def _bulletin_page(self, bulletin_id: int) -> str:
        return as_page(message_from_bytes(outbox.message(self.connection, bulletin_id), policy=policy.SMTP))

    def _write_page(self, name: str, template: str, **context: Any) -> None:
        page = self.templates.get_template(f"site/{template}")
        self.folder.write(name, page.render(root="../" * name.count("/"), made=self.now, **context).encode())


def _utc(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M}" if time else ""

"""Gather what is firing, what has stopped and what was revised."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.content import Detail, EpisodeSummary, Revision, SeriesNews
from statsis.alerts.levels import Episodes, is_open
from statsis.config import Config
from statsis.detectors import DETECTORS
from statsis.monitors.view import own_timeline, rolled_up
from statsis.series import Series, Timeline
from statsis.store import alerts, decisions, episodes, monitors, observations, snapshots

SHOWN_DAYS = {"day": 90, "week": 52 * 7}


def recent_episodes(connection: sa.Connection, config: Config, after_batch: int) -> Episodes:
    return [row for row in episodes.recent(connection, after_batch) if row.series.feed in config.feeds]


def firing(connection: sa.Connection, config: Config, today: date) -> list[SeriesNews]:
    rows = recent_episodes(connection, config, decisions.last_batch(connection))
    return [signal for signal in signals(connection, config, rows, today) if signal.status == "continuing"]


def signals(connection: sa.Connection, config: Config, rows: Episodes, today: date) -> list[SeriesNews]:
    """One for each series in these episodes, most urgent first. A decline counts only where nothing rises."""
    by_series = defaultdict(list)
    for row in rows:
        if row.active:
            by_series[row.series_id].append(row)
    accepted = snapshots.latest(connection, list(config.feeds), "ok")
    timelines = observations.current(connection, observations.catalogue_of(connection, by_series))
    acknowledged: dict[tuple[int, str], str | None] = {
        (row.series_id, row.level): row.acknowledged_by for row in alerts.open_ones(connection)
    }
    found = []
    for series_id, own in by_series.items():
        own = [row for row in own if row.direction == "rise"] or own
        own.sort(key=lambda e: (is_open(e), periods.last_day(e.last_period, e.decided_by)), reverse=True)
        lead, series = own[0], own[0].series
        feed, last = config.feeds[series.feed], periods.last_day(lead.last_period, lead.decided_by)
        counts = (timelines.get(series) or _of_group(connection, lead.monitor_id)).until(max(today, last))
        counts = counts.between(
            max(periods.shift(last, -SHOWN_DAYS[lead.decided_by], "day"), counts.first), counts.last
        )
        confirmed = any(row.confirms and is_open(row) == is_open(lead) for row in own)
        newest = periods.last_day((counts.known_span() or (last, last))[1], counts.cadence)
        age = periods.steps_between(newest, today, "day")
        signal = SeriesNews(
            series=series,
            series_id=series_id,
            level="confirmed" if confirmed else "signal",
            status="decline" if lead.direction == "decline" else "continuing" if is_open(lead) else "ended",
            alarms=list(map(_alarm, own)),
            counts=counts if counts.cadence == lead.decided_by else rolled_up(series, counts),
            settled_through=accepted[series.feed].settled_through,
            age=periods.ago(age) if age > feed.stale_after_days else "",
            credit=feed.credit,
        )
        found.append(replace(signal, acknowledged_by=acknowledged.get((series_id, signal.level)) or ""))
    return sorted(found, key=SeriesNews.urgency, reverse=True)


def _of_group(connection: sa.Connection, monitor_id: int) -> Timeline:
    (stored,), known = monitors.load(connection, [monitor_id])
    return own_timeline(stored.monitor, observations.current(connection, known))


def _alarm(row: episodes.SeriesEpisode) -> EpisodeSummary:
    return EpisodeSummary(
        detector=row.detector,
        confirms=row.confirms,
        cadence=row.decided_by,
        first_period=row.first_period,
        last_period=row.last_period,
        reason=row.reason,
        provisional=row.provisional,
        is_over=not is_open(row),
    )


def detail(connection: sa.Connection, signal: SeriesNews) -> Detail:
    """What only a signal that is shown in full needs."""
    rises = decisions.rises(connection, signal.series_id, signal.counts.cadence, signal.counts.first)
    latest = decisions.latest_by_detector(connection, signal.series_id)
    others = {name: status for name, status in latest.items() if DETECTORS[name].reports_rises}
    return Detail(
        confirming={period for period, detector in rises if DETECTORS[detector].calibrated},
        alarmed={period for period, _ in rises},
        deciding=[name for name, status in others.items() if status != "skipped"],
        undecided=[name for name, status in others.items() if status == "skipped"],
    )


def revisions(connection: sa.Connection, config: Config, after_snapshot: int) -> Sequence[Revision]:
    """Largest first. A count that was still open is expected to grow, so it is news only if it fell under an alarm."""
    found: dict[tuple[Series, date], Revision] = {}
    for row in snapshots.revisions(connection, after_snapshot):
        if row.series.feed in config.feeds and (row.settled or (row.alarmed and (row.new_value or 0) < row.old_value)):
            found[row.series, row.period] = Revision(row.series, row.period, row.old_value, row.new_value, row.alarmed)
    return sorted(found.values(), key=lambda r: (r.behind_alarm, abs((r.new or 0) - r.old)), reverse=True)

"""How things stand between runs, as read from the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from statsis.alerts import health
from statsis.alerts.health import FeedHealth
from statsis.alerts.readers import unreachable_warnings
from statsis.alerts.situations import Alert, leading
from statsis.config import Config
from statsis.notify.delivery import is_still_wanted
from statsis.pipeline import lateness, undecided
from statsis.store import actions, alerts, database, facts, monitors, outbox, runs, snapshots
from statsis.store.actions import Action
from statsis.store.monitors import FeedTotals
from statsis.store.outbox import BulletinRecord, OutboxEntry
from statsis.store.runs import RunRecord


@dataclass(frozen=True)
class Status:
    last_run: RunRecord
    feeds: Sequence[FeedHealth]
    totals: Mapping[str, FeedTotals]
    understood: Mapping[str, str]
    """How each `file` feed was read."""
    lateness: Sequence[str]
    open_alerts: Sequence[Alert]
    warnings: Sequence[str]
    undelivered: Sequence[OutboxEntry]
    overdue: Sequence[str]


@dataclass(frozen=True)
class AlertListing:
    alerts: Sequence[Alert]
    bulletins: Sequence[BulletinRecord]
    actions: Sequence[Action]


def status(config: Config, now: datetime) -> Status | None:
    """None before the first run."""
    feeds = list(config.feeds)
    with database.existing(config.database).connect() as connection:
        if (last := runs.latest(connection)) is None:
            return None
        first_start = runs.first_start(connection) or last.started_at
        return Status(
            last_run=last,
            feeds=health.feed_health(facts.of_feeds(connection, feeds), config, last.until or now.date()),
            totals=monitors.overview(connection),
            understood=snapshots.understood(connection, feeds),
            lateness=lateness.of_feeds(connection, config),
            open_alerts=leading(alerts.open_ones(connection)),
            warnings=[*undecided.warnings(connection, config, feeds), *unreachable_warnings(config)],
            undelivered=[entry for entry in outbox.undelivered(connection) if is_still_wanted(entry, config)],
            overdue=health.overdue(config, runs.last_served(connection, now), first_start, now),
        )


def alerts_in_force(config: Config, now: datetime) -> AlertListing:
    """The alert that stands for each series, and the silences that have not ended."""
    with database.existing(config.database).connect() as connection:
        in_force = {silence.action_id for silence in actions.silences(connection, now)}
        silences = [action for action in actions.every(connection) if action.action_id in in_force]
        return AlertListing(leading(alerts.open_ones(connection)), (), silences)


def all_alerts(config: Config) -> AlertListing:
    """Open and ended, with every bulletin and all that people did."""
    with database.existing(config.database).connect() as connection:
        every = [*alerts.open_ones(connection), *alerts.ended_since(connection, date.min)]
        return AlertListing(every, outbox.bulletins(connection), actions.every(connection))

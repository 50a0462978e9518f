"""The part of a report that is not about alerts: feeds, revisions, silences and the weekly summary."""

from collections.abc import Sequence

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.health import feed_health
from statsis.alerts.life_cycle import SeriesFacts
from statsis.alerts.readers import readers_of, unknown_names
from statsis.alerts.revisions import worth_telling
from statsis.notify import operator
from statsis.pipeline.context import Run
from statsis.reports.editions import Background
from statsis.store import (
    actions,
    alerts,
    decisions,
    episodes,
    facts,
    monitors,
    observations,
    outbox,
    runs,
    snapshots,
    zones,
)


def load(
    connection: sa.Connection, run: Run, series: Sequence[SeriesFacts], untold_since_run: int | None = None
) -> Background:
    """With `untold_since_run`, for a reader who has had no bulletin of that run or a later one."""
    config, feeds = run.config, list(run.config.feeds)
    revisions = snapshots.revisions(connection, runs.reported(connection, untold_since_run)[1])
    known = {s: record for s, record in observations.in_use(connection).items() if s.feed in feeds}
    weekly = [subscriber.address[1] for subscriber in config.subscribers if subscriber.weekly_summary]
    monday = periods.monday_of(run.today)
    summary_is_due = [recipient for recipient in weekly if outbox.last_summary_week(connection, recipient) != monday]
    alerted = {
        own.series_id: alert.figures.day for own in series for alert in own.alerts if alert.is_open and alert.figures
    }
    return Background(
        today=run.today,
        silences=actions.silences(connection, run.now()),
        revisions=worth_telling([revision for revision in revisions if revision.series.feed in feeds]),
        feeds=feed_health(facts.of_feeds(connection, feeds, untold_since_run), config, run.today),
        known=known,
        sums=facts.sums(connection, config, known, [alert for own in series for alert in own.alerts]),
        summary_is_due=summary_is_due,
        bands=zones.bands(connection, {i: periods.shift(day, -1, "week") for i, day in alerted.items()}),
        watched=list(monitors.watched_series(connection, feeds).values()) if summary_is_due else (),
        closed_lately=alerts.ended_since(connection, periods.shift(run.today, -7, "day")) if summary_is_due else (),
    )


def mark_reported(connection: sa.Connection, run: Run, background: Background) -> None:
    """Feed trouble is told once. What fails a run reaches the operator when it ends; the rest is queued here."""
    new = [health for health in background.feeds if health.is_new]
    for health in new:
        runs.add_notice(connection, run.run_id, health.feed, health.topic, health.state, health.message)
    if troubles := [health for health in new if health.state != "ok" and not health.is_failure]:
        subject = "; ".join(health.headline for health in troubles[:3])
        operator.tell(connection, run.config, run.now(), subject, [f"{h.headline}: {h.sentence}" for h in troubles])

    # A feed that has not been tried yet may have any name.
    if {health.feed for health in background.feeds} == set(run.config.feeds):
        unread = set(run.config.feeds) - {series.feed for series in background.known}
        problems = [
            line for reader in readers_of(run.config) for line in unknown_names(reader, background.known, unread)
        ]
        runs.add_problems(connection, run.run_id, "", problems)

    last_batch = decisions.last_batch(connection)
    episodes.close_retired(connection, last_batch)
    runs.change(connection, run.run_id, reported_through=last_batch, reported_snapshot=snapshots.last_id(connection))

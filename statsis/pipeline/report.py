"""Tell each reader what has changed since they were last told, and deliver what is due."""

from collections.abc import Sequence
from dataclasses import replace

import sqlalchemy as sa

from statsis.alerts.life_cycle import Moment, SeriesFacts, update_alerts
from statsis.alerts.news import Memory
from statsis.alerts.readers import readers_of, route
from statsis.alerts.situations import Alert
from statsis.errors import describe
from statsis.notify import delivery
from statsis.pipeline import background, publishing
from statsis.pipeline.context import Run
from statsis.reports.editions import bulletin_for
from statsis.store import alerts, facts, news, runs


def report(run: Run) -> None:
    """One transaction marks the news as told and queues it, so a crash can neither lose nor repeat it."""
    moment, readers = Moment(run.run_id, run.today), readers_of(run.config)
    with run.writing() as connection:
        # Load.
        memories = news.memories(connection, [reader.recipient for reader in readers])
        awaited = {i for own in memories.values() for memory in own.values() for i in memory.awaited}
        series = facts.of_series(connection, run.config, run.today, awaited)

        # Decide how each series stands.
        series = _with_alerts_updated(connection, series, moment)
        context = background.load(connection, run, series)

        # Take each reader's difference.
        routes, bulletins = {}, {}
        for reader in readers:
            known = memories[reader.recipient]
            own = {
                s.series_id: route(s, reader, known.get(s.series_id, Memory()), context.silences, moment)
                for s in series
            }
            bulletin = bulletin_for(reader, series, own, context)
            routes[reader.recipient] = own
            if reader.is_reachable and (bulletin.has_news or bulletin.summary):
                bulletins[reader.channel, reader.recipient] = bulletin

        # Render and queue, and remember what was told.
        queued = publishing.publish(connection, run, bulletins)
        eventful = {s.series_id for s in series if s.has_changed_in(run.run_id)}
        for recipient, own in routes.items():
            news.record(connection, run.run_id, recipient, own, memories[recipient], queued.get(recipient), eventful)
        background.mark_reported(connection, run, context)


def _with_alerts_updated(connection: sa.Connection, series: Sequence[SeriesFacts], moment: Moment) -> list[SeriesFacts]:
    updated, problems = [], []
    for own in series:
        try:
            updated += update_alerts(own, moment)
        except Exception as error:  # its alerts stay as they were, and the other series are still told
            updated += own.alerts
            problems.append(f"the situation of {own.counts.series.title} could not be judged: {describe(error)}")
    runs.add_problems(connection, moment.run_id, "", problems)
    by_series: dict[int, list[Alert]] = {own.series_id: [] for own in series}
    for alert in alerts.save(connection, moment.run_id, [alert for own in series for alert in own.alerts], updated):
        by_series[alert.series_id].append(alert)
    return [replace(own, alerts=by_series[own.series_id]) for own in series]


def deliver(run: Run) -> None:
    delivery.deliver(run.database, run.config, run.now, run.run_id)

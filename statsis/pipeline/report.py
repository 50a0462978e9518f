"""Tell each reader what has changed since they were last told, and deliver what is due."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sqlalchemy as sa

from statsis.alerts.life_cycle import Moment, SeriesFacts, update_alerts
from statsis.alerts.news import Memory
from statsis.alerts.readers import Reader, Route, readers_of, route
from statsis.alerts.situations import Alert
from statsis.errors import describe
from statsis.notify import delivery
from statsis.pipeline import background, publishing
from statsis.pipeline.catching_up import catch_up
from statsis.pipeline.context import Run
from statsis.pipeline.screen import screen
from statsis.reports.editions import edition_for
from statsis.store import alerts, backlogs, facts, news, runs


def report(run: Run) -> None:
    """One transaction marks the news as told and queues it, so a crash can neither lose nor repeat it."""
    moment, readers = Moment(run.run_id, run.today), readers_of(run.config)
    with run.writing() as connection:
        screen(connection, run)

        # Load.
        memories = news.memories(connection, [reader.recipient for reader in readers])
        missed = backlogs.by_recipient(connection)
        standing = {recipient: b.standing.outbox_id for recipient, b in missed.items() if b.standing}
        presumed = news.memories(connection, list(standing), list(standing.values()))
        remembered = (memory for own in (*memories.values(), *presumed.values()) for memory in own.values())
        series = facts.of_series(connection, run.config, run.today, {i for m in remembered for i in m.awaited})

        # Decide how each series stands.
        series = _with_alerts_updated(connection, series, moment)
        context = background.load(connection, run, series)

        # Take each reader's difference.
        def routes(reader: Reader, known: Mapping[int, Memory]) -> dict[int, Route]:
            return {
                s.series_id: route(s, reader, known.get(s.series_id, Memory()), context.silences, moment)
                for s in series
            }

        editions, bulletins = {}, {}
        for reader in readers:
            owed = routes(reader, memories[reader.recipient])
            if backlog := missed.get(reader.recipient):
                beyond = routes(reader, presumed[reader.recipient])
                edition = catch_up(
                    connection, run, reader, backlog, series, context, owed=owed, if_it_had_arrived=beyond
                )
            else:
                edition = edition_for(reader, series, owed, context)
            editions[reader.recipient] = edition
            if edition.bulletin:
                bulletins[reader.channel, reader.recipient] = edition.bulletin

        # Render and queue, and remember what was told.
        queued = publishing.publish(connection, run, bulletins)
        eventful = {s.series_id for s in series if s.has_changed_in(run.run_id)}
        for recipient, edition in editions.items():
            known, bulletin_id = memories[recipient], queued.get(recipient)
            news.record(connection, run.run_id, recipient, edition.routes, known, bulletin_id, eventful)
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

"""Tell each reader what has changed since they were last told, and deliver what is due."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import sqlalchemy as sa

from statsis.alerts.life_cycle import Moment, SeriesFacts
from statsis.alerts.news import Memory
from statsis.alerts.readers import Reader, Route, readers_of, route
from statsis.alerts.situations import Alert
from statsis.notify import delivery
from statsis.pipeline import background, judge, publishing
from statsis.pipeline.catching_up import catch_up
from statsis.pipeline.context import Run
from statsis.pipeline.judge import Judged, Part
from statsis.pipeline.screen import screen
from statsis.reports.editions import edition_for
from statsis.store import alerts, backlogs, news, observations, runs

Judging = Callable[[Run, Sequence[Part]], Sequence[Judged]]


def judge_here(run: Run, parts: Sequence[Part]) -> list[Judged]:
    return [judge.judge(run, part) for part in parts]


def report(run: Run, judge_all: Judging = judge_here) -> None:
    """One transaction marks the news as told and queues it, so a crash can neither lose nor repeat it."""
    moment, readers = Moment(run.run_id, run.today), readers_of(run.config)
    with run.writing() as connection:
        screen(connection, run)
    with run.writing() as connection:
        # Load.
        memories = news.memories(connection, [reader.recipient for reader in readers])
        missed = backlogs.by_recipient(connection)
        standing = {recipient: b.standing.outbox_id for recipient, b in missed.items() if b.standing}
        presumed = news.memories(connection, list(standing), list(standing.values()))
        of_readers = (*memories.values(), *presumed.values())
        remembered = {(i, alert_id) for own in of_readers for i, memory in own.items() for alert_id in memory.awaited}

        # Decide how each series stands. Nobody else can write meanwhile, so every part sees the same store.
        parts = judge.parts(moment, observations.last_series_id(connection), remembered)
        series = _saved(connection, run, judge_all(run, parts))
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


def _saved(connection: sa.Connection, run: Run, judged: Sequence[Judged]) -> list[SeriesFacts]:
    """The series with their alerts as they stand now."""
    series, updated = [own for part in judged for own in part.series], [a for part in judged for a in part.alerts]
    runs.add_problems(connection, run.run_id, "", [problem for part in judged for problem in part.problems])
    by_series: dict[int, list[Alert]] = {own.series_id: [] for own in series}
    for alert in alerts.save(connection, run.run_id, [alert for own in series for alert in own.alerts], updated):
        by_series[alert.series_id].append(alert)
    return [replace(own, alerts=by_series[own.series_id]) for own in series]


def deliver(run: Run) -> None:
    delivery.deliver(run.database, run.config, run.now, run.run_id)

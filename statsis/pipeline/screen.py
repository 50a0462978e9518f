"""Screen the alarms that would confirm a rise. It needs every shard's, so it is the first step of the report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from statsis.alerts import evidence, screening
from statsis.alerts.screening import Candidate
from statsis.errors import describe
from statsis.pipeline.context import Run
from statsis.store import monitors, nowcasts, observations, runs, screenings
from statsis.store.bulk import chunks
from statsis.store.screenings import Alarm

MONITORS_AT_ONCE = 1000


def screen(connection: sa.Connection, run: Run) -> None:
    """It covers every batch that has not been reported, so a run that was stopped leaves no alarm unscreened."""
    after_batch, _ = runs.reported(connection)
    watched = screenings.watched(connection, after_batch)
    if watched <= run.config.screen_above:
        screenings.release_episodes(connection, after_batch)
        return
    problems: list[str] = []
    candidates = list(_weighed(connection, screenings.new_alarms(connection, after_batch), problems))
    bars = screening.bars(candidates, watched)
    screenings.add(connection, run.run_id, candidates, bars, version=evidence.VERSION, watched=watched)
    screenings.hold_episodes(connection, after_batch)
    runs.add_problems(connection, run.run_id, "", problems)


def _weighed(connection: sa.Connection, alarms: Sequence[Alarm], problems: list[str]) -> Iterator[Candidate]:
    by_monitor = defaultdict(list)
    for alarm in alarms:
        by_monitor[alarm.monitor_id].append(alarm)
    for ids in chunks(list(by_monitor), MONITORS_AT_ONCE):
        loaded, known = monitors.load(connection, ids)
        timelines = observations.current(connection, known)
        corrections = nowcasts.in_force(connection, [record.series_id for record in known.values()])
        for stored in loaded:
            monitor = stored.monitor
            try:
                for alarm in by_monitor[stored.monitor_id]:
                    correction = corrections.get(alarm.series_id) if alarm.provisional else None
                    found = evidence.evidence_of_rise(monitor, timelines[monitor.series], alarm.period, correction)
                    yield Candidate(alarm.monitor_id, alarm.number, alarm.series_id, alarm.cadence, alarm.period, found)
            except Exception as error:  # it stays a signal, and the other series are still screened
                problems.append(f"an alarm on {monitor.series.title} could not be screened: {describe(error)}")

"""An episode is one detector's run of alarms on one series, closed after a quiet gap."""

from datetime import date

from statsis import periods
from statsis.periods import Cadence
from statsis.store.decisions import Step
from statsis.store.episodes import Episode

QUIET_GAP: dict[Cadence, int] = {"day": 7, "week": 2}


def update_episodes(step: Step, already_open: list[Episode], batch_id: int) -> list[Episode]:
    """The episodes that were open or that began in this step, as its decisions leave them.

    A provisional alarm opens or lengthens an episode, but only settled periods can close one.
    """
    cadence, detector = step.stored.monitor.cadence, step.stored.monitor.detector
    settled = step.checkpoint.decided_through or date.min
    touched = list(already_open)
    running = {episode.direction: episode for episode in already_open}

    def close(through: date) -> None:
        for episode in list(running.values()):
            if periods.steps_between(episode.last_period, through, cadence) >= QUIET_GAP[cadence]:
                running.pop(episode.direction).ended_batch_id = batch_id

    for number, decided in step.numbered():
        period, direction = decided.period, decided.decision.direction
        if direction is None:
            continue
        close(min(periods.shift(period, -1, cadence), settled))
        if direction not in running:
            running[direction] = Episode(
                monitor_id=step.stored.monitor_id,
                first_number=number,
                last_number=number,
                direction=direction,
                first_period=period,
                last_period=period,
                backfill=step.backfill,
                confirms=False,
                began_batch_id=batch_id,
                last_batch_id=batch_id,
                ended_batch_id=None,
            )
            touched.append(running[direction])
        episode = running[direction]
        episode.last_batch_id = batch_id
        if detector.calibrated:
            episode.confirms |= period != episode.first_period or detector.confirms_alone(decided.decision, cadence)
        if period >= episode.last_period:
            episode.last_period, episode.last_number = period, number
    close(settled)
    return touched

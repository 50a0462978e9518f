"""An episode is one detector's run of alarms on one series, closed after a quiet gap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from statsis import periods
from statsis.detectors import DETECTORS
from statsis.detectors.base import Direction
from statsis.monitors.advance import Decided
from statsis.monitors.steps import Step, Verdicts
from statsis.periods import SCALES, Cadence


@dataclass
class Episode:
    monitor_id: int
    first_number: int
    last_number: int
    direction: Direction
    first_period: date
    last_period: date
    backfill: bool
    confirms: bool
    began_batch_id: int
    last_batch_id: int
    """The last that added an alarm or took one back."""
    ended_batch_id: int | None = None
    corrected: bool = False
    """Whether one of its alarms no longer stands."""
    withdrawn: bool = False
    """Whether none does."""

    @property
    def is_history(self) -> bool:
        """Whether it began and ended within its monitor's first pass."""
        return self.backfill and self.ended_batch_id == self.began_batch_id


@dataclass(frozen=True)
class EpisodeSummary:
    """An episode as alerts and bulletins need it."""

    series_id: int
    detector: str
    cadence: Cadence
    direction: Direction
    first_period: date
    last_period: date
    confirms: bool
    reason: str
    provisional: bool
    """Like `reason`, of its latest alarm."""
    backfill: bool
    corrected: bool
    withdrawn: bool
    stands: bool
    """Whether its monitor still runs, and one of its alarms holds on the counts as now known."""
    is_running: bool
    is_new: bool
    """Whether it has changed since the last report."""
    is_history: bool
    """Whether a first pass found it, over already, in periods that were not new."""
    is_on_old_counts: bool = False
    """Whether a first pass found it since the last report, in periods that were not new."""
    is_of_new_version: bool = False
    """Whether its monitor took the place of one with an older version of the detector."""
    is_held: bool = False
    """Whether it would confirm, but for the screening across series."""
    is_on_nowcast: bool = False
    """Whether its latest alarm needed the nowcast."""

    @property
    def is_fixed_rule(self) -> bool:
        return self.detector in DETECTORS and DETECTORS[self.detector].is_fixed_rule

    @property
    def first_day(self) -> date:
        """The last day of its first period, when it could first be known."""
        return periods.last_day(self.first_period, self.cadence)

    @property
    def last_day(self) -> date:
        return periods.last_day(self.last_period, self.cadence)

    @property
    def quiet_on(self) -> date:
        """The day on which its quiet gap is over."""
        return periods.shift(self.last_day, SCALES[self.cadence].quiet_gap, self.cadence)


def update_episodes(step: Step, stored: Sequence[Episode], verdicts: Verdicts, batch_id: int) -> list[Episode]:
    """The monitor's episodes as this step leaves them: those that were open or that it touched.

    `verdicts` are those that stood before the step. A provisional alarm opens or lengthens an episode, but only
    settled periods can close one.
    """
    if not stored and all(decided.decision.direction is None for decided in step.decided):
        return []
    cadence = step.stored.monitor.cadence
    latest = {e.direction: e for e in sorted(stored, key=lambda e: e.last_period) if e.ended_batch_id is None}
    episodes, last_words, overturned = list(stored), dict(verdicts), set()

    may_overturn = bool(verdicts) or any(decided.review for decided in step.decided)

    def is_within_gap(earlier: date, later: date) -> bool:
        return periods.steps_between(earlier, later, cadence) <= SCALES[cadence].quiet_gap

    for number, decided in step.numbered():
        period, direction = decided.period, decided.decision.direction
        was_rise = period in last_words and last_words[period][1].is_rise
        if was_rise and not decided.is_rise:
            overturned.add(period)
        if may_overturn:
            last_words[period] = number, decided
        if direction is None or (decided.review and not decided.is_rise):
            continue
        episode = latest.get(direction)
        if decided.review:
            near = (
                e for e in episodes if is_within_gap(e.last_period, period) and is_within_gap(period, e.first_period)
            )
            episode = next((e for e in near if e.direction == direction and not e.withdrawn), None)
            if (episode and episode.is_history) or (was_rise and (episode is None or episode.ended_batch_id)):
                continue
        elif episode and _has_lapsed(episode, min(periods.shift(period, -1, cadence), step.settled), cadence):
            episode = None
        if episode is None:
            episode = Episode(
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
            )
            episodes.append(episode)
            latest[direction] = episode
        episode.confirms |= _confirms(step, decided, is_alone=period == episode.first_period == episode.last_period)
        episode.first_period, episode.last_batch_id = min(episode.first_period, period), batch_id
        if period >= episode.last_period:
            episode.last_period, episode.last_number = period, number

    for episode in episodes:
        if overturned and episode.direction == "rise" and not (episode.is_history or episode.withdrawn):
            _take_back(step, episode, overturned, last_words, batch_id)
    touched = [episode for episode in episodes if episode.ended_batch_id is None or episode.last_batch_id == batch_id]
    for episode in touched:
        episode.ended_batch_id = batch_id if episode.withdrawn or _has_lapsed(episode, step.settled, cadence) else None
    return touched


def _has_lapsed(episode: Episode, through: date, cadence: Cadence) -> bool:
    return periods.steps_between(episode.last_period, through, cadence) >= SCALES[cadence].quiet_gap


def _confirms(step: Step, alarm: Decided, *, is_alone: bool) -> bool:
    monitor = step.stored.monitor
    if not monitor.detector.calibrated:
        return False
    return not is_alone or monitor.detector.confirms_alone(alarm.decision, monitor.cadence)


def _take_back(
    step: Step, episode: Episode, overturned: set[date], last_words: Mapping[date, tuple[int, Decided]], batch_id: int
) -> None:
    """Narrow the episode to the alarms that still stand."""
    if not any(episode.first_period <= period <= episode.last_period for period in overturned):
        return
    left = sorted(
        p for p, (_, d) in last_words.items() if d.is_rise and episode.first_period <= p <= episode.last_period
    )
    episode.corrected, episode.withdrawn, episode.last_batch_id = True, not left, batch_id
    if left:
        episode.first_period, episode.last_period = left[0], left[-1]
        episode.last_number, last_alarm = last_words[left[-1]]
        episode.confirms = _confirms(step, last_alarm, is_alone=len(left) == 1)

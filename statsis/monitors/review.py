"""Reviews: periods decided again after their counts were filled in or revised. They move no state."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date

from statsis import periods
from statsis.detectors.base import State
from statsis.monitors.advance import Checkpoint, Decided, decide_span
from statsis.monitors.nowcast_alarms import NOWCAST
from statsis.monitors.plan import Monitor
from statsis.monitors.steps import Step, Verdicts
from statsis.monitors.view import view
from statsis.periods import SCALES, YEAR_DAYS
from statsis.series import MUCH, Series, Timeline

LEAST_CASES = 3
"""A count must change by this many, as well as by `MUCH`. For a fixed rule, any change will do."""
RUN_IN = 200
"""A past state is not kept, so a review rebuilds one from this many periods. Stored reviews depend on the number."""


def first_to_review(monitor: Monitor, checkpoint: Checkpoint) -> date | None:
    """The first period that may have changed under its decision, a year back at most."""
    through, changed = checkpoint.decided_through, checkpoint.review_from
    if through is None or changed is None:
        return None
    day = max(changed, periods.shift(through, -YEAR_DAYS, "day"))
    return periods.shift(through, periods.steps_between(through, day, monitor.cadence), monitor.cadence)


def with_reviews(
    step: Step,
    verdicts: Verdicts,
    episodes: Collection[tuple[date, date]],
    timelines: Mapping[Series, Timeline],
    until: date | None,
) -> Step:
    """`verdicts` stood before the step; `episodes` are the first and last periods of the monitor's episodes of rise."""
    monitor, before = step.stored.monitor, step.stored.checkpoint
    if until and any(periods.last_day(period, monitor.cadence) > until for period in verdicts):
        return step  # a replay of earlier days cannot see the counts in question
    on_nowcast = {decided.period for decided in step.decided if NOWCAST in decided.decision.evidence}
    alarms = [decided.period for decided in step.decided if decided.is_rise and decided.period not in on_nowcast]
    doubted_until = before.doubted_until or date.min
    due = _touched(step, verdicts, episodes, timelines) | {period for period in alarms if period <= doubted_until}

    reviews = []
    if due:
        alarmed = {*alarms, *(period for period, (_, decided) in verdicts.items() if decided.is_rise)} - on_nowcast
        has_state = bool(step.checkpoint.state)
        last = max(*due, *alarmed) if has_state and alarmed else max(due)
        for again in decide_again(monitor, timelines, min(due), last, has_state=has_state):
            if again.period in due or (again.period in alarmed and again.period <= doubted_until):
                reviews.append(replace(again, review=True, provisional=again.period > step.settled))
                if has_state and again.period in alarmed and not (again.is_rise or reviews[-1].provisional):
                    doubted_until = max(doubted_until, _reach(monitor, again.period))
    checkpoint = replace(
        step.checkpoint, review_from=None, doubted_until=doubted_until if doubted_until > step.settled else None
    )
    return Step(step.stored, [*step.decided, *reviews], checkpoint)


def decide_again(
    monitor: Monitor, timelines: Mapping[Series, Timeline], first: date, last: date, *, has_state: bool
) -> list[Decided]:
    """Every period from `first` to `last`, from the counts as given."""
    state: State = {}
    steps = RUN_IN if has_state else 0
    if monitor.since:
        steps = min(steps, -periods.steps_between(first, monitor.since, monitor.cadence))
    if steps > 0:
        start, stop = (periods.shift(first, -n, monitor.cadence) for n in (steps, 1))
        _, state = decide_span(monitor, timelines, start, stop, state)
    return decide_span(monitor, timelines, first, last, state, every_period=True)[0]


def _reach(monitor: Monitor, period: date) -> date:
    """The last period on whose decision a count still weighs much."""
    return periods.shift(period, 2 * SCALES[monitor.cadence].quiet_gap, monitor.cadence)


def _touched(
    step: Step, verdicts: Verdicts, episodes: Collection[tuple[date, date]], timelines: Mapping[Series, Timeline]
) -> set[date]:
    """Each changed period with those just after it and the rest of their episodes; and lapsed provisional alarms."""
    if not verdicts:
        return set()
    monitor, before = step.stored.monitor, step.stored.checkpoint
    listed: Sequence[date] = sorted(verdicts)
    counts = Timeline(listed[0], monitor.cadence, view(monitor, timelines, listed[0], listed[-1])[1])
    first, decided_now = first_to_review(monitor, before) or date.max, {decided.period for decided in step.decided}

    touched, reach = set(), date.min
    for period in listed:
        verdict, now = verdicts[period][1], float(counts.values[counts.index(period)])
        if period > (before.decided_through or date.min):
            was_decided_again = step.checkpoint.tail != before.tail or now != verdict.count
            if verdict.is_rise and was_decided_again and period not in decided_now:
                touched.add(period)
            continue
        if period >= first and _has_changed_much(verdict.count, now, monitor):
            near = _reach(monitor, period)
            reach = max(reach, near, *(last for start, last in episodes if start <= near and period <= last))
        if period <= reach:
            touched.add(period)
    return touched


def _has_changed_much(old: float | None, new: float, monitor: Monitor) -> bool:
    if old is None or math.isnan(new):
        return (old is None) != math.isnan(new)
    least = max(MUCH * old, LEAST_CASES if monitor.series.unit == "count" else 0)
    return new != old and (monitor.detector.is_fixed_rule or abs(new - old) >= least)

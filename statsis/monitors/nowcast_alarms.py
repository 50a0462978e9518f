"""Provisional alarms that the reported counts do not raise yet, and their nowcast does. They move no state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from statsis import periods
from statsis.detectors.base import State, number
from statsis.libraries import np
from statsis.monitors.advance import Decided, decide_span
from statsis.monitors.plan import Monitor
from statsis.monitors.steps import Step, Verdicts
from statsis.monitors.view import view
from statsis.nowcasting.corrections import Correction
from statsis.series import Series, Timeline

NOWCAST = "nowcast"
"""In the evidence of such an alarm: the count that its period was taken to have."""


def with_nowcast_alarms(
    step: Step, verdicts: Verdicts, timelines: Mapping[Series, Timeline], correction: Correction
) -> Step:
    """A fixed rule and a test over places keep to the reported counts.

    Once those raise an alarm, the nowcast only upholds its earlier ones. More would bring no news, and could carry a
    rise on past its peak. Where counts are too high at first, an alarm on them must fire on the nowcast too.
    """
    monitor, checkpoint = step.stored.monitor, step.checkpoint
    is_unchanged = checkpoint.tail == step.stored.checkpoint.tail and not step.decided
    if monitor.detector.is_fixed_rule or monitor.detector.over_group or is_unchanged or not checkpoint.decided_through:
        return step
    start = periods.shift(checkpoint.decided_through, 1, monitor.cadence)
    last = periods.last_ended(start, timelines[monitor.series].last_counted_day() or start, monitor.cadence)
    fired = {decided.period: decided for decided in step.decided if decided.provisional}
    already_alarmed = {period for period, (_, verdict) in verdicts.items() if verdict.is_rise and period >= start}
    if last < start:
        return step
    if fired and min(correction.gains["cautious"]) < 0:
        lowered = correction.applied("cautious", timelines[monitor.series])
        upheld = _rises(monitor, timelines, lowered, start, last, checkpoint.state)
        fired = {period: alarm for period, alarm in fired.items() if period in upheld}
    raised = []
    if not fired or already_alarmed - fired.keys():
        raised = nowcast_alarms(monitor, timelines, correction, start, last, checkpoint.state)
    alarms = {alarm.period: alarm for alarm in raised if not fired or alarm.period in already_alarmed} | fired
    settled = [decided for decided in step.decided if not decided.provisional]
    return replace(step, decided=[*settled, *(alarms[period] for period in sorted(alarms))])


def nowcast_alarms(
    monitor: Monitor,
    timelines: Mapping[Series, Timeline],
    correction: Correction,
    start: date,
    last: date,
    state: State,
) -> list[Decided]:
    """On the unsettled periods from `start`, which `state` has reached.

    An alarm must fire with all of them at their cautious counts, and again with the periods before its own at the best
    guess: for a rise may be no more than that those have been guessed too low.
    """
    reported = timelines[monitor.series]
    cautious, best = correction.applied("cautious", reported), correction.applied("median", reported)
    if np.array_equal(cautious.values, reported.values, equal_nan=True):
        return []
    alarms = []
    for period, alarm in _rises(monitor, timelines, cautious, start, last, state).items():
        at = reported.index(period)
        from_higher = replace(reported, values=np.r_[best.values[:at], cautious.values[at:]])
        if period in _rises(monitor, timelines, from_higher, start, period, state):
            alarms.append(_with_reported_count(alarm, float(view(monitor, timelines, period, period)[1][0])))
    return alarms


def _rises(
    monitor: Monitor, timelines: Mapping[Series, Timeline], counts: Timeline, start: date, last: date, state: State
) -> dict[date, Decided]:
    """With `counts` in place of the series' own. It borrows from no other place: those are as late, and mislead."""
    decided, _ = decide_span(replace(monitor, pools={}), {**timelines, monitor.series: counts}, start, last, state)
    return {one.period: one for one in decided if one.is_rise}


def _with_reported_count(alarm: Decided, reported: float) -> Decided:
    """The detector's own sentence takes the nowcast for the count, so the reason says what was reported."""
    used, decision = alarm.count or 0.0, alarm.decision
    taken = (
        f"the {number(reported)} reported so far as {number(used)}" if used != reported else "late reports into account"
    )
    reason = f"Taking {taken}: {decision.reason[:1].lower()}{decision.reason[1:]}"
    decision = replace(decision, reason=reason, evidence={**decision.evidence, NOWCAST: used})
    return Decided(alarm.period, None if np.isnan(reported) else reported, decision, provisional=True)

"""What a monitor's detector gets to see: the stored counts, at its cadence, without what is not a count."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from statsis import periods
from statsis.detectors.base import OTHER_PLACES, Block
from statsis.libraries import np
from statsis.monitors import left_out
from statsis.monitors.plan import Monitor
from statsis.monitors.pools import change_in_other_places
from statsis.monitors.prepared import REPORTED_WEEKLY, Prepared, as_reported, prepare_counts
from statsis.series import Series, Timeline
from statsis.stats.compiled import Floats


def own_timeline(monitor: Monitor, timelines: Mapping[Series, Timeline]) -> Timeline:
    """The counts that a monitor's decisions are about, at the series' cadence: for a group, its places' sum."""
    if not monitor.detector.over_group:
        return timelines[monitor.series]
    return total([timelines[series] for series in monitor.inputs])


def total(parts: Sequence[Timeline]) -> Timeline:
    first, last = min(part.first for part in parts), max(part.last for part in parts)
    return Timeline(first, parts[0].cadence, _sum([part.between(first, last).values.clip(min=0) for part in parts]))


def rolled_up(series: Series, days: Timeline) -> Timeline:
    """The whole MMWR weeks of a daily timeline."""
    first = periods.sunday_of(periods.shift(days.first, 6, "day"))
    last = periods.last_ended(first, days.last, "week")
    return Timeline(first, "week", prepare_counts(series, days, "week", first, last).counts)


def view(
    monitor: Monitor, timelines: Mapping[Series, Timeline], start: date, last: date
) -> tuple[Block, Floats, list[bool]]:
    """The block that decides `start` to `last`, the counts of those periods, and which of them are this monitor's.

    What is left out of baselines is hidden as from the decision on `start`.
    """
    back = monitor.detector.look_back(monitor.cadence)
    first = periods.shift(start, -back, monitor.cadence)
    seen = {
        s: as_reported(timelines[s], first, last)
        if monitor.detector.is_fixed_rule
        else prepare_counts(s, timelines[s], monitor.cadence, first, last, blanks_are_zeros=monitor.blanks_are_zeros)
        for s in monitor.inputs
    }
    if monitor.detector.over_group:
        own, others = _group(monitor, seen)
    else:
        own, others = seen[monitor.series], {name: seen[series].values for name, series in monitor.others.items()}
    if monitor.pools:
        pooled = change_in_other_places(monitor.series, timelines[monitor.series], monitor.pools, first, last)
        others |= {} if pooled is None else {OTHER_PLACES: pooled}
    if monitor.left_out:
        hidden = left_out.hidden(monitor.left_out, monitor.detector, start, monitor.cadence)
        own = replace(own, values=np.r_[np.where(hidden, np.nan, own.values[:back]), own.values[back:]])
    for values in (own.values, *others.values()):
        values.flags.writeable = False
    passed_over = {
        back + i: reason for reason, flags in own.passed_over.items() for i in flags[back:].nonzero()[0].tolist()
    }
    to_decide = [True] * (len(own.values) - back)
    if monitor.is_weekly_fallback:
        to_decide = own.weekly[back:].tolist()
        passed_over |= {back + i: "decided day by day" for i, is_decided in enumerate(to_decide) if not is_decided}
    week_rule = monitor.series.week_rule if monitor.series.cadence == "week" else None
    block = Block(first, monitor.cadence, own.values, back, monitor.series.unit, others, passed_over, week_rule)
    return block, own.counts[back:], to_decide


def _group(monitor: Monitor, seen: Mapping[Series, Prepared]) -> tuple[Prepared, dict[str, Floats]]:
    """A place that reports once a week drops out of the daily test, and brings on the weekly one."""
    if monitor.cadence == "day":
        seen = {s: replace(part, values=np.where(part.weekly, np.nan, part.values)) for s, part in seen.items()}
    values = _sum([part.values for part in seen.values()])
    weekly = np.any([part.weekly for part in seen.values()], axis=0)
    passed_over = {REPORTED_WEEKLY: weekly & np.isnan(values)} if monitor.cadence == "day" else {}
    whole = Prepared(_sum([part.counts.clip(min=0) for part in seen.values()]), values, weekly, passed_over)
    return whole, {name: seen[series].values for name, series in monitor.others.items()}


def _sum(parts: list[Floats]) -> Floats:
    stacked = np.array(parts)
    return np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))

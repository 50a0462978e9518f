"""What a monitor's detector gets to see: the stored counts, at its cadence, without what is not a count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from statsis import periods
from statsis.detectors.base import Block
from statsis.monitors import rollup
from statsis.monitors.plan import Monitor
from statsis.monitors.rollup import Flags
from statsis.periods import Cadence
from statsis.series import Series, Timeline
from statsis.stats.compiled import Floats

NEGATIVE = "a negative correction, not a count"
REPORTED_WEEKLY = "reported once a week; decided on the weekly roll-up"
BACKLOG = "the first count after missing days, and large enough to be their total"
MISSED = "a missed report, not a count of zero"
CATCH_UP = "a catch-up after a missed report"


@dataclass(frozen=True)
class _Prepared:
    counts: Floats
    """As reported, for the record."""
    values: Floats
    """As fit for a model."""
    weekly: Flags
    passed_over: Mapping[str, Flags]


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
    return Timeline(first, "week", _prepare_counts(series, days, "week", first, last).counts)


def view(
    monitor: Monitor, timelines: Mapping[Series, Timeline], start: date, last: date
) -> tuple[Block, Floats, list[bool]]:
    """The block that decides `start` to `last`, the counts of those periods, and which of them are this monitor's."""
    back = monitor.detector.look_back(monitor.cadence)
    first = periods.shift(start, -back, monitor.cadence)
    seen = {
        s: _prepare_counts(s, timelines[s], monitor.cadence, first, last, blanks_are_zeros=monitor.blanks_are_zeros)
        for s in monitor.inputs
    }
    if monitor.detector.over_group:
        own, others = _group(monitor, seen)
    else:
        own, others = seen[monitor.series], {name: seen[series].values for name, series in monitor.others.items()}
    for values in (own.values, *others.values()):
        values.flags.writeable = False
    passed_over = {
        back + i: reason for reason, flags in own.passed_over.items() for i in flags[back:].nonzero()[0].tolist()
    }
    to_decide = own.weekly[back:].tolist() if monitor.is_weekly_fallback else [True] * (len(own.values) - back)
    passed_over |= {back + i: "decided day by day" for i, is_decided in enumerate(to_decide) if not is_decided}
    week_rule = monitor.series.week_rule if monitor.series.cadence == "week" else None
    block = Block(first, monitor.cadence, own.values, back, monitor.series.unit, others, passed_over, week_rule)
    return block, own.counts[back:], to_decide


def _prepare_counts(
    series: Series, timeline: Timeline, cadence: Cadence, first: date, last: date, *, blanks_are_zeros: bool = False
) -> _Prepared:
    lead = rollup.MEMORY_DAYS if series.cadence == "day" else 0
    counts = timeline.between(periods.shift(first, -lead, "day"), periods.last_day(last, cadence)).values
    negative = counts < 0
    values = np.where(negative, np.nan, counts) if np.count_nonzero(negative) else counts
    if series.cadence != "day":
        return _Prepared(counts, values, np.zeros(len(counts), dtype=bool), {NEGATIVE: negative})
    weekly = rollup.reported_weekly(values, blanks_are_zeros=blanks_are_zeros)
    if cadence == "day":
        backlog = rollup.backlogs(values) & ~weekly
        passed_over = {REPORTED_WEEKLY: weekly[lead:], BACKLOG: backlog[lead:], NEGATIVE: negative[lead:]}
        days = np.where(backlog, np.nan, rollup.spread(values, weekly))
        return _Prepared(counts[lead:], days[lead:], weekly[lead:], passed_over)
    weeks = rollup.totals(values, weekly)[lead // 7 :] / (7 if series.unit == "rate" else 1)
    missed, catch_up = (flags[lead // 7 :] for flags in rollup.missed_and_catch_up(values))
    by_week = np.any(weekly[lead:].reshape(-1, 7), axis=1)
    return _Prepared(weeks, np.where(missed | catch_up, np.nan, weeks), by_week, {MISSED: missed, CATCH_UP: catch_up})


def _group(monitor: Monitor, seen: Mapping[Series, _Prepared]) -> tuple[_Prepared, dict[str, Floats]]:
    """A place that reports once a week drops out of the daily test, and brings on the weekly one."""
    if monitor.cadence == "day":
        seen = {s: replace(part, values=np.where(part.weekly, np.nan, part.values)) for s, part in seen.items()}
    values = _sum([part.values for part in seen.values()])
    weekly = np.any([part.weekly for part in seen.values()], axis=0)
    passed_over = {REPORTED_WEEKLY: weekly & np.isnan(values)} if monitor.cadence == "day" else {}
    whole = _Prepared(_sum([part.counts.clip(min=0) for part in seen.values()]), values, weekly, passed_over)
    return whole, {name: seen[series].values for name, series in monitor.others.items()}


def _sum(parts: list[Floats]) -> Floats:
    stacked = np.array(parts)
    return np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))

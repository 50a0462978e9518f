"""Places that have changed their name: noticing them, and joining their series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from statsis import periods
from statsis.libraries import np
from statsis.reading.sheet import TOTAL
from statsis.series import Series, Timeline, Timelines

FEWEST_PERIODS = 3
MOST_NAMED = 3


def new_name(series: Series, renamed: Mapping[str, str]) -> Series:
    """A new name takes the spelling of the setting, so that both halves meet."""
    latest = {name.casefold(): new for old, new in renamed.items() for name in (old, new)}
    place = latest.get(series.place.casefold(), series.place)
    is_now_a_sum = place != series.place and bool(TOTAL.fullmatch(place))
    return replace(series, place=place, aggregate=series.aggregate or is_now_a_sum)


def joined(table: Timelines, renamed: Mapping[str, str]) -> Timelines:
    if not renamed:
        return table
    parts: dict[Series, Timelines] = defaultdict(dict)
    for series, timeline in table.items():
        parts[new_name(series, renamed)][series] = timeline
    found = {}
    for series in sorted(parts):
        total = added_up(list(parts[series].values()))
        found[replace(series, population=_joint_population(parts[series], total))] = total
    return found


def _joint_population(parts: Timelines, total: Timeline) -> float | None:
    """That of the part that has taken over, or else the sum of those that go on side by side."""
    if len(parts) == 1 or not any(series.population for series in parts):
        return next(iter(parts)).population
    going_on = []
    for series, timeline in parts.items():
        own = timeline.between(total.first, total.last).values
        has_begun = np.logical_or.accumulate(own > 0)
        if has_begun.any() and np.array_equal(own[has_begun], total.values[has_begun], equal_nan=True):
            return series.population
        span = _reporting_span(timeline)
        if span is None or span.index(total.last) - span.index(span.last) < FEWEST_PERIODS:
            going_on.append(series.population)
    return sum(filter(None, going_on)) if going_on and all(going_on) else None


def added_up(parts: Sequence[Timeline]) -> Timeline:
    """Each part counts from its first count to its last. Two that agree wherever they overlap are one place twice."""
    first, last = min(part.first for part in parts), max(part.last for part in parts)
    total = replace(parts[0], values=np.empty(0)).between(first, last)
    is_reached = np.zeros(len(total.values), dtype=bool)
    for part in parts:
        if span := part.known_span():
            at = slice(total.index(span[0]), total.index(span[1]) + 1)
            so_far, values, overlap = total.values[at], part.between(*span).values, is_reached[at]
            is_repeat = np.array_equal(so_far[overlap], values[overlap]) and values[overlap].sum() > FEWEST_PERIODS
            total.values[at] = np.where(overlap, so_far if is_repeat else so_far + values, values)
            is_reached[at] = True
    return total


def doubts(table: Timelines, renamed: Mapping[str, str]) -> list[str]:
    """`table` is as the file has it, before any joining."""
    places = {series.place.casefold() for series in table}
    found = [
        f'it has no place "{old}" or "{new}" to join'
        for old, new in renamed.items()
        if not {old.casefold(), new.casefold()} & places
    ]
    handovers = list(_handovers(joined(table, renamed)).items())
    for (old, new), day in handovers[:MOST_NAMED]:
        found.append(f'"{old}" stops as "{new}" starts, on {day}; if it was renamed, pass --rename "{old}={new}"')
    if len(handovers) > MOST_NAMED:
        found.append(f"{len(handovers) - MOST_NAMED:,} more places stop as another starts")
    return found


def _handovers(table: Timelines) -> dict[tuple[str, str], date]:
    """Each place that stops, with the one most like it in size among those that start just then."""
    ends = min(t.first for t in table.values()), max(t.last for t in table.values())
    partial = {s: t for s, t in table.items() if (t.first, t.last) != ends or not (t.values[0] > 0 < t.values[-1])}
    spans = {series: span for series, timeline in partial.items() if (span := _reporting_span(timeline))}
    starting: dict[tuple[Series, date], list[Series]] = defaultdict(list)
    for series, span in spans.items():
        starting[replace(series, place=""), span.first].append(series)
    found = {}
    for series, span in spans.items():
        days = [periods.shift(span.last, steps, series.cadence) for steps in (1, 0, 2)]
        if heirs := next(filter(None, (starting.get((replace(series, place=""), day)) for day in days)), None):
            size = np.nanmean(span.values[-FEWEST_PERIODS:])
            misfits = {heir: abs(np.nanmean(spans[heir].values[:FEWEST_PERIODS]) - size) for heir in heirs[:50]}
            heir = min(misfits, key=misfits.__getitem__)
            if heir != series and spans[heir].first > span.first and spans[heir].last > span.last:
                found[series.place, heir.place] = spans[heir].first
    return found


def _reporting_span(timeline: Timeline) -> Timeline | None:
    """None if it reports too seldom for a start or a stop to mean anything. Zeros may stand for no report."""
    values = np.where(np.isfinite(timeline.values), timeline.values, np.nan)
    has_cases, has_report = np.flatnonzero(values > 0), np.flatnonzero(~np.isnan(values))
    is_busy = len(has_cases) >= FEWEST_PERIODS and np.median(values[has_cases]) >= FEWEST_PERIODS
    at = has_cases if is_busy and len(has_cases) >= 0.9 * (has_cases[-1] - has_cases[0] + 1) else has_report
    if not len(at) or len(at) < 0.8 * (at[-1] - at[0] + 1) or (len(at) < FEWEST_PERIODS and values[at].sum() < 3):
        return None
    return Timeline(timeline.period(int(at[0])), timeline.cadence, values[at[0] : at[-1] + 1])

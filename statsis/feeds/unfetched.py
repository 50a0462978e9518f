"""What a pull did not fetch is not withdrawn: series that no watch names, and years that did not come."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from statsis import periods
from statsis.feeds.base import Purpose
from statsis.reading.assemble import Parsed
from statsis.series import Timeline, Timelines


def asked_for(stored: Timelines, parsed: Parsed, purpose: Purpose) -> Timelines:
    """The stored series that a download for this purpose speaks for."""
    return {series: timeline for series, timeline in stored.items() if series in parsed or purpose.includes(series)}


def with_stored_periods(parsed: Parsed, stored: Timelines) -> Parsed:
    """The pull, with the stored counts of each period for which it has no count of any series."""
    cadence = next(iter(parsed)).cadence
    stored = {series: timeline for series, timeline in stored.items() if series.cadence == cadence}
    timelines = [*parsed.values(), *stored.values()]
    first, last = min(t.first for t in timelines), max(t.last for t in timelines)

    def has_count(table: Timelines) -> NDArray[np.bool_]:
        found = np.zeros(periods.steps_between(first, last, cadence) + 1, dtype=bool)
        for timeline in table.values():
            found |= ~np.isnan(timeline.between(first, last).values)
        return found

    is_pulled = has_count(parsed)
    is_kept = has_count(stored) & ~is_pulled
    if not is_kept.any():
        return parsed
    table = parsed.holding(parsed)
    for series, old in stored.items():
        new = parsed.get(series, Timeline(first, cadence, np.empty(0)))
        values = np.where(is_kept, old.between(first, last).values, new.between(first, last).values)
        if span := Timeline(first, cadence, values).known_span():
            table[series] = Timeline(first, cadence, values).between(span[0], max(span[1], new.last))
    # The years before those that it fetches are no news.
    if len(missed := np.flatnonzero(is_kept & np.logical_or.accumulate(is_pulled))):
        days = [periods.shift(first, int(at), cadence) for at in missed[[0, -1]]]
        table.warnings = [*table.warnings, _in_words(len(missed), days[0], days[1], cadence)]
    return table


def _in_words(number: int, first: date, last: date, cadence: periods.Cadence) -> str:
    span = f"{periods.label(first, 'day')} to {periods.label(periods.last_day(last, cadence), 'day')}"
    return f"it had nothing for {periods.span(number, cadence)} from {span}, so their stored counts are kept"

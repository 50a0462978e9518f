"""A feed that comes in parts may lack one. What is stored of it is then not withdrawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from statsis import periods
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.reading.assemble import Parsed
from statsis.series import Timeline, Timelines

MOST_NAMED = 2


def with_stored_periods(parsed: Parsed, stored: Timelines) -> Parsed:
    """The pull, with the stored counts of periods for which it has nothing, and of years in which it lacks a series."""
    like = next(iter(parsed))
    stored = {series: timeline for series, timeline in stored.items() if series.cadence == like.cadence}
    timelines = [*parsed.values(), *stored.values()]
    first, last = min(t.first for t in timelines), max(t.last for t in timelines)
    empty = Timeline(first, like.cadence, np.empty(0)).between(first, last)
    days = empty.all_periods()
    years = np.array([periods.week_of(day, like.week_rule)[0] if like.week_rule else day.year for day in days])
    is_pulled = np.any([~np.isnan(timeline.between(first, last).values) for timeline in parsed.values()], axis=0)
    # The years before those that a feed fetches are no news.
    is_missed = ~is_pulled & np.logical_or.accumulate(is_pulled)

    table, missed, lacking = parsed.holding(parsed), set(), []
    for series, timeline in stored.items():
        old, new = timeline.between(first, last).values, parsed.get(series, empty).between(first, last).values
        is_kept = ~np.isnan(old) & ~(is_pulled & np.isin(years, years[~np.isnan(new)]))
        if is_kept.any():
            whole = replace(empty, values=np.where(is_kept, old, new))
            known = np.flatnonzero(~np.isnan(whole.values))
            table[series] = whole.between(days[known[0]], max(days[known[-1]], parsed.get(series, timeline).last))
            missed |= {days[at] for at in np.flatnonzero(is_kept & is_missed)}
            lacking += [f"{series.title} in {year}" for year in np.unique(years[is_kept & is_pulled])]
    gaps = [_span(sorted(missed), like.cadence)] if missed else []
    if gaps := gaps + lacking:
        more = f", or {len(gaps) - MOST_NAMED:,} more" if len(gaps) > MOST_NAMED else ""
        table.warnings = [
            *table.warnings,
            f"it had nothing for {', or for '.join(gaps[:MOST_NAMED])}{more}, so what is stored is kept",
        ]
    return table


def _span(missed: Sequence[date], cadence: Cadence) -> str:
    first, last = periods.label(missed[0], "day"), periods.label(periods.last_day(missed[-1], cadence), "day")
    return f"{periods.span(len(missed), cadence)} from {first} to {last}"

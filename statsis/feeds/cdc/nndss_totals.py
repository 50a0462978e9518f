"""From NNDSS's totals for the year so far, by label, to each disease's newly reported cases."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from statsis import periods
from statsis.feeds.cdc.nndss_labels import is_part
from statsis.libraries import np
from statsis.series import Timeline
from statsis.stats.compiled import Floats

FEW_CASES = 3
"""So few cannot pass for an outbreak if they are counted in one week, though they were reported over several."""
TOO_MANY_TO_VANISH = 10
"""A total that was this high, and is then 0, has not been reported."""


def newly_reported(totals: Mapping[str, Timeline], first: date, last: date) -> Timeline:
    """`totals` has one disease's labels in one place. `first` and `last` are the file's first and last weeks."""
    counts = []
    for year in range(periods.week_of(first, "mmwr")[0], periods.week_of(last, "mmwr")[0] + 1):
        start, next_start = periods.week_start(year, 1, "mmwr"), periods.week_start(year + 1, 1, "mmwr")
        span = max(start, first), min(periods.shift(next_start, -1, "week"), last)
        of_year = joined({label: _reported(own.between(*span)) for label, own in totals.items()}, *span).values
        # A file that begins within a year does not speak for its first week, whose count an earlier pull may have had.
        counts.append(_rises(np.r_[0, of_year] if start >= first else of_year))
    values = np.concatenate(counts)
    return Timeline(periods.shift(last, 1 - len(values), "week"), "week", values)


def joined(figures: Mapping[str, Timeline], first: date, last: date) -> Timeline:
    """Parts are added up. A label for the whole, and its other names, are not added to them or to each other."""
    spans = {label: timeline.between(first, last).values for label, timeline in figures.items()}
    wholes = [values for label, values in spans.items() if not is_part(label)]
    if parts := [values for label, values in spans.items() if is_part(label)]:
        is_missing = np.isnan(parts)
        has_had_cases = np.logical_or.accumulate(np.array(parts) > 0, axis=1)
        is_unknown = is_missing.all(axis=0) | (is_missing & has_had_cases).any(axis=0)
        wholes.append(np.where(is_unknown, np.nan, np.nansum(parts, axis=0)))
    return Timeline(first, "week", np.fmax.reduce(wholes, axis=0))


def _reported(totals: Timeline) -> Timeline:
    """Those of one label in one year."""
    has_vanished = (totals.values == 0) & (np.fmax.accumulate(totals.values) >= TOO_MANY_TO_VANISH)
    return replace(totals, values=np.where(has_vanished, np.nan, totals.values))


def _rises(totals: Floats) -> Floats:
    """One fewer than the totals. Cases that were withdrawn give a negative count."""
    known = np.flatnonzero(~np.isnan(totals))
    steps = np.diff(totals[known])
    is_of_one_week = (np.diff(known) == 1) | (np.abs(steps) <= FEW_CASES)
    rises = np.full(len(totals), np.nan)
    rises[known[1:][is_of_one_week]] = steps[is_of_one_week]
    return rises[1:]

"""Tables that write no zeros, but a dash, a blank or no row at all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from statsis.libraries import np
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints
from statsis.series import Series, Timeline, Timelines

FEW_GAPS, FEW_SHARE = 5, 0.05


def doubts(table: Timelines) -> list[str]:
    """Where counts go down to 1, some would be 0."""
    values = np.concatenate([[], *(timeline.values for series, timeline in table.items() if series.unit == "count")])
    gaps = int(np.isnan(values).sum())
    if gaps < max(FEW_GAPS, FEW_SHARE * len(values)) or (values == 0).any() or not (values == 1).any():
        return []
    return [f"no count is 0, and {gaps:,} are missing; if a dash, a blank or no row means no cases, pass --absent zero"]


def as_asked(table: Parsed, hints: Hints) -> Parsed:
    """For a table that is read once. A feed's gaps are filled when it is pulled, with what is stored in view."""
    if hints.absent != "zero":
        return table
    first, last = min(t.first for t in table.values()), max(t.last for t in table.values())
    return table.holding(still_missing(filled_with_zeros(table, first, last), table.withheld))


def filled_with_zeros(table: Timelines, first: date, last: date) -> Timelines:
    spans = {series: timeline.between(first, last) for series, timeline in table.items()}
    return {series: replace(span, values=np.nan_to_num(span.values)) for series, span in spans.items()}


def still_missing(table: Timelines, withheld: Mapping[Series, Timeline]) -> Timelines:
    """A count that was withheld, like "<5", is no zero."""
    for series, missing in withheld.items():
        own = table[series]
        at = np.flatnonzero(np.isnan(missing.values)) + own.index(missing.first)
        own.values[at[(at >= 0) & (at < len(own.values))]] = np.nan
    return table

"""Tables that write no zeros, but a dash, a blank or no row at all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from statsis.libraries import np
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints
from statsis.series import Series, Timeline, Timelines
from statsis.spool import Spool

FEW_GAPS, FEW_SHARE = 5, 0.05


def doubts(table: Timelines) -> list[str]:
    """Where counts go down to 1, some would be 0."""
    gaps, periods, has_ones = 0, 0, False
    for values in (timeline.values for series, timeline in table.items() if series.unit == "count"):
        if (values == 0).any():
            return []
        gaps, periods = gaps + int(np.count_nonzero(np.isnan(values))), periods + len(values)
        has_ones = has_ones or bool((values == 1).any())
    if gaps < max(FEW_GAPS, FEW_SHARE * periods) or not has_ones:
        return []
    return [f"no count is 0, and {gaps:,} are missing; if a dash, a blank or no row means no cases, pass --absent zero"]


def as_asked(table: Parsed, hints: Hints) -> Parsed:
    """For a table that is read once. A feed's gaps are filled when it is pulled, with what is stored in view."""
    if hints.absent != "zero":
        return table
    first, last = min(t.first for t in table.values()), max(t.last for t in table.values())
    return table.holding(still_missing(filled_with_zeros(table, first, last), table.withheld))


def filled_with_zeros(table: Timelines, first: date, last: date) -> Timelines:
    filled, spool = {}, Spool()
    for series, timeline in table.items():
        span = timeline.between(first, last)
        filled[series] = spool.keep(replace(span, values=np.nan_to_num(span.values)))
    return filled


def still_missing(table: Timelines, withheld: Mapping[Series, Timeline]) -> Timelines:
    """A count that was withheld, like "<5", is no zero."""
    found = dict(table)
    for series, missing in withheld.items():
        found[series] = own = replace(table[series], values=table[series].values.copy())
        at = np.flatnonzero(np.isnan(missing.values)) + own.index(missing.first)
        own.values[at[(at >= 0) & (at < len(own.values))]] = np.nan
    return found

"""How the places of a disease changed from week to week, pooled, for a detector that borrows from them.

A pool has every place of the feed, watched or not. So it follows from the stored counts alone, and the audit can make
it again. It is made once for all its places, and each takes its own part out.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from statsis.libraries import np
from statsis.monitors.prepared import prepared_weeks
from statsis.series import Series, Timeline
from statsis.stats.changes import log_changes
from statsis.stats.compiled import Floats

GRAIN = 2.0**-20
"""Each part is a multiple of this, so that sums are exact, and the same in any order."""
DOUBT = 0.5
"""The weight of no change, so that one small place does not speak for all."""


@dataclass(frozen=True, eq=False)
class Pool:
    """For each week, sums over the places."""

    weighted_changes: Timeline
    weights: Timeline


Pools = Mapping[tuple[Series, int], Pool]
"""By `kin_of`, and the weekday on which the weeks begin."""


def kin_of(series: Series) -> Series | None:
    """What the places of one pool have in common. A sum of places is in no pool."""
    if series.aggregate or series.cadence == "month":
        return None
    return replace(series, place="", population=None)


def pools_of(timelines: Iterable[tuple[Series, Timeline]]) -> Pools:
    """The timelines may come a few at a time: none is kept."""
    pools: dict[tuple[Series, int], Pool] = {}
    for series, timeline in timelines:
        if (kin := kin_of(series)) and (part := _part(series, timeline)):
            key = kin, part.weights.first.weekday()
            pools[key] = _sum(pools[key], part) if key in pools else part
    return pools


def change_in_other_places(series: Series, timeline: Timeline, pools: Pools, first: date, last: date) -> Floats | None:
    """For each of these weeks, the other places' count as a multiple of the week before; NaN if none has both."""
    kin = kin_of(series)
    if kin is None or (pool := pools.get((kin, first.weekday()))) is None or not (own := _part(series, timeline)):
        return None
    changes = _filled(pool.weighted_changes, first, last) - _filled(own.weighted_changes, first, last)
    weights = _filled(pool.weights, first, last) - _filled(own.weights, first, last)
    return np.where(weights > 0, np.exp(changes / (weights + DOUBT)), np.nan)


def _part(series: Series, timeline: Timeline) -> Pool | None:
    if (weeks := prepared_weeks(series, timeline)) is None:
        return None
    changes, weights = log_changes(weeks.values, is_rate=series.unit == "rate")
    parts = (np.round(part / GRAIN) * GRAIN for part in (np.nan_to_num(changes) * weights, weights))
    return Pool(*(replace(weeks, values=part) for part in parts))


def _sum(one: Pool, other: Pool) -> Pool:
    first, last = min(one.weights.first, other.weights.first), max(one.weights.last, other.weights.last)
    changes = _filled(one.weighted_changes, first, last) + _filled(other.weighted_changes, first, last)
    weights = _filled(one.weights, first, last) + _filled(other.weights, first, last)
    return Pool(Timeline(first, "week", changes), Timeline(first, "week", weights))


def _filled(weeks: Timeline, first: date, last: date) -> Floats:
    values = weeks.between(first, last).values
    values[np.isnan(values)] = 0.0
    return values

"""Notice a place that is the sum of the others, under a name like "National" that does not say so."""

from __future__ import annotations

from collections import defaultdict

from statsis.libraries import np
from statsis.series import Timelines

FEW_PERIODS = 8


def doubts(table: Timelines) -> list[str]:
    alike: dict[tuple[str, str, str], Timelines] = defaultdict(dict)
    for series, timeline in table.items():
        if series.unit == "count" and not series.aggregate:
            alike[series.disease, series.stratum, series.cadence][series] = timeline
    place = next(filter(None, map(_place_that_sums, alike.values())), None)
    if not place:
        return []
    return [f'"{place}" is the sum of the other places; so that no case counts twice, pass --rename "{place}=Total"']


def _place_that_sums(places: Timelines) -> str | None:
    if len(places) < 3:
        return None
    largest = max(places, key=lambda series: places[series].total)
    whole = places[largest]
    parts = (own.between(whole.first, whole.last).values for series, own in places.items() if series != largest)
    added = sum((np.where(np.isfinite(values), values, 0) for values in parts), np.zeros(len(whole.values)))
    has_cases = whole.values > 0
    agrees = (added == whole.values)[has_cases]
    return largest.place if len(agrees) >= FEW_PERIODS and agrees.mean() >= 0.9 else None

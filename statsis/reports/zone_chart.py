"""The bands of a detector with zones. Each is darker than the one below, so they can be told without colour."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from statsis.detectors.base import number
from statsis.detectors.mem import POST_EPIDEMIC
from statsis.libraries import np
from statsis.reports.shapes import DOTTED, Area, Shape, Steps, Zone
from statsis.series import Timeline
from statsis.stats.compiled import Floats
from statsis.store.zones import Bands

RAMP = ("#e9f9e4", "#f3e58f", "#f6c277", "#f1a073", "#e07f78")
LINE = "#1d252c"
MOST_HEADROOM = 2.5
"""How far a chart reaches above its counts and its alarm threshold, as a multiple, to show the highest zone."""


def colours(zones: int) -> list[str]:
    """From the lowest zone up."""
    return [RAMP[round(at)] for at in np.linspace(0, len(RAMP) - 1, zones).tolist()]


def edges_by_period(bands: Bands, days: Sequence[date]) -> Floats:
    """A row for each edge and a column for each period, NaN where nothing was decided."""
    edges = np.full((len(bands.detector.zones) - 1, len(days)), np.nan)
    for at, day in enumerate(days):
        if day in bands.decisions:
            edges[:, at] = bands.detector.zone_edges(bands.decisions[day])
    return edges


def post_epidemic_by_period(bands: Bands, days: Sequence[date]) -> Floats:
    """NaN throughout for a method that has no such threshold."""
    evidence = (bands.decisions[day].evidence if day in bands.decisions else {} for day in days)
    return np.array([of_period.get(POST_EPIDEMIC, np.nan) for of_period in evidence], dtype=float)


def height(bands: Bands, counts: Timeline) -> float:
    """The highest value to show. Far-off zones are cut, or a mild season would be a flat line."""
    days = counts.all_periods()
    thresholds = [bands.decisions[day].threshold or 0 for day in days if day in bands.decisions]
    needed = float(np.nanmax([0, *counts.values, *thresholds]))
    highest_edge = float(np.nanmax(edges_by_period(bands, days), initial=0))
    return max(needed, min(highest_edge, MOST_HEADROOM * needed))


def shapes(bands: Bands, days: Sequence[date], ceiling: float) -> list[Shape]:
    """The zones over these periods, the highest up to `ceiling`."""
    edges = edges_by_period(bands, days)
    floors, tops = [np.zeros(len(days)), *edges], [*edges, np.maximum(edges[-1], ceiling)]
    found: list[Shape] = [Area(*zone) for zone in zip(floors, tops, colours(len(floors)), strict=True)]
    found += [Steps(edge, f"{LINE}99", width=0.4) for edge in edges]
    post_epidemic = post_epidemic_by_period(bands, days)
    if not np.isnan(post_epidemic).all():
        found.append(Steps(post_epidemic, LINE, 1.1, DOTTED, "Post-epidemic"))
    return found


def key(bands: Bands) -> list[Zone]:
    """Each zone with the value above which it begins at the latest decision."""
    names = [name.capitalize() for name in bands.detector.zones]
    edges = bands.detector.zone_edges(bands.decisions[max(bands.decisions)])
    limits = [f"\u2264 {number(edges[0])}"]
    limits += [f"> {number(floor)}" if floor < top else "empty" for floor, top in pairwise((*edges, np.inf))]
    return [Zone(*zone) for zone in zip(names, limits, colours(len(names)), strict=True)]

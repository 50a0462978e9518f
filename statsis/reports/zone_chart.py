"""The bands of a detector with zones. Each is darker than the one below, so they can be told without colour."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING

from statsis import periods
from statsis.detectors.base import number
from statsis.detectors.mem import POST_EPIDEMIC
from statsis.libraries import np
from statsis.series import Timeline
from statsis.stats.compiled import Floats
from statsis.store.zones import Bands

if TYPE_CHECKING:  # the site draws the same bands without matplotlib, which is slow to import
    from matplotlib.axes import Axes

RAMP = ("#e9f9e4", "#f3e58f", "#f6c277", "#f1a073", "#e07f78")
LINE = "#1d252c"
KEY_INCHES = 0.8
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
    days = [counts.period(i) for i in range(len(counts.values))]
    thresholds = [bands.decisions[day].threshold or 0 for day in days if day in bands.decisions]
    needed = float(np.nanmax([0, *counts.values, *thresholds]))
    highest_edge = float(np.nanmax(edges_by_period(bands, days), initial=0))
    return max(needed, min(highest_edge, MOST_HEADROOM * needed))


def draw_bands(axes: Axes, bands: Bands, counts: Timeline, ceiling: float) -> None:
    """The zones over the periods of `counts`, the highest up to `ceiling`, with their key on the right."""
    days = [counts.period(i) for i in range(len(counts.values))]
    borders = np.array([*days, periods.shift(days[-1], 1, counts.cadence)], dtype="datetime64[h]")
    steps = borders.repeat(2)[1:-1]  # the start and the end of each period
    edges = edges_by_period(bands, days).repeat(2, axis=1)
    floors, tops = [np.zeros(len(steps)), *edges], [*edges, np.maximum(edges[-1], ceiling)]
    for floor, top, colour in zip(floors, tops, colours(len(floors)), strict=True):
        axes.fill_between(steps, floor, top, color=colour, linewidth=0, zorder=0.6)
    for edge in edges:
        axes.plot(steps, edge, color=LINE, linewidth=0.4, alpha=0.6, zorder=0.7)
    post_epidemic = post_epidemic_by_period(bands, days).repeat(2)
    if not np.isnan(post_epidemic).all():
        axes.plot(steps, post_epidemic, ":", color=LINE, linewidth=1.1, label="Post-epidemic")
    _draw_key(axes, bands)


def _draw_key(axes: Axes, bands: Bands) -> None:
    """The zones in the order of the chart, each with the value above which it begins at the latest decision."""
    names, latest = bands.detector.zones, bands.decisions[max(bands.decisions)]
    edges = bands.detector.zone_edges(latest)
    limits = [f"\u2264 {number(edges[0])}"]
    limits += [f"> {number(floor)}" if floor < top else "empty" for floor, top in pairwise((*edges, np.inf))]
    width = KEY_INCHES / (axes.figure.bbox.width / axes.figure.dpi - 2 * KEY_INCHES)
    key = axes.inset_axes((1.01, 0, width, 1), xlim=(0, 1), ylim=(0, len(names)), xticks=[], yticks=[])
    for at, (name, limit, colour) in enumerate(zip(names, limits, colours(len(names)), strict=True)):
        key.axhspan(at, at + 1, facecolor=colour, edgecolor="white")
        label = f"{name.capitalize()}\n{limit}"
        key.text(0.5, at + 0.48, label, ha="center", va="center", fontsize=8.5, linespacing=1.05, color=LINE)
    key.spines[:].set_visible(False)
    key.set_title("Latest", fontsize=8.5, color=LINE, pad=3)

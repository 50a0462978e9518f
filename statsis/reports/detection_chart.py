"""The chart of `statsis detect`: each series' counts, over a strip of alarms for each detector."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from statsis import periods
from statsis.detectors.base import number
from statsis.libraries import np
from statsis.monitors.advance import Decided
from statsis.monitors.plan import Monitor
from statsis.monitors.view import own_timeline, rolled_up
from statsis.periods import SCALES
from statsis.reports.count_chart import count_chart
from statsis.reports.date_labels import middle_of
from statsis.reports.figures import PANELS, draw, name_style, save
from statsis.reports.shapes import ALARM, GRID, INK
from statsis.series import Series, Timeline, Timelines
from statsis.store.zones import Bands


def detection_chart(results: Sequence[tuple[Monitor, list[Decided]]], table: Timelines, source: str, path: Path) -> str:
    """Save a panel for each series, with a strip of alarms for each detector and its zone charts. Says what it drew."""
    by_series: dict[Series, list[tuple[Monitor, list[Decided]]]] = defaultdict(list)
    for monitor, decided in results:
        by_series[monitor.series].append((monitor, decided))
    shown = list(by_series.items())[:PANELS]
    text = name_style()
    zoned = {series: _bands(of_series) for series, of_series in shown}
    heights: list[float] = []
    for series, of_series in shown:
        heights += [2, 0.1 + 0.17 * len({m.detector.name for m, _ in of_series}), *(2.6 for _ in zoned[series])]
    panels = len(heights) - len(shown)  # a strip has no title or dates to make room for
    figure = Figure(figsize=(10, sum(heights) + 0.9 * panels + 0.3), dpi=130, layout="constrained")
    grid = figure.add_gridspec(len(heights), height_ratios=heights)
    rows = (grid[row] for row in range(len(heights)))
    for series, of_series in shown:
        axes = figure.add_subplot(next(rows))
        counts = own_timeline(of_series[0][0], table)
        draw(axes, count_chart(counts, series.unit, rule=series.week_rule))
        if np.nanmax(counts.values, initial=0) > 50 * np.median(np.r_[counts.values[counts.values > 0], 1]):
            axes.set_yscale("symlog", linthresh=10, linscale=0.5)  # or the largest wave hides all the others
            axes.yaxis.set_major_formatter(lambda value, _: number(value))
            axes.set_ylabel(f"{axes.get_ylabel()} (log scale)")
        axes.set_title(series.title, loc="left", **text)
        strip = figure.add_subplot(next(rows), sharex=axes)
        names = list(dict.fromkeys(monitor.detector.name for monitor, _ in of_series))
        for monitor, decided in of_series:
            for direction, marker, colour in (("rise", "^", ALARM), ("decline", "v", INK)):
                alarmed = [d.period for d in decided if d.decision.direction == direction]
                days = [middle_of(period, monitor.cadence) for period in alarmed]
                strip.plot(days, np.full(len(days), names.index(monitor.detector.name)), marker, ms=3, color=colour)
        strip.set_yticks(range(len(names)), names, fontsize=8)
        strip.set_ylim(len(names) - 0.4, -0.6)
        strip.tick_params(length=0, labelbottom=False)
        strip.spines[:].set_visible(False)
        strip.grid(axis="y", color=GRID)
        for bands in zoned[series]:
            axes = figure.add_subplot(next(rows))
            seasons = _latest_seasons(series, counts, bands)
            draw(axes, count_chart(seasons, series.unit, rule=series.week_rule, bands=bands))
            axes.set_title(f"Zones of {bands.detector.name}", loc="left", **text)
    legend = f"\u25b2 alarm of a rise    \u25bc alarm of a decline    Source: {source}"
    figure.supxlabel(legend, x=0.995, ha="right", fontsize=9, color=INK, **text)
    save(figure, path)
    if len(shown) < len(by_series):
        return f"Drew the first {PANELS} of {len(by_series)} series in {path}; choose with --place and --disease."
    return f"Drew {path}."


def _bands(results: Sequence[tuple[Monitor, list[Decided]]]) -> list[Bands]:
    """Of each monitor with zones that has decided."""
    found = []
    for monitor, decided in results:
        if monitor.detector.zones:
            decisions = {d.period: d.decision for d in decided if d.decision.status != "skipped"}
            if decisions:
                found.append(Bands(type(monitor.detector), monitor.cadence, decisions))
    return found


def _latest_seasons(series: Series, counts: Timeline, bands: Bands) -> Timeline:
    """The counts up to the last decision, at its cadence. Over many years the zones would be too fine to read."""
    if counts.cadence != bands.cadence:
        counts = rolled_up(series, counts)
    last = max(bands.decisions)
    earliest = periods.shift(last, 1 - SCALES[bands.cadence].most_charted, bands.cadence)
    return counts.between(min(period for period in bands.decisions if period >= earliest), last)

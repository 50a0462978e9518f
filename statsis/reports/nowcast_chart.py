"""The chart of `statsis nowcast`: bars for what is reported, and a line with bands for what it will come to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from statsis import periods
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.reports.count_chart import HEADROOM, count_chart
from statsis.reports.figures import PANELS, draw, name_style, save
from statsis.reports.shapes import BAR, BOUND, INK
from statsis.series import Reports, Series, Timeline
from statsis.tabular_nowcast import Result

CONTEXT: dict[Cadence, int] = {"day": 35, "week": 16, "month": 12}
"""How many complete periods are drawn before the others."""


def nowcast_chart(
    results: Sequence[Result], reports: Mapping[Series, Reports], span: int, source: str, path: Path
) -> str:
    """Save a panel for each nowcast. Says what it drew."""
    shown, text = results[:PANELS], name_style()
    figure = Figure(figsize=(10, 3.3 * len(shown) + 0.4), dpi=130, layout="constrained")
    for result, axes in zip(shown, figure.subplots(len(shown), squeeze=False)[:, 0], strict=True):
        _draw_nowcast(axes, result, _reported_so_far(result, reports[result.series], span), span)
        axes.set_title(result.title, loc="left", pad=20, **text)
    figure.supxlabel(f"Source: {source}", x=0.995, ha="right", fontsize=9, color=INK, **text)
    save(figure, path)
    if len(shown) < len(results):
        return f"Drew the first {PANELS} of {len(results):,} nowcasts in {path}; choose with --place and --disease."
    return f"Drew {path}."


def _reported_so_far(result: Result, reports: Reports, span: int) -> Timeline:
    """Each count is the sum of the `span` periods that end with its own."""
    cadence, nowcast = result.series.cadence, result.nowcast
    is_known = reports.reported <= result.as_of.toordinal()
    oldest = date.fromordinal(int(reports.period[is_known].min()))
    length = periods.steps_between(oldest, result.as_of, cadence) + 1
    starts = [periods.shift(oldest, step, cadence).toordinal() for step in range(length)]
    counts = np.bincount(np.searchsorted(starts, reports.period[is_known]), reports.count[is_known], length)
    incomplete = periods.shift(nowcast.first, result.first_incomplete, cadence)
    first = max(periods.shift(incomplete, -CONTEXT[cadence], cadence), min(oldest, incomplete))
    sums = Timeline(oldest, cadence, np.convolve(counts, np.ones(span))[:length])
    return sums.between(first, sums.last)


def _draw_nowcast(axes: Axes, result: Result, so_far: Timeline, span: int) -> None:
    draw(axes, count_chart(so_far, "count", rule=result.series.week_rule))
    if span > 1:
        axes.set_ylabel(f"Cases in {periods.span(span, so_far.cadence)}", color=INK)
    shown = slice(result.first_incomplete, None)
    if starts := result.starts[shown]:
        edges = np.array([day.toordinal() for day in (*starts, periods.shift(starts[-1], 1, so_far.cadence))])
        lowest, low, guess, high, highest = (
            result.nowcast.quantile(q)[shown] for q in ("q025", "q10", "q50", "q90", "q975")
        )
        axes.plot(edges[:-1] + np.diff(edges) / 2, guess, "o-", color="black", ms=3.5, lw=1.2, label="Best guess")
        for bottom, top, label, style in (
            (low, high, "Likely (80%)", {"facecolor": (BOUND, 0.3), "edgecolor": BOUND, "linewidth": 0.6}),
            (lowest, highest, "Possible (95%)", {"facecolor": (BOUND, 0.08), "edgecolor": INK, "linestyle": ":"}),
        ):
            axes.fill_between(edges, np.r_[bottom, bottom[-1]], np.r_[top, top[-1]], step="post", label=label, **style)
        axes.set_ylim(0, max(axes.get_ylim()[1], HEADROOM * float(highest.max())))
    handles = [Patch(color=BAR, label="Reported so far"), *axes.get_legend_handles_labels()[0]]
    axes.legend(
        handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0, fontsize=9
    )

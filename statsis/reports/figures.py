"""Draw a chart's shapes with matplotlib, for the files of `--plot`, which may be SVG or PDF."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from statsis.detectors.base import number
from statsis.libraries import np
from statsis.reports.shapes import BAR_SHARE, GRID, INK, Area, Bars, Chart, Curve, Marks, Shape, Steps, Zone
from statsis.reports.zone_chart import LINE

PANELS = 12
KEY_INCHES = 0.8
CJK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK KR",
    "Malgun Gothic",
    "Microsoft JhengHei",
    "Arial Unicode MS",
)


def draw(axes: Axes, chart: Chart) -> None:
    for shape in chart.shapes:
        _draw_shape(axes, chart, shape)
    axes.set_xticks(list(chart.dates), list(chart.dates.values()), fontsize=9)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=chart.has_whole_numbers))
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
    margin = 0.01 * (chart.borders[-1] - chart.borders[0])
    axes.set(xlim=(chart.borders[0] - margin, chart.borders[-1] + margin), ylim=(0, chart.top))
    axes.set_ylabel(chart.axis_title, color=INK)
    axes.tick_params(colors=INK, length=2)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.grid(axis="y", color=GRID)
    axes.set_axisbelow(True)
    if chart.labelled:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=4, frameon=False, borderpad=0, fontsize=8.5)
    if chart.zones:
        _draw_key(axes, chart.zones)


def _draw_shape(axes: Axes, chart: Chart, shape: Shape) -> None:
    ends = chart.borders.repeat(2)[1:-1]  # the start and the end of each period
    match shape:
        case Area(low, high, colour):
            axes.fill_between(ends, low.repeat(2), high.repeat(2), color=colour, linewidth=0)
        case Bars(low, high, fill, edge, is_hatched, label):
            style: dict[str, Any] = {"facecolor": fill or "none", "edgecolor": edge or "none", "linewidth": 0.5}
            widths, hatch = BAR_SHARE * np.diff(chart.borders), "/////" if is_hatched else None
            axes.bar(chart.middles, high - low, widths, low, hatch=hatch, label=label, **style)
        case Steps(values, colour, width, dashes, label):
            axes.plot(ends, values.repeat(2), color=colour, lw=width, ls=(0, dashes or ()), label=label)
        case Curve(values, colour, width):
            axes.plot(chart.middles, values, color=colour, lw=width)
        case Marks(values, form, size, edge, fill, label):
            marker = "^" if form == "triangle" else "o"
            axes.plot(chart.middles, values, marker, ms=size, mfc=fill, mec=edge, label=label)


def _draw_key(axes: Axes, zones: Sequence[Zone]) -> None:
    width = KEY_INCHES / (axes.figure.bbox.width / axes.figure.dpi - 2 * KEY_INCHES)
    key = axes.inset_axes((1.01, 0, width, 1), xlim=(0, 1), ylim=(0, len(zones)), xticks=[], yticks=[])
    for at, zone in enumerate(zones):
        key.axhspan(at, at + 1, facecolor=zone.colour, edgecolor="white")
        label = f"{zone.name}\n{zone.limit}"
        key.text(0.5, at + 0.48, label, ha="center", va="center", fontsize=8.5, linespacing=1.05, color=LINE)
    key.spines[:].set_visible(False)
    key.set_title("Latest", fontsize=8.5, color=LINE, pad=3)


def name_style() -> dict[str, Any]:
    """For text from a file: never taken for a formula, and in a font that has its script, if one is installed."""
    installed = font_manager.get_font_names()
    return {"parse_math": False, "family": ["DejaVu Sans", *(font for font in CJK_FONTS if font in installed)]}


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)

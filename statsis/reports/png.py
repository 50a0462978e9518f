"""Paint a chart's shapes as a PNG for the mail, with Pillow alone: matplotlib would be a quarter of a nightly run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from statsis.detectors.base import number
from statsis.libraries import np
from statsis.reports.canvas import Canvas, Point, text_width
from statsis.reports.shapes import BAR_SHARE, GRID, INK, Area, Bars, Chart, Curve, Marks, Shape, Steps, Zone
from statsis.reports.zone_chart import LINE
from statsis.stats.compiled import Flags, Floats

# In pixels
WIDTH, HEIGHT, HEIGHT_WITH_ZONES = 1040, 500, 580
MARGIN, AXIS_TITLE_WIDTH, TICK, UNDER_PLOT, KEY_WIDTH = 8, 44, 6, 118, 168
LEGEND_ROW, LEGEND_SAMPLE, LEGEND_SPACE = 36, 38, 24
# In points
AXIS_TEXT, DATE_TEXT, LEGEND_TEXT, FOOTER_TEXT = 10, 9, 8.5, 7.5


@dataclass(frozen=True)
class _Plot:
    """Where on the canvas the chart's shapes go."""

    chart: Chart
    left: float
    top: float
    right: float
    bottom: float

    def across(self, positions: Floats) -> list[float]:
        first, last = self.chart.borders[0], self.chart.borders[-1]
        shares = 0.01 + 0.98 * (positions - first) / (last - first)
        return list((self.left + shares * (self.right - self.left)).tolist())

    def up(self, values: Floats) -> list[float]:
        """What is beyond the chart is put on its edge."""
        shares = (values / self.chart.top).clip(0, 1)
        return list((self.bottom - shares * (self.bottom - self.top)).tolist())


def paint(chart: Chart, footer: str) -> bytes:
    height = HEIGHT_WITH_ZONES if chart.zones else HEIGHT
    canvas = Canvas(WIDTH, height)
    levels = {level: number(level) for level in _round_levels(chart.top, chart.has_whole_numbers)}
    half_a_date = max(text_width(label, DATE_TEXT) for label in chart.dates.values()) / 2
    left = AXIS_TITLE_WIDTH + max(text_width(label, AXIS_TEXT) for label in levels.values()) + 3 * TICK
    right = WIDTH - MARGIN - (KEY_WIDTH if chart.zones else half_a_date - 2 * MARGIN)
    legend_rows = _paint_legend(canvas, chart.labelled, right)
    top = 2 * MARGIN + LEGEND_ROW * max(legend_rows, 1 if chart.zones else 0)
    plot = _Plot(chart, left, top, right, height - UNDER_PLOT)

    for y, label in zip(plot.up(np.array(list(levels))), levels.values(), strict=True):
        canvas.box(left, y - 1, right, y + 1, GRID)
        canvas.box(left - TICK, y - 1, left, y + 1, INK)
        canvas.text(left - 2.5 * TICK, y, label, AXIS_TEXT, INK, align=1)
    for shape in chart.shapes:
        _paint_shape(canvas, plot, shape)
    canvas.box(left, plot.bottom - 1, right, plot.bottom + 1, "black")
    for x, label in zip(plot.across(np.array(list(chart.dates))), chart.dates.values(), strict=True):
        canvas.box(x - 1, plot.bottom, x + 1, plot.bottom + TICK, INK)
        canvas.text(x, plot.bottom + 28, label, DATE_TEXT, INK)
    canvas.upright_text(AXIS_TITLE_WIDTH / 2, (top + plot.bottom) / 2, chart.axis_title, AXIS_TEXT, INK)
    canvas.text(WIDTH - MARGIN, height - 18, " ".join(footer.split()), FOOTER_TEXT, INK, align=1)
    if chart.zones:
        _paint_key(canvas, plot, chart.zones)
    return canvas.png()


def _round_levels(top: float, are_whole: bool) -> list[float]:
    """Zero and up to four more. A step has at most two digits, as `number` shows no more of a small value."""
    power = 10.0 ** math.floor(math.log10(top / 5))
    steps = [digit * power for digit in ((1, 2, 2.5, 5, 10) if power >= 10 else (1, 2, 5, 10))]
    step = max(next(step for step in steps if 5 * step > top), 1 if are_whole else 0)
    return [step * at for at in range(int(top / step) + 1)]


def _paint_shape(canvas: Canvas, plot: _Plot, shape: Shape) -> None:
    borders, middles = plot.across(plot.chart.borders), plot.across(plot.chart.middles)
    match shape:
        case Area(low, high, colour):
            for at, top, bottom in _spans(plot, low, high):
                canvas.box(borders[at], top, borders[at + 1], bottom, colour)
        case Bars():
            for at, top, bottom in _spans(plot, shape.low, shape.high):
                space = max(round((1 - BAR_SHARE) * (borders[at + 1] - borders[at])), 1)  # The same between all bars.
                left, right = round(borders[at]) + space // 2, round(borders[at + 1]) + space // 2 - space
                _paint_bar(canvas, shape, left, top, max(right, left + 1), bottom)
        case Steps(values, colour, width, dashes):
            ys = plot.up(values)
            for stretch in _stretches(values <= plot.chart.top):
                points = [(x, ys[at]) for at in stretch for x in borders[at : at + 2]]
                if stretch[0] and values[stretch[0] - 1] > plot.chart.top:
                    points.insert(0, (points[0][0], plot.top))
                if stretch[-1] + 1 < len(values) and values[stretch[-1] + 1] > plot.chart.top:
                    points.append((points[-1][0], plot.top))
                canvas.steps(points, colour, width, dashes)
        case Curve(values, colour, width):
            ys = plot.up(values)
            for stretch in _stretches(values >= 0):
                canvas.curve([(middles[at], ys[at]) for at in stretch], colour, width)
        case Marks():
            for x, y in zip(middles, plot.up(shape.values), strict=True):
                if not math.isnan(y):
                    _paint_mark(canvas, shape, (x, y))


def _spans(plot: _Plot, low: Floats, high: Floats) -> Iterator[tuple[int, float, float]]:
    """Each period that has both, with its top and bottom on the canvas."""
    for at, (top, bottom) in enumerate(zip(plot.up(high), plot.up(low), strict=True)):
        if not math.isnan(top + bottom):
            yield at, top, bottom


def _stretches(is_shown: Flags) -> list[list[int]]:
    """The runs of periods that are shown."""
    return [list(run) for shown, run in groupby(range(len(is_shown)), is_shown.__getitem__) if shown]


def _paint_bar(canvas: Canvas, bars: Bars, left: float, top: float, right: float, bottom: float) -> None:
    if bars.fill:
        canvas.box(left, top, right, bottom, bars.fill)
    if bars.edge:
        if bars.is_hatched:
            canvas.hatch(left, top, right, bottom, bars.edge)
        canvas.outline(left, top, right, bottom, bars.edge)


def _paint_mark(canvas: Canvas, marks: Marks, centre: Point) -> None:
    canvas.mark(centre, marks.shape, marks.size, marks.edge, marks.fill)


def _paint_legend(canvas: Canvas, labelled: Mapping[str, Bars | Steps | Marks], right: float) -> int:
    """In columns that end at `right`, in as few rows as will fit. Gives the number of rows."""
    labels, rows = list(labelled), 0
    columns: list[list[str]] = []
    widths: list[int] = []
    while labels and (not rows or sum(widths) > right):
        rows += 1
        columns = [labels[at : at + rows] for at in range(0, len(labels), rows)]
        widths = [LEGEND_SAMPLE + MARGIN + text_width("\n".join(c), LEGEND_TEXT) + LEGEND_SPACE for c in columns]
    x = right + LEGEND_SPACE - sum(widths)
    for column, width in zip(columns, widths, strict=True):
        for row, label in enumerate(column):
            y = LEGEND_ROW * (row + 0.5)
            match shape := labelled[label]:
                case Steps():
                    canvas.steps([(x, y), (x + LEGEND_SAMPLE, y)], shape.colour, shape.width, shape.dashes)
                case Marks():
                    _paint_mark(canvas, shape, (x + LEGEND_SAMPLE / 2, y))
                case Bars():
                    _paint_bar(canvas, shape, x, y - 9, x + LEGEND_SAMPLE, y + 9)
            canvas.text(x + LEGEND_SAMPLE + MARGIN, y, label, LEGEND_TEXT, "black", align=0)
        x += width
    return rows


def _paint_key(canvas: Canvas, plot: _Plot, zones: Sequence[Zone]) -> None:
    left, right, height = plot.right + MARGIN, WIDTH - MARGIN, (plot.bottom - plot.top) / len(zones)
    canvas.text((left + right) / 2, plot.top - LEGEND_ROW / 2, "Latest", LEGEND_TEXT, LINE)
    for at, zone in enumerate(reversed(zones)):
        top = plot.top + at * height
        canvas.box(left, top + 1, right, top + height - 1, zone.colour)
        canvas.text((left + right) / 2, top + height / 2 - 14, f"{zone.name}\n{zone.limit}", LEGEND_TEXT, LINE)

"""Charts of counts with their alarms. Marks differ in shape, so they work without colour."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.detectors.base import number
from statsis.libraries import NDArray, np
from statsis.monitors.advance import Decided
from statsis.monitors.plan import Monitor
from statsis.monitors.view import own_timeline, rolled_up
from statsis.periods import SCALES, Cadence, WeekRule
from statsis.reports import zone_chart
from statsis.reports.content import Item
from statsis.series import Series, Timeline, Timelines, Unit
from statsis.stats.compiled import Floats, Ints
from statsis.store.details import Detail
from statsis.store.zones import Bands

BAR, ALARM, SIGNAL, INK, BOUND = "#9db2c7", "#b3261e", "#b56a14", "#3c4650", "#5b3f9e"
LIKELY, LIKELY_EDGE = "#f2c14ecc", "#7a5a00"
PANELS = 12
HEADROOM = 1.12
CJK_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK KR",
    "Malgun Gothic",
    "Microsoft JhengHei",
    "Arial Unicode MS",
)


def _tick(value: float, _: float) -> str:
    return number(value)


def _middles_and_lengths(firsts: Sequence[date], cadence: Cadence) -> tuple[NDArray[np.datetime64], Ints]:
    """Of the periods that begin on these days. A length is in days."""
    lengths = np.array([(periods.shift(first, 1, cadence) - first).days for first in firsts], dtype=np.int64)
    return np.array(firsts, dtype="datetime64[h]") + (12 * lengths).astype("timedelta64[h]"), lengths


def _draw_likely(axes: Axes, middle: NDArray[np.datetime64], lengths: Ints, likely: Floats) -> None:
    """A box over each period. An edge keeps it visible where the range is narrow, and without colour."""
    has = ~np.isnan(likely[0])
    low, _, high = likely[:, has]
    style: dict[str, Any] = {"color": LIKELY, "edgecolor": LIKELY_EDGE, "linewidth": 0.4, "zorder": 1.5}
    axes.bar(middle[has], high - low, 0.8 * lengths[has], low, label="Likely in the end", **style)


def draw(
    axes: Axes,
    counts: Timeline,
    unit: Unit,
    confirming: Collection[date] = (),
    alarms: Collection[date] = (),
    settled_through: date | None = None,
    *,
    rule: WeekRule | None = None,
    lines: Mapping[str, Floats] | None = None,
    bands: Bands | None = None,
    likely: Floats | None = None,
) -> None:
    """`lines` are drawn over the counts: the first dashed, for usual, and the second solid, for a bound.

    Over `bands` the counts are a line, since bars would hide the zones. `likely` is a nowcast, as in `WindowCounts`.
    """
    days = [counts.period(i) for i in range(len(counts.values))]
    (middle, lengths), heights = _middles_and_lengths(days, counts.cadence), counts.values.clip(min=0)
    unsettled = np.array([periods.last_day(day, counts.cadence) > (settled_through or date.max) for day in days])
    sure, fired = (np.array([day in marked for day in days], dtype=bool) for marked in (confirming, alarms))
    top = max(float(np.nanmax(heights, initial=0)), 1.0 if unit == "count" else 1e-6)
    mark_heights = heights if likely is None else np.fmax(heights, likely[2])
    if likely is not None and not np.isnan(likely).all():
        top, unsettled = max(top, float(np.nanmax(likely))), unsettled | ~np.isnan(likely[0])
        _draw_likely(axes, middle, lengths, likely)
    if bands:
        top = max(top, zone_chart.height(bands, counts))
        zone_chart.draw_bands(axes, bands, counts, HEADROOM * top)
        axes.plot(middle[~unsettled], heights[~unsettled], ".-", color=zone_chart.LINE, linewidth=1.2, ms=3)
    elif len(days) > 150:
        axes.fill_between(middle, heights, step="mid", color=BAR, linewidth=0)
    else:
        axes.bar(middle[~unsettled], heights[~unsettled], 0.8 * lengths[~unsettled], color=BAR)
    if unsettled.any():
        style: dict[str, Any] = {"color": "white", "edgecolor": INK, "hatch": "/////", "linewidth": 0.5}
        style["fill"] = bands is None  # so that its zone shows through
        axes.bar(middle[unsettled], heights[unsettled], 0.8 * lengths[unsettled], label="Still counting", **style)
    for (label, values), dashes, colour in zip((lines or {}).items(), ("--", "-"), (INK, BOUND), strict=False):
        axes.step(middle, values, where="mid", linestyle=dashes, linewidth=1, color=colour, label=label)
    for marked, shape, size, edge, fill, label in (
        (sure & ~unsettled, "v", 5.5, ALARM, ALARM, "Strong alarm"),
        (fired & ~sure & ~unsettled, "o", 2.5, INK if bands else SIGNAL, "white" if bands else SIGNAL, "Other alarm"),
        (fired & unsettled, "v", 5.5, ALARM, "white", "Provisional"),
    ):
        if marked.any():
            axes.plot(
                middle[marked], mark_heights[marked] + 0.05 * top, shape, ms=size, mfc=fill, mec=edge, label=label
            )

    locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.DateFormatter("%d %b\n%Y" if lengths.sum() < 200 else "%b\n%Y"))  # type: ignore[no-untyped-call]
    if rule and len(days) <= 150:  # numbered as their publisher does, counting back from the latest
        ticks = list(range(len(days) - 1, -1, -max(len(days) // 4, 1)))[::-1]
        labels = ["{}-W{:02}\n{} {:%b}".format(*periods.week_of(days[i], rule), days[i].day, days[i]) for i in ticks]
        axes.set_xticks(middle[ticks], labels, fontsize=9)
    elif counts.cadence == "month" and len(days) <= 150:  # under their bars, counting back from the latest
        ticks = list(range(len(days) - 1, -1, -next(n for n in (1, 3, 6, 12, 24) if len(days) <= 7 * n)))[::-1]
        axes.set_xticks(middle[ticks], [days[i].strftime("%b\n%Y") for i in ticks], fontsize=9)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=unit == "count"))
    axes.yaxis.set_major_formatter(_tick)
    axes.set_ylim(0, HEADROOM * top)
    axes.set_ylabel(f"{'Cases' if unit == 'count' else 'Rate'} per {counts.cadence}", color=INK)
    axes.margins(x=0.01)
    axes.tick_params(colors=INK, length=2)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.grid(axis="y", color="#e3e8ed")
    axes.set_axisbelow(True)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 0.98),
            ncols=3 if len(axes.get_legend_handles_labels()[0]) > 4 else 4,
            frameon=False,
            handletextpad=0.3,
            borderpad=0,
            columnspacing=1,
            fontsize=8.5,
            handlelength=1.6,
        )


def name_style() -> dict[str, Any]:
    """For text from a file: never taken for a formula, and in a font that has its script, if one is installed."""
    installed = font_manager.get_font_names()
    return {"parse_math": False, "family": ["DejaVu Sans", *(font for font in CJK_FONTS if font in installed)]}


def save(figure: Figure, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def _likely_in_step(windows: WindowCounts, counts: Timeline) -> Floats:
    """For each of these periods, which may be the weeks of a daily series."""
    rows = windows.likely_by_period if counts.cadence == windows.series.cadence else windows.likely
    ends = np.array(
        [windows.ended_by(periods.last_day(counts.period(i), counts.cadence)) for i in range(len(counts.values))],
        dtype=int,
    )
    is_known = (ends >= 0) & (ends < rows.shape[1])
    return np.where(is_known, rows[:, ends.clip(0, rows.shape[1] - 1)], np.nan)


def item_chart(item: Item, detail: Detail) -> bytes:
    """A PNG. Names stay out of it and in the page, where the reader's own fonts can show any script."""
    windows, lead = item.facts.counts, next(iter(item.explanations), None)
    counts = windows.believed
    # Of two detectors with zones, one that speaks for the item comes first.
    bands = min(detail.bands, key=lambda own: own.detector.name not in item.detectors, default=None)
    if counts.cadence == "day" and (bands or windows.is_reported_weekly or (lead and lead.cadence == "week")):
        counts = rolled_up(item.series, counts)
    cadence, last = counts.cadence, counts.last
    if item.kind == "no data":  # so that the gap shows
        last = max(last, min(windows.settled_through, periods.shift(last, windows.scale.habit, windows.scale.window)))
    counts = counts.between(max(item.chart_start, counts.first), last)

    usual = item.figures.usual if item.figures else None
    if usual and item.series.unit == "count":
        usual /= SCALES[cadence].periods_in_window
    lines = {} if usual is None else {"Usual": np.full(len(counts.values), usual)}
    names = [
        name for name in (*item.detectors, *(name for name, _ in detail.bounds)) if (name, cadence) in detail.bounds
    ]
    if names and not (bands or (item.alert and item.alert.is_case_by_case)):
        bound = detail.bounds[names[0], cadence]
        lines[f"Bound ({names[0]})"] = np.array(
            [bound.get(counts.period(i), np.nan) for i in range(len(counts.values))]
        )

    figure = Figure(figsize=(5.2, 2.9 if bands else 2.5), dpi=200, layout="constrained")
    draw(
        figure.subplots(),
        counts,
        item.series.unit,
        detail.confirming.get(cadence, ()),
        detail.alarmed.get(cadence, ()),
        windows.settled_through,
        rule=item.series.week_rule,
        lines=lines,
        bands=bands,
        likely=_likely_in_step(windows, counts),
    )
    source = f"Source: {item.credit.partition(' (')[0]}"
    footer = f"Zones: {bands.detector.name}. {source}" if bands else source
    figure.supxlabel(footer, x=0.995, ha="right", fontsize=7.5, color=INK, parse_math=False)
    pixels, png = BytesIO(), BytesIO()
    figure.savefig(pixels, format="rgba")
    # A palette makes the mail, which is stored for good, a third of the size.
    image = Image.frombytes("RGBA", figure.canvas.get_width_height(), pixels.getvalue()).convert("RGB")
    image.quantize(128 if bands else 64, Image.Quantize.MAXCOVERAGE).save(png, "png")
    return png.getvalue()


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
        draw(axes, counts, series.unit, rule=series.week_rule)
        if np.nanmax(counts.values, initial=0) > 50 * np.median(np.r_[counts.values[counts.values > 0], 1]):
            axes.set_yscale("symlog", linthresh=10, linscale=0.5)  # or the largest wave hides all the others
            axes.yaxis.set_major_formatter(_tick)
            axes.set_ylabel(f"{axes.get_ylabel()} (log scale)")
        axes.set_title(series.title, loc="left", **text)
        strip = figure.add_subplot(next(rows), sharex=axes)
        names = list(dict.fromkeys(monitor.detector.name for monitor, _ in of_series))
        for monitor, decided in of_series:
            for direction, marker, colour in (("rise", "^", ALARM), ("decline", "v", INK)):
                alarmed = [d.period for d in decided if d.decision.direction == direction]
                days, _ = _middles_and_lengths(alarmed, monitor.cadence)
                strip.plot(days, np.full(len(days), names.index(monitor.detector.name)), marker, ms=3, color=colour)
        strip.set_yticks(range(len(names)), names, fontsize=8)
        strip.set_ylim(len(names) - 0.4, -0.6)
        strip.tick_params(length=0, labelbottom=False)
        strip.spines[:].set_visible(False)
        strip.grid(axis="y", color="#e3e8ed")
        for bands in zoned[series]:
            axes = figure.add_subplot(next(rows))
            draw(axes, _latest_seasons(series, counts, bands), series.unit, rule=series.week_rule, bands=bands)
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

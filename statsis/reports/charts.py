"""The chart of an item in a bulletin."""

from __future__ import annotations

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.libraries import np
from statsis.monitors.view import rolled_up
from statsis.periods import SCALES
from statsis.reports import png
from statsis.reports.content import Item
from statsis.reports.count_chart import count_chart
from statsis.series import Timeline
from statsis.stats.compiled import Floats
from statsis.store.details import Detail


def _likely_in_step(windows: WindowCounts, counts: Timeline) -> Floats:
    """For each of these periods, which may be the weeks of a daily series."""
    rows = windows.likely_by_period if counts.cadence == windows.series.cadence else windows.likely
    ends = np.array(
        [windows.ended_by(periods.last_day(period, counts.cadence)) for period in counts.all_periods()], dtype=int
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
        lines[f"Bound ({names[0]})"] = np.array([bound.get(period, np.nan) for period in counts.all_periods()])

    chart = count_chart(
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
    return png.paint(chart, f"Zones: {bands.detector.name}. {source}" if bands else source)

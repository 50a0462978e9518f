"""The shapes of a chart of counts with their alarms. Marks differ in shape, so they work without colour."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from datetime import date

from statsis import periods
from statsis.libraries import np
from statsis.periods import WeekRule
from statsis.reports import zone_chart
from statsis.reports.date_labels import MOST_BARS, date_labels
from statsis.reports.shapes import ALARM, BAR, BOUND, DASHED, INK, SIGNAL, Area, Bars, Chart, Curve, Marks, Shape, Steps
from statsis.series import Timeline, Unit
from statsis.stats.compiled import Flags, Floats
from statsis.store.zones import Bands

LIKELY, LIKELY_EDGE = "#f2c14ecc", "#7a5a00"
HEADROOM = 1.12


def count_chart(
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
) -> Chart:
    """`lines` are drawn over the counts: the first dashed, for usual, and the second solid, for a bound.

    Over `bands` the counts are a line, since bars would hide the zones. `likely` is a nowcast, as in `WindowCounts`.
    """
    days, end = counts.all_periods(), counts.period(len(counts.values))
    heights, zeros = counts.values.clip(min=0), np.zeros(len(days))
    likely_low, _, likely_high = np.full((3, len(days)), np.nan) if likely is None else likely
    has_nowcast = ~np.isnan(likely_low)
    is_open = [periods.last_day(day, counts.cadence) > (settled_through or date.max) for day in days]
    unsettled = np.array(is_open, dtype=bool) | has_nowcast
    highest = np.fmax(heights, likely_high)
    top = max(float(np.nanmax(highest, initial=0)), 1.0 if unit == "count" else 1e-6)

    settled_heights = _only(heights, ~unsettled)
    shapes: list[Shape]
    if bands:
        top = max(top, zone_chart.height(bands, counts))
        shapes = zone_chart.shapes(bands, days, HEADROOM * top)
        shapes.append(Curve(settled_heights, zone_chart.LINE, 1.2))
        shapes.append(Marks(settled_heights, "circle", 1.5, zone_chart.LINE, zone_chart.LINE))
    elif len(days) > MOST_BARS:
        shapes = [Area(zeros, heights, BAR)]
    else:
        shapes = [Bars(zeros, settled_heights, BAR)]
    if unsettled.any():
        fill = None if bands else "white"  # so that its zone shows through
        shapes.append(Bars(zeros, _only(heights, unsettled), fill, INK, is_hatched=True, label="Still counting"))
    if has_nowcast.any():  # An edge keeps it visible where the range is narrow, and without colour.
        shapes.append(Bars(likely_low, likely_high, LIKELY, LIKELY_EDGE, label="Likely in the end"))
    for (label, values), dashes, colour in zip((lines or {}).items(), (DASHED, None), (INK, BOUND), strict=False):
        shapes.append(Steps(values, colour, dashes=dashes, label=label))

    sure, fired = (np.array([day in marked for day in days], dtype=bool) for marked in (confirming, alarms))
    above = highest + 0.05 * top
    other_edge, other_fill = (INK, "white") if bands else (SIGNAL, SIGNAL)
    marks = [
        Marks(_only(above, sure & ~unsettled), "triangle", 5.5, ALARM, ALARM, "Strong alarm"),
        Marks(_only(above, fired & ~sure & ~unsettled), "circle", 2.5, other_edge, other_fill, "Other alarm"),
        Marks(_only(above, fired & unsettled), "triangle", 5.5, ALARM, "white", "Provisional"),
    ]
    return Chart(
        borders=np.array([day.toordinal() for day in (*days, end)], dtype=float),
        top=HEADROOM * top,
        shapes=[*shapes, *(mark for mark in marks if not np.isnan(mark.values).all())],
        dates=date_labels(days, counts.cadence, rule),
        axis_title=f"{'Cases' if unit == 'count' else 'Rate'} per {counts.cadence}",
        has_whole_numbers=unit == "count",
        zones=zone_chart.key(bands) if bands else (),
    )


def _only(values: Floats, chosen: Flags) -> Floats:
    return np.where(chosen, values, np.nan)

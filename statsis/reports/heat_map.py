"""Places by week, each cell shaded by how many times its usual count it had."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from statsis import periods
from statsis.alerts.counts import WeeklyCounts
from statsis.alerts.overview import Disease, place_name
from statsis.alerts.situations import Alert, Figures, Kind
from statsis.detectors.base import number

FEWEST_PLACES = 4
WEEKS = 10
TIMES_USUAL = (2, 5, 15, 50)
"""Shade 0 is within the noise of usual, 1 is above it, and each of these begins a darker one."""
MARKS: dict[Kind, str] = {"rise": "\u25b2", "still high": "\u25cf", "near usual": "\u25cb", "no data": "?"}


@dataclass(frozen=True)
class Row:
    series_id: int
    name: str
    kind: Kind
    mark: str
    shades: Sequence[int | None]
    """None is a week with no report."""
    count: str
    usual: str


@dataclass(frozen=True)
class HeatMap:
    disease: str
    first_day: str
    last_day: str
    """Those on which its first and last weeks end."""
    rows: Sequence[Row]
    more: int


def heat_maps(diseases: Sequence[Disease], counts: Mapping[int, WeeklyCounts], most_rows: int) -> list[HeatMap]:
    """One for each disease with many places. They share `most_rows` between them."""
    wide = [disease for disease in diseases if len(disease.places) >= FEWEST_PLACES][: most_rows // FEWEST_PLACES]
    found = []
    for disease in wide:
        judged = [(alert, alert.figures) for _, alert in disease.places if alert.figures]
        if shown := judged[: most_rows // len(wide)]:
            last = max(figures.day for _, figures in shown)
            days = [periods.shift(last, back, "week") for back in range(1 - WEEKS, 1)]
            rows = [_row(alert, figures, counts[alert.series_id], days) for alert, figures in shown]
            first_day, last_day = (f"{day.day} {day:%b}" for day in (days[0], last))
            found.append(HeatMap(disease.name, first_day, last_day, rows, len(disease.places) - len(rows)))
    return found


def _row(alert: Alert, figures: Figures, counts: WeeklyCounts, days: Sequence[date]) -> Row:
    def shade(day: date) -> int | None:
        position = counts.ended_by(day)
        if not (0 <= position < len(counts.reported) and counts.reported[position] >= 0):
            return None
        count, usual = float(counts.full_week[position]), max(figures.usual, figures.noise)
        return 0 if count <= figures.baseline.ordinary else 1 + sum(count >= times * usual for times in TIMES_USUAL)

    return Row(
        series_id=alert.series_id,
        name=place_name(alert.series),
        kind=alert.kind,
        mark=MARKS[alert.kind],
        shades=[shade(day) for day in days],
        count=number(figures.count),
        usual=number(figures.usual),
    )

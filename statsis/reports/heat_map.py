"""Places by week or month, each cell shaded by how many times its usual count it had."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.alerts.overview import Disease, place_name
from statsis.alerts.situations import Alert, Figures, Kind
from statsis.detectors.base import number
from statsis.periods import Cadence

FEWEST_PLACES = 4
WINDOWS = 10
TIMES_USUAL = (2, 5, 15, 50)
"""Shade 0 is within the noise of usual, 1 is above it, and each of these begins a darker one."""
CHARACTER_WIDTH, WIDTH_FOR_TEXT = 2.5, 66
"""In per cent of a map with rates on a phone: one digit, and all that the marks and the shades leave."""
MARKS: dict[Kind, str] = {"rise": "\u25b2", "still high": "\u25cf", "near usual": "\u25cb", "no data": "?"}


@dataclass(frozen=True)
class Row:
    series_id: int
    name: str
    kind: Kind
    mark: str
    shades: Sequence[int | None]
    """None is a window with no report."""
    count: str
    """With a "+" if more cases are likely to be reported."""
    usual: str
    rate: str
    """The count per 100,000 people; empty without a population."""


@dataclass(frozen=True)
class HeatMap:
    disease: str
    window: Cadence
    first_day: str
    last_day: str
    """Its first and last windows: the day on which a week ends, or a month."""
    rows: Sequence[Row]
    more: int

    @property
    def has_rates(self) -> bool:
        return any(row.rate for row in self.rows)

    @property
    def widths(self) -> dict[str, int]:
        """In per cent, for a map with rates. Figures take what they need on a phone, and names have the rest."""
        widths = {
            column: round(CHARACTER_WIDTH * max(len(heading), *(len(getattr(row, column)) for row in self.rows))) + 1
            for column, heading in (("count", "Now"), ("rate", "100k"), ("usual", "Usual"))
        }
        return widths | {"name": WIDTH_FOR_TEXT - sum(widths.values())}


def heat_maps(diseases: Sequence[Disease], counts: Mapping[int, WindowCounts], most_rows: int) -> list[HeatMap]:
    """One for each disease with many places. They share `most_rows` between them."""
    wide = [disease for disease in diseases if len(disease.places) >= FEWEST_PLACES][: most_rows // FEWEST_PLACES]
    found = []
    for disease in wide:
        judged = [(alert, alert.figures) for _, alert in disease.places if alert.figures]
        if shown := judged[: most_rows // len(wide)]:
            last = max(figures.day for _, figures in shown)
            days = [periods.shift(last, back, disease.window) for back in range(1 - WINDOWS, 1)]
            rows = [_row(alert, figures, counts[alert.series_id], days) for alert, figures in shown]
            first_day, last_day = (_heading(day, disease.window) for day in (days[0], last))
            more = len(disease.places) - len(rows)
            found.append(HeatMap(disease.name, disease.window, first_day, last_day, rows, more))
    return found


def _heading(day: date, window: Cadence) -> str:
    return periods.label(day, window) if window == "month" else f"{day.day} {day:%b}"


def _row(alert: Alert, figures: Figures, counts: WindowCounts, days: Sequence[date]) -> Row:
    def shade(day: date) -> int | None:
        position = counts.ended_by(day)
        if not (0 <= position < len(counts.reported) and counts.reported[position] >= 0):
            return None
        count, usual = float(counts.full_window[position]), max(figures.usual, figures.noise)
        return 0 if count <= figures.baseline.ordinary else 1 + sum(count >= times * usual for times in TIMES_USUAL)

    rate = alert.series.per_100k(figures.count)
    return Row(
        series_id=alert.series_id,
        name=place_name(alert.series),
        kind=alert.kind,
        mark=MARKS[alert.kind],
        shades=[shade(day) for day in days],
        count=number(figures.count) + ("+" if figures.at_least > figures.count else ""),
        usual=number(figures.usual),
        rate="" if rate is None else number(rate),
    )

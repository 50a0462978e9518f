"""The endemic channel: where this count lies among those of the same week or month of earlier years (Bortman)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import Field

from statsis.detectors.base import Block, Decision, Detector, State, above, number
from statsis.detectors.numbered_weeks import numbered_years, position_of_week
from statsis.libraries import np, special
from statsis.periods import SCALES, Cadence
from statsis.stats.compiled import Floats, Ints

FEWEST_YEARS, MOST_YEARS = 3, 50
CONFIDENCE = 0.95


class Channel(NamedTuple):
    lower: float
    middle: float
    upper: float


class EndemicChannel(Detector):
    """Three bands from the same numbered week, or the same month, of earlier years.

    The score is the count and the threshold the upper band.

    An example on invented counts. The last month is compared with the same month of four earlier years:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [10] * 12 + [20] * 12 + [30] * 12 + [40] * 12 + [50]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-01", periods=len(cases), freq="MS"))
    >>> print(statsis.detect(counts, "endemic-channel").reason.iloc[-1])
    50 cases, in the epidemic zone; above 32, the third quartile for this month in 4 earlier years

    Bortman, "Elaboración de corredores o canales endémicos mediante planillas de cálculo", Revista Panamericana
    de Salud Pública 5 (1999).
    """

    name: ClassVar[str] = "endemic-channel"
    good_for: ClassVar[str] = "The four-zone chart of dengue and malaria programmes; runs only when named"
    cadences: ClassVar[tuple[Cadence, ...]] = ("week", "month")
    takes_rates: ClassVar[bool] = True
    threshold_is_count: ClassVar[bool] = True
    on_request: ClassVar[bool] = True
    gaps_count_as_history: ClassVar[bool] = True
    zones: ClassVar[tuple[str, ...]] = ("success", "safety", "alert", "epidemic")
    zone_caption: ClassVar[str] = "Zone of the endemic channel"

    years: int = Field(
        7, ge=FEWEST_YEARS, le=MOST_YEARS, description="The earlier years to compare with, or as many as there are"
    )
    method: Literal["quartiles", "geometric"] = Field(
        "quartiles", description='The bands: "quartiles", or "geometric" for the geometric mean and its 95% interval'
    )

    @classmethod
    def zone_edges(cls, decision: Decision) -> tuple[float, ...]:
        assert decision.threshold is not None
        # Evidence is stored to six digits, which can lift a band over a threshold that it equals.
        lower, middle = (min(decision.evidence[band], decision.threshold) for band in ("lower", "middle"))
        return lower, middle, decision.threshold

    def with_more_years(self, years: int) -> Self:
        return type(self)(**{**self.model_dump(), "years": min(self.years + years, MOST_YEARS)})

    def look_back(self, cadence: Cadence) -> int:
        # A year more than it compares with, so that a gap at the far end does not make the series seem too young.
        return math.ceil((self.years + 1) * SCALES[cadence].windows_in_year)

    def needs(self, cadence: Cadence) -> int:
        return math.ceil(FEWEST_YEARS * SCALES[cadence].windows_in_year)

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        decisions = [
            self._period(block, float(block.values[position]), block.values[earlier])
            for position, earlier in zip(positions, self._earlier_positions(block, positions), strict=True)
        ]
        return decisions, state

    def _earlier_positions(self, block: Block, positions: Ints) -> Iterator[list[int]]:
        """For each position, those of its week or month in earlier years. Week 53 gets each year's last week."""
        ages = range(1, self.years + 1)
        if block.cadence == "month":
            for position in positions.tolist():
                yield [position - 12 * age for age in ages]
            return
        years = numbered_years(block)
        for position in positions.tolist():
            year = next(year for year, weeks in years.items() if position in weeks)
            week = position - years[year].start + 1
            yield [position_of_week(years[year - age], week) for age in ages]

    def _period(self, block: Block, count: float, earlier: Floats) -> Decision:
        known = earlier[~np.isnan(earlier)]
        if len(known) < FEWEST_YEARS:
            return Decision.skipped(f"needs this {block.cadence} in {FEWEST_YEARS} earlier years, has {len(known)}")
        channel = quartiles(known) if self.method == "quartiles" else geometric_interval(known)
        evidence = {"lower": channel.lower, "middle": channel.middle, "years": len(known)}
        if count <= channel.upper:
            return Decision("quiet", None, count, channel.upper, "", evidence)
        band = "third quartile" if self.method == "quartiles" else "upper limit of the geometric mean"
        reason = (
            f"{block.amount(count)}, in the epidemic zone; {above(count, channel.upper)} {number(channel.upper)}, "
            f"the {band} for this {block.cadence} in {len(known)} earlier years"
        )
        return Decision("alarm", "rise", count, channel.upper, reason, evidence)


def quartiles(values: Floats) -> Channel:
    """Interpolated between ranks, as by a spreadsheet's QUARTILE.

    >>> quartiles(np.array([10.0, 40.0, 20.0]))
    Channel(lower=15.0, middle=20.0, upper=30.0)
    """
    ranks = np.arange(len(values))
    return Channel(*np.interp(ranks[-1] * np.array([0.25, 0.5, 0.75]), ranks, np.sort(values)).tolist())


def geometric_interval(values: Floats) -> Channel:
    """The geometric mean and Student's interval for it, with a shift that lets a value be zero."""
    # Bortman's shift is 1. That would swamp rates well under 1, so it is never more than the least positive value.
    shift = float(values[values > 0].min(initial=1))
    # Measured from the largest value, so that equal values give exactly that value back.
    largest = float(values.max())
    logs = np.log((values + shift) / (largest + shift))
    mean = float(logs.mean())
    margin = float(special.stdtrit(len(logs) - 1, (1 + CONFIDENCE) / 2) * logs.std(ddof=1)) / math.sqrt(len(logs))
    bands = (largest + (largest + shift) * math.expm1(log) for log in (mean - margin, mean, mean + margin))
    return Channel(*(max(band, 0.0) for band in bands))

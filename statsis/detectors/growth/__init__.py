"""`growth`: will the next four weeks have clearly more cases than the last four."""

from __future__ import annotations

import math
from typing import ClassVar, NamedTuple

from pydantic import Field

from statsis.detectors.base import OTHER_PLACES, Block, Decision, Detector, State, number
from statsis.detectors.growth import borrowing, filters
from statsis.detectors.growth.filters import AHEAD, HALF_CASE, REACH
from statsis.libraries import np, special
from statsis.periods import Cadence
from statsis.stats.changes import log_changes
from statsis.stats.compiled import Floats, Ints, kernel
from statsis.stats.rates import one_case

LOOK_BACK = 263
"""Five years, and the week before their first."""
FILTERED_WEEKS = 104
YEARS_WEIGHT = 0.24
PLACES_WEIGHT = 0.7
"""For a place that has always moved with the others."""
LEAST_GROWTH = 0.055
"""The weeks ahead must be this far above the present level too, or the mere end of a dip would be an alarm."""
SHARP_DROP = 0.7
"""A week with less than this share of the one before is no alarm: the filters are slow to see a peak."""
DEGREES_OF_FREEDOM = 5
SPREAD = 0.7
"""The scale of real errors, as a share of the filters' standard deviation."""
RAGGEDNESS = 1.7
"""How much that grows with the variance of a week's count. The filters trust a ragged series too much."""


class Outlook(NamedTuple):
    before: float
    """The weekly mean of the four weeks before this one; NaN if none is known."""
    change: float
    """From those to the four after it. This and the rest are on the log scale."""
    spread: float
    growth: float
    """From the present level to the four weeks after it."""
    earlier_years: float
    """That growth in earlier years; NaN if there is none."""
    places_weight: float


class Growth(Detector):
    """Forecasts the next four weeks from the series' own trend, its earlier years, and places that move with it.

    The score is the probability that they exceed the four weeks before this one by `margin`. The threshold is
    `probability`, or 1 in a week that cannot be an alarm.

    An example on invented counts. It alarms while a wave climbs, and stops once it has peaked:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [95, 105] * 10 + [140, 200, 280, 380, 400, 330]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "growth")
    >>> decisions.query("status == 'alarm'")["count"].tolist()
    [200.0, 280.0, 380.0, 400.0]
    """

    name: ClassVar[str] = "growth"
    good_for: ClassVar[str] = "A wave in weekly counts, with how many more cases to expect"
    cadences: ClassVar[tuple[Cadence, ...]] = ("week",)
    takes_rates: ClassVar[bool] = True
    calibrated: ClassVar[bool] = True
    borrows_from_places: ClassVar[bool] = True

    margin: float = Field(0.2, ge=0, le=10, description="The share by which the next 4 weeks must exceed the last 4")
    probability: float = Field(0.79, ge=0.5, lt=1, description="How probable that must be")
    min_cases: float = Field(10, ge=0, description="The fewest cases in the latest week that can be an alarm")

    def look_back(self, cadence: Cadence) -> int:
        return LOOK_BACK

    def needs(self, cadence: Cadence) -> int:
        return 8

    def latest_periods(self, cadence: Cadence) -> int:
        return 26

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        is_rate, values = block.unit == "rate", np.array(block.values)
        own_changes, _ = log_changes(values, is_rate=is_rate)
        others_changes = np.log(block.others.get(OTHER_PLACES, np.full(len(values), np.nan)))
        decisions = []
        for at in positions.tolist():
            seen = slice(at - LOOK_BACK, at + 1)
            outlook = _outlook(values[seen], own_changes[seen], others_changes[seen], is_rate)
            decisions.append(self._decision(block, at, outlook))
        return decisions, state

    def _decision(self, block: Block, at: int, outlook: Outlook) -> Decision:
        if math.isnan(outlook.before):
            return Decision.skipped(f"no count in the {AHEAD} weeks before")
        count, score = float(block.values[at]), _probability(outlook, math.log1p(self.margin))
        may_alarm = (
            outlook.growth > LEAST_GROWTH
            and count > outlook.before
            and not count < SHARP_DROP * block.values[at - 1]
            and (block.unit == "rate" or count >= self.min_cases)
        )
        threshold = self.probability if may_alarm else 1.0
        evidence = {"change": round(math.expm1(outlook.change), 3), "spread": round(outlook.spread, 3)}
        if score <= threshold:
            return Decision("quiet", None, score, threshold, "", evidence)
        evidence |= {"before": outlook.before, "places_weight": outlook.places_weight}
        if not math.isnan(outlook.earlier_years):
            evidence["earlier_years"] = math.expm1(outlook.earlier_years)
        return Decision("alarm", "rise", score, threshold, f"{block.amount(count)}; {_in_words(outlook)}", evidence)


def _probability(outlook: Outlook, least_change: float) -> float:
    return float(special.stdtr(DEGREES_OF_FREEDOM, (outlook.change - least_change) / outlook.spread))


def _in_words(outlook: Outlook) -> str:
    times, sure = math.exp(outlook.change), _probability(outlook, 0.0)
    more = f"{round(20 * (times - 1)) / 20:.0%} more than" if times < 1.95 else f"{number(times)} times as many as"
    return (
        f"the next {AHEAD} weeks are expected to bring about {more} the {AHEAD} weeks before this one, "
        f"and an increase is {'over 99%' if sure > 0.99 else f'{sure:.0%}'} probable"
    )


@kernel
def _outlook(values: Floats, own_changes: Floats, others_changes: Floats, is_rate: bool) -> Outlook:
    """For the last of these weeks."""
    unit = one_case(values[-FILTERED_WEEKS - 1 :]) if is_rate else 1.0
    counts = values / unit
    own = filters.forecast(counts[-FILTERED_WEEKS - 1 :])

    slope, places_weight = own.slope, 0.0
    if not math.isnan(others_changes[-1]):
        together = borrowing.togetherness(own_changes[-FILTERED_WEEKS:], others_changes[-FILTERED_WEEKS:])
        places_weight = PLACES_WEIGHT * together
        slope += places_weight * (others_changes[-1] - slope)
    growth, earlier_years = REACH * slope, borrowing.in_earlier_years(counts)
    if not math.isnan(earlier_years):
        growth += YEARS_WEIGHT * (earlier_years - growth)

    before = borrowing.known_mean(values[-AHEAD - 1 : -1])
    change = own.level + growth - math.log(before / unit + HALF_CASE)
    spread = SPREAD * math.sqrt(own.variance) * (1 + RAGGEDNESS * own.noise**2)
    return Outlook(before, change, spread, growth, earlier_years, places_weight)

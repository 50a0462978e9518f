"""`sast-robust`: the SAST+ rule over a model of growth that expects real counts to be noisy."""

from __future__ import annotations

import math
from typing import ClassVar

from pydantic import Field, field_validator

from statsis import periods
from statsis.detectors import calendar
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.sast_robust import growth
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats import lis
from statsis.stats.compiled import Floats, Ints, kernel
from statsis.stats.rates import one_case

TUNING: dict[Cadence, growth.Tuning] = {
    "day": growth.Tuning(
        weekdays=7, first_slope=0.05, slope_drift=0.018, level_drift=0.04, weekday_drift=0.006, learning=0.07, clip=2.5
    ),
    "week": growth.Tuning(
        weekdays=0, first_slope=0.15, slope_drift=0.12, level_drift=0.04, weekday_drift=0.0, learning=0.1, clip=6.0
    ),
}
LOOK_BACK: dict[Cadence, int] = {"day": 83, "week": 51}
NEEDS: dict[Cadence, int] = {"day": 21, "week": 10}
BARRIER: dict[Cadence, int] = {"day": 30, "week": 8}
"""The periods whose LIS set the barrier, as `h` does in SAST+."""
CEILING = 1.5
"""No LIS above this many times alpha is rejected, however much budget is left."""
STRONG = 0.02
REACH = 1.963
"""A 95% interval in standard deviations, for Student's t with 4 degrees of freedom."""


class SastRobust(Detector):
    """Follows the log counts' level, growth and weekday pattern, and learns how noisy they are.

    The score is the LIS, the probability that the series is not growing. As in SAST+, it alarms when the
    LIS is among the lowest of late and the mean LIS of all its alarms stays within `alpha`.

    An example on invented counts. After 20 steady weeks, it alarms in the second week of growth:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [95, 105] * 10 + [140, 200, 280]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "sast-robust")
    >>> decisions.status.tail(3).tolist()
    ['quiet', 'alarm', 'alarm']
    >>> print(decisions.reason.iloc[-1])
    280 cases; growing by 36% a week (95% interval +11% to +68%), which doubles in 16 days; the probability of growth
    is over 99%
    """

    name: ClassVar[str] = "sast-robust"
    good_for: ClassVar[str] = "Sustained growth, with its rate and doubling time; the first choice for daily counts"
    takes_rates: ClassVar[bool] = True
    calibrated: ClassVar[bool] = True
    follows_trend: ClassVar[bool] = True

    alpha: float = Field(0.05, gt=0, le=0.2, description="The false discovery rate to hold")
    min_cases: float = Field(10, ge=0, description="The fewest cases in the latest week that can be an alarm")
    country: str | None = Field(None, description="Whose public holidays to allow for: a code like KR, or a name")

    @field_validator("country")
    @classmethod
    def _known_country(cls, name: str | None) -> str | None:
        return None if name is None else calendar.country_code(name)

    def confirms_alone(self, decision: Decision, cadence: Cadence) -> bool:
        # Even 1% of days is several false alarms a year, and most of those are weak and stand alone.
        return cadence == "week" or (decision.score or 0.0) <= STRONG

    def look_back(self, cadence: Cadence) -> int:
        return LOOK_BACK[cadence]

    def needs(self, cadence: Cadence) -> int:
        return NEEDS[cadence]

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        length, cadence = len(block.values), block.cadence
        closed = (
            calendar.closed_shares(self.country, block.first, length, cadence) if self.country else np.zeros(length)
        )
        rows, budget = _monitor(
            values=np.array(block.values),
            closed=closed,
            positions=np.array(positions),
            is_rate=block.unit == "rate",
            look_back=LOOK_BACK[cadence],
            barrier=BARRIER[cadence],
            tuning=TUNING[cadence],
            alpha=self.alpha,
            min_cases=0.0 if block.unit == "rate" else self.min_cases,
            budget=float(state.get("budget", self.alpha)),
        )
        counts = block.values[positions].tolist()
        decisions = [_decision(block, count, *row) for count, row in zip(counts, rows.tolist(), strict=True)]
        return decisions, {"budget": budget}


def _decision(
    block: Block,
    count: float,
    score: float,
    threshold: float,
    budget: float,
    rate: float,
    spread: float,
    expected: float,
    noise: float,
) -> Decision:
    days = periods.DAYS[block.cadence]
    weekly, low, high = (round(math.expm1(min(7 / days * (rate + k * spread), 20)), 3) for k in (0, -REACH, REACH))
    evidence = {"growth": weekly, "low": low, "high": high, "budget": round(budget, 4)}
    if score > threshold:
        return Decision("quiet", None, score, threshold, "", evidence)
    doubling = math.log(2) / rate * days
    sure = "over 99%" if score < 0.01 else f"{1 - score:.0%}"
    reason = (
        f"{block.amount(count)}; growing by {weekly:,.0%} a week (95% interval {low:+,.0%} to {high:+,.0%}), "
        f"which doubles in {number(doubling)} days; the probability of growth is {sure}"
    )
    more = {"probability": 1 - score, "doubling_days": doubling, "expected": expected, "noise": noise}
    return Decision("alarm", "rise", score, threshold, reason, evidence | more)


@kernel
def _not_growing(z: Floats) -> Floats:
    """The upper tail of Student's t with 4 degrees of freedom, scaled to a variance of 1."""
    return np.maximum(0.5 - 0.5 * z / np.sqrt(z * z + 2) * (1 + 1 / (z * z + 2)), 1e-15)


@kernel
def _may_alarm(window: Floats, daily: bool, min_cases: float) -> bool:
    """Logs of a handful of cases are far from normal, and a weekly trend lags behind a sharp turn."""
    if daily:
        return bool(window[-1] > 0 and np.nansum(window[-growth.WEEK :]) >= min_cases)
    return bool(window[-1] >= min_cases and window[-1] > 0 and not 2 * window[-1] < window[-2] + window[-3])


@kernel
def _monitor(
    values: Floats,
    closed: Floats,
    positions: Ints,
    is_rate: bool,
    look_back: int,
    barrier: int,
    tuning: growth.Tuning,
    alpha: float,
    min_cases: float,
    budget: float,
) -> tuple[Floats, float]:
    """A row for each position, as `_decision` takes it, and the budget left."""
    rows = np.empty((len(positions), 7))
    rates, spreads = np.empty(barrier), np.empty(barrier)
    for row, today in enumerate(positions):
        window = values[today - look_back : today + 1]
        unit = one_case(window) if is_rate else 1.0
        expected, noise = growth.kalman_filter(
            window / unit, closed[today - look_back : today + 1], tuning, rates, spreads
        )
        scores = _not_growing(rates / spreads)
        scores[np.isnan(rates)] = np.nan
        threshold = 0.0
        if _may_alarm(window, tuning.weekdays > 0, min_cases):
            threshold = min(lis.threshold(scores[:-1], alpha, budget), CEILING * alpha)
        rows[row] = scores[-1], threshold, budget, rates[-1], spreads[-1], expected * unit, noise
        if scores[-1] <= threshold:
            budget = lis.spend(budget, scores[-1], alpha)
    return rows, budget

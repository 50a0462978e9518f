"""AR(1) on the number infected: is it growing exponentially (Shtatland)."""

from __future__ import annotations

import math
from functools import cache
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, get_args

from pydantic import Field, field_validator, model_validator

from statsis import periods
from statsis.detectors.ar1 import autoregressive
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.libraries import np, special
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints, kernel
from statsis.stats.spread import LARGEST, LEAST_SHARE, one_case

# In the order of the codes in `autoregressive`, and of those below.
Estimator = Literal["ols", "modified", "hurwicz"]
Correction = Literal["none", "stationary", "intercept", "explosive", "by-regime"]
GreyZone = Literal["none", "one-ratio", "two-ratios", "three-estimates"]
_ESTIMATORS, _CORRECTIONS, _GREY_ZONES = get_args(Estimator), get_args(Correction), get_args(GreyZone)
_NO_RULE, _ONE_RATIO, _TWO_RATIOS, _THREE_ESTIMATES = range(4)
_QUIET, _GREY, _CERTAIN = range(3)

_CYCLE: dict[Cadence, int] = {"day": 7, "week": 1}
_NOISE_PERIODS: dict[Cadence, int] = {"day": 42, "week": 26}
_ONE = 1 + 1e-12
"""What a ratio must pass to be above 1 by more than rounding."""


class _Settings(NamedTuple):
    d: int
    estimator: int
    correction: int
    grey_zone: int
    least_rise: float
    cycle: int
    noise_periods: int
    is_rate: bool


class Ar1(Detector):
    """The growth factor a of the number infected, I(n+1) = a I(n), over one or more short windows.

    It alarms when a window's confidence interval is above 1, or covers 1 and the `grey_zone` rule holds,
    provided that I rose by more than noise explains. The score is the estimate of a.

    An example on invented counts. Weekly cases that grow by half each week:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [95, 105] * 10 + [150, 225, 338, 506]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> print(statsis.detect(counts, "ar1").reason.iloc[-1])
    506 cases, against 105 (6 weeks earlier); growth of 45% a week (R0 about 1.45), with growth estimated on 3 weeks
    running

    Shtatland, "Another look at low-order autoregressive models in early detection of epidemic outbreaks and
    explosive behaviors in economic and financial time series".
    """

    name: ClassVar[str] = "ar1"
    good_for: ClassVar[str] = "Exponential growth and its R0, from a few weeks of history"
    takes_rates: ClassVar[bool] = True
    follows_trend: ClassVar[bool] = True

    alpha: float = Field(0.05, ge=1e-6, lt=0.5, description="The interval's error rate; on each side, unless two_sided")
    two_sided: bool = Field(False, description="Share alpha between the interval's two sides")
    student: bool = Field(False, description="Use Student's t, not the Gaussian, for an estimate under 1")
    d: int = Field(7, ge=1, le=90, description="The infectious period: how many periods are summed")
    windows: tuple[Annotated[int, Field(ge=2, le=90)], ...] = Field(
        (7, 14), min_length=1, max_length=12, description="How many sums each estimate uses; any window may alarm"
    )
    estimator: Estimator = Field("ols", description="ols, modified or hurwicz (the median ratio)")
    correction: Correction = Field(
        "none", description="The bias to remove from ols: none, stationary, intercept, explosive or by-regime"
    )
    grey_zone: GreyZone = Field(
        "three-estimates",
        description="What must be above 1 when the interval covers 1: none, one-ratio, two-ratios or three-estimates",
    )
    least_rise: float = Field(
        3.0, ge=0, le=20, description="The rise over the window that an alarm needs, in standard deviations; 0 for none"
    )

    @field_validator("windows", mode="before")
    @classmethod
    def _one_or_many(cls, windows: Any) -> Any:
        return (windows,) if isinstance(windows, int) else windows

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.estimator != "ols" and self.correction != "none":
            raise ValueError(f"a correction is for the ols estimator; {self.estimator} needs correction=none")
        if self.estimator == "modified" and min(self.windows) < 3:
            raise ValueError("the modified estimator needs windows of 3 or more")
        return self

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"d": 7, "windows": (7, 14)} if cadence == "day" else {"d": 1, "windows": (4, 7)}

    def look_back(self, cadence: Cadence) -> int:
        # Two earlier estimates for the grey zone, and a week from which to fill gaps.
        return max(max(self.windows) + self.d + _CYCLE[cadence], _NOISE_PERIODS[cadence])

    def needs(self, cadence: Cadence) -> int:
        for_noise = (21 if cadence == "day" else 10) if self.least_rise else 0
        return max(max(self.windows) + self.d, for_noise)

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        tail = self.alpha / 2 if self.two_sided else self.alpha
        rows = _monitor(
            np.minimum(block.values, LARGEST),
            np.array(positions),
            np.array(self.windows, dtype=np.int64),
            np.array([critical_values(tail, window - 1 if self.student else None) for window in self.windows]),
            _Settings(
                self.d,
                _ESTIMATORS.index(self.estimator),
                _CORRECTIONS.index(self.correction),
                _GREY_ZONES.index(self.grey_zone),
                self.least_rise,
                _CYCLE[block.cadence],
                _NOISE_PERIODS[block.cadence],
                block.unit == "rate",
            ),
        )
        return [self._decision(block, *row) for row in rows.tolist()], {}

    def _decision(
        self, block: Block, verdict: float, a: float, half_width: float, window: float, now: float, before: float
    ) -> Decision:
        if math.isnan(verdict):
            recent = periods.span(min(self.windows) + self.d - 1, block.cadence)
            return Decision.skipped(f"too many gaps in the last {recent}")
        r0 = max(1 + self.d * (a - 1), 0.0)  # a = 1 + beta* - delta, R0 = beta* / delta and delta = 1 / d.
        evidence = {"r0": r0, "low": a - half_width, "high": a + half_width}
        if verdict == _QUIET:
            return Decision("quiet", None, a, 1.0, "", evidence)
        over = ""
        if self.d > 1:
            over = f" {'in' if block.unit == 'count' else 'on average over'} {periods.span(self.d, block.cadence)}"
        share = self.d if block.unit == "rate" else 1
        reason = (
            f"{block.amount(now / share)}{over}, against {number(before / share)} "
            f"({periods.span(int(window) - 1, block.cadence)} earlier); "
            f"{'growth' if a >= 1 else 'a fall'} of {number(100 * abs(a - 1))}% a {block.cadence} "
            f"(R0 about {r0:,.2f}), {self._grounds(verdict, block.cadence)}"
        )
        return Decision("alarm", "rise", a, 1.0, reason, evidence | {"window": int(window), "grey": verdict == _GREY})

    def _grounds(self, verdict: float, cadence: Cadence) -> str:
        if verdict == _CERTAIN:
            return "with a confidence interval that rules out no growth"
        if self.grey_zone == "three-estimates":
            return f"with growth estimated on 3 {cadence}s running"
        return f"with a rise in the last {cadence if self.grey_zone == 'one-ratio' else periods.span(2, cadence)}"


@cache
def critical_values(tail: float, freedom: int | None = None) -> tuple[float, float]:
    """For equations 14 (Gaussian, or Student's t with these degrees of freedom) and 15 (Cauchy)."""
    cauchy = 1 / math.tan(math.pi * tail)
    if freedom is None:
        return -NormalDist().inv_cdf(tail), cauchy
    return -float(special.stdtrit(freedom, tail)), cauchy


@kernel
def _infected(values: Floats, start: int, d: int, cycle: int) -> Floats:
    """Equation 2 for each period from `start`. A gap takes the value of a week before, or else the others' mean."""
    sums = np.full(len(values), np.nan)
    for n in range(start, len(values)):
        total, known = 0.0, 0
        for t in range(n - d + 1, n + 1):
            value = values[t - cycle] if np.isnan(values[t]) else values[t]
            if not np.isnan(value):
                total += value
                known += 1
        if 2 * known > d:
            sums[n] = total * (d / known)
    return sums


@kernel
def _noise(roots: Floats, cycle: int) -> float:
    """The standard deviation of a value's square root, by differences that remove weekdays and steady growth."""
    squares, known = 0.0, 0
    for t in range(cycle + 1, len(roots)):
        change = roots[t] - roots[t - cycle] - (roots[t - 1] - roots[t - 1 - cycle])
        if not np.isnan(change):
            squares += change * change
            known += 1
    # The weights are 1, -1, -1, 1 on days and 1, -2, 1 on weeks.
    return math.sqrt(squares / (known * (4 if cycle > 1 else 6))) if known else 0.0


@kernel
def _corrected(infected: Floats, settings: _Settings) -> float:
    a = autoregressive.estimate(infected, settings.estimator)
    return a - autoregressive.bias(a, len(infected), settings.correction)


@kernel
def _in_grey_zone(infected: Floats, window: int, settings: _Settings) -> bool:
    """Step 7 of the workflow, for an interval that covers 1."""
    n = len(infected)
    for ago in range(settings.grey_zone):  # A rule's code is the number of periods that it looks at.
        if settings.grey_zone == _THREE_ESTIMATES:
            growth = _corrected(infected[n - ago - window : n - ago], settings)
        else:
            growth = infected[n - ago - 1] / infected[n - ago - 2]
        if not growth > _ONE:
            return False
    return settings.grey_zone != _NO_RULE


@kernel
def _monitor(values: Floats, positions: Ints, windows: Ints, critical: Floats, settings: _Settings) -> Floats:
    """The workflow. A row is the verdict, a, the half-width, the window, and its last and first I; or NaN.

    The row is that of the window with the strongest verdict and, among those, the highest lower bound.
    """
    rows, n = np.full((len(positions), 6), np.nan), 0
    for window in windows:
        n = max(n, window + 2)
    sums = _infected(values, positions[0] - n + 1, settings.d, settings.cycle)
    infected, roots = np.empty(n), np.empty(len(values))
    for t in range(len(values)):
        roots[t] = math.sqrt(values[t])
    for row in range(len(positions)):
        today = positions[row]
        start = today - settings.noise_periods
        case = one_case(values[start : today + 1], settings.is_rate)
        for i in range(n):
            infected[i] = sums[today - n + 1 + i]
            if infected[i] == 0:  # A ratio needs a denominator.
                infected[i] = max(case / 2, 1 / LARGEST)
        # Poisson noise has a standard deviation of half a case on this scale.
        floor = max(math.sqrt(case), LEAST_SHARE * roots[today] if settings.is_rate else 0.0) / 2
        noise = max(_noise(roots[start:today], settings.cycle), floor)
        best = (-1, 0.0)
        for i in range(len(windows)):
            window = windows[i]
            a = _corrected(infected[n - window :], settings)
            if np.isnan(a):
                continue
            half_width = autoregressive.half_width(a, window, critical[i, 0], critical[i, 1])
            now, before = sums[today], sums[today - window + 1]
            # The square root of a sum is as noisy as that of one value; periods that both sums hold cancel.
            spread = noise * math.sqrt(2 * min(window - 1, settings.d) / settings.d)
            rose = settings.least_rise == 0 or math.sqrt(now) - math.sqrt(before) > settings.least_rise * spread
            verdict = _QUIET
            if rose and values[today] > 0:
                if a - half_width > _ONE:
                    verdict = _CERTAIN
                elif a + half_width >= 1 and _in_grey_zone(infected, window, settings):
                    verdict = _GREY
            if verdict > best[0] or (verdict == best[0] and a - half_width > best[1]):
                best = (verdict, a - half_width)
                rows[row, 0], rows[row, 1], rows[row, 2] = verdict, a, half_width
                rows[row, 3], rows[row, 4], rows[row, 5] = window, now, before
    return rows

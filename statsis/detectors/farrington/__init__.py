"""The improved Farrington method: is this count above what the time of year explains (Noufaily et al.)."""

from __future__ import annotations

import math
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Any, ClassVar, Self

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.farrington import counts, glm
from statsis.detectors.sast import LARGEST_COUNT
from statsis.libraries import np
from statsis.periods import SCALES, Cadence
from statsis.stats.compiled import Floats, Ints, kernel

FEWEST_YEARS = 3
RECENT: dict[Cadence, int] = {"week": 4, "month": 1}
"""The periods, with the current one, that must hold `min_cases` between them."""
_DEFAULTS: dict[Cadence, dict[str, Any]] = {
    "week": {"half_window": 3, "left_out": 26},
    # A fit to 60 counts is less sure than one to 260, and the bound ignores that, so it takes a smaller alpha.
    "month": {"half_window": 1, "left_out": 6, "alpha": 0.005},
}


class Farrington(Detector):
    """A quasi-Poisson regression on past years, with a trend, seasons, and past outbreaks weighted down.

    The score is the count and the threshold its upper bound, a negative binomial quantile.

    An example on invented counts. About 40 cases are ordinary in the second half of each year, and an alarm in the
    first:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = ([9, 11] * 13 + [38, 42] * 13) * 4 + [9, 11] * 6 + [40]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "farrington")
    >>> decisions.query("status == 'alarm'").reason.tolist()
    ['40 cases; 10 expected at this time of year, at most 18']

    Noufaily, Enki, Farrington, Garthwaite, Andrews and Charlett, "An improved algorithm for outbreak
    detection in multiple surveillance systems", Statistics in Medicine 32 (2013).
    """

    name: ClassVar[str] = "farrington"
    good_for: ClassVar[str] = "More cases than the time of year explains, given three years of counts"
    cadences: ClassVar[tuple[Cadence, ...]] = ("week", "month")
    calibrated: ClassVar[bool] = True
    threshold_is_count: ClassVar[bool] = True

    alpha: float = Field(0.01, ge=1e-9, le=0.5, description="The chance that an ordinary period is above the bound")
    years: int = Field(5, ge=FEWEST_YEARS, le=30, description="The years to fit, or as many as the series has")
    half_window: int = Field(3, ge=0, le=12, description="The periods on each side that are the same time of year")
    seasons: int = Field(10, ge=2, le=20, description="The parts of the year that each have a level of their own")
    left_out: int = Field(26, ge=0, le=48, description="The latest periods, which are kept out of the fit")
    outlier: float = Field(2.58, ge=1, le=100, description="The residual above which a past period is weighted down")
    trend: bool = Field(True, description="Fit a log-linear trend")
    min_cases: int = Field(5, ge=0, le=10**6, description="The fewest cases in 4 weeks, or a month, for an alarm")

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return dict(_DEFAULTS.get(cadence, {}))

    def with_more_years(self, years: int) -> Self:
        return self.model_copy(update={"years": self.years + years})

    def look_back(self, cadence: Cadence) -> int:
        # At least a year more than it needs, so that periods may be missing.
        return _most_periods(max(self.years, FEWEST_YEARS + 1), cadence) + self.half_window

    def needs(self, cadence: Cadence) -> int:
        return _most_periods(FEWEST_YEARS, cadence) + self.half_window

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        back = self.look_back(block.cadence)
        return [self._period(block, position, back) for position in positions.tolist()], state

    def _period(self, block: Block, position: int, back: int) -> Decision:
        count = float(block.values[position])
        if count > LARGEST_COUNT:
            return Decision.skipped("the count is too large to be a number of cases")
        anniversaries, seasons = _calendar(
            block.period(position), block.cadence, self.years, self.half_window, self.seasons
        )
        expected, dispersion, before = _predict(
            block.values[position - back : position + 1].copy(),
            anniversaries,
            seasons,
            self.half_window,
            self.left_out,
            RECENT[block.cadence],
            self.trend,
            self.outlier,
        )
        if math.isnan(expected):
            return Decision.skipped("no count at this time of year in earlier years")
        bound = float(counts.quantile(1 - self.alpha, expected, dispersion))
        if before + count < self.min_cases:
            bound = max(bound, count, self.min_cases - before - 1)
        evidence = {"expected": expected, "dispersion": dispersion}
        if count <= bound:
            return Decision("quiet", None, count, bound, "", evidence)
        reason = (
            f"{block.amount(count)}; {number(round(expected, 1))} expected at this time of year, "
            f"at most {number(bound)}"
        )
        return Decision("alarm", "rise", count, bound, reason, evidence)


def _most_periods(years: int, cadence: Cadence) -> int:
    return math.ceil(years * SCALES[cadence].windows_in_year)


@lru_cache(maxsize=4096)
def _calendar(period: date, cadence: Cadence, years: int, half_window: int, seasons: int) -> tuple[Ints, Ints]:
    """How many periods ago this date fell in each earlier year; and each age's season."""
    return _seasons(tuple(periods.steps_in_years(period, n, cadence) for n in range(years + 1)), half_window, seasons)


@lru_cache(maxsize=256)
def _seasons(anniversaries: tuple[int, ...], half_window: int, seasons: int) -> tuple[Ints, Ints]:
    """Season 0 is the window round each anniversary. The others share the rest, the earliest taking any odd ones."""
    by_age = np.zeros(anniversaries[-1] + half_window + 1, dtype=np.int64)
    for later, earlier in pairwise(anniversaries):
        between = np.arange(earlier - half_window - 1, later + half_window, -1)
        for season, ages in enumerate(np.array_split(between, seasons - 1), start=1):
            by_age[ages] = season
    return np.array(anniversaries), by_age


@kernel
def _predict(
    history: Floats,
    anniversaries: Ints,
    by_age: Ints,
    half_window: int,
    left_out: int,
    recent: int,
    trend: bool,
    outlier: float,
) -> tuple[float, float, float]:
    """For the last period of `history`: its mean (NaN if unknowable), the dispersion, and the cases just before it."""
    now = len(history) - 1
    before, first = 0.0, 0
    for age in range(1, now + 1):
        if history[now - age] <= LARGEST_COUNT:
            first = age
            if age < recent:
                before += history[now - age]
    # Whole years only: a year counts once the series reaches its window.
    reach = 0
    for anniversary in anniversaries:
        if anniversary - half_window <= first:
            reach = anniversary + half_window

    cases, ages, seasons = np.empty(reach), np.empty(reach, np.int64), np.empty(reach, np.int64)
    size, largest, comparable = 0, 0.0, False
    for age in range(left_out + 1, reach + 1):
        count = history[now - age]
        if count <= LARGEST_COUNT:
            cases[size], ages[size], seasons[size] = count, age, by_age[age]
            size, largest, comparable = size + 1, max(largest, count), comparable or by_age[age] == 0
    if not comparable:
        return np.nan, np.nan, before
    expected, dispersion = glm.refit(cases[:size], ages[:size], seasons[:size], trend, outlier)
    if trend and not expected <= largest:
        # A trend may not predict more than was ever seen.
        expected, dispersion = glm.refit(cases[:size], ages[:size], seasons[:size], not trend, outlier)
    return expected, dispersion, before

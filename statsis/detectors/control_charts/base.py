"""What the control charts share: the baselines, the standardised error and the decision."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cache
from statistics import NormalDist
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.control_charts import baselines
from statsis.libraries import np
from statsis.periods import SCALES, Cadence
from statsis.stats.compiled import Floats, Ints, kernel
from statsis.stats.spread import LARGEST, least_spread

Baseline = Literal["ar", "serfling", "holt-winters", "trimmed-mean"]
_BASELINES: tuple[Baseline, ...] = get_args(Baseline)
_AR, _SERFLING, _HOLT_WINTERS, _TRIMMED_MEAN = range(4)

LONGEST_PAUSE = 7
"""A chart starts afresh after more periods than this without a decision."""
_ROUNDING = 1 + 1e-9


class _Lengths(NamedTuple):
    """In periods."""

    window: int
    fewest_errors: int
    season: int
    """That of holt-winters."""
    neighbours: int
    """The weeks or months on each side that trimmed-mean takes for the same time of year."""


_LENGTHS: dict[Cadence, _Lengths] = {
    "day": _Lengths(window=84, fewest_errors=28, season=7, neighbours=1),
    "week": _Lengths(window=52, fewest_errors=13, season=52, neighbours=1),
    "month": _Lengths(window=36, fewest_errors=12, season=12, neighbours=0),
}


class Chart(Detector):
    """A member says how standardised errors add up to a score, and may set its own limit."""

    cadences: ClassVar[tuple[Cadence, ...]] = ("day", "week", "month")
    takes_rates: ClassVar[bool] = True
    statistic: ClassVar[str]
    """The score in words, for an alarm's reason."""

    alpha: float = Field(
        0.001, ge=1e-9, le=0.2, description="The share of periods that would alarm if errors were independent normals"
    )
    baseline: Baseline = Field("ar", description="What forecasts a period: ar, serfling, holt-winters or trimmed-mean")
    window: int = Field(
        84, ge=21, le=1100, description="How many periods give the spread, and the ar fit; serfling uses all its years"
    )
    years: int = Field(5, ge=2, le=10, description="The years read by a baseline with a yearly season")
    harmonics: int = Field(1, ge=1, le=4, description="serfling: how many yearly waves (2 adds a half-yearly one)")
    trim: float = Field(0.2, ge=0, le=0.5, description="trimmed-mean: the share dropped at each end")
    level_weight: float = Field(0.1, gt=0, le=1, description="holt-winters: how fast the level follows the data")
    trend_weight: float = Field(0.01, ge=0, le=1, description="holt-winters: how fast the trend does")
    season_weight: float = Field(0.2, ge=0, le=1, description="holt-winters: how fast the seasonal effects do")

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"window": _LENGTHS[cadence].window}

    @abstractmethod
    def step(self, memory: list[float], error: float) -> tuple[float, list[float]]:
        """The score after one more error, and what to remember. The memory is empty at the start."""

    def limit(self) -> float:
        """The score above which it alarms. This one is for a score that is standard normal."""
        return -NormalDist().inv_cdf(self.alpha)

    def with_more_years(self, years: int) -> Self:
        return self.model_copy(update={"years": self.years + years})

    def look_back(self, cadence: Cadence) -> int:
        cycle = SCALES[cadence].periods_in_window
        if self.baseline == "ar":
            return self.window + 1
        if self.baseline == "holt-winters" and cadence == "day":
            return self.window + 8 * cycle  # Eight weeks for the starting values to fade.
        years = cycle * round(self.years * SCALES[cadence].windows_in_year)
        return years + cycle + self.window if self.baseline == "trimmed-mean" else years

    def needs(self, cadence: Cadence) -> int:
        lengths, scale = _LENGTHS[cadence], SCALES[cadence]
        errors, year = min(self.window, lengths.fewest_errors), scale.year * scale.periods_in_window
        return errors + {"ar": 0, "holt-winters": lengths.season}.get(self.baseline, year)

    def forecast(self, block: Block, positions: Ints) -> Floats:
        """For each position, the expected value and the spread about it; NaN where gaps leave too little."""
        back, lengths, scale = self.look_back(block.cadence), _LENGTHS[block.cadence], SCALES[block.cadence]
        cycle, cycles_a_year = scale.periods_in_window, float(scale.windows_in_year)
        return _forecast(
            np.minimum(block.values, LARGEST),
            np.array(positions),
            block.unit == "rate",
            _BASELINES.index(self.baseline),
            back,
            self.window,
            cycle,
            cycles_a_year,
            lengths.season,
            lengths.neighbours,
            self.years,
            self.trim,
            (self.level_weight, self.trend_weight, self.season_weight),
            _waves(back if self.baseline == "serfling" else 0, cycle * cycles_a_year, self.harmonics),
        )

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        first, limit = periods.serial(block.first, block.cadence), self.limit()
        memory, last = state.get("memory", []), state.get("last", 0)
        decisions = []
        for period, value, (expected, spread) in zip(
            (first + positions).tolist(),
            block.values[positions].tolist(),
            self.forecast(block, positions).tolist(),
            strict=True,
        ):
            if math.isnan(spread):
                decisions.append(Decision.skipped(f"too many gaps for the {self.baseline} baseline"))
                continue
            excess = min(value, LARGEST) - expected
            score, memory = self.step(memory if period - last <= LONGEST_PAUSE + 1 else [], excess / spread)
            last, evidence = period, {"expected": expected, "spread": spread}
            # What a chart remembers of a past spike is no rise on a period that is not above its forecast.
            if score > limit and value > expected * _ROUNDING:
                reason = f"{block.amount(value)}; {number(expected)} expected, "
                reason += self.explain(block, expected, spread, score, limit)
                decisions.append(Decision("alarm", "rise", score, limit, reason, evidence))
            else:
                decisions.append(Decision("quiet", None, score, limit, "", evidence))
        return decisions, {"memory": memory, "last": last}

    def explain(self, block: Block, expected: float, spread: float, score: float, limit: float) -> str:
        """The end of an alarm's reason."""
        return f"and {self.statistic} is {score:,.1f} standard deviations, against a limit of {limit:,.1f}"


@cache
def _waves(back: int, periods_a_year: float, harmonics: int) -> Floats:
    """Serfling's cosines and sines for 0 to `back` periods ago. The fit does not depend on where time starts."""
    turns = np.outer(np.arange(back + 1), np.arange(1, harmonics + 1)) / periods_a_year
    waves = np.hstack((np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)))
    waves.flags.writeable = False
    return waves


@kernel
def _forecast(
    values: Floats,
    positions: Ints,
    is_rate: bool,
    baseline: int,
    back: int,
    window: int,
    cycle: int,
    cycles_a_year: float,
    season: int,
    neighbours: int,
    years: int,
    trim: float,
    weights: tuple[float, float, float],
    waves: Floats,
) -> Floats:
    rows, yearly = np.full((len(positions), 2), np.nan), values
    if baseline == _TRIMMED_MEAN:
        yearly = baselines.same_time_of_year(
            values, positions[0] - window, cycle, cycles_a_year, neighbours, years, trim
        )
    for row in range(len(positions)):
        today = positions[row]
        past, recent = values[today - back : today], today - min(window, back)
        if baseline == _AR:
            expected, spread = baselines.autoregression(past, cycle)
        elif baseline == _SERFLING:
            expected, spread = baselines.serfling(past, cycle, waves)
        elif baseline == _HOLT_WINTERS:
            expected, spread = baselines.holt_winters(past, season, window, weights[0], weights[1], weights[2])
        else:
            expected, spread = yearly[today], baselines.error_spread(values[recent:today], yearly[recent:today])
        if np.isfinite(expected + spread):
            rows[row, 0] = max(expected, 0.0)
            rows[row, 1] = max(spread, least_spread(rows[row, 0], values[recent : today + 1], is_rate))
    return rows

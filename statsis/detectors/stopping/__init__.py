"""Optimal stopping: the earliest alarm that a given chance of a false one per season allows (Tenzin et al.)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.stopping import quiet, snell
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints

LARGEST_COUNT = 1e12
"""Beyond this, rounding swamps the likelihood ratio."""
HIGHEST_THETA = 0.99
LEVEL_STEP, NOISE_STEP = 1.03, 1.25
"""Estimates are rounded up to powers of these, so that many series and seasons share one boundary."""


@dataclass(slots=True)
class _Model:
    """What the quiet past said, on the day (an ordinal) when it was last asked."""

    day: int
    usual: float
    noise: float
    """One over the size: the variance is mean + noise * mean ** 2."""
    weekdays: list[float]
    """Factors from Monday on; empty if there are none."""
    price: float = 0.0


@dataclass(slots=True)
class _Season:
    day: int
    """The ordinal of its first day."""
    seen: int = 0
    log_roberts: float = 0.0
    """The logarithm of R over the prior probability of one period."""
    cases: float = 0.0


class Stopping(Detector):
    """The Roberts statistic against the boundary of its Snell envelope, season after season.

    The score is the statistic's logarithm, and the threshold the boundary's. A season ends after
    `season` periods or at an alarm, and the next begins at once.

    An example on invented counts. After a step from about 20 cases to 30, the evidence takes some weeks to add up:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [18, 22] * 15 + [30] * 3
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> statsis.detect(counts, "stopping").status.tail(4).tolist()
    ['quiet', 'quiet', 'quiet', 'alarm']

    Tenzin, Pchelintsev and Pergamenchtchikov, "Early detection of epidemics" (2022).
    """

    name: ClassVar[str] = "stopping"
    good_for: ClassVar[str] = "The start of an epidemic, as early as a set chance of a false alarm per season allows"

    alpha: float = Field(0.05, ge=1e-6, le=0.5, description="The probability of a false alarm in one season")
    calibration: Literal["season", "paper"] = Field(
        "season", description="Alpha holds in a season with no outbreak, or on average over the paper's outbreak dates"
    )
    season: int = Field(28, ge=2, le=366, description="The periods in a season")
    baseline: int = Field(56, ge=8, le=730, description="The periods that the usual level is learnt from")
    ratio: float = Field(1.5, ge=1.05, le=100, description="An outbreak's level as a multiple of the usual one")
    min_excess: float = Field(1.0, ge=0, le=1e9, description="The fewest cases a period that an outbreak adds")
    population: int | None = Field(
        None, ge=2, le=10**10, description="The people susceptible when a season begins; unlimited if not given"
    )
    overdispersion: bool = Field(True, description="Learn how much more than Poisson or binomial counts these vary")
    weekday: bool = Field(True, description="Learn weekday effects (daily series with a baseline of 28 or more)")

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"season": 28, "baseline": 56} if cadence == "day" else {"season": 13, "baseline": 26}

    def look_back(self, cadence: Cadence) -> int:
        return self.baseline

    def needs(self, cadence: Cadence) -> int:
        return self.baseline // 2

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        model = _Model(*state["model"]) if state.get("model") else None
        season = _Season(*state["season"]) if state.get("season") else None
        days = periods.DAYS[block.cadence]
        decisions = []
        for position, count in zip(positions.tolist(), block.values[positions].tolist(), strict=True):
            if count > (self.population or LARGEST_COUNT):
                why = "is above the population" if self.population else "is too large to be a number of cases"
                decisions.append(Decision.skipped(f"the count {why}"))
                continue
            day = block.period(position).toordinal()
            if (
                model is None
                or season is None
                or day - season.day >= self.season * days
                or season.cases + count > (self.population or math.inf)
            ):
                season = _Season(day)
                # A recent model outlives an alarm, so that the outbreak does not at once become the usual level.
                if model is None or day - model.day >= self.season * days:
                    model = self._learn(block, position)
            if model is None:
                decisions.append(Decision.skipped("the usual count is too large for the population"))
                continue
            decisions.append(self._step(block, position, count, (day - season.day) // days + 1, model, season))
            if decisions[-1].status == "alarm":
                season = None
        return decisions, {"model": _stored(model), "season": _stored(season)}

    def _learn(self, block: Block, position: int) -> _Model | None:
        """None where the past leaves an outbreak no room in the population."""
        past = np.minimum(block.values[position - self.baseline : position], LARGEST_COUNT)
        factors: Floats = np.ones(self.baseline)
        weekdays: list[float] = []
        if self.weekday and block.cadence == "day" and self.baseline >= 4 * quiet.WEEK:
            week = quiet.weekday_factors(past).round(3)
            factors = np.resize(week, self.baseline)
            weekdays = np.roll(week, block.period(position - self.baseline).weekday()).tolist()
        level, dispersion, used = quiet.level_and_dispersion(past, factors)
        # Alpha would not hold with bare estimates: each is moved up by its standard error, and the dispersion
        # also by what fitting the weekdays hides and adds.
        fitted = min(len(weekdays) / used, 0.5)
        dispersion *= (1 + math.sqrt(3 / used)) * (1 + fitted) / (1 - fitted)
        dispersion = max(dispersion, 1.0) if self.overdispersion else 1.0
        usual = _round_up(level + math.sqrt(dispersion * (level + 1 / used) / used), LEVEL_STEP)
        if usual >= HIGHEST_THETA * (self.population or math.inf):
            return None
        noise = _round_up((dispersion - 1) / usual, NOISE_STEP) if dispersion > 1.01 else 0.0
        model = _Model(block.period(position).toordinal(), usual, noise, weekdays)
        model.price = snell.calibrate(self._problem(model))
        return model

    def _problem(self, model: _Model) -> snell.Problem:
        population = float(self.population or math.inf)
        ratio = min(max(self.ratio, 1 + self.min_excess / model.usual), HIGHEST_THETA * population / model.usual)
        size = 1 / model.noise if model.noise else math.inf
        # The forced stop at N reads no count, so N is put just after the season and every period can alarm.
        horizon = self.season + 1
        return snell.Problem(horizon, model.usual, ratio, population, size, self.alpha, self.calibration == "paper")

    def _step(self, block: Block, position: int, count: float, n: int, model: _Model, season: _Season) -> Decision:
        """Decide period `n` of the season, and move the season on."""
        problem = self._problem(model)
        population, size = problem.population, problem.size
        usual = model.usual * (model.weekdays[block.period(position).weekday()] if model.weekdays else 1)
        usual, raised = (min(mean, HIGHEST_THETA * population) for mean in (usual, usual * problem.ratio))
        susceptible = population - season.cases
        log_eta = snell.log_chance(count, raised, susceptible, population, size)
        log_eta -= snell.log_chance(count, usual, susceptible, population, size)
        # Proposition 2. A period without a count has an eta of 1, and so adds 1.
        missed = n - 1 - season.seen
        before = _log_plus(season.log_roberts, missed) if missed else season.log_roberts
        score = _log_plus(before + log_eta, 1)
        season.seen, season.log_roberts, season.cases = n, score, season.cases + count

        threshold = math.log(snell.boundary(problem, model.price).at(n, susceptible - count))
        expected = usual * (1 - (season.cases - count) / population)
        # Lemma 1.
        probability = 1 / (1 + (problem.horizon - n) * math.exp(-score))
        evidence = {"expected": expected, "posterior": probability}
        if score < threshold or count <= expected:
            return Decision("quiet", None, score, threshold, "", evidence)
        chance = "over 99%" if probability > 0.99 else f"{probability:.0%}"
        reason = (
            f"{block.amount(count)}; {number(expected)} expected, and the probability that the level has "
            f"risen to {number(problem.ratio)} times the usual is {chance}"
        )
        return Decision("alarm", "rise", score, threshold, reason, evidence | {"lambda": model.price, "period": n})


def _stored(record: _Model | _Season | None) -> list[Any] | None:
    return None if record is None else [getattr(record, name) for name in record.__slots__]


def _round_up(value: float, step: float) -> float:
    return step ** math.ceil(math.log(value, step))


def _log_plus(logarithm: float, addend: int) -> float:
    """log(exp(logarithm) + addend), without overflow."""
    low, high = sorted((logarithm, math.log(addend)))
    return high + math.log1p(math.exp(low - high))

"""Markov switching with jumps: is the series in an outbreak, as opposed to a lone spike (Lu, Zeng and Chen)."""

from __future__ import annotations

import math
from typing import Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.msj import scoring
from statsis.detectors.msj.baseline import CALENDARS, YEARS
from statsis.detectors.msj.switching import Stopping
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Ints
from statsis.stats.spread import LARGEST

CLEAR_SIZE = 0.25
"""A reason states the outbreak's size only if half of its draws are within this share of it."""


class Msj(Detector):
    """A quiet or outbreak hidden state over a seasonal baseline, with jumps that take up lone spikes.

    The score is the probability that the period is in the outbreak state, by Gibbs sampling on the last
    `window` periods. It alarms above 1 - `alpha`, and then estimates the outbreak's size. A period that is
    not above its expected value, or in which counts are falling, scores 0 without any sampling.

    An example on invented counts. A lone spike is taken up as a jump, and a rise that lasts is an outbreak:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [18, 22] * 20 + [60] + [18, 22] * 5 + [60] * 4
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "msj")
    >>> decisions.status[40]
    'quiet'
    >>> decisions.status.tail(4).tolist()
    ['quiet', 'alarm', 'alarm', 'alarm']

    Lu, Zeng and Chen, "Markov switching models for disease outbreak detection".
    """

    name: ClassVar[str] = "msj"
    version: ClassVar[int] = 2
    good_for: ClassVar[str] = "Sustained excess and its size, ignoring one-off spikes; takes covariates"
    takes_rates: ClassVar[bool] = True

    alpha: float = Field(0.05, gt=0, le=0.5, description="Alarm when the probability of no outbreak is under this")
    window: int = Field(112, ge=20, le=1100, description="How many periods the model is fitted to")
    least_size: float = Field(
        0.05, ge=0, le=10, description="The smallest outbreak of interest, as a share of the baseline's mean"
    )
    least_noises: float = Field(
        1.5, ge=0, le=10, description="The smallest outbreak of interest, in standard deviations of the noise"
    )
    covariates: tuple[str, ...] = Field((), max_length=10, description="The names of other series to control for")
    sweeps: int = Field(
        800, ge=10, le=20_000, description="The most Gibbs sweeps for a decision; a clear one takes fewer"
    )
    burn_in: int = Field(6, ge=0, le=10_000, description="How many of the first sweeps are discarded")
    seed: int = Field(0, ge=0, description="Another seed gives other random draws")

    @field_validator("covariates", mode="before")
    @classmethod
    def _one_or_many(cls, names: Any) -> Any:
        return (names,) if isinstance(names, str) else names

    @field_validator("covariates")
    @classmethod
    def _distinct(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(names)) < len(names) or not all(name.strip() for name in names):
            raise ValueError("each covariate needs a name, and only once")
        return names

    @model_validator(mode="after")
    def _keeps_some_sweeps(self) -> Self:
        if self.burn_in >= self.sweeps:
            raise ValueError(f"burn_in ({self.burn_in}) must be less than sweeps ({self.sweeps})")
        return self

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"window": 112 if cadence == "day" else 52}

    def covariate_names(self) -> tuple[str, ...]:
        return self.covariates

    def look_back(self, cadence: Cadence) -> int:
        calendar = CALENDARS[cadence]
        return self.window - 1 + YEARS * calendar.year + calendar.reach

    def needs(self, cadence: Cadence) -> int:
        return min(self.window - 1, 28 if cadence == "day" else 13)

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        if absent := [name for name in self.covariates if name not in block.others]:
            return [Decision.skipped(f'the covariate "{absent[0]}" was not supplied')] * len(positions), state
        covariates = np.empty((len(self.covariates), len(block.values)))
        for row, name in zip(covariates, self.covariates, strict=True):
            np.minimum(block.others[name], LARGEST, out=row)
        settings = scoring.Settings(
            is_rate=block.unit == "rate",
            window=self.window,
            needs=self.needs(block.cadence),
            least_size=float(self.least_size),
            least_noises=float(self.least_noises),
            seed=self.seed % 2**32,
        )
        rows = scoring.score_periods(
            values=np.minimum(block.values, LARGEST),
            covariates=covariates,
            positions=np.array(positions),
            first=block.first.toordinal() // periods.DAYS[block.cadence],
            calendar=CALENDARS[block.cadence],
            settings=settings,
            stopping=Stopping(self.burn_in, self.sweeps, float(self.alpha)),
        )
        values = block.values[positions].tolist()
        return [self._decision(block, value, row) for value, row in zip(values, rows.tolist(), strict=True)], {}

    def _decision(self, block: Block, value: float, row: list[float]) -> Decision:
        outbreak, jump, size, size_error, expected, seasonal, is_falling = row
        if math.isnan(outbreak):
            return Decision.skipped(f"too many gaps in the last {periods.span(self.window, block.cadence)}")
        threshold = 1 - self.alpha
        evidence = {"expected": expected, "jump": None if math.isnan(jump) else round(jump, 2)}
        evidence["seasonal"] = bool(seasonal)
        if outbreak <= threshold:
            return Decision(
                "quiet", None, outbreak, threshold, "", evidence | ({"falling": True} if is_falling else {})
            )
        source = "for the time of year" if seasonal else "from recent weeks (under three years of history)"
        extent = f"with a long-run excess of about {block.amount(size).removeprefix('a rate of ')} a {block.cadence}"
        if size_error > CLEAR_SIZE * size:
            extent = "and its long-run size is not yet clear"
        reason = (
            f"{block.amount(value)}; {number(expected)} expected {source}; an outbreak is "
            f"{'over 99%' if outbreak > 0.99 else format(outbreak, '.0%')} probable, {extent}"
        )
        return Decision(
            "alarm", "rise", outbreak, threshold, reason, evidence | {"size": size, "size_error": size_error}
        )

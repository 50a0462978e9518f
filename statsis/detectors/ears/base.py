"""What C1, C2 and C3 share: the mean and standard deviation of a short baseline, and a bound on the count."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.libraries import np, special
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints
from statsis.stats.moving import mean_and_sd


class Ears(Detector):
    """The score is the count, and the threshold its upper bound.

    Fricker, Hegler and Dunfee, "Comparing syndromic surveillance detection methods: EARS versus a
    CUSUM-based methodology", Statistics in Medicine 27 (2008).
    """

    cadences: ClassVar[tuple[Cadence, ...]] = ("day", "week", "month")
    takes_rates: ClassVar[bool] = True
    threshold_is_count: ClassVar[bool] = True
    lag: ClassVar[int] = 0
    """The periods between the baseline and the period that is judged."""
    memory: ClassVar[int] = 0
    """The earlier periods whose excess counts too."""

    alpha: float = Field(0.001, gt=0, le=0.5, description="The normal tail probability that sets the bound")
    baseline: int = Field(7, ge=3, le=365, description="How many periods the mean and standard deviation come from")
    min_sd: float = Field(0.0, ge=0, le=1e12, description="A floor on the standard deviation; try 0.5 on sparse counts")

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"baseline": 7}

    def look_back(self, cadence: Cadence) -> int:
        # A baseline more than it reads, so that a gap does not count as too little history.
        return self.needs(cadence) + self.baseline

    def needs(self, cadence: Cadence) -> int:
        return self.baseline + self.lag + self.memory

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        means, sds = self._baselines(block, positions)
        counts = block.values[positions]
        rows = zip(counts.tolist(), means.tolist(), (means + self._z() * sds).tolist(), strict=True)
        return [self._decision(block, *row) for row in rows], state

    def _z(self) -> float:
        return -float(special.ndtri(self.alpha))

    def _baselines(self, block: Block, positions: Ints) -> tuple[Floats, Floats]:
        means, sds = mean_and_sd(block.values.copy(), positions - self.lag, self.baseline)
        return means, np.maximum(sds, self.min_sd)

    def _decision(self, block: Block, count: float, mean: float, bound: float, why: str = "") -> Decision:
        if not math.isfinite(mean + bound):
            return Decision.skipped(f"too many gaps in the baseline of {periods.span(self.baseline, block.cadence)}")
        if count <= bound:
            return Decision("quiet", None, count, bound, "", {"expected": mean})
        most = math.floor(bound) if block.unit == "count" else bound
        reason = f"{block.amount(count)}; {number(mean)} expected, {why or f'at most {number(most)}'}"
        return Decision("alarm", "rise", count, bound, reason, {"expected": mean})

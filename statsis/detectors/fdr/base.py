"""What the three rules share: a Poisson p-value for each count, and a state that grows only with rejections."""

from __future__ import annotations

import math
from abc import abstractmethod
from functools import cache
from typing import Any, ClassVar

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.fdr.investing import Rule, invest
from statsis.detectors.sast import Sast
from statsis.libraries import np, special
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints
from statsis.stats.moving import mean_and_sd


class OnlineFdr(Detector):
    """The score is the p-value of the count against its pool, and the threshold the level of that test."""

    follows_trend: ClassVar[bool] = True

    alpha: float = Field(0.05, gt=0, le=0.5, description="The false discovery rate to hold")
    d: int = Field(7, ge=1, le=90, description="The infectious period: how many periods make up the pool")
    paper_p_value: bool = Field(False, description="Use the SAST+ paper's 1 - F(J), which can alarm on a count of 0")

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"d": Sast.defaults(cadence, disease)["d"]}

    @staticmethod
    @abstractmethod
    def gamma(j: int) -> float:
        """The share of a grant of wealth that is paid out at the j-th step after it."""

    @abstractmethod
    def rule(self) -> Rule: ...

    def look_back(self, cadence: Cadence) -> int:
        # Twice the pool, so that a gap does not count as too little history.
        return 2 * self.d

    def needs(self, cadence: Cadence) -> int:
        return self.d

    def levels(self, p_values: Floats, state: State) -> tuple[Floats, State]:
        """The level for each of these p-values, which is a rejection if at or under it; and the new state."""
        clock = int(state.get("clock", 0))
        gamma = _gammas(type(self), 1 << (clock + len(p_values)).bit_length())
        earlier = np.array(state.get("rejections", ()), dtype=np.int64)
        levels, clock, rejections = invest(np.array(p_values, dtype=float), self.rule(), gamma, clock, earlier)
        return levels, {"clock": clock, "rejections": rejections.tolist()}

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        counts = block.values[positions]
        pools, _ = mean_and_sd(block.values.copy(), np.array(positions), self.d)
        if self.paper_p_value:
            p_values = special.gammainc(counts + 1, pools)
        else:
            # P(X >= J). An empty pool is given one case, or any case at all would have a p-value of 0.
            p_values = special.gammainc(counts, np.maximum(pools, 1 / self.d))
        tested = ~np.isnan(p_values)
        levels = np.full(len(positions), np.nan)
        levels[tested], state = self.levels(p_values[tested], state)
        rows = zip(counts.tolist(), pools.tolist(), p_values.tolist(), levels.tolist(), strict=True)
        return [self._decision(block, *row) for row in rows], state

    def _decision(self, block: Block, count: float, pool: float, p_value: float, level: float) -> Decision:
        if math.isnan(p_value):
            return Decision.skipped(f"no count in the {periods.span(self.d, block.cadence)} before it")
        if p_value > level:
            return Decision("quiet", None, p_value, level, "", {"expected": pool})
        chance = "under 0.0001" if p_value < 1e-4 else number(p_value)
        reason = (
            f"{block.amount(count)}; {number(round(pool, 1))} expected without growth, "
            f"a Poisson p-value of {chance}, though real counts vary more"
        )
        return Decision("alarm", "rise", p_value, level, reason, {"expected": pool})


@cache
def _gammas(kind: type[OnlineFdr], length: int) -> Floats:
    return np.array([kind.gamma(j) for j in range(1, length + 1)])

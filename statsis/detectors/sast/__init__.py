"""SAST+: is transmission growing now, with the false discovery rate held at alpha (Hwang and Park)."""

from __future__ import annotations

import math
from functools import cache
from typing import Any, ClassVar

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.sast import hmm, stl
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats import lis
from statsis.stats.compiled import Floats, Ints, kernel

OFFSET = 1.0
"""Added to every count, so that a run of zeros has a pool and a logarithm."""
LEAST_EXCESS = 0.5
"""An alarm needs this many cases above the expected number, so that zeros and constants never raise one."""
LARGEST_COUNT = 1e15
"""Not far beyond this, a float cannot tell a count from the next."""

_WEEKLY_WINDOWS = {"mycoplasma": (3, 15), "chickenpox": (1, 4), "varicella": (1, 4)}


@cache
def _no_weekdays() -> Floats:
    matrix = np.empty((0, 0))
    matrix.flags.writeable = False  # like an STL matrix, so that the kernel is compiled once
    return matrix


class Sast(Detector):
    """A falling, steady or growing hidden state, fitted to the last `h` periods of Poisson counts.

    The score is the LIS, the model's probability that the state is not "growing". It alarms when the
    LIS is among the window's lowest and the mean LIS of all its alarms stays within `alpha`.

    An example on invented counts. It alarms in the first week of growth:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [95, 105] * 10 + [140]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "sast+")
    >>> decisions.status.tail(2).tolist()
    ['quiet', 'alarm']
    >>> print(decisions.reason.iloc[-1])
    140 cases; 100 expected without growth, and up to 120 by Poisson chance, though real counts vary more

    Hwang and Park, "Online FDR controlling procedures for statistical SIS model and its application to
    COVID19 data".
    """

    name: ClassVar[str] = "sast+"
    good_for: ClassVar[str] = "The earliest sign of growth in counts; alarms often when they are noisy"
    follows_trend: ClassVar[bool] = True

    alpha: float = Field(0.05, gt=0, le=0.5, description="The false discovery rate to hold")
    d: int = Field(7, ge=1, le=90, description="The infectious period: how many periods make up the pool")
    h: int = Field(30, ge=4, le=365, description="The window: how many periods the model is fitted to")
    weekday: bool = Field(
        True, description=f"Remove weekday effects by STL (daily series with h of {stl.SHORTEST} or more)"
    )

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        if cadence == "day":
            return {"d": 7, "h": 30}
        d, h = next((pair for word, pair in _WEEKLY_WINDOWS.items() if word in disease.casefold()), (2, 8))
        return {"d": d, "h": h}

    def look_back(self, cadence: Cadence) -> int:
        # Half a window more than it needs, so that a third of the periods may be missing.
        return self.h + max(self.d - 1, self.h // 2)

    def needs(self, cadence: Cadence) -> int:
        return self.h

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        stored = [np.array(state[part], dtype=float) for part in hmm.Model._fields if state]
        model = hmm.Model(*stored) if stored else hmm.first_guess()
        by_weekday = self.weekday and block.cadence == "day" and self.h >= stl.SHORTEST
        rows, budget = _monitor(
            np.where(block.values <= LARGEST_COUNT, block.values + OFFSET, np.nan),
            np.array(positions),
            self.d,
            self.h,
            self.alpha,
            stl.weekday_matrix(self.h) if by_weekday else _no_weekdays(),
            model,
            float(state.get("budget", self.alpha)),
        )
        decisions = [
            self._skip(block, position) if math.isnan(row[0]) else _decision(block, count, *row)
            for position, count, row in zip(
                positions.tolist(), block.values[positions].tolist(), rows.tolist(), strict=True
            )
        ]
        return decisions, {"budget": budget} | {part: x.tolist() for part, x in model._asdict().items()}

    def _skip(self, block: Block, position: int) -> Decision:
        if block.values[position] > LARGEST_COUNT:
            return Decision.skipped("the count is too large to be a number of cases")
        if not (block.values[position - self.d : position] <= LARGEST_COUNT).any():
            return Decision.skipped(f"no count in the {periods.span(self.d, block.cadence)} before it")
        return Decision.skipped(f"too many gaps in the last {periods.span(self.h, block.cadence)}")


def _decision(
    block: Block, count: float, score: float, threshold: float, mean: float, budget: float, growth: float
) -> Decision:
    expected = max(mean - OFFSET, 0.0)
    evidence = {"expected": expected, "budget": budget}
    if score > threshold:
        return Decision("quiet", None, score, threshold, "", evidence)
    limit = max(poisson_limit(mean) - OFFSET, math.ceil(expected))
    caution = "though real counts vary more" if count > limit else "so this count alone is weak evidence"
    reason = (
        f"{block.amount(count)}; {number(round(expected, 1))} expected without growth, "
        f"and up to {number(limit)} by Poisson chance, {caution}"
    )
    return Decision("alarm", "rise", score, threshold, reason, evidence | {"limit": limit, "growth": growth})


def poisson_limit(mean: float) -> int:
    """The 97.5th percentile of a Poisson count to within one, by the Cornish-Fisher expansion."""
    z = 1.959964
    return round(mean + z * math.sqrt(mean) + (z * z - 1) / 6)


@kernel
def _pools(counts: Floats, d: int) -> Floats:
    """I(t) of section 3.1: the mean of the counts that exist in the d periods before t, or NaN."""
    pools = np.full(len(counts), np.nan)
    # Summed afresh for each period: the rounding of a running sum would depend on where the block starts.
    for t in range(d, len(counts)):
        total, known = 0.0, 0
        for count in counts[t - d : t]:
            if not np.isnan(count):
                total += count
                known += 1
        if known:
            pools[t] = total / known
    return pools


@kernel
def _monitor(
    counts: Floats,
    positions: Ints,
    d: int,
    h: int,
    alpha: float,
    weekday_matrix: Floats,
    model: hmm.Model,
    budget: float,
) -> tuple[Floats, float]:
    """Algorithm 2. Moves `model` on in place, and returns a row for each position and the budget left.

    A row is the LIS, its threshold, the Poisson mean without growth, the budget before the decision and
    the growing state's ratio; or NaN where there is too little to decide on.
    """
    rows = np.full((len(positions), 5), np.nan)
    all_pools = _pools(counts, d)
    for row, today in enumerate(positions):
        window = counts[today - h + 1 : today + 1]
        pools = all_pools[today - h + 1 : today + 1].copy()
        absent = np.isnan(window + pools)
        if absent[-1] or 2 * absent.sum() > h:
            continue
        if weekday_matrix.size:
            # Section 4.1: the pool takes on the weekday pattern of log(J / I).
            factors = np.exp(stl.weekday_effects(weekday_matrix, np.log(window / pools)))
            for t in range(h):
                pools[t] *= factors[t % stl.WEEK]
        posterior = hmm.fit(window, pools, model)
        # Section 4.3. A sum, not 1 - P(growing), which would round a small LIS to 0.
        scores = np.minimum(posterior[:, hmm.FALLING] + posterior[:, hmm.STEADY], 1.0)
        scores[absent] = np.nan
        in_excess = window[-1] >= max(pools[-1], OFFSET) + LEAST_EXCESS
        threshold = lis.threshold(scores[:-1], alpha, budget) if in_excess else 0.0
        rows[row] = scores[-1], threshold, pools[-1], budget, model.growth[hmm.GROWING]
        if scores[-1] <= threshold:
            budget = lis.spend(budget, scores[-1], alpha)
    return rows, budget

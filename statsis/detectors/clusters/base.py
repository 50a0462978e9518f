"""What the window tests share: their parameters, and the window with its chance model."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, Direction, State, number
from statsis.detectors.clusters import allocation
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints

LEAST_HISTORY: dict[Cadence, int] = {"day": 21, "week": 8}


@dataclass(frozen=True)
class Windows:
    """A row for each decision and a column for each of its T periods. A missing period has no weight."""

    counts: Floats
    weights: Floats
    dispersion: Floats
    w: int

    @cached_property
    def total(self) -> Floats:
        return np.asarray(self.counts.sum(axis=1))

    @cached_property
    def recent(self) -> Floats:
        return np.asarray(self.counts[:, -self.w :].sum(axis=1))

    @cached_property
    def share(self) -> Floats:
        """The paper's w/T, when all periods weigh the same."""
        return np.asarray(self.weights[:, -self.w :].sum(axis=1) / self.weights.sum(axis=1))

    @cached_property
    def expected(self) -> Floats:
        """The cases of the last w periods, had the rate of the earlier ones gone on."""
        return (self.total - self.recent) * self.share / np.maximum(1 - self.share, 1e-9)


class WindowTest(Detector):
    follows_trend: ClassVar[bool] = True

    alpha: float = Field(0.005, gt=0, le=0.5, description="The p-value at or under which it alarms")
    w: int = Field(3, ge=1, le=28, description="The current period: how many periods are tested")
    T: int = Field(10, ge=2, le=60, description="The surveillance period, which ends with those w")
    history: int = Field(
        56, ge=21, le=730, description="How many periods weekday effects and dispersion are learnt from"
    )
    exact: bool = Field(False, description="The paper's test: no weekday effects, no extra dispersion")

    @model_validator(mode="after")
    def _window_fits(self) -> Self:
        if self.w >= self.T:
            raise ValueError("w must be less than T")
        return self

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"w": 3, "T": 10, "history": 56 if cadence == "day" else 26}

    def look_back(self, cadence: Cadence) -> int:
        return max(2 * self.T, self.history + self.w)

    def needs(self, cadence: Cadence) -> int:
        return max(self.T, 0 if self.exact else LEAST_HISTORY[cadence] + self.w) - 1

    def windows(self, values: Floats, positions: Ints, cadence: Cadence) -> Windows:
        counts = values[positions[:, None] + np.arange(1 - self.T, 1)]
        if self.exact:
            weights, dispersion = np.ones_like(counts), np.ones(len(counts))
        else:
            weights, dispersion = allocation.learn_noise(
                np.array(values), np.array(positions), self.T, self.w, self.history, cadence == "day"
            )
        return Windows(np.nan_to_num(counts), weights * ~np.isnan(counts), dispersion, self.w)

    def comparison(self, block: Block, recent: float, expected: float) -> str:
        return (
            f"{block.amount(recent)} in {periods.span(self.w, block.cadence)}; {number(round(expected, 1))} "
            f"expected from the {periods.span(self.T - self.w, block.cadence)} before"
        )

    def no_comparison(self, block: Block) -> Decision:
        return Decision.skipped(f"no count in the {periods.span(self.T - self.w, block.cadence)} to compare with")


class TailTest(WindowTest):
    """A test on one series. The score is its p-value."""

    direction: ClassVar[Direction] = "rise"

    @abstractmethod
    def p_values(self, windows: Windows) -> Floats: ...

    def is_current(self, windows: Windows) -> Any:
        """Whether what the p-value speaks of is happening now. No cases today is never a rise."""
        return windows.counts[:, -1] > 0

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        windows = self.windows(block.values, positions, block.cadence)
        columns = (self.p_values(windows), self.is_current(windows), windows.share, windows.recent, windows.expected)
        decisions = []
        for p, current, share, recent, expected in zip(*(column.tolist() for column in columns), strict=True):
            evidence = {"recent": recent, "expected": expected}
            if share > 1 - 1e-9 or math.isnan(p):
                decisions.append(self.no_comparison(block))
            elif current and p <= self.alpha:
                reason = f"{self.comparison(block, recent, expected)} ({p_in_words(p)})"
                decisions.append(Decision("alarm", self.direction, p, self.alpha, reason, evidence))
            else:
                decisions.append(Decision("quiet", None, p, self.alpha if current else 0.0, "", evidence))
        return decisions, state


def p_in_words(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"

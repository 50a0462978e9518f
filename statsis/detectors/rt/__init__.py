"""The instantaneous reproduction number: is each case causing more than one other (Cori et al.)."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import Field

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.rt import renewal
from statsis.libraries import np, special
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints


class Rt(Detector):
    """The gamma posterior of R over a window, from Poisson counts and a serial interval.

    The score is R's lower `alpha` quantile. The threshold is 1, and more while cases from before the
    series began could explain the window's.

    An example on invented counts. Daily cases that grow by 10% a day, with the serial interval of COVID-19:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [50] * 30 + [round(50 * 1.1**day) for day in range(1, 15)]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases)))
    >>> print(statsis.detect(counts, "rt").reason.iloc[-1])
    1,018 cases in 7 days; 677 expected without growth, so R is 1.51 (95% interval 1.41 to 1.60)

    Cori et al., "A new framework and software to estimate time-varying reproduction numbers during
    epidemics", American Journal of Epidemiology (2013).
    """

    name: ClassVar[str] = "rt"
    good_for: ClassVar[str] = "How fast an epidemic grows, as a reproduction number; alarms often on large counts"
    follows_trend: ClassVar[bool] = True

    alpha: float = Field(
        0.025, ge=1e-9, le=0.5, description="Alarm when R is at most 1 with less than this probability"
    )
    window: int = Field(7, ge=1, le=90, description="The periods over which R is taken as constant")
    si_mean: float = Field(4.7, ge=1.1, le=60, description="The serial interval's mean, in days")
    si_sd: float = Field(2.9, ge=0.1, le=30, description="The serial interval's standard deviation, in days")
    prior_mean: float = Field(5.0, ge=0.1, le=100, description="The mean of R's gamma prior")
    prior_sd: float = Field(5.0, ge=0.1, le=100, description="The standard deviation of R's gamma prior")
    min_cases: int = Field(11, ge=0, le=10**6, description="The fewest cases in the window for an alarm")

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"window": 7 if cadence == "day" else 1}

    def look_back(self, cadence: Cadence) -> int:
        return len(self._weights(cadence)) + self.window

    def needs(self, cadence: Cadence) -> int:
        return self.window

    def _weights(self, cadence: Cadence) -> Floats:
        return renewal.serial_interval(self.si_mean, self.si_sd, periods.DAYS[cadence])

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        sums = renewal.window_sums(block.values.copy(), np.array(positions), self._weights(block.cadence), self.window)
        cases, infectiousness, unseen = sums.T
        shape = (self.prior_mean / self.prior_sd) ** 2 + cases
        rate = self.prior_mean / self.prior_sd**2 + infectiousness
        quantiles = special.gammaincinv(shape, [[self.alpha], [0.025], [0.975]]) / rate
        rows = np.vstack((block.values[positions], sums.T[:2], 1 + unseen / rate, shape / rate, quantiles)).T.tolist()
        return [self._decision(block, *row) for row in rows], state

    def _decision(
        self,
        block: Block,
        count: float,
        cases: float,
        infectiousness: float,
        threshold: float,
        mean: float,
        score: float,
        low: float,
        high: float,
    ) -> Decision:
        evidence = {"r_mean": mean, "r_q025": low, "r_q975": high}
        if not score > threshold or count == 0 or cases < self.min_cases:
            return Decision("quiet", None, score, threshold, "", evidence)
        reason = (
            f"{block.amount(cases)} in {periods.span(self.window, block.cadence)}; "
            f"{number(round(infectiousness, 1))} expected without growth, "
            f"so R is {mean:,.2f} (95% interval {low:,.2f} to {high:,.2f})"
        )
        return Decision("alarm", "rise", score, threshold, reason, evidence)

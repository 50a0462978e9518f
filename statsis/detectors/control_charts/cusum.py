"""Page's CUSUM chart: have small excesses added up."""

import math
from functools import cache
from typing import ClassVar

from pydantic import Field

from statsis.detectors.control_charts.base import Chart

_OVERSHOOT = 1.166
"""Siegmund's correction for a sum that moves in steps, and so passes its barriers instead of touching them."""


class Cusum(Chart):
    """Sums the forecast errors beyond an `allowance`, never below 0, and starts again after an alarm.

    The limit is set for one false alarm in 1 / `alpha` periods.

    An example on invented counts. A small excess that lasts adds up to an alarm, where `shewhart` sees nothing:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [95, 105] * 60 + [120] * 6
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, ["cusum", "shewhart"], baseline="serfling")
    >>> decisions.query("status == 'alarm'").detector.unique().tolist()
    ['cusum']

    Lu, Zeng and Chen, "Markov switching models for disease outbreak detection", section 2.2.
    """

    name: ClassVar[str] = "cusum"
    good_for: ClassVar[str] = "A small excess that lasts; starts afresh after each alarm"
    statistic: ClassVar[str] = "the accumulated excess"

    allowance: float = Field(
        0.5, ge=0.05, le=3, description="The excess forgiven in each period, in standard deviations"
    )

    def limit(self) -> float:
        return _limit(self.allowance, self.alpha)

    def step(self, memory: list[float], error: float) -> tuple[float, list[float]]:
        total = max(0.0, error - self.allowance + sum(memory))
        return total, [] if total > self.limit() else [total]


@cache
def _limit(allowance: float, alpha: float) -> float:
    """Solve Siegmund's approximation of the mean run length, (exp(x) - x - 1) / 2K^2 with x = 2K(limit + 1.166)."""
    target = 2 * allowance**2 / alpha
    x = math.log1p(target) + 1
    for _ in range(30):  # Newton's method, which converges from above on a convex curve.
        x -= (math.expm1(x) - x - target) / math.expm1(x)
    return max(x / (2 * allowance) - _OVERSHOOT, 0.0)

"""The EWMA chart: is the recent excess, with older periods fading, too high."""

import math
from typing import ClassVar

from pydantic import Field

from statsis.detectors.control_charts.base import Chart


class Ewma(Chart):
    """An exponentially weighted mean of the forecast errors, over its long-run standard deviation.

    An example on invented counts. The score builds with the excess, and passes the threshold of 3.1:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [95, 105] * 15 + [115, 125, 135, 145]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "ewma").tail(4)
    >>> decisions.status.tolist(), decisions.score.round(1).tolist()
    (['quiet', 'quiet', 'alarm', 'alarm'], [1.2, 2.6, 4.2, 5.0])

    Lu, Zeng and Chen, "Markov switching models for disease outbreak detection", section 2.2.
    """

    name: ClassVar[str] = "ewma"
    good_for: ClassVar[str] = "A moderate excess that builds over several periods"
    statistic: ClassVar[str] = "the smoothed excess"

    smoothing: float = Field(0.3, ge=0.01, le=1, description="The weight of the newest error; 1 is a Shewhart chart")

    def step(self, memory: list[float], error: float) -> tuple[float, list[float]]:
        mean = self.smoothing * error + (1 - self.smoothing) * sum(memory)
        return mean / math.sqrt(self.smoothing / (2 - self.smoothing)), [mean]

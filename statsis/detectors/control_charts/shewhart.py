"""The Shewhart chart: is this one period far above its forecast."""

import math
from typing import ClassVar

from statsis.detectors.base import Block, number
from statsis.detectors.control_charts.base import Chart


class Shewhart(Chart):
    """Alarms when one period's forecast error, in standard deviations, passes the normal quantile of `alpha`.

    An example on invented counts. One large excess is enough:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [18, 22] * 15 + [45]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "shewhart")
    >>> decisions.status.tail(2).tolist()
    ['quiet', 'alarm']
    >>> print(decisions.reason.iloc[-1])
    45 cases; 20 expected, at most 33

    Lu, Zeng and Chen, "Markov switching models for disease outbreak detection", section 2.2.
    """

    name: ClassVar[str] = "shewhart"
    good_for: ClassVar[str] = "A large, sudden excess in one period"

    def step(self, memory: list[float], error: float) -> tuple[float, list[float]]:
        return error, []

    def explain(self, block: Block, expected: float, spread: float, score: float, limit: float) -> str:
        most = expected + limit * spread
        return f"at most {number(most if block.unit == 'rate' else math.floor(most))}"

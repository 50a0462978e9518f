"""The Shewhart chart: is this one period far above its forecast."""

import math
from typing import ClassVar

from statsis.detectors.base import Block, number
from statsis.detectors.control_charts.base import Chart


class Shewhart(Chart):
    """Alarms when one period's forecast error, in standard deviations, passes the normal quantile of `alpha`.

    Lu, Zeng and Chen, "Markov switching models for disease outbreak detection", section 2.2.
    """

    name: ClassVar[str] = "shewhart"
    good_for: ClassVar[str] = "A large, sudden excess in one period"

    def step(self, memory: list[float], error: float) -> tuple[float, list[float]]:
        return error, []

    def explain(self, block: Block, expected: float, spread: float, score: float, limit: float) -> str:
        most = expected + limit * spread
        return f"at most {number(most if block.unit == 'rate' else math.floor(most))}"

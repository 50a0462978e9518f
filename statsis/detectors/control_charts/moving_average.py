"""The moving-average chart: is the excess of the last few periods, the newest counting most, too high."""

import math
from typing import Any, ClassVar

from pydantic import Field

from statsis.detectors.control_charts.base import Chart
from statsis.periods import Cadence

_SPAN: dict[Cadence, int] = {"day": 7, "week": 4, "month": 3}


class MovingAverage(Chart):
    """The last `span` forecast errors with weights 1, 2, ..., `span`, over that sum's standard deviation.

    An example on invented counts. One moderately high week is no alarm, but several in a row are:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [95, 105] * 15 + [122] * 4
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> statsis.detect(counts, "moving-average").status.tail(4).tolist()
    ['quiet', 'quiet', 'alarm', 'alarm']

    Lu, Zeng and Chen, "Markov switching models for disease outbreak detection", section 2.2.
    """

    name: ClassVar[str] = "moving-average"
    good_for: ClassVar[str] = "An excess over the last few periods; forgets a spike completely"
    statistic: ClassVar[str] = "the weighted recent excess"

    span: int = Field(7, ge=1, le=60, description="How many periods' errors are averaged")

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return super().defaults(cadence, disease) | {"span": _SPAN[cadence]}

    def step(self, memory: list[float], error: float) -> tuple[float, list[float]]:
        errors, span = [error, *memory], self.span
        total = math.fsum((span - ago) * past for ago, past in enumerate(errors))
        return total / math.sqrt(span * (span + 1) * (2 * span + 1) / 6), errors[: span - 1]

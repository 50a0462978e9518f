"""LORD++."""

import math
from typing import ClassVar

from pydantic import Field

from statsis.detectors.fdr.base import OnlineFdr
from statsis.detectors.fdr.investing import Rule


class Lord(OnlineFdr):
    """Every test spends wealth, and every rejection earns some back (Ramdas et al., 2017).

    An example on invented counts. An alarm earns wealth, so the next test has a higher level:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [20] * 10 + [60, 40]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "lord++").tail(3)
    >>> decisions.status.tolist(), decisions.threshold.round(5).tolist()
    (['quiet', 'alarm', 'quiet'], [2e-05, 2e-05, 0.00243])
    """

    name: ClassVar[str] = "lord++"
    good_for: ClassVar[str] = "Growth in near-Poisson counts; the most cautious of the p-value rules"

    wealth: float = Field(0.1, gt=0, le=1, description="The wealth to start with, as a share of alpha")

    @staticmethod
    def gamma(j: int) -> float:
        return 0.07720838 * math.log(max(j, 2)) / (j * math.exp(math.sqrt(math.log(j))))

    def rule(self) -> Rule:
        return Rule(self.alpha, self.wealth * self.alpha, 0.0, 1.0)

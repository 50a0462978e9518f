"""SAFFRON."""

from typing import ClassVar

from pydantic import Field

from statsis.detectors.fdr.base import OnlineFdr
from statsis.detectors.fdr.investing import Rule


class Saffron(OnlineFdr):
    """Only a p-value above `candidate` spends wealth, so a run of growth costs nothing (Ramdas et al., 2018).

    An example on invented counts. The level falls over steady weeks, but not over weeks of slight growth:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [20] * 5 + [22, 24, 26]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> statsis.detect(counts, "saffron").threshold.tail(6).round(4).tolist()
    [0.0055, 0.0018, 0.0009, 0.0006, 0.0006, 0.0006]
    """

    name: ClassVar[str] = "saffron"
    good_for: ClassVar[str] = "Growth in near-Poisson counts, when many periods are growing"

    wealth: float = Field(0.5, gt=0, le=1, description="The wealth to start with, as a share of alpha")
    candidate: float = Field(0.5, gt=0, lt=1, description="Lambda: a p-value up to this spends no wealth")

    @staticmethod
    def gamma(j: int) -> float:
        return float(0.4374901658 / j**1.6)

    def rule(self) -> Rule:
        return Rule(self.alpha, self.wealth * self.alpha, self.candidate, 1.0)

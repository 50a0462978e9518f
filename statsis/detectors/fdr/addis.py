"""ADDIS."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from statsis.detectors.fdr.investing import Rule
from statsis.detectors.fdr.saffron import Saffron


class Addis(Saffron):
    """SAFFRON that also spends nothing on a p-value above `discard`, as in a decline (Tian and Ramdas, 2019).

    An example on invented counts. After a long decline, it has a higher level left than LORD++:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = list(range(200, 50, -5))
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, ["addis", "lord++"])
    >>> decisions.groupby("detector").threshold.last().round(6).to_dict()
    {'addis': 0.002734, 'lord++': 7e-06}
    """

    name: ClassVar[str] = "addis"
    good_for: ClassVar[str] = "Growth in near-Poisson counts, after long declines"

    candidate: float = Field(0.25, gt=0, lt=1, description="Lambda: a p-value up to this spends no wealth")
    discard: float = Field(0.5, gt=0, le=1, description="Tau: a p-value above this spends no wealth")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.candidate >= self.discard:
            raise ValueError("candidate must be less than discard")
        return self

    def rule(self) -> Rule:
        return super().rule()._replace(discard=self.discard)

"""Clu: a current cluster."""

from __future__ import annotations

from typing import ClassVar

from statsis.detectors.clusters.allocation import upper_tail
from statsis.detectors.clusters.base import TailTest, Windows
from statsis.stats.compiled import Floats


class Clu(TailTest):
    """Of the cases in the last T periods, are too many in the last w? Equation 2 of Wu, Chen and Shete (2017).

    An example on invented counts. Of 20 cases in ten weeks, 15 are in the last three:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [1, 0, 1, 1, 0, 1, 1, 4, 5, 6]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> print(statsis.detect(counts, "clu", exact=True).reason.iloc[-1])
    15 cases in 3 weeks; 2.1 expected from the 7 weeks before (p < 0.0001)
    """

    name: ClassVar[str] = "clu"
    good_for: ClassVar[str] = "A sudden cluster in the last few periods, also among few cases"

    def p_values(self, windows: Windows) -> Floats:
        return upper_tail(windows.recent, windows.total, windows.share, windows.dispersion)

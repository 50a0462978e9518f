"""Clu: a current cluster."""

from __future__ import annotations

from typing import ClassVar

from statsis.detectors.clusters.allocation import upper_tail
from statsis.detectors.clusters.base import TailTest, Windows
from statsis.stats.compiled import Floats


class Clu(TailTest):
    """Of the cases in the last T periods, are too many in the last w? Equation 2 of Wu, Chen and Shete (2017)."""

    name: ClassVar[str] = "clu"
    good_for: ClassVar[str] = "A sudden cluster in the last few periods, also among few cases"

    def p_values(self, windows: Windows) -> Floats:
        return upper_tail(windows.recent, windows.total, windows.share, windows.dispersion)

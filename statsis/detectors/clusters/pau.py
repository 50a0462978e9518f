"""Pau: a current paucity."""

from __future__ import annotations

from typing import Any, ClassVar

from statsis.detectors.base import Direction
from statsis.detectors.clusters.allocation import upper_tail
from statsis.detectors.clusters.base import TailTest, Windows
from statsis.stats.compiled import Floats


class Pau(TailTest):
    """Of the cases in the last T periods, are too few in the last w? Equation 1 of Wu, Chen and Shete (2017).

    An example on invented counts. Of 20 cases in ten weeks, none is in the last three:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [3, 2, 4, 3, 2, 3, 3, 0, 0, 0]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decision = statsis.detect(counts, "pau", exact=True).iloc[-1]
    >>> decision.status, decision.direction
    ('alarm', 'decline')
    """

    name: ClassVar[str] = "pau"
    good_for: ClassVar[str] = "A decline: is the outbreak, or the reporting, falling off?"
    direction: ClassVar[Direction] = "decline"
    reports_rises: ClassVar[bool] = False

    def p_values(self, windows: Windows) -> Floats:
        # Too few in the last w is too many in the rest.
        return upper_tail(windows.total - windows.recent, windows.total, 1 - windows.share, windows.dispersion)

    def is_current(self, windows: Windows) -> Any:
        return windows.total > 0

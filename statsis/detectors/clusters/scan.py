"""The scan test."""

from __future__ import annotations

from typing import Any, ClassVar

from statsis.detectors.clusters.allocation import scan_tail, upper_tail
from statsis.detectors.clusters.base import TailTest, Windows
from statsis.libraries import np
from statsis.stats.compiled import Floats


class Scan(TailTest):
    """Is the fullest w-window of the last T periods too full? It alarms only while that window is the latest.

    An example on invented counts. The alarm ends once the fullest three weeks are no longer the latest:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [2, 3] * 10 + [12, 15, 14, 3]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> statsis.detect(counts, "scan").status.tail(3).tolist()
    ['alarm', 'alarm', 'quiet']
    """

    name: ClassVar[str] = "scan"
    good_for: ClassVar[str] = "A cluster that stands out among all recent windows; stricter than clu"

    def _tails(self, windows: Windows) -> Floats:
        cases, weights = (
            np.lib.stride_tricks.sliding_window_view(cells, self.w, axis=1).sum(axis=2)
            for cells in (windows.counts, windows.weights)
        )
        shares = np.minimum(weights / windows.weights.sum(axis=1, keepdims=True), 1)
        return upper_tail(cases, windows.total[:, None], shares, windows.dispersion[:, None])

    def p_values(self, windows: Windows) -> Floats:
        return scan_tail(self._tails(windows).min(axis=1), self.T, self.w)

    def is_current(self, windows: Windows) -> Any:
        tails = self._tails(windows)
        return super().is_current(windows) & (tails[:, -1] <= tails.min(axis=1))

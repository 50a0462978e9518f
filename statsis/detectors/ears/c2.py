"""EARS C2."""

from typing import ClassVar

from statsis.detectors.ears.base import Ears


class EarsC2(Ears):
    """C1 with a gap of two periods, so that the start of an outbreak stays out of its own baseline.

    An example on invented counts. It goes on alarming until the jump reaches its baseline:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [4, 6] * 5 + [30, 30, 30, 30]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> statsis.detect(counts, "ears-c2").status.tail(5).tolist()
    ['quiet', 'alarm', 'alarm', 'alarm', 'quiet']
    """

    name: ClassVar[str] = "ears-c2"
    good_for: ClassVar[str] = "A jump that builds over two or three periods, with little history"
    lag: ClassVar[int] = 2

"""EARS C1."""

from typing import ClassVar

from statsis.detectors.ears.base import Ears


class EarsC1(Ears):
    """Alarms when the count is far above the mean of the periods just before it.

    An example on invented counts. A jump alarms at once, and then hides the next week by raising its baseline:

    >>> import pandas as pd
    >>> import statsis
    >>> cases = [4, 6] * 5 + [30, 30]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> statsis.detect(counts, "ears-c1").status.tail(3).tolist()
    ['quiet', 'alarm', 'quiet']
    """

    name: ClassVar[str] = "ears-c1"
    good_for: ClassVar[str] = "A sudden jump, with only seven periods of history"

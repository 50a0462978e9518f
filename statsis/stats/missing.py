"""Arrays in which NaN marks a missing value."""

from statsis.libraries import np
from statsis.stats.compiled import Floats


def filled(values: Floats, instead: float = 0.0) -> Floats:
    """As `np.nan_to_num`, which on a short array spends five times as long looking for infinities."""
    return np.where(np.isnan(values), instead, values)

"""Rates as numbers of cases, for methods that allow for the chance in a count."""

from __future__ import annotations

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel


@kernel
def one_case(rates: Floats) -> float:
    """The rate to take for one case. Where zeros are common it is the smallest seen; elsewhere it hardly matters."""
    known = rates[~np.isnan(rates)]
    positive = known[known > 0]
    if not len(positive):
        return 1.0
    return float(positive.min() if len(positive) <= 0.9 * len(known) else np.median(positive) / 1000)

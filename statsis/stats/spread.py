"""Robust centres, and the least spread that a series may be credited with."""

from __future__ import annotations

import math

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel

LARGEST = 1e15
"""Values are cut off here, so that their sums of squares stay finite."""
LEAST_SHARE = 0.01
"""No rate is taken to be steadier than this share of its level."""


@kernel
def trimmed_mean(values: Floats, trim: float) -> float:
    """The mean of the values that exist, less a share `trim` at each end; 0.5 gives the median. NaN if none does."""
    ordered, n = np.empty(len(values)), 0
    # An insertion sort: the samples are small, and numba takes seconds to compile its own sort.
    for value in values:
        if not np.isnan(value):
            at = n
            while at and ordered[at - 1] > value:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = value
            n += 1
    if n == 0:
        return np.nan
    cut, total = min(int(trim * n), (n - 1) // 2), 0.0
    for i in range(cut, n - cut):
        total += ordered[i]
    return total / (n - 2 * cut)


@kernel
def one_case(values: Floats, is_rate: bool) -> float:
    """What one case adds to a series.

    A rate's denominator is unknown. If the rate touches zero it rests on few cases, and its smallest step is
    taken for one; otherwise one case is too small to matter, and the answer is 0.
    """
    if not is_rate:
        return 1.0
    step, previous, touches_zero = np.inf, np.nan, False
    for value in values:
        if not np.isnan(value):
            touches_zero |= value == 0
            if 0 < abs(value - previous) < step:
                step = abs(value - previous)
            previous = value
    if not touches_zero:
        return 0.0
    return step if step < np.inf else 1.0


@kernel
def least_spread(level: float, values: Floats, is_rate: bool) -> float:
    """The floor of a standard deviation: Poisson noise at `level`, and at least one case. Always above 0."""
    case = one_case(values, is_rate)
    poisson = math.sqrt(case * max(level, case))
    return max(poisson, LEAST_SHARE * level if is_rate else 0.0, 1 / LARGEST)

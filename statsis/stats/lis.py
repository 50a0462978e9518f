"""The SAST+ rejection rule (Hwang and Park, Algorithm 2), for any model that gives a LIS.

A period's local index of significance (LIS) is the probability that its null hypothesis is true.
The rule's whole memory is one number, the budget: alpha at the start, and `spend` after a rejection.
"""

from __future__ import annotations

import math

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel

CEILING = math.nextafter(0.99, 0.0)
"""Nothing is rejected at 0.99 or more. Otherwise spare budget goes on periods that are surely null."""


@kernel
def barrier(earlier: Floats, alpha: float) -> float:
    """The largest LIS that passes condition C1, given those of the window's other periods (NaN: no test).

    The paper sorts today's LIS in with the others and asks that it be among the k smallest, whose mean is
    within alpha. This is that condition solved for today's LIS, so that the limit does not depend on it.
    """
    limit = alpha
    room = alpha
    for lis in np.sort(earlier):
        if np.isnan(lis) or lis >= room:
            break
        room += alpha - lis
        limit = max(lis, room)
    return limit


@kernel
def threshold(earlier: Floats, alpha: float, budget: float) -> float:
    """The largest LIS that is rejected: under the barrier (C1), within the budget (C2) and the ceiling."""
    return min(barrier(earlier, alpha), budget, CEILING)


@kernel
def spend(budget: float, lis: float, alpha: float) -> float:
    """The budget after a rejection.

    After n rejections it is alpha (n + 1) less the sum of their LIS: the largest next LIS that keeps
    the mean within alpha (C2).
    """
    return budget - lis + alpha

"""Weekday effects by STL (Cleveland et al. 1990), as R's `stl(y, "periodic")` finds them.

Without robustness weights STL is linear in its input, so it is run once on the identity matrix and
every later window costs one small matrix product.
"""

from __future__ import annotations

from functools import cache

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel

WEEK = 7
SHORTEST = 2 * WEEK + 1
"""STL needs more than two whole cycles."""


@cache
def weekday_matrix(length: int) -> Floats:
    """The 7 x `length` matrix from a window to its weekday effects; row 0 is the window's first weekday."""
    if length < SHORTEST:
        raise ValueError(f"STL needs at least {SHORTEST} days, not {length}")
    # statsmodels is slow to import, and weekly series never need it.
    from statsmodels.tsa.seasonal import STL

    matrix = np.empty((WEEK, length))
    for day, impulse in enumerate(np.eye(length)):
        # R's settings for "periodic", but for low_pass: R takes 7, and statsmodels insists on more.
        model = STL(
            impulse,
            period=WEEK,
            seasonal=10 * length + 1,
            seasonal_deg=0,
            trend=11,
            low_pass=9,
            seasonal_jump=length + 1,
            trend_jump=2,
        )
        seasonal = model.fit(inner_iter=2, outer_iter=0).seasonal
        matrix[:, day] = [seasonal[weekday::WEEK].mean() for weekday in range(WEEK)]
    matrix.flags.writeable = False
    return matrix


@kernel
def weekday_effects(matrix: Floats, window: Floats) -> Floats:
    """The seven effects. A NaN stands for the mean of its weekday, or failing that of the window."""
    totals = np.zeros(WEEK)
    known = np.zeros(WEEK)
    for day in range(len(window)):
        if not np.isnan(window[day]):
            totals[day % WEEK] += window[day]
            known[day % WEEK] += 1
    effects = np.zeros(WEEK)
    # Loops rather than BLAS, whose order of summation may differ from one call to the next.
    for day in range(len(window)):
        value = window[day]
        if np.isnan(value):
            if known[day % WEEK]:
                value = totals[day % WEEK] / known[day % WEEK]
            else:
                value = totals.sum() / max(known.sum(), 1.0)
        for weekday in range(WEEK):
            effects[weekday] += matrix[weekday, day] * value
    return effects

"""Inference on a in I(n+1) = a I(n) + noise. Equation numbers are those of Shtatland's paper."""

from __future__ import annotations

import math

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel
from statsis.stats.spread import trimmed_mean

OLS, MODIFIED, HURWICZ = range(3)
NO_CORRECTION, STATIONARY, INTERCEPT, EXPLOSIVE, BY_REGIME = range(5)


@kernel
def estimate(infected: Floats, estimator: int) -> float:
    """From a window of positive values of I; NaN if one is missing."""
    ratios, products, squares = np.empty(len(infected) - 1), 0.0, 0.0
    for n in range(1, len(infected)):
        ratios[n - 1] = infected[n] / infected[n - 1]
        products += infected[n] * infected[n - 1]
        if n > 1 or estimator != MODIFIED:  # (10') leaves out the first square.
            squares += infected[n - 1] * infected[n - 1]
    if estimator == HURWICZ and not np.isnan(products):
        return trimmed_mean(ratios, 0.5)  # (13)
    return products / squares  # (10)


@kernel
def bias(a: float, window: int, correction: int) -> float:
    """The least-squares estimate's bias when the truth is a. It is never positive."""
    if correction == STATIONARY or (correction == BY_REGIME and a < 1):
        return -2 * a / window  # (11)
    if correction == INTERCEPT:
        return -(1 + 3 * a) / window  # (11')
    if correction != NO_CORRECTION and a > 1:
        constant = math.sqrt(math.pi / 2) * math.pow(a * a - 1, 1.5) / a
        return -constant * math.sqrt(window) / math.pow(a, window)  # (12)
    return 0.0


@kernel
def half_width(a: float, window: int, gaussian: float, cauchy: float) -> float:
    """Of the confidence interval about the estimate a, given the two distributions' critical values."""
    if a < 1:
        return gaussian * math.sqrt((1 - a * a) / window)  # (14)
    return cauchy * (a * a - 1) / math.pow(a, window)  # (15)

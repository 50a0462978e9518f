"""Quantiles of a count whose variance is a multiple of its mean."""

from __future__ import annotations

import math

from statsis.libraries import special

POISSON_BELOW = 1 + 1e-9
"""A dispersion this near 1 is rounding, and would make the negative binomial's size overflow."""


def quantile(level: float, mean: float, dispersion: float) -> int:
    """The least count whose distribution function reaches `level`: negative binomial, or Poisson at dispersion 1."""
    if mean <= 0:
        return 0

    def reaches(count: int) -> bool:
        if count < 0:
            return False
        if dispersion < POISSON_BELOW:
            return not special.gammaincc(count + 1.0, mean) < level
        return not special.betainc(mean / (dispersion - 1), count + 1.0, 1 / dispersion) < level

    # The Cornish-Fisher guess is mostly right, and then two evaluations settle it.
    z = float(special.ndtri(level))
    high = max(round(mean + z * math.sqrt(mean * dispersion) + (z * z - 1) * (2 * dispersion - 1) / 6), 0)
    low, step = high - 1, 1
    while not reaches(high):
        low, high, step = high, high + step, 2 * step
    while reaches(low):
        low, high, step = low - step, low, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high

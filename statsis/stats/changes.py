"""Changes from one week to the next, on a scale that large and small series share."""

from __future__ import annotations

from statsis.libraries import np
from statsis.stats.compiled import Floats

ADDED_CASES = 3.0
"""Added to both weeks, so that 0 to 2 cases is no explosion."""
HALF_WEIGHT_CASES = 20.0
LARGEST_CHANGE = 1.0
"""On the log scale. A larger one is more often a missed report than a change in the disease."""


def log_changes(values: Floats, *, is_rate: bool) -> tuple[Floats, Floats]:
    """The change to each week from the one before, NaN if unknown; and its weight, from 0 to 1 by its cases."""
    before = np.r_[np.nan, values[:-1]]
    added = 0.0 if is_rate else ADDED_CASES
    is_known = (values + added > 0) & (before + added > 0)
    ratios = np.divide(values + added, before + added, out=np.full(len(values), np.nan), where=is_known)
    cases = (values + before) / 2
    weights = 1.0 if is_rate else cases / (cases + HALF_WEIGHT_CASES)
    return np.log(ratios).clip(-LARGEST_CHANGE, LARGEST_CHANGE), np.where(is_known, weights, 0.0)

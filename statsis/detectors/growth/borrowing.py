"""What earlier years and other places say about the weeks ahead."""

from __future__ import annotations

import math

from statsis.detectors.growth.filters import AHEAD
from statsis.libraries import np
from statsis.stats.changes import ADDED_CASES
from statsis.stats.compiled import Floats, kernel

WEEKS_IN_YEAR = 365.25 / 7
SUMMED_WEEKS = 3
"""Places are compared by their change over this many weeks, since one week's is mostly noise."""
DOUBT_WEEKS = 8
"""A correlation over this many weeks is halved."""


@kernel
def known_mean(values: Floats) -> float:
    """NaN if none is known."""
    total, known = 0.0, 0
    for value in values:
        if not math.isnan(value):
            total, known = total + value, known + 1
    return total / known if known else np.nan


@kernel
def in_earlier_years(counts: Floats) -> float:
    """The mean log change from the last week's time of year to the weeks after it; NaN with no earlier year."""
    total, years = 0.0, 0
    for year in range(1, int((len(counts) - 2) / WEEKS_IN_YEAR) + 1):
        then = len(counts) - 1 - round(year * WEEKS_IN_YEAR)
        around, after = known_mean(counts[then - 1 : then + 2]), known_mean(counts[then + 1 : then + 1 + AHEAD])
        if not math.isnan(around + after):
            total, years = total + math.log((after + ADDED_CASES) / (around + ADDED_CASES)), years + 1
    return total / (years + 0.5) if years else np.nan  # one year alone is believed less than five


@kernel
def togetherness(own_changes: Floats, others_changes: Floats) -> float:
    """From 0 to 1: how closely a place has risen and fallen with the others."""
    product, own_square, others_square, weeks = 0.0, 0.0, 0.0, 0
    for stop in range(SUMMED_WEEKS, len(own_changes) + 1):
        own = known_mean(own_changes[stop - SUMMED_WEEKS : stop])
        others = known_mean(others_changes[stop - SUMMED_WEEKS : stop])
        if not math.isnan(own + others):
            product, weeks = product + own * others, weeks + 1
            own_square, others_square = own_square + own * own, others_square + others * others
    if product <= 0:
        return 0.0
    return product / math.sqrt(own_square * others_square) * weeks / (weeks + DOUBT_WEEKS)

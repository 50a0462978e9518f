"""The renewal equation behind Cori's reproduction number."""

from __future__ import annotations

import math
from functools import lru_cache

from statsis.libraries import np, special
from statsis.stats.compiled import Floats, Ints, kernel

NEGLIGIBLE = 1e-10
"""The share of the serial interval's tail that is cut off, so that the look-back is finite."""


@lru_cache(maxsize=64)
def serial_interval(mean: float, sd: float, days: int) -> Floats:
    """The chance that a case follows its infector by 0, 1, ... periods of `days` days. Do not change the array.

    The interval is one day plus a gamma variable. Each value is shared between the two nearest whole days,
    and each day between the two nearest periods, as when the infector's time is uniform in its own.
    """
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    last = math.ceil(scale * special.gammainccinv(shape, NEGLIGIBLE)) + 2
    # Sharing in that way is the second difference of E max(X - x, 0).
    x = np.arange(-2.0, last + 1)
    scaled = np.maximum(x, 0) / scale
    beyond = shape * scale * special.gammaincc(shape + 1, scaled) - x * special.gammaincc(shape, scaled)
    daily = np.maximum(np.diff(beyond, 2), 0)
    daily[0] = 0
    whole, part = np.divmod(np.arange(len(daily)), days)
    weights = np.zeros(whole[-1] + 2)
    np.add.at(weights, whole, daily * (1 - part / days))
    np.add.at(weights, whole + 1, daily * part / days)
    return weights


@kernel
def window_sums(counts: Floats, positions: Ints, weights: Floats, window: int) -> Floats:
    """For the window that ends at each position: its cases, its infectiousness, and that of unseen cases.

    Infectiousness is Lambda(t) = the sum of w(s) I(t - s). Periods without a count are left out of the
    window, and infect like the last count before them. Those before the first count are the unseen ones,
    and are taken at the mean of the first `window` counts.
    """
    sums = np.zeros((len(positions), 3))
    reach = len(weights) + window - 1
    filled = np.empty(reach)
    for row, today in enumerate(positions):
        recent = counts[today - reach + 1 : today + 1]
        unseen, known, early, last = 0, 0, 0.0, 0.0
        for t, count in enumerate(recent):
            if not np.isnan(count):
                last = count
                if known < window:
                    known, early = known + 1, early + count
            elif not known:
                unseen += 1
            filled[t] = last
        cases, infectiousness, unseen_weight = 0.0, 0.0, 0.0
        for t in range(reach - window, reach):
            if not np.isnan(recent[t]):
                cases += recent[t]
                for lag, weight in enumerate(weights):
                    if t - lag < unseen:
                        unseen_weight += weight
                    else:
                        infectiousness += weight * filled[t - lag]
        sums[row, 0], sums[row, 1], sums[row, 2] = cases, infectiousness, unseen_weight * early / known
    return sums

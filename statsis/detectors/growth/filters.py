"""A forecast of the next weeks from Kalman filters on the log count, each with its own noise and drift.

Each filter has a level and a slope. Every week the slope is damped and drifts, and the level moves by the new slope.
A smooth series of thousands and a ragged one of tens suit different filters, so each is weighted by how well it
has foretold the series of late.
"""

from __future__ import annotations

import math
from itertools import accumulate
from typing import NamedTuple

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel

AHEAD = 4
NOISES = (0.02, 0.05, 0.11, 0.22, 0.45)
"""Standard deviations of a log count, beyond Poisson chance."""
DRIFTS = (0.004, 0.02, 0.05, 0.11, 0.22)
"""Those of the slope's change in a week."""
LEVEL_DRIFT = 0.75
"""The variance of the level's own change in a week, as a share of the slope's."""
DAMPING = 0.85
MEMORY = 0.975
"""How much of a filter's record is kept from one week to the next."""
SURPRISE = 2.0
"""An error of more standard deviations moves a filter only as far as one of this many."""
HALF_CASE = 0.5
"""Added before taking logs."""


def _reach(weeks: int) -> float:
    """What a slope of 1 adds to the level, summed over that many later weeks."""
    return sum(accumulate(DAMPING**week for week in range(1, weeks + 1)))


REACH = _reach(AHEAD) / AHEAD
"""What a slope of 1 adds to the mean level of the weeks ahead."""
DRIFT_AHEAD = sum(
    (_reach(weeks) / DAMPING / AHEAD) ** 2 + LEVEL_DRIFT * (weeks / AHEAD) ** 2 for weeks in range(1, AHEAD + 1)
)
"""The variance that a drift of 1 gives that mean."""


class Forecast(NamedTuple):
    """On the log scale."""

    level: float
    slope: float
    variance: float
    """Of the mean of the weeks ahead."""
    noise: float
    """The standard deviation of one week's count about its level."""


@kernel
def forecast(counts: Floats) -> Forecast:
    """From the weeks up to now, of which the last is known."""
    noises = np.array([noise**2 for _ in DRIFTS for noise in NOISES])
    drifts = np.array([drift**2 for drift in DRIFTS for _ in NOISES])
    level, slope, level_var, covariance, slope_var, record = _kalman_filters(counts, noises, drifts)

    weights = np.exp(record - record.max())
    weights /= weights.sum()
    ahead = level + REACH * slope
    variances = (
        (ahead - (weights * ahead).sum()) ** 2
        + (level_var + 2 * REACH * covariance + REACH**2 * slope_var)
        + DRIFT_AHEAD * drifts
        + (noises + 1 / (np.exp(ahead) + HALF_CASE)) / AHEAD
    )
    mean_level = (weights * level).sum()
    noise = math.sqrt((weights * noises).sum() + 1 / (math.exp(mean_level) + HALF_CASE))
    return Forecast(mean_level, (weights * slope).sum(), (weights * variances).sum(), noise)


@kernel
def _kalman_filters(
    counts: Floats, noises: Floats, drifts: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """For each filter: its level and slope now, their variances and covariance, and its fading log likelihood."""
    first, size = 0, len(noises)
    while np.isnan(counts[first]):
        first += 1
    previous = counts[first]
    level, slope = np.full(size, math.log(previous + HALF_CASE)), np.zeros(size)
    level_var, covariance = np.full(size, 1 / (previous + HALF_CASE) + 0.05), np.zeros(size)
    slope_var, record = np.full(size, 0.02), np.zeros(size)
    for count in counts[first + 1 :]:
        for k in range(size):
            slope[k] *= DAMPING
            level[k] += slope[k]
            slope_var[k] = DAMPING**2 * slope_var[k] + drifts[k]
            level_var[k] += 2 * DAMPING * covariance[k] + slope_var[k] + LEVEL_DRIFT * drifts[k]
            covariance[k] = DAMPING * covariance[k] + slope_var[k]
        if np.isnan(count):
            continue
        seen, chance = math.log(count + HALF_CASE), 1 / ((previous + count) / 2 + 1)
        previous = count
        for k in range(size):
            error, spread = seen - level[k], level_var[k] + noises[k] + chance
            squared = error * error / spread
            # Student's t with 5 degrees of freedom, so that one odd week does not ruin a filter's record.
            record[k] = MEMORY * record[k] - 0.5 * math.log(spread * (1 + squared / 5) ** 6)
            if squared > SURPRISE**2:
                spread *= math.sqrt(squared) / SURPRISE
            level_gain, slope_gain = level_var[k] / spread, covariance[k] / spread
            level[k] += level_gain * error
            slope[k] += slope_gain * error
            slope_var[k] -= slope_gain * covariance[k]
            covariance[k] *= 1 - level_gain
            level_var[k] *= 1 - level_gain
    return level, slope, level_var, covariance, slope_var, record

"""A robust Kalman filter for the growth rate of log counts: the model under `sast-robust`.

The state is a level, its slope and, on daily series, seven weekday effects that sum to zero. All of them drift.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel

LEVEL, SLOPE, WEEKDAY = 0, 1, 2
WEEK = 7
OFFSET = 0.5
"""Added to each count, so that zero has a logarithm."""
TYPICAL_NOISE = 0.02
"""The variance of log counts that learning starts from, and at which the drifts of a `Tuning` are stated."""
LEAST_NOISE = 0.001
HOLIDAY_SPREAD = 0.5
"""How far, in logs, a holiday that fills a period may plausibly move its count."""
NEW_PATTERN = 0.14
"""How far a weekday's effect is set free by a surprise on that day."""
LATE, DUMP, NOISE_CAP = -3.0, 6.0, 1.8
"""In standard deviations: a shortfall that is only late, a lone count to ignore, the most that noise learns from."""
THIN_DAYS = 1.5
"""A weekday with half the usual count has 2 to this power times the noise."""
STILL_OWED = 0.4
"""The share of late cases that are still expected after each period that is back to normal."""
AHEAD = 10
"""Daily growth is measured from the week before today to the trend this many days ahead."""


class Tuning(NamedTuple):
    """Drifts are standard deviations a period, in logs."""

    weekdays: int
    """7, or 0 for a series without them."""
    first_slope: float
    slope_drift: float
    level_drift: float
    weekday_drift: float
    learning: float
    """The weight of the latest period in the estimate of noise."""
    clip: float
    """A surprise of more standard deviations than this counts as this many."""


@kernel
def kalman_filter(
    counts: Floats, closed: Floats, tuning: Tuning, growth: Floats, spread: Floats
) -> tuple[float, float]:
    """Filter one window from a vague start. `closed` is the share of each period that is a holiday.

    Writes the last periods' growth rates and their standard deviations, NaN where there is no count.
    Returns the last count as it was forecast, and the standard deviation of log counts beyond Poisson chance.
    """
    first = np.argmax(~np.isnan(counts))
    mean, covariance = _start(counts[first : first + WEEK], tuning)
    gain, usual = np.empty(len(mean)), counts.copy()
    noise, owed, previous, expected, seen = TYPICAL_NOISE, 0.0, 0.0, 0.0, 0
    growth[:] = spread[:] = np.nan
    for t in range(first, len(counts)):
        _predict(mean, covariance, tuning, math.sqrt((noise + LEAST_NOISE) / TYPICAL_NOISE))
        if np.isnan(counts[t]):
            continue
        day = WEEKDAY + t % WEEK
        forecast, variance = _forecast(mean, covariance, day, gain)
        expected = max(math.exp(forecast) - OFFSET, 0.0)
        repaid = min(owed, max(counts[t] - expected, 0.0))
        count = counts[t] - repaid
        thin = math.exp(-THIN_DAYS * min(mean[day], 0.0)) if tuning.weekdays else 1.0
        scatter = noise * thin + 1 / (expected + OFFSET)
        variance += scatter + (HOLIDAY_SPREAD * closed[t]) ** 2
        error = math.log(count + OFFSET) - forecast
        z = error / math.sqrt(variance)
        # A surprise that follows one of 2 or more in the same direction is news, not an accident of reporting.
        alone = z * previous < 2 * abs(z)
        late = min(max(expected - count, 0.0), expected if alone and z < LATE else closed[t] * expected)
        owed = owed + late if late else (owed - repaid) * STILL_OWED
        usual[t] += late
        if not (alone and abs(z) > DUMP):
            _update(mean, covariance, gain, error, min(tuning.clip / abs(z), 1.0) / variance)
        if alone and abs(z) > tuning.clip:
            _free_weekday(covariance, day)
        seen += 1
        if not repaid:
            step = max(tuning.learning, 1 / (seen + 3))
            noise = max(noise + step * scatter / thin * (min(z * z, NOISE_CAP**2) - 1), 0.0)
        previous = z
        if len(counts) - t <= len(growth):
            growth[t - len(counts)], spread[t - len(counts)] = _growth(mean, covariance, usual[max(t - WEEK, 0) : t])
    return expected, math.sqrt(noise)


@kernel
def _start(first_counts: Floats, tuning: Tuning) -> tuple[Floats, Floats]:
    size = WEEKDAY + tuning.weekdays
    mean, covariance = np.zeros(size), np.zeros((size, size))
    mean[LEVEL] = math.log(np.nanmedian(first_counts[: max(tuning.weekdays, 3)]) + OFFSET)
    covariance[LEVEL, LEVEL], covariance[SLOPE, SLOPE] = 0.25, tuning.first_slope**2
    _drift_weekdays(covariance, 0.1)
    return mean, covariance


@kernel
def _predict(mean: Floats, covariance: Floats, tuning: Tuning, scale: float) -> None:
    """One period on. Noisier series drift more, by `scale` in variance."""
    mean[LEVEL] += mean[SLOPE]
    for i in range(len(mean)):
        covariance[LEVEL, i] += covariance[SLOPE, i]
    for i in range(len(mean)):
        covariance[i, LEVEL] += covariance[i, SLOPE]
    covariance[LEVEL, LEVEL] += scale * tuning.level_drift**2
    covariance[SLOPE, SLOPE] += scale * tuning.slope_drift**2
    _drift_weekdays(covariance, scale * tuning.weekday_drift**2)


@kernel
def _forecast(mean: Floats, covariance: Floats, day: int, gain: Floats) -> tuple[float, float]:
    """The log count and its variance before noise. Writes its covariance with the state to `gain`."""
    daily = len(mean) > WEEKDAY
    for i in range(len(mean)):
        gain[i] = covariance[i, LEVEL] + (covariance[i, day] if daily else 0.0)
    return (mean[LEVEL] + mean[day], gain[LEVEL] + gain[day]) if daily else (mean[LEVEL], gain[LEVEL])


@kernel
def _update(mean: Floats, covariance: Floats, gain: Floats, error: float, precision: float) -> None:
    for i in range(len(mean)):
        mean[i] += gain[i] * precision * error
        for j in range(len(mean)):
            covariance[i, j] -= gain[i] * gain[j] * precision


@kernel
def _drift_weekdays(covariance: Floats, variance: float) -> None:
    for i in range(WEEKDAY, len(covariance)):
        covariance[i, i] += variance
        for j in range(WEEKDAY, len(covariance)):
            covariance[i, j] -= variance / WEEK


@kernel
def _free_weekday(covariance: Floats, day: int) -> None:
    """Loosen one weekday's effect, so that the same surprise next week changes the pattern and not the trend."""
    for i in range(WEEKDAY, len(covariance)):
        for j in range(WEEKDAY, len(covariance)):
            covariance[i, j] += NEW_PATTERN**2 * ((i == day) - 1 / WEEK) * ((j == day) - 1 / WEEK)


@kernel
def _growth(mean: Floats, covariance: Floats, week_before: Floats) -> tuple[float, float]:
    """The growth of log counts a period, and its standard deviation."""
    total = 0.0
    for count in week_before:
        total += count
    if len(mean) == WEEKDAY or len(week_before) < WEEK or np.isnan(total):
        return mean[SLOPE], math.sqrt(covariance[SLOPE, SLOPE])
    pattern = 0.0
    for effect in mean[WEEKDAY:]:
        pattern += math.exp(effect) / WEEK
    rise = mean[LEVEL] + math.log(pattern) + AHEAD * mean[SLOPE] - math.log(total / WEEK + OFFSET)
    variance = covariance[LEVEL, LEVEL] + 2 * AHEAD * covariance[LEVEL, SLOPE] + AHEAD**2 * covariance[SLOPE, SLOPE]
    days = AHEAD + (WEEK + 1) / 2
    return rise / days, math.sqrt(variance) / days

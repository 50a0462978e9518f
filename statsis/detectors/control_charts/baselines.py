"""One-step forecasts for the control charts (Lu, Zeng and Chen, section 2.1).

Each takes the periods before the one to forecast, oldest first and NaN where missing, and returns the
forecast and the standard deviation of its error, or NaN if too little is known. `cycle` is the number of
weekdays: 7 on a daily series, and else 1. They are counted back from the forecast period, whose own is 0.
"""

from __future__ import annotations

import math

from statsis.libraries import np
from statsis.stats import triangular
from statsis.stats.compiled import Floats, kernel
from statsis.stats.spread import trimmed_mean

FEWEST_ERRORS = 5
"""The degrees of freedom that a standard deviation needs."""


@kernel
def _spread(squares: float, freedom: int) -> float:
    return math.sqrt(max(squares, 0.0) / freedom) if freedom >= FEWEST_ERRORS else np.nan


@kernel
def autoregression(past: Floats, cycle: int) -> tuple[float, float]:
    """Section 2.1.1: least squares on the last known value, with an intercept for each weekday."""
    n = len(past)
    lags, latest = np.empty(n), np.nan
    counts, means, lag_means = np.zeros(cycle), np.zeros(cycle), np.zeros(cycle)
    for t in range(n):
        lags[t] = latest
        if not np.isnan(past[t] + latest):
            day = (n - t) % cycle
            counts[day] += 1
            means[day] += (past[t] - means[day]) / counts[day]
            lag_means[day] += (latest - lag_means[day]) / counts[day]
        if not np.isnan(past[t]):
            latest = past[t]
    if counts[0] == 0:
        return np.nan, np.nan
    squares = products = lag_squares = 0.0
    freedom = -1
    for t in range(n):
        day = (n - t) % cycle
        value, lag = past[t] - means[day], lags[t] - lag_means[day]
        if not np.isnan(value + lag):
            squares += value * value
            products += value * lag
            lag_squares += lag * lag
            freedom += 1
    for count in counts:
        freedom -= 1 if count > 0 else 0
    # Above 1, the baseline would expect an outbreak's growth; below 0, it would expect nothing after a spike.
    carry = min(max(products / lag_squares, 0.0), 1.0) if lag_squares > 0 else 0.0
    errors = squares - 2 * carry * products + carry * carry * lag_squares
    return means[0] + carry * (latest - lag_means[0]), _spread(errors, freedom)


@kernel
def serfling(past: Floats, cycle: int, waves: Floats) -> tuple[float, float]:
    """Section 2.1.2: least squares on weekdays and yearly waves. Row i of `waves` is for i periods ago."""
    n, k = len(past), cycle + waves.shape[1]
    gram, right, squares, freedom, centre = np.zeros((k, k)), np.zeros(k), 0.0, -waves.shape[1], np.nan
    for ago in range(1, n + 1):
        if np.isnan(past[n - ago]):
            continue
        if np.isnan(centre):
            centre = past[n - ago]  # Taken out first, so that the sums of squares do not cancel.
        value, day = past[n - ago] - centre, ago % cycle
        freedom += gram[day, day] > 0
        gram[day, day] += 1
        right[day] += value
        squares += value * value
        for i in range(cycle, k):
            wave = waves[ago, i - cycle]
            gram[i, day] += wave
            right[i] += wave * value
            for j in range(cycle, i + 1):
                gram[i, j] += wave * waves[ago, j - cycle]
    if gram[0, 0] == 0:
        return np.nan, np.nan
    lower, solved = np.empty((k, k)), np.empty(k)
    triangular.factor(gram, right, 1e-9, lower, solved)
    for i in range(k - 1, -1, -1):
        squares -= solved[i] * solved[i]
        for j in range(i + 1, k):
            solved[i] -= lower[j, i] * solved[j]
        solved[i] /= lower[i, i]
    forecast = centre + solved[0]
    for i in range(cycle, k):
        forecast += solved[i] * waves[0, i - cycle]
    return forecast, _spread(squares, freedom)


@kernel
def holt_winters(
    past: Floats, season: int, window: int, level_weight: float, trend_weight: float, season_weight: float
) -> tuple[float, float]:
    """Additive smoothing, started from the first season that has a value. The spread is of its last `window` errors."""
    n, start = len(past), 0
    while start < n and np.isnan(past[start]):
        start += 1
    if start + season > n:
        return np.nan, np.nan
    level, trend, effects = trimmed_mean(past[start : start + season], 0.0), 0.0, np.zeros(season)
    for t in range(start, start + season):
        if not np.isnan(past[t]):
            effects[t % season] = past[t] - level
    squares, errors = 0.0, 0
    for t in range(start + season, n):
        level += trend
        error = past[t] - level - effects[t % season]
        if not np.isnan(error):
            level += level_weight * error
            trend += level_weight * trend_weight * error
            effects[t % season] += season_weight * error
            if t >= n - window:
                squares += error * error
                errors += 1
    return level + trend + effects[n % season], _spread(squares, errors)


@kernel
def same_time_of_year(
    values: Floats, start: int, cycle: int, cycles_a_year: float, neighbours: int, years: int, trim: float
) -> Floats:
    """For each period from `start`: the trimmed mean of its like in each earlier year.

    That is its weekday in the nearest week, or its month, and in as many `neighbours` of that on each side.
    """
    width = 2 * neighbours + 1
    forecasts, sample = np.full(len(values), np.nan), np.empty(width * years)
    for t in range(start, len(values)):
        for year in range(years):
            for i in range(width):
                sample[width * year + i] = values[t - cycle * (round((year + 1) * cycles_a_year) + i - neighbours)]
        forecasts[t] = trimmed_mean(sample, trim)
    return forecasts


@kernel
def error_spread(past: Floats, forecasts: Floats) -> float:
    """The root mean square error of forecasts that were made without the values they forecast."""
    squares, errors = 0.0, 0
    for t in range(len(past)):
        error = past[t] - forecasts[t]
        if not np.isnan(error):
            squares += error * error
            errors += 1
    return _spread(squares, errors)

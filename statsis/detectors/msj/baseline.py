"""What is expected of a period before any sampling: the season, the weekday and the size of the noise."""

from __future__ import annotations

import math
from typing import NamedTuple

from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints, kernel
from statsis.stats.spread import trimmed_mean

YEARS = 3
MEDIAN, MEAN = 0.5, 0.0
"""The trims that make `trimmed_mean` give them."""


class Calendar(NamedTuple):
    year: int
    reach: int
    """How many periods on each side equation 14 averages over."""
    cycle: int
    """The periods in a week."""


CALENDARS: dict[Cadence, Calendar] = {"day": Calendar(365, 3, 7), "week": Calendar(52, 1, 1)}


@kernel
def day_of_year(values: Floats, start: int, calendar: Calendar) -> tuple[Floats, Ints]:
    """Equations 13 and 14 for each period from `start`, and how many of the three years had a value."""
    baseline, years, means = np.empty(len(values)), np.zeros(len(values), np.int64), np.empty(YEARS)
    for t in range(start, len(values)):
        for i in range(YEARS):
            centre, total, known = t - (i + 1) * calendar.year, 0.0, 0
            for value in values[centre - calendar.reach : centre + calendar.reach + 1]:
                if not np.isnan(value):
                    total += value
                    known += 1
            means[i] = total / known if known else np.nan
            years[t] += known > 0
        baseline[t] = trimmed_mean(means, MEDIAN)
    return baseline, years


@kernel
def recent_level(past: Floats, cycle: int) -> float:
    """The baseline of a young series: the median of its weekly means."""
    means = np.empty((len(past) + cycle - 1) // cycle)
    for week in range(len(means)):
        stop = len(past) - week * cycle
        means[week] = trimmed_mean(past[max(stop - cycle, 0) : stop], MEAN)
    return trimmed_mean(means, MEDIAN)


@kernel
def train(z: Floats, weekdays: Ints, cycle: int) -> tuple[Floats, float, float]:
    """Section 3.3.2's AR(1) with weekdays, by medians, on all but the last period: weekday effects, carry, noise."""
    n = len(z) - 1
    effects, work, overall = np.empty(cycle), np.empty(n), trimmed_mean(z[:n], MEDIAN)
    for day in range(cycle):
        for t in range(n):
            work[t] = z[t] if weekdays[t] == day else np.nan
        median = trimmed_mean(work, MEDIAN)
        effects[day] = overall if np.isnan(median) else median
    products = squares = 0.0
    for t in range(1, n):
        lag = z[t - 1] - effects[weekdays[t - 1]]
        products += lag * (z[t] - effects[weekdays[t]])
        squares += lag * lag
    carry = min(max(products / squares, 0.0), 1.0) if squares > 0 else 0.0
    work[0] = np.nan
    for t in range(1, n):
        work[t] = abs(z[t] - effects[weekdays[t]] - carry * (z[t - 1] - effects[weekdays[t - 1]]))
    level = trimmed_mean(effects, MEAN)
    for day in range(cycle):
        effects[day] -= level
    return effects, carry, 1.4826 * trimmed_mean(work, MEDIAN)


@kernel
def regressors_of(covariates: Floats, times: Ints, weekdays: Ints, cycle: int) -> Floats:
    """Weekday dummies that sum to zero over a week, then each covariate about its median, in standard deviations."""
    n = len(times)
    regressors, column = np.zeros((n, cycle - 1 + len(covariates))), np.empty(n)
    for t in range(n):
        for day in range(cycle - 1):
            regressors[t, day] = -1.0 if weekdays[t] == cycle - 1 else 1.0 if weekdays[t] == day else 0.0
    for j in range(len(covariates)):
        latest, squares = np.nan, 0.0
        for t in range(n):
            if not np.isnan(covariates[j, times[t]]):
                latest = covariates[j, times[t]]
            column[t] = latest
        centre = trimmed_mean(column, MEDIAN)
        for t in range(n):
            column[t] = 0.0 if np.isnan(column[t]) else column[t] - centre
            squares += column[t] * column[t]
        if squares > 0:
            for t in range(n):
                regressors[t, cycle - 1 + j] = column[t] / math.sqrt(squares / n)
    return regressors

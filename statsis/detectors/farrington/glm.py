"""Farrington's quasi-Poisson regression: log mean = a level for each season + slope * time.

Given the slope, each level has a closed form, so the fit is Newton's method in one unknown and needs no matrix.
"""

from __future__ import annotations

import math

from statsis.libraries import np
from statsis.stats.compiled import Floats, Ints, kernel

STEEPEST = 200.0
"""The most that the log mean may change over the data. The slope has no finite estimate if all cases are at one end."""


@kernel
def fit(counts: Floats, ages: Ints, seasons: Ints, weights: Floats, trend: bool) -> tuple[Floats, Floats, float, float]:
    """Fitted means, leverages, the dispersion (at least 1), and the mean of season 0 at age 0.

    `ages` are periods before the one to predict, in rising order; `seasons` are small numbers from 0.
    """
    size, levels = len(counts), 1
    for season in seasons:
        levels = max(levels, season + 1)
    cases, cases_by_age = np.zeros(levels), 0.0
    for i in range(size):
        cases[seasons[i]] += weights[i] * counts[i]
        cases_by_age += weights[i] * counts[i] * ages[i]

    oldest = ages[-1]
    curve, sums = np.ones(oldest + 1), np.zeros((levels, 3))
    slope, information = 0.0, 0.0
    low, high = -STEEPEST / oldest, STEEPEST / oldest
    for _ in range(60):
        factor = math.exp(slope)
        for age in range(oldest):
            curve[age + 1] = curve[age] * factor
        sums.fill(0.0)
        for i in range(size):
            term = weights[i] * curve[ages[i]]
            sums[seasons[i], 0] += term
            sums[seasons[i], 1] += term * ages[i]
            sums[seasons[i], 2] += term * ages[i] * ages[i]
        # The score and information of the slope, with the levels profiled out.
        score, information = cases_by_age, 0.0
        for season in range(levels):
            if cases[season] > 0:
                centre = sums[season, 1] / sums[season, 0]
                score -= cases[season] * centre
                information += cases[season] * (sums[season, 2] / sums[season, 0] - centre * centre)
        if not trend or information <= 1e-9 or abs(score) * oldest <= 1e-9 * information:
            break
        low, high = (slope, high) if score > 0 else (low, slope)
        slope += score / information
        if not low < slope < high:
            slope = (low + high) / 2

    trend = trend and information > 1e-9
    means, leverages, pearson = np.zeros(size), np.zeros(size), 0.0
    for i in range(size):
        season = seasons[i]
        if cases[season] > 0:
            share = curve[ages[i]] / sums[season, 0]
            means[i] = cases[season] * share
            leverages[i] = weights[i] * share
            if trend:
                leverages[i] += weights[i] * means[i] * (ages[i] - sums[season, 1] / sums[season, 0]) ** 2 / information
            pearson += weights[i] * (counts[i] - means[i]) ** 2 / means[i]
    freedom = size - int(trend)
    for season in range(levels):
        freedom -= int(sums[season, 0] > 0)
    return means, leverages, max(pearson / max(freedom, 1), 1.0), cases[0] / sums[0, 0]


@kernel
def refit(counts: Floats, ages: Ints, seasons: Ints, trend: bool, outlier: float) -> tuple[float, float]:
    """The predicted mean and the dispersion, after past outbreaks have been weighted down."""
    weights = np.ones(len(counts))
    means, leverages, dispersion, _ = fit(counts, ages, seasons, weights, trend)
    total = 0.0
    for i, mean in enumerate(means):
        if counts[i] > mean > 0 and leverages[i] < 1 - 1e-9:
            # The standardised Anscombe residual; above `outlier`, the weight is its inverse square.
            spread = math.sqrt(dispersion * (1 - leverages[i]) / mean)
            # It is never above the Pearson residual, which costs no power to compute.
            if counts[i] / mean - 1 > outlier * spread:
                residual = 1.5 * ((counts[i] / mean) ** (2 / 3) - 1) / spread
                if residual > outlier:
                    weights[i] = 1 / (residual * residual)
        total += weights[i]
    for i in range(len(counts)):
        weights[i] *= len(counts) / total
    _, _, dispersion, expected = fit(counts, ages, seasons, weights, trend)
    return expected, dispersion

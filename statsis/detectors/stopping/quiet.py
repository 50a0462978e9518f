"""The level, overdispersion and weekday pattern of recent counts, leaving out those that stand far above the rest."""

from __future__ import annotations

import math

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel

WEEK = 7
OUTLYING = 3.5
"""How many standard deviations above the median a count must be, on the square-root scale, to be left out."""


@kernel
def weekday_factors(counts: Floats) -> Floats:
    """For positions 0 to 6: the mean ratio of a count to the week around it, less its two extremes. They average 1."""
    factors, total = np.ones(WEEK), 0.0
    for day in range(WEEK):
        weeks, ratios, least, most = 0, 0.0, np.inf, 0.0
        for t in range(day if day >= 3 else day + WEEK, len(counts) - 3, WEEK):
            around, known = 0.0, 0
            for count in counts[t - 3 : t + 4]:
                if not np.isnan(count):
                    around, known = around + count, known + 1
            if not np.isnan(counts[t]):
                # The added case pulls the factors of small counts, which are mostly noise, toward 1.
                ratio = (counts[t] + 1) / (around / known + 1)
                weeks, ratios, least, most = weeks + 1, ratios + ratio, min(least, ratio), max(most, ratio)
        if weeks:
            factors[day] = (ratios - least - most) / (weeks - 2) if weeks > 4 else ratios / weeks
        factors[day] = max(factors[day], 0.01)
        total += factors[day]
    for day in range(WEEK):
        factors[day] *= WEEK / total
    return factors


def level_and_dispersion(counts: Floats, factors: Floats) -> tuple[float, float, int]:
    """The mean on a day whose factor is 1, the variance over the mean, and how many counts these rest on.

    The dispersion comes from neighbouring counts, so that a past wave is not taken for noise.
    """
    known = ~np.isnan(counts)
    counts, factors = counts[known], factors[known]
    # Anscombe's transform gives a Poisson count a standard deviation of 1.
    roots = 2 * np.sqrt(counts / factors + 0.375)
    # 0.954 is the median distance between two standard normal values.
    spread = max(_median(np.abs(roots[1:] - roots[:-1])) / 0.954, 1.0)
    quiet = (roots - _median(roots)) * np.sqrt(np.minimum(factors, 1)) <= OUTLYING * spread
    counts, factors = counts[quiet], factors[quiet]
    # Pearson's statistic for each pair of neighbours having one level; it has one degree of freedom.
    pairs = counts[1:] + counts[:-1]
    gaps = counts[1:] * factors[:-1] - counts[:-1] * factors[1:]
    pearson = (gaps * gaps / (factors[1:] * factors[:-1]))[pairs > 0] / pairs[pairs > 0]
    dispersion = math.fsum(pearson.tolist()) / max(len(pearson), 1)
    return math.fsum(counts.tolist()) / math.fsum(factors.tolist()), dispersion, len(counts)


def _median(values: Floats) -> float:
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2

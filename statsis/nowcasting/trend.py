"""Each period's final count, from what has come in and from the trend of the periods before it.

The less has come in, the more the trend counts. The trend is a damped line on the log scale, which a filter follows
from the oldest period to the newest (West, Harrison and Migon's dynamic Poisson model).
"""

import math
from typing import NamedTuple

import numpy as np

from statsis.nowcasting.delays import Delays, chance
from statsis.nowcasting.settings import Settings
from statsis.stats.compiled import Floats, Ints, kernel

LEAST_LEVEL = 0.02


class Estimates(NamedTuple):
    """By release and lag, like the triangle: what was expected after each release."""

    final: Floats
    variance: Floats
    share: Floats
    """How much of the final count should have come in."""


@kernel
def estimate(triangle: Floats, missed: Ints, delays: Delays, settings: Settings) -> Estimates:
    releases, width = triangle.shape
    final, variance, share = np.full((releases, width), np.nan), np.zeros((releases, width)), np.ones((releases, width))
    weekdays = np.ones(settings.cycle)
    for r in range(releases):
        ahead = _still_to_come(delays.arrivals[r], delays.unevenness[r])
        seen = np.zeros((4, width))
        for d in range(width):
            weekday, lag = (r - d) % settings.cycle, min(d - missed[r], ahead.shape[2] - 1)
            if lag >= 0 and not math.isnan(triangle[r, d]):
                seen[0, d], seen[1, d], seen[2, d] = (
                    ahead[0, weekday, lag],
                    ahead[1, weekday, lag],
                    ahead[2, weekday, lag],
                )
            seen[3, d] = weekdays[weekday]
        share[r] = seen[0]
        _follow_trend(triangle[r], seen, settings, final[r], variance[r])
        if settings.cycle > 1:
            weekdays = _weekday_effects(final[r], share[r], r, settings.cycle)
    return Estimates(final, variance, share)


@kernel
def _still_to_come(arrivals: Floats, unevenness: Floats) -> Floats:
    """By a period's weekday and lag: the mean of its count so far, and the two parts of that count's variance.

    The first two are for each case of the final count, and the third for its square.
    """
    cycle, lags = arrivals.shape
    found = np.zeros((3, cycle, lags))
    for weekday in range(cycle):
        share, by_chance, uneven = 1.0, 0.0, 0.0
        for d in range(lags - 1, -1, -1):
            found[0, weekday, d], found[1, weekday, d], found[2, weekday, d] = share, by_chance, uneven
            arrival = arrivals[(weekday + d) % cycle, d]
            by_chance = (1 - arrival) ** 2 * by_chance + chance(arrival) * share
            uneven = (1 - arrival) ** 2 * uneven + unevenness[d] * share**2
            share *= 1 - arrival
    return found


@kernel
def _follow_trend(counts: Floats, seen: Floats, settings: Settings, final: Floats, variance: Floats) -> None:
    """Fills `final` and `variance`. `seen` has the three rows of `_still_to_come`, and each period's weekday effect."""
    level, slope, level_var, covariance, slope_var = np.nan, 0.0, 1.0, 0.0, 10 * settings.slope_noise**2
    surprises, weights, damping = settings.noise_weight, settings.noise_weight, settings.damping
    for d in range(len(counts) - 1, -1, -1):
        share, weekday = seen[0, d], seen[3, d]
        count = counts[d] if share > 0 else 0.0
        if math.isnan(level):
            if share <= 0:
                continue
            level = math.log((max(count, 0.0) + 0.5) / share / weekday)
        noise = surprises / weights
        level, slope = max(level + damping * slope, math.log(LEAST_LEVEL)), damping * slope
        level_var += 2 * damping * covariance + damping**2 * slope_var + noise * settings.level_noise**2
        covariance = damping * covariance + damping**2 * slope_var
        slope_var = damping**2 * slope_var + noise * settings.slope_noise**2

        # The trend gives a gamma prior for the final count, and the count so far updates it.
        expected = math.exp(level) * weekday
        doubt = min(level_var + noise * settings.period_noise**2, 4.0) + 1 / expected
        spread = seen[1, d] + seen[2, d] * max(expected, count) + 1e-12
        shape, rate = 1 / doubt + max(count, 0.0) * share / spread, 1 / doubt / expected + share**2 / spread
        final[d], variance[d] = shape / rate, shape / rate**2

        learnt = 1 - 1 / (doubt * expected * rate)  # the part of the doubt that this count settles
        rise = final[d] / expected - 1
        surprise = _log_like(rise, level_var / doubt)
        if learnt > 0.5:
            squared = ((final[d] - expected) / learnt) ** 2 / (max(expected, (final[d] + expected) / 2) ** 2 * doubt)
            telling = learnt * (1 - 1 / (expected * doubt))
            surprises += noise * telling * min(squared * learnt, 9.0)
            weights += telling
        level, slope = level + surprise, slope + surprise * covariance / level_var
        gain = learnt / doubt
        slope_var -= gain * covariance**2
        level_var, covariance = (
            level_var * (1 - min(gain * level_var, 0.999)),
            covariance * (1 - min(gain * level_var, 0.999)),
        )


@kernel
def _log_like(rise: float, gain: float) -> float:
    return math.log1p(min(gain, 0.999) * rise)


@kernel
def _weekday_effects(final: Floats, share: Floats, release: int, cycle: int) -> Floats:
    """How the cases of each weekday compare with the week around them."""
    cases, expected, reach = np.full(cycle, 20.0), np.full(cycle, 20.0), cycle // 2
    for d in range(reach, len(final) - reach):
        around = final[d - reach : d + reach + 1].mean()
        if share[d - reach] > 0.3 and around > 0:
            cases[(release - d) % cycle] += final[d]
            expected[(release - d) % cycle] += around
    return cases / expected

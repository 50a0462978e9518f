"""Each period's final count, from what has come in and from the trend of the periods before it.

The less has come in, the more the trend counts. The trend is a damped line on the log scale, which a filter follows
from the oldest period to the newest (West, Harrison and Migon's dynamic Poisson model).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from statsis.libraries import np
from statsis.nowcasting.delays import Completeness, Delays, completeness
from statsis.nowcasting.settings import Settings
from statsis.stats.compiled import Floats, Ints, kernel

LEAST_LEVEL = 0.02
TELLING_SHARE = 0.05
"""With less of a period in, its count can neither begin a trend nor break one."""
MOST_RISE = 5.0
"""The trend is not followed beyond this multiple of the highest period before."""
MOST_DOUBT, MOST_GAIN, MOST_SURPRISE = 4.0, 0.999, 9.0
WEEKDAY_CASES = 20.0
"""In cases: the belief that as many fall ill on one weekday as on another."""


class Estimates(NamedTuple):
    """By release and lag, like the triangle: what was expected after each release."""

    final: Floats
    variance: Floats
    share: Floats
    """How much of the final count should have come in."""


@kernel
def estimate(triangle: Floats, missed: Ints, delays: Delays, settings: Settings) -> Estimates:
    releases, width = triangle.shape
    final, variance, share = (
        np.full((releases, width), np.nan),
        np.zeros((releases, width)),
        np.zeros((releases, width)),
    )
    weekday_effects = np.ones(settings.cycle)
    for r in range(releases):
        usual = completeness(delays.arrivals[r], delays.unevenness[r])
        own, effects = Completeness(share[r], np.zeros(width), np.zeros(width)), np.empty(width)
        for d in range(width):
            weekday, lag = (r - d) % settings.cycle, min(d - missed[r], usual.share.shape[1] - 1)
            effects[d] = weekday_effects[weekday]
            if lag >= 0 and not math.isnan(triangle[r, d]):
                own.share[d], own.by_chance[d] = usual.share[weekday, lag], usual.by_chance[weekday, lag]
                own.uneven[d] = usual.uneven[weekday, lag]
        final[r], variance[r] = _follow_trend(triangle[r], own, effects, settings)
        if settings.cycle > 1:
            weekday_effects = _weekday_effects(final[r], share[r], r, settings.cycle)
    return Estimates(final, variance, share)


@kernel
def _follow_trend(counts: Floats, known: Completeness, effects: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """The mean and variance of each final count, by lag. `effects` are those of each period's weekday."""
    final, variance = np.full(len(counts), np.nan), np.zeros(len(counts))
    level, slope, level_var, covariance, slope_var = np.nan, 0.0, 1.0, 0.0, 10 * settings.slope_noise**2
    surprises, weights, damping, highest = settings.noise_weight, settings.noise_weight, settings.damping, 0.0
    for d in range(len(counts) - 1, -1, -1):
        share = known.share[d]
        count = max(counts[d], 0.0) if share > 0 else 0.0
        if math.isnan(level):
            if share < TELLING_SHARE:
                final[d] = counts[d]
                continue
            highest = (count + 0.5) / share
            level = math.log(highest / effects[d])

        # The trend takes a step. `noise` is how much rougher than expected the series has been so far.
        noise, slope = surprises / weights, damping * slope
        level = max(level + slope, math.log(LEAST_LEVEL))
        level_var += 2 * damping * covariance + damping**2 * slope_var + noise * settings.level_noise**2
        covariance = damping * covariance + damping**2 * slope_var
        slope_var = damping**2 * slope_var + noise * settings.slope_noise**2

        # It gives a gamma prior for the final count, and the count so far updates that.
        expected = min(math.exp(level) * effects[d], MOST_RISE * (highest + 1))
        doubt = min(level_var + noise * settings.period_noise**2, MOST_DOUBT) + 1 / expected
        dispersion = known.by_chance[d] + known.uneven[d] * max(expected, count) + 1e-12
        wider = (
            doubt * _break(count / share, expected, doubt, dispersion / share**2, settings)
            if share >= TELLING_SHARE
            else doubt
        )
        shape, rate = 1 / wider + count * share / dispersion, 1 / (wider * expected) + share**2 / dispersion
        final[d], variance[d] = shape / rate, shape / rate**2
        highest = max(highest, final[d])

        # The trend learns from it, as far as the count has settled the doubt.
        settled = 1 - 1 / (wider * expected * rate)
        if settled > 0.5:
            size, telling = max(expected, (final[d] + expected) / 2), settled * (1 - 1 / (expected * doubt))
            surprises += noise * telling * min(((final[d] - expected) / size) ** 2 / (settled * doubt), MOST_SURPRISE)
            weights += telling
        gain = min(level_var / doubt, MOST_GAIN)
        step = math.log1p(gain * (final[d] / expected - 1))
        level, slope = level + step, slope + step * covariance / level_var
        slope_var -= settled * gain * covariance**2 / level_var
        level_var, covariance = level_var * (1 - settled * gain), covariance * (1 - settled * gain)
    return final, variance


@kernel
def _break(implied: float, expected: float, doubt: float, dispersion: float, settings: Settings) -> float:
    """How many times more to doubt the trend. A count that is far off it shows that it has broken, as in an outbreak.

    They are compared as square roots, so that one case after many zeros is no such thing.
    """
    squared_distance = 4 * (math.sqrt(implied) - math.sqrt(expected)) ** 2 / (expected * doubt + dispersion)
    return min(max(squared_distance / settings.break_point**2, 1.0), 100.0) ** 3


@kernel
def _weekday_effects(final: Floats, share: Floats, release: int, cycle: int) -> Floats:
    """How the cases of each weekday compare with the week around them, where enough of that week has come in."""
    cases, expected, reach = np.full(cycle, WEEKDAY_CASES), np.full(cycle, WEEKDAY_CASES), cycle // 2
    for d in range(reach, len(final) - reach):
        around = final[d - reach : d + reach + 1].mean()
        if share[d - reach] > 0.3 and around > 0:
            cases[(release - d) % cycle] += final[d]
            expected[(release - d) % cycle] += around
    effects: Floats = cases / expected
    return effects

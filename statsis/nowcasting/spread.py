"""How far off a nowcast may be: the model's variance, scaled by how far off it has been at each lag."""

import math

import numpy as np

from statsis.nowcasting.releases import Flags
from statsis.nowcasting.settings import Settings
from statsis.stats.compiled import Floats, kernel

JUDGED = 0.3
"""The share of its variance that later reports must have settled before a past nowcast is judged."""
LARGEST_ERROR = 8.0


@kernel
def sums(values: Floats, triangle: Floats, span: int, lags: int) -> Floats:
    """By release and lag: the sum of the `span` periods that end there, without those that have no count.

    It is NaN if the last of them has none.
    """
    found = np.zeros((len(values), lags))
    for r in range(len(values)):
        for d in range(lags):
            for older in range(d, d + span):
                if not math.isnan(triangle[r, older] + values[r, older]):
                    found[r, d] += values[r, older]
            if math.isnan(triangle[r, d]):
                found[r, d] = np.nan
    return found


@kernel
def scales(final: Floats, variance: Floats, rewrites: Flags, settings: Settings) -> Floats:
    """For each lag, the mean error of its past nowcasts in standard deviations.

    A nowcast is compared with the latest one of its period; or, if the past was rewritten, the last before that.
    """
    releases, lags = final.shape
    errors, weights = np.zeros(lags), np.zeros(lags)
    judge, weight, fade = releases - 1, 1.0, 0.5 ** (1 / settings.error_half_life)
    for r in range(releases - 2, -1, -1):
        weight *= fade
        if rewrites[r + 1] or rewrites[r]:
            judge = r
        for d in range(lags - 1):
            later = min(judge - r, lags - 1 - d)
            settled = variance[r, d] - variance[r + later, d + later]
            if variance[r, d] > 0.25 and settled > JUDGED * variance[r, d]:
                error = abs(final[r + later, d + later] - final[r, d]) / math.sqrt(settled)
                errors[d] += weight * settled / variance[r, d] * min(error, LARGEST_ERROR)
                weights[d] += weight * settled / variance[r, d]
    overall = (errors.sum() + settings.scale_weight * settings.first_scale) / (weights.sum() + settings.scale_weight)
    by_lag: Floats = (errors + settings.lag_weight * overall) / (weights + settings.lag_weight)
    return by_lag

"""How far off a nowcast may be: the model's variance, scaled by how far off it has been at each lag."""

from __future__ import annotations

import math

from statsis.libraries import np
from statsis.nowcasting.settings import Settings
from statsis.stats.compiled import Flags, Floats, kernel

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

    How the lags differ is learnt from all of them, and how large errors are just now from the latest.
    A nowcast is compared with the latest one of its period; or, if the past was rewritten, the last before that.
    """
    releases, lags = final.shape
    errors, weights = np.zeros(lags), np.zeros(lags)
    recent_error, recent_weight = lags * settings.scale_weight * settings.first_scale, lags * settings.scale_weight
    judge = releases - 1
    for r in range(releases - 2, -1, -1):
        recency = 0.5 ** ((releases - 1 - r) / settings.error_half_life)
        if rewrites[r + 1] or rewrites[r]:
            judge = r
        for d in range(lags - 1):
            later = min(judge - r, lags - 1 - d)
            settled = variance[r, d] - variance[r + later, d + later]
            if variance[r, d] > 0.25 and settled > JUDGED * variance[r, d]:
                error = min(abs(final[r + later, d + later] - final[r, d]) / math.sqrt(settled), LARGEST_ERROR)
                weight = settled / variance[r, d]
                errors[d], weights[d] = errors[d] + weight * error, weights[d] + weight
                recent_error, recent_weight = recent_error + recency * weight * error, recent_weight + recency * weight
    overall = (errors.sum() + settings.first_scale) / (weights.sum() + 1)
    by_lag = (errors / overall + settings.lag_weight) / (weights + settings.lag_weight)
    found: Floats = by_lag * recent_error / recent_weight
    return found

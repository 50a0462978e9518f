"""Moving summaries, each summed afresh: the rounding of a running sum would depend on where a block starts."""

from __future__ import annotations

import math

from statsis.libraries import np
from statsis.stats.compiled import Floats, Ints, kernel


@kernel
def mean_and_sd(values: Floats, ends: Ints, width: int) -> tuple[Floats, Floats]:
    """Over the known values among the `width` before each end.

    The mean is NaN if there are none, and the standard deviation unless more than half are known.
    """
    means, sds = np.full(len(ends), np.nan), np.full(len(ends), np.nan)
    for row, end in enumerate(ends):
        # Welford's recurrence, which is exact on a constant.
        known, mean, squares = 0, 0.0, 0.0
        for value in values[end - width : end]:
            if not np.isnan(value):
                known += 1
                step = value - mean
                mean += step / known
                squares += step * (value - mean)
        if known:
            means[row] = mean
        if 2 * known > width:
            sds[row] = math.sqrt(squares / (known - 1))
    return means, sds

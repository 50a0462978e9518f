"""Random draws for kernels, from a stream that the caller owns.

numba's own generator is global, and may change between its releases; a stored decision must replay exactly.
"""

from __future__ import annotations

import math
from typing import TypeAlias

from statsis.libraries import NDArray, np
from statsis.stats.compiled import kernel

Stream: TypeAlias = "NDArray[np.uint64]"
"""One number, the generator's state. Any value is a good seed."""


@kernel
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1, by SplitMix64."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) / 4503599627370496.0


@kernel
def normal(stream: Stream) -> float:
    """Standard normal, by the polar method."""
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
        if square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)


@kernel
def gamma(stream: Stream, shape: float) -> float:
    """Gamma with scale 1, by Marsaglia and Tsang's method."""
    shrink = 1.0
    if shape < 1:
        shrink = math.exp(math.log(uniform(stream)) / shape)
        shape += 1
    d = shape - 1 / 3
    while True:
        x = normal(stream)
        root = 1 + x / math.sqrt(9 * d)
        cube = root * root * root
        if cube > 0 and math.log(uniform(stream)) < x * x / 2 + d * (1 - cube + math.log(cube)):
            return shrink * d * cube


@kernel
def beta(stream: Stream, a: float, b: float) -> float:
    first = gamma(stream, a)
    return first / (first + gamma(stream, b))

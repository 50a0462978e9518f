"""Cholesky's method for systems so small that a call to LAPACK would cost more than the sums."""

from __future__ import annotations

import math

from statsis.stats.compiled import Floats, kernel


@kernel
def factor(matrix: Floats, right: Floats, least_pivot: float, lower: Floats, half_solved: Floats) -> None:
    """Fill `lower` with L, where L L' = matrix, and `half_solved` with the solution of L u = right.

    Only the lower triangle is read. A pivot that rounding or collinearity takes under `least_pivot` is raised to it.
    """
    for i in range(len(right)):
        rest = right[i]
        for j in range(i + 1):
            entry = matrix[i, j]
            for k in range(j):
                entry -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = entry / lower[j, j]
                rest -= lower[i, j] * half_solved[j]
            else:
                lower[i, i] = math.sqrt(max(entry, least_pivot))
        half_solved[i] = rest / lower[i, i]

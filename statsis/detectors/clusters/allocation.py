"""How cases fall over the cells of a window by chance: cell weights, dispersion, tails and extremes."""

from __future__ import annotations

from functools import cache

from statsis.libraries import np, special
from statsis.stats.compiled import Floats, Ints, kernel

TABULATED = 120
"""Up to this many cases, the moments of the extremes are exact."""


@kernel
def learn_noise(
    counts: Floats, positions: Ints, cells: int, w: int, history: int, daily: bool
) -> tuple[Floats, Floats]:
    """For each position, its window's weekday weights and the variance-to-mean ratio.

    Both come from the `history` periods before the current w, each compared with a centred moving mean, so
    that a trend passes neither for a weekday effect nor for noise.
    """
    weights, dispersions = np.ones((len(positions), cells)), np.ones(len(positions))
    half, cycle = (3, 7) if daily else (1, 1)
    width = 2 * half + 1
    level, squares = np.empty(history), np.empty(history)
    for row, today in enumerate(positions):
        first = today - w + 1 - history
        seen, smooth = np.ones(cycle), np.ones(cycle)  # one case a weekday keeps an empty one possible
        for t in range(half, history - half):
            level[t] = counts[first + t - half : first + t + half + 1].sum() / width
            if level[t] > 0:
                seen[t % cycle] += counts[first + t]
                smooth[t % cycle] += level[t]
        effect = seen / smooth
        effect /= effect.mean()
        for cell in range(cells):
            weights[row, cell] = effect[(history + w - cells + cell) % cycle]

        n = 0
        for t in range(half, history - half):
            if level[t] > 0:
                expected = level[t] * effect[t % cycle]
                squares[n] = (counts[first + t] - expected) ** 2 / expected
                n += 1
        freedom = n * (width - 1) / width - (cycle - 1)
        if freedom >= 3:
            # Clipped at 3.5 standard deviations, so that one old spike does not blind the test for weeks.
            dispersion = max(squares[:n].sum() / freedom, 1.0)
            for _ in range(20):
                dispersion = max(np.minimum(squares[:n], 12 * dispersion).sum() / freedom, 1.0)
            # The weights and the dispersion are themselves estimates.
            dispersions[row] = dispersion * (1 + (cycle - 1) / n) * (1 + 4 / freedom)
    return weights, dispersions


def upper_tail(cases: Floats, total: Floats, share: Floats, dispersion: Floats) -> Floats:
    """P(X >= cases) for X ~ Binomial(total, share), equation 2, with `dispersion` cases counted as one."""
    tail = special.betainc(np.maximum(cases, 1e-9) / dispersion, (total - cases) / dispersion + 1, share)
    return np.where(cases > 0, tail, 1.0)


def scan_tail(tail: Floats, cells: int, w: int) -> Floats:
    """The chance that any of the overlapping w-windows is as extreme as one whose own chance is `tail`.

    Hunter's bound: the first window, plus each step from a window under the mark to a next one over it,
    with neighbours taken as bivariate normal.
    """
    correlation = 1 - cells / (w * (cells - w))
    slope = np.sqrt((1 - correlation) / max(1 + correlation, 1e-12))
    step = 2 * special.owens_t(special.ndtri(tail), slope)
    result: Floats = np.minimum(tail + (cells - w) * step, 1.0)
    return result


def extreme_moments(totals: Floats, cells: int, largest: bool) -> tuple[Floats, Floats]:
    """The mean and variance of the fullest, or emptiest, of `cells` equally likely cells."""
    means, variances = _exact_extremes(cells, largest)
    known = np.arange(TABULATED + 1)
    # Beyond the table, the extreme of normal cells, with the next term of each expansion fixed by the table's end.
    z = np.linspace(-8, 8, 801)
    density = cells * special.ndtr(z) ** (cells - 1) * np.exp(-z * z / 2) * (z[1] - z[0]) / np.sqrt(2 * np.pi)
    shift = (z * density).sum() * (1 if largest else -1)
    spread = (z * z * density).sum() - shift**2 - 1 / cells
    each, edge = totals / cells, TABULATED / cells
    far_mean = means[-1] + each - edge + shift * (np.sqrt(each) - np.sqrt(edge))
    far_variance = spread * each + (variances[-1] - spread * edge) * np.sqrt(each / edge)
    near = totals <= TABULATED
    return (
        np.where(near, np.interp(totals, known, means), far_mean),
        np.where(near, np.interp(totals, known, variances), far_variance),
    )


@cache
def _exact_extremes(cells: int, largest: bool) -> tuple[Floats, Floats]:
    """Independent Poisson cells, given their sum, are multinomial; so each chance is a ratio of convolutions."""
    counts = np.arange(TABULATED + 1)
    poisson = np.exp(counts * np.log(TABULATED / cells) - TABULATED / cells - special.gammaln(counts + 1))

    def by_total(cell: Floats) -> Floats:
        chances = cell
        for _ in range(cells - 1):
            chances = np.convolve(chances, cell)[: TABULATED + 1]
        return chances

    every = by_total(poisson)
    beyond = np.array([by_total(poisson * (counts <= m if largest else counts > m)) / every for m in counts])
    beyond = 1 - beyond if largest else beyond  # P(extreme > m), by m and total
    mean = beyond.sum(axis=0)
    return mean, np.maximum((2 * counts + 1) @ beyond - mean**2, 0)

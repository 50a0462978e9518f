"""Simulated series in which nothing happens, so that every alarm is false."""

from __future__ import annotations

from itertools import product

from statsis.detectors.base import Detector
from statsis.evaluation.running import alarms
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Floats

WEEKDAYS = (0.6, 1.3, 1.2, 1.1, 1.1, 1.0, 0.7)
"""From Sunday."""
MEANS = (2, 20, 500)
SIZES = (None, 50, 10)
RUN = 500
"""Periods decided in one run. Rules that spend a budget fall silent in a longer one, which would flatter them."""


def simulate(random: np.random.Generator, length: int, mean: float, size: float | None, *, weekdays: bool) -> Floats:
    """Negative binomial counts of that size, or Poisson counts without one."""
    means = mean * np.resize(WEEKDAYS if weekdays else 1.0, length)
    counts = random.poisson(means) if size is None else random.negative_binomial(size, size / (size + means))
    return np.asarray(counts, dtype=float)


def false_alarms(
    detector: Detector, cadence: Cadence, periods: int = 2000, seed: int = 0
) -> dict[tuple[float, float | None, bool], float]:
    """The share of periods alarmed, for each mean and size, with and without weekday effects."""
    random, needs = np.random.default_rng(seed), detector.needs(cadence)
    shares: dict[tuple[float, float | None, bool], float] = {}
    for mean, size, weekdays in product(MEANS, SIZES, (False, True) if cadence == "day" else (False,)):
        runs = [simulate(random, needs + RUN, mean, size, weekdays=weekdays) for _ in range(max(periods // RUN, 1))]
        shares[mean, size, weekdays] = float(np.mean([alarms(detector, run, cadence, needs) for run in runs]))
    return shares

"""Weekly series with known outbreaks, after the 42 scenarios of Noufaily et al. (2013), and their scores."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from statsis.detectors.base import Detector
from statsis.evaluation.running import alarms
from statsis.libraries import np
from statsis.stats.compiled import Flags, Floats

BASELINES = (
    # theta, beta, gamma 1, gamma 2, phi
    (0.1, 0.0025, 0.6, 0.6, 1.5),
    (-2.0, 0.005, 0.1, 0.3, 2.0),
    (1.5, 0.003, 0.2, -0.4, 1.0),
    (0.5, 0.002, 0.5, 0.5, 5.0),
    (2.5, 0.001, 1.0, 0.1, 3.0),
    (3.75, 0.001, 0.1, -0.1, 1.1),
    (5.0, 0.0001, 0.05, 0.01, 1.2),
)
"""Each is taken with and without its trend, and with no, one and two harmonics."""
WEEKS = 624
SCORED = 49
PAST_OUTBREAKS = range(312, WEEKS - SCORED)
LARGEST = 10
"""An outbreak's size is given in standard deviations of the usual count."""


@dataclass(frozen=True, eq=False)
class Scenario:
    counts: Floats
    outbreak: Flags
    """The scored weeks from the first to the last case of the outbreak that began in them."""


@dataclass(frozen=True)
class Scores:
    false_positive_rate: float
    found: float
    delay: float
    """Weeks from an outbreak's first case to its first alarm, among those found."""


def simulate(runs: int, seed: int = 0) -> Iterator[Scenario]:
    """`runs` series of each scenario."""
    random, t = np.random.default_rng(seed), np.arange(1, WEEKS + 1)
    for (theta, beta, cos, sin, phi), trend, harmonics, _ in product(BASELINES, (0, 1), (0, 1, 2), range(runs)):
        angles = 2 * np.pi * np.outer(np.arange(1, harmonics + 1), t) / 52
        mean = np.exp(theta + trend * beta * t + (cos * np.cos(angles) + sin * np.sin(angles)).sum(axis=0))
        usual = random.poisson(mean) if phi == 1 else random.negative_binomial(mean / (phi - 1), 1 / phi)
        spread = np.sqrt(phi * mean)
        past = sum(_outbreak(random, PAST_OUTBREAKS, random.choice([2, 3, 5, 10]) * spread) for _ in range(4))
        size = int(random.integers(1, LARGEST + 1))
        current = _outbreak(random, range(WEEKS - SCORED, WEEKS), size * spread)
        yield Scenario(usual + past + current, span_of(current[-SCORED:]))


def _outbreak(random: np.random.Generator, weeks: range, cases: Floats) -> Floats:
    start = random.integers(weeks.start, weeks.stop)
    delays = random.lognormal(0, 0.5, random.poisson(cases[start])).astype(int)
    return np.bincount(start + delays, minlength=WEEKS)[:WEEKS].astype(float)


def span_of(cases: Floats) -> Flags:
    return np.asarray((cases.cumsum() > 0) & (cases[::-1].cumsum()[::-1] > 0))


def score(scenarios: Sequence[Scenario], alarmed: Sequence[Flags]) -> Scores:
    """An outbreak that drew no case is left out; a week that was skipped counts as quiet."""
    outbreak, fired = np.array([s.outbreak for s in scenarios]), np.array(alarmed)
    happened, hit = np.any(outbreak, axis=1), np.any(outbreak & fired, axis=1)
    delays = ((outbreak & fired).argmax(axis=1) - outbreak.argmax(axis=1))[hit]
    return Scores(
        float(fired[~outbreak].mean()),
        float(hit[happened].mean()),
        float(delays.mean()) if delays.size else np.nan,
    )


def evaluate(detector: Detector, scenarios: Sequence[Scenario]) -> Scores:
    """Each detector starts a year before the scored weeks, with all earlier counts as its history."""
    return score(scenarios, [alarms(detector, s.counts, "week", WEEKS - SCORED - 52)[-SCORED:] for s in scenarios])

"""The simulation of Hwang and Park, section 5, and its scores."""

from __future__ import annotations

from dataclasses import dataclass

from statsis.detectors.base import Detector
from statsis.detectors.fdr.addis import Addis
from statsis.detectors.fdr.base import OnlineFdr
from statsis.detectors.fdr.lord import Lord
from statsis.detectors.fdr.saffron import Saffron
from statsis.detectors.sast import Sast, hmm, stl
from statsis.detectors.sast.hmm import GROWING, STATES, STEADY
from statsis.evaluation.running import alarms
from statsis.libraries import NDArray, np, special
from statsis.stats import lis
from statsis.stats.compiled import Flags, Floats

Growth = tuple[float, float, float]

SETTINGS: tuple[Growth, ...] = ((0.8, 1, 1.2), (0.85, 1, 1.15), (0.9, 1, 1.1), (0.95, 1, 1.05))
"""The rows of Tables 1 and 2."""
TRANSITION = ((0.60, 0.30, 0.10), (0.05, 0.80, 0.15), (0.05, 0.15, 0.80))
"""Equation 5.1."""
WEEKDAY_EFFECTS = (0.1, 0.05, 0.0, 0.0, 0.0, -0.1, -0.05)
"""Equation 5.2, from Monday."""
INFECTIOUS_DAYS = 7
TRAINING_DAYS = 30
ALPHA = 0.05
METHODS = ("oracle", "sast+", "lord++", "saffron", "addis")


@dataclass(frozen=True)
class Row:
    """One row of the paper's tables, with its FDR and TPR for each of `METHODS`, in thousandths."""

    table: int
    growth: Growth
    season: bool
    adjusted: bool
    published: tuple[int, ...]

    def published_scores(self, method: str) -> Scores:
        at = 2 * METHODS.index(method)
        return Scores(fdr=self.published[at] / 1000, tpr=self.published[at + 1] / 1000)


# The paper does not give the ratios of Table 3. We take the second setting.
ROWS = (
    Row(1, SETTINGS[0], False, False, (0, 1000, 0, 1000, 4, 1000, 31, 1000, 42, 1000)),
    Row(1, SETTINGS[1], False, False, (1, 1000, 0, 1000, 4, 1000, 32, 1000, 42, 1000)),
    Row(1, SETTINGS[2], False, False, (15, 1000, 1, 998, 4, 993, 32, 998, 42, 998)),
    Row(1, SETTINGS[3], False, False, (58, 978, 45, 931, 4, 650, 31, 837, 41, 839)),
    Row(2, SETTINGS[0], True, True, (24, 979, 38, 985, 296, 999, 316, 999, 333, 1000)),
    Row(2, SETTINGS[1], True, True, (28, 982, 36, 985, 255, 997, 285, 998, 309, 999)),
    Row(2, SETTINGS[2], True, True, (50, 983, 42, 977, 169, 977, 218, 989, 251, 992)),
    Row(2, SETTINGS[3], True, True, (82, 936, 90, 897, 34, 640, 91, 806, 109, 824)),
    Row(3, SETTINGS[1], False, False, (0, 1000, 0, 1000, 90, 1000, 113, 1000, 172, 1000)),
    Row(3, SETTINGS[1], False, True, (22, 995, 22, 976, 26, 874, 54, 917, 76, 934)),
    Row(3, SETTINGS[1], True, False, (209, 797, 197, 724, 193, 761, 201, 810, 219, 814)),
    Row(3, SETTINGS[1], True, True, (19, 947, 42, 974, 219, 999, 246, 999, 287, 1000)),
)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A row for each run and a column for each day."""

    counts: Floats
    states: NDArray[np.int64]

    @property
    def growing(self) -> Flags:
        return np.asarray(self.states == GROWING)


@dataclass(frozen=True)
class Scores:
    fdr: float
    """The share of a run's alarms that fell on days without growth, averaged over the runs."""
    tpr: float
    """The share of a run's days of growth that had an alarm, averaged over the runs (equation 5.3)."""


def simulate(
    growth: Growth, *, season: bool, runs: int = 500, days: int = 530, start: float = 3000, seed: int = 0
) -> Simulation:
    """Epidemics that follow a steady week of `start` cases a day; the paper does not give its own start."""
    random = np.random.default_rng(seed)
    ratios = np.array(growth)
    cumulative = np.cumsum(TRANSITION, axis=1)[:, : STATES - 1]
    counts = np.full((runs, INFECTIOUS_DAYS + days), float(start))
    states = np.empty((runs, days), dtype=np.int64)
    state = np.full(runs, STEADY)
    for day in range(days):
        state = (random.random((runs, 1)) >= cumulative[state]).sum(axis=1)
        pool = counts[:, day : day + INFECTIOUS_DAYS].mean(axis=1)
        weekday = np.exp(WEEKDAY_EFFECTS[day % len(WEEKDAY_EFFECTS)]) if season else 1.0
        counts[:, INFECTIOUS_DAYS + day] = random.poisson(ratios[state] * pool * weekday)
        states[:, day] = state
    return Simulation(counts[:, INFECTIOUS_DAYS:], states)


def score(alarmed: Flags, growing: Flags) -> Scores:
    """Over the days after training; both arrays have a row for each run."""
    alarmed, growing = alarmed[:, TRAINING_DAYS:], growing[:, TRAINING_DAYS:]
    false = (alarmed & ~growing).sum(axis=1) / np.maximum(alarmed.sum(axis=1), 1)
    found = (alarmed & growing).sum(axis=1) / np.maximum(growing.sum(axis=1), 1)
    return Scores(float(false.mean()), float(found.mean()))


def evaluate(detector: Detector, simulation: Simulation) -> Scores:
    return score(np.array([alarms(detector, run) for run in simulation.counts]), simulation.growing)


def weekday_factors(counts: Floats) -> Floats:
    """exp(S) of section 4.1 for each day that has a pool, as online STL knows it on that day."""
    ratios = np.log((counts[INFECTIOUS_DAYS:] + 1) / (_pools(counts) + 1))
    matrix, today = stl.weekday_matrix(TRAINING_DAYS), (TRAINING_DAYS - 1) % stl.WEEK
    effects = [
        stl.weekday_effects(matrix, window.copy())[today]
        for window in np.lib.stride_tricks.sliding_window_view(ratios, TRAINING_DAYS)
    ]
    return np.asarray(np.exp(np.r_[np.zeros(TRAINING_DAYS - 1), effects]))


def _pools(counts: Floats) -> Floats:
    return np.asarray(np.lib.stride_tricks.sliding_window_view(counts[:-1], INFECTIOUS_DAYS).mean(axis=1))


def oracle(counts: Floats, growth: Growth, factors: Floats | float = 1.0) -> Flags:
    """With the true chain and ratios, and the whole run in view: the most days whose mean LIS is within alpha."""
    model = hmm.Model(np.array(growth, dtype=float), np.array(TRANSITION), np.full(STATES, 1 / STATES))
    posterior = hmm.known_states(counts[INFECTIOUS_DAYS:] + 1, (_pools(counts) + 1) * factors, model)
    scores = np.r_[np.ones(INFECTIOUS_DAYS), 1 - posterior[:, GROWING]]
    scores[:TRAINING_DAYS] = 1
    order = np.argsort(scores)
    within = scores[order].cumsum() <= ALPHA * np.arange(1, len(scores) + 1)
    alarmed = np.zeros(len(counts), dtype=bool)
    alarmed[order[within & (scores[order] <= lis.CEILING)]] = True
    return alarmed


def _rejections(rule: OnlineFdr, counts: Floats, factors: Floats | float) -> Flags:
    """On the paper's p-value, 1 - F(J). Its tables show that the pool took on the weekday pattern here too."""
    p_values = special.gammainc(counts[INFECTIOUS_DAYS:] + 1, _pools(counts) * factors)
    p_values = p_values[TRAINING_DAYS - INFECTIOUS_DAYS :]
    return np.asarray(np.r_[np.zeros(TRAINING_DAYS, dtype=bool), p_values <= rule.levels(p_values, {})[0]])


def reproduce(row: Row, runs: int = 500, seed: int = 0) -> dict[str, Scores]:
    simulation = simulate(row.growth, season=row.season, runs=runs, seed=seed)
    pairs: list[tuple[Floats, Floats | float]] = [
        (run, weekday_factors(run) if row.adjusted else 1.0) for run in simulation.counts
    ]
    alarmed = {
        "oracle": [oracle(run, row.growth, factors) for run, factors in pairs],
        "sast+": [alarms(Sast(weekday=row.adjusted), run) for run in simulation.counts],
        **{kind.name: [_rejections(kind.create("day"), *pair) for pair in pairs] for kind in (Lord, Saffron, Addis)},
    }
    return {method: score(np.array(flags), simulation.growing) for method, flags in alarmed.items()}

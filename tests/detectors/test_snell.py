"""The boundary against a walk of the whole tree, and against simulated seasons."""

import numpy as np
import pytest
from scipy import stats

from statsis.detectors.stopping import snell


def walk(problem, price, limits=None):
    """E* G(tau) of Lemma 3 and the chance of an alarm, over every path of counts; for the best rule, or a boundary."""
    horizon, population = problem.horizon, int(problem.population)
    theta, prior = problem.usual / population, 1 / (horizon + 1)

    def visit(n, left, roberts, paid):
        stop = roberts - price * paid
        if n == horizon:
            return stop, 0.0
        cases = np.arange(left + 1)
        usual, raised = (stats.binom.pmf(cases, left, t) for t in (theta, theta * problem.ratio))
        after = [visit(n + 1, left - k, raised[k] / usual[k] * roberts + prior, paid + roberts) for k in cases]
        wait, alarms = usual @ np.array(after)
        stops = stop >= wait if limits is None else roberts / prior >= limits.at(n, left)
        return (stop, 1.0) if stops else (wait, alarms)

    return visit(0, population, prior, 0.0)


@pytest.mark.parametrize(("horizon", "population", "usual", "ratio"), [(4, 6, 0.6, 3), (5, 5, 0.4, 4), (4, 8, 1.2, 2)])
@pytest.mark.parametrize("price", [0.15, 0.4])
def test_the_boundary_is_the_best_rule_of_exhaustive_enumeration(horizon, population, usual, ratio, price):
    problem = snell.Problem(horizon, usual, ratio, population, nodes=1000)
    boundary = snell.boundary(problem, price)
    best, alarms = walk(problem, price)
    assert 0 < alarms < 1
    assert walk(problem, price, boundary) == pytest.approx((best, alarms), abs=1e-12)
    assert boundary.false_alarm == pytest.approx(alarms, abs=2e-3)


def seasons(problem, changes, rng):
    """S(n) for n from 0 to N - 1, in seasons whose last usual period is `changes`."""
    steps = np.arange(1, problem.horizon)
    counts = rng.poisson(problem.usual * np.where(steps > changes[:, None], problem.ratio, 1))
    etas = problem.ratio**counts * np.exp(-problem.usual * (problem.ratio - 1))
    roberts = np.ones((len(changes), problem.horizon))
    for n in steps:
        roberts[:, n] = etas[:, n - 1] * roberts[:, n - 1] + 1
    return roberts


def stop_times(stops):
    return np.c_[stops, np.ones(len(stops), dtype=bool)].argmax(axis=1)


@pytest.mark.parametrize("usual", [2, 20])
def test_alpha_holds_in_a_season_without_an_outbreak(usual):
    problem = snell.Problem(29, usual, 1.5)
    limits = snell.boundary(problem, snell.calibrate(problem)).limits[:, 0]
    roberts = seasons(problem, np.full(100_000, 29), np.random.default_rng(0))
    assert 0.04 < (roberts >= limits).any(axis=1).mean() < 0.053


@pytest.mark.parametrize("usual", [2, 8])
def test_the_papers_alpha_holds_and_no_constant_threshold_is_quicker(usual):
    problem, rng = snell.Problem(29, usual, 1.5, over_prior=True), np.random.default_rng(0)
    changes = rng.integers(0, 30, 200_000)
    roberts = seasons(problem, changes, rng)
    ours = stop_times(roberts >= snell.boundary(problem, snell.calibrate(problem)).limits[:, 0])
    false_alarms = (ours < changes).mean()
    assert 0.04 < false_alarms < 0.053

    posterior = roberts / (roberts + 29 - np.arange(29))
    highest_too_early = np.where(np.arange(29) < changes[:, None], posterior, 0).max(axis=1)
    rival = stop_times(posterior >= np.quantile(highest_too_early, 1 - false_alarms))
    delays = [np.maximum(times - changes, 0).mean() for times in (ours, rival)]
    assert delays[0] <= delays[1]


@pytest.mark.parametrize(
    ("population", "size", "peer"),
    [
        (np.inf, np.inf, stats.poisson(5)),
        (np.inf, 3.0, stats.nbinom(3, 3 / 8)),
        (100.0, np.inf, stats.binom(80, 0.05)),
        (100.0, 3.0, stats.betabinom(80, 3, 57)),
    ],
)
def test_the_chance_of_a_count_is_scipys(population, size, peer):
    ours = [snell.log_chance(float(k), 5.0, 80.0, population, size) for k in range(30)]
    np.testing.assert_allclose(ours, peer.logpmf(np.arange(30)), atol=1e-9)

"""Each step of the sampler against an independent calculation. All data here are simulated."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from statsis.detectors.msj import switching

# One effect; quiet drift and carry; outbreak drift and carry; noise and jump variances; leaving and jump rates.
TRUTH = np.array([0.8, 0.0, 0.2, 2.5, 0.5, 1.0, 64.0, 0.02, 0.06, 0.03])


def stream(seed=0):
    return np.array([seed], dtype=np.uint64)


def simulate(n, seed):
    rng = np.random.default_rng(seed)
    regressors, x, state = rng.normal(size=(n, 1)), np.zeros(n), 0
    for t in range(1, n):
        state ^= rng.random() < TRUTH[7 + state]
        x[t] = TRUTH[1 + 2 * state] + TRUTH[2 + 2 * state] * x[t - 1] + TRUTH[0] * regressors[t, 0] + rng.normal()
    return x, x + (rng.random(n) < TRUTH[9]) * rng.normal(0, 8, n), regressors


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_parameters_of_simulated_data_are_recovered(seed):
    _, z, regressors = simulate(3000, seed)
    prior, all_sweeps = np.array([[0.0, 25.0]]), switching.Stopping(burn_in=599, most_sweeps=600, alpha=0.05)
    rows = switching.sample(z, np.zeros(len(z)), regressors, prior, 0.5, 0.0, all_sweeps, stream(seed))[100:]
    drawn, truth = rows[:, 2:], np.r_[5.0, TRUTH]
    assert (abs(drawn.mean(0) - truth) < 3.5 * drawn.std(0)).all()
    assert (drawn.std(0)[:7] < 0.2).all()
    assert (drawn.std(0)[7:] < 0.3 * truth[7:]).all()


def test_ffbs_agrees_with_statsmodels_filter_and_smoother():
    x, _, _ = simulate(200, 3)
    model = MarkovRegression(x[1:], 2, exog=x[:-1])
    model.initialize_known(np.array([0.5, 0.5]))
    theirs = model.smooth([0.98, 0.06, 0.0, 2.5, 0.2, 0.5, 1.0])
    filtered, paths, source = np.empty(200), np.zeros((4000, 200), dtype=np.int64), stream()
    without_jumps = np.r_[TRUTH[:-1], 1e-300]
    for path in paths:
        switching.draw_states(x, x[-1], np.zeros(200), without_jumps, source, filtered, path)
    # statsmodels moves its initial probabilities on before the first period; the difference soon fades.
    assert filtered[21:] == pytest.approx(theirs.filtered_marginal_probabilities[20:, 1], abs=1e-9)
    assert paths.mean(0)[21:] == pytest.approx(theirs.smoothed_marginal_probabilities[20:, 1], abs=0.03)


@pytest.mark.parametrize("last", [0.0, 2.0, 5.0, 40.0])
def test_the_last_periods_probability_allows_for_a_jump_whatever_was_drawn(last):
    filtered, drawn_x = np.empty(2), np.array([1.0, -7.0])
    switching.draw_states(drawn_x, last, np.zeros(2), TRUTH, stream(), filtered, np.zeros(2, dtype=np.int64))
    quiet, outbreak = (
        0.97 * stats.norm(mean, 1).pdf(last) + 0.03 * stats.norm(mean, 65**0.5).pdf(last) for mean in (0.2, 3.0)
    )
    assert filtered[1] == pytest.approx(outbreak / (quiet + outbreak))


@pytest.mark.parametrize(("doubt", "sweeps"), [(0.0, 16), (0.02, 129), (0.048, 738), (0.06, 500), (0.9, 16)])
def test_the_nearer_the_threshold_the_more_sweeps(doubt, sweeps):
    stopping = switching.Stopping(burn_in=0, most_sweeps=800, alpha=0.05)
    needed = next(kept for kept in range(1, 801) if switching.is_clear(doubt * kept, kept, stopping))
    assert needed == pytest.approx(sweeps, abs=1)


def test_jumps_follow_the_exact_posterior():
    """With the states known, z is a mixture of normals: one for each of the 16 patterns of jumps."""
    z, states = np.array([0.3, 3.4, 2.0, 6.5]), np.array([0, 0, 1, 1])
    whiten = np.eye(4) - np.diag([0.2, 0.5, 0.5], -1)
    mean, covariance = np.linalg.solve(whiten, [0, 0, 2.5, 2.5]), np.linalg.inv(whiten.T @ whiten)
    patterns = np.array(list(np.ndindex(2, 2, 2, 2)))
    weights = np.array(
        [
            stats.multivariate_normal(mean, covariance + 64 * np.diag(jumps)).pdf(z) * (0.03 / 0.97) ** jumps.sum()
            for jumps in patterns
        ]
    )
    x, source, seen = z.copy(), stream(), []
    for _ in range(30_000):
        switching.draw_jumps(z, x, np.zeros(4), states, TRUTH, source)
        seen.append(x != z)
    assert np.mean(seen, axis=0) == pytest.approx(weights @ patterns / weights.sum(), abs=0.015)


@pytest.mark.parametrize("outbreak_carry", [0.5, 1.5], ids=["mostly allowed", "mostly forbidden"])
def test_coefficients_follow_the_truncated_normal_even_when_redraws_run_out(outbreak_carry):
    mean = np.array([0.5, 0.0, 0.2, 1.0, outbreak_carry])
    covariance = 0.03 * np.eye(5) + 0.01
    free = np.random.default_rng(0).multivariate_normal(mean, covariance, 1_000_000)
    quiet, outbreak = free[:, 1] / (1 - free[:, 2]), free[:, 3] / (1 - free[:, 4])
    wanted = free[(abs(free[:, [2, 4]]) < 1).all(1) & (outbreak > np.maximum(quiet, 0) + 1.5)]
    precision, chain, source, drawn = np.linalg.inv(covariance), TRUTH.copy(), stream(), []
    for _ in range(10_000):
        switching.draw_coefficients(precision, precision @ mean, 1.5, chain, source)
        assert switching.is_allowed(chain, 1.5)
        drawn.append(chain[:5].copy())
    assert np.mean(drawn, axis=0) == pytest.approx(wanted.mean(0), abs=0.015)
    assert np.std(drawn, axis=0) == pytest.approx(wanted.std(0), abs=0.015)

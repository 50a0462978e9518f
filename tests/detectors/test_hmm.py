from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson

from statsis.detectors.sast import hmm
from statsis.evaluation import paper


def enumerated(counts, pools, model):
    """The state probabilities, from the likelihood (equation 4.2) of every path."""
    seen = ~np.isnan(counts + pools)
    posterior = np.zeros((len(counts), 3))
    for path in map(np.array, product(range(3), repeat=len(counts))):
        chance = model.initial[path[0]] * model.transition[path[:-1], path[1:]].prod()
        chance *= poisson.pmf(counts[seen], (model.growth[path] * pools)[seen]).prod()
        posterior[np.arange(len(counts)), path] += chance
    return posterior / posterior.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("counts", "pools"),
    [([20, 12, 25, 38, 30], [21, 20, 19, 24, 30]), ([20, np.nan, 25, 38, 30], [21, 20, 19, np.nan, 24])],
)
def test_the_posterior_is_the_sum_over_all_paths(counts, pools):
    counts, pools, model = np.array(counts, float), np.array(pools, float), hmm.first_guess()
    posterior = hmm.fit(counts, pools, model)
    np.testing.assert_allclose(posterior, enumerated(counts, pools, model), atol=1e-12)


@pytest.mark.parametrize("pool", [3e3, 1e7, 1e12])
def test_recovers_a_simulated_model(pool):
    growth = np.array([0.8, 1, 1.2])
    states = paper.simulate((1, 1, 1), season=False, runs=1, days=5000).states[0]
    counts = np.random.default_rng(1).poisson(growth[states] * pool).astype(float)
    model = hmm.first_guess()
    posterior = hmm.fit(counts, np.full(len(counts), pool), model)
    np.testing.assert_allclose(model.growth, growth, atol=0.005)
    moves = np.zeros((3, 3))
    np.add.at(moves, (states[:-1], states[1:]), 1)
    np.testing.assert_allclose(model.transition, moves / moves.sum(axis=1, keepdims=True), atol=1e-3)
    assert (posterior.argmax(axis=1) == states).all()


@pytest.mark.parametrize("ratio", [1e-9, 0.5, 1, 3, 1e9])
def test_states_keep_their_meaning_when_the_window_holds_only_one(ratio):
    model = hmm.first_guess()
    posterior = hmm.fit(np.full(30, 1e9 * ratio), np.full(30, 1e9), model)
    assert 0 < model.growth[hmm.FALLING] <= model.growth[hmm.STEADY] == 1 <= model.growth[hmm.GROWING] <= 1.5
    assert model.transition.min() > 0
    np.testing.assert_allclose(model.transition.sum(axis=1), 1)
    np.testing.assert_allclose(posterior.sum(axis=1), 1)
    assert (posterior.argmax(axis=1) == 1 + np.sign(ratio - 1)).all()

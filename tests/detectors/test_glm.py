import numpy as np
import pytest

from statsis.detectors.farrington import glm

AGES = np.arange(27, 265)
SEASONS = AGES % 52 // 6


def reweighted_least_squares(counts, weights, trend):
    """The textbook fit of a Poisson GLM, with a full design matrix."""
    design = np.eye(SEASONS.max() + 1)[SEASONS]
    design = np.c_[design, AGES] if trend else design
    means = counts + 0.5
    for _ in range(50):
        root = np.sqrt(weights * means)
        scaled = root[:, None] * design
        coefficients = np.linalg.lstsq(scaled, root * (np.log(means) + counts / means - 1), rcond=None)[0]
        means = np.exp(design @ coefficients)
    pearson = np.sum(weights * (counts - means) ** 2 / means) / (len(counts) - design.shape[1])
    return means, np.diag(scaled @ np.linalg.pinv(scaled)), max(pearson, 1), np.exp(coefficients[0])


@pytest.mark.parametrize("trend", [True, False])
@pytest.mark.parametrize(("level", "slope"), [(1, 0), (30, 0.01), (1e6, -0.02)])
def test_the_fit_is_that_of_reweighted_least_squares(trend, level, slope):
    rng = np.random.default_rng(0)
    counts = rng.poisson(level * np.exp(slope * AGES) * rng.gamma(5, 0.2, len(AGES))).astype(float)
    weights = rng.uniform(0.1, 1.5, len(AGES))
    fits = glm.fit(counts, AGES, SEASONS, weights, trend), reweighted_least_squares(counts, weights, trend)
    for ours, oracle in zip(*fits, strict=True):
        np.testing.assert_allclose(ours, oracle, rtol=1e-6)


@pytest.mark.parametrize("position", [0, 25, -1])
def test_a_single_week_with_cases_has_a_finite_fit(position):
    counts = np.zeros(len(AGES))
    counts[position] = 9
    assert np.isfinite(glm.refit(counts, AGES, SEASONS, True, 2.58)).all()

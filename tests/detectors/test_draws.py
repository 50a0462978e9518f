import numpy as np
import pytest
from scipy import stats

from statsis.detectors.msj import draws


@pytest.mark.parametrize(
    ("draw", "shape", "reference"),
    [
        (draws.uniform, (), stats.uniform()),
        (draws.normal, (), stats.norm()),
        (draws.gamma, (0.2,), stats.gamma(0.2)),
        (draws.gamma, (58.5,), stats.gamma(58.5)),
        (draws.beta, (0.1, 2.0), stats.beta(0.1, 2)),
        (draws.beta, (3.0, 160.0), stats.beta(3, 160)),
    ],
)
def test_draws_follow_scipys_distributions(draw, shape, reference):
    stream = np.array([1], dtype=np.uint64)
    assert stats.kstest([draw(stream, *shape) for _ in range(20_000)], reference.cdf).pvalue > 0.001


def test_neighbouring_seeds_give_unrelated_draws():
    firsts = np.array([draws.uniform(np.array([seed], dtype=np.uint64)) for seed in range(10_000)])
    assert stats.kstest(firsts, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(firsts[1:], firsts[:-1])[0, 1]) < 0.04

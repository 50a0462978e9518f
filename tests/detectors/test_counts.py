import pytest
from scipy import stats

from statsis.detectors.farrington import counts


@pytest.mark.parametrize("dispersion", [1, 1.01, 3, 500])
def test_quantiles_are_those_of_scipy(dispersion):
    for mean in (0.001, 0.7, 5, 321.5, 4e7):
        law = stats.poisson(mean) if dispersion == 1 else stats.nbinom(mean / (dispersion - 1), 1 / dispersion)
        for level in (0.5, 0.9, 0.99, 0.9999):
            assert counts.quantile(level, mean, dispersion) == law.ppf(level)


def test_a_mean_of_zero_has_only_zeros():
    assert counts.quantile(0.99, 0, 2) == 0

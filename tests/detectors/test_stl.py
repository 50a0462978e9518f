import numpy as np
import pandas as pd
import pytest

from statsis.detectors.sast import stl
from tests.detectors import sast_oracle

PATTERN = np.array([0.3, 0.1, 0, -0.05, 0.05, -0.15, -0.25])


def seasonal(window):
    return np.resize(stl.weekday_effects(stl.weekday_matrix(len(window)), np.array(window)), len(window))


@pytest.mark.realdata
def test_matches_r(shared):
    windows = pd.read_csv(shared / "reference/stl_periodic.csv").groupby("window")
    assert len(windows) == 4
    for _, window in windows:
        np.testing.assert_allclose(seasonal(window.y), window.seasonal, rtol=0, atol=1e-8)


@pytest.mark.parametrize("length", [15, 16, 21, 30, 45, 365])
def test_the_matrix_gives_what_statsmodels_gives(length):
    window = np.random.default_rng(length).normal(size=length)
    np.testing.assert_allclose(seasonal(window), sast_oracle.seasonal(window), rtol=0, atol=1e-12)


def test_finds_a_pattern_and_takes_in_under_a_hundredth_of_a_trend():
    pattern = np.resize(PATTERN, 30)
    np.testing.assert_allclose(seasonal(pattern), pattern, atol=1e-9)
    np.testing.assert_allclose(seasonal(pattern + np.linspace(0, 1, 30)), pattern, atol=0.01)


def test_gaps_leave_the_pattern_intact():
    window = np.resize(PATTERN, 30) + 2
    window[[0, 12, 13]] = np.nan
    np.testing.assert_allclose(seasonal(window)[:7], PATTERN, atol=1e-9)


def test_a_weekday_that_is_never_reported_has_no_effect():
    window = np.full(30, 2.0)
    window[3::7] = np.nan
    np.testing.assert_allclose(seasonal(window), 0, atol=1e-9)


def test_the_matrix_is_built_once_and_cannot_be_changed():
    assert stl.weekday_matrix(30) is stl.weekday_matrix(30)
    assert not stl.weekday_matrix(30).flags.writeable


def test_two_weeks_are_too_short():
    with pytest.raises(ValueError, match="at least 15 days"):
        stl.weekday_matrix(14)

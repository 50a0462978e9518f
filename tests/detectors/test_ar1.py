"""All series here are simulated, except in the test marked realdata."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg

from statsis.detectors.ar1 import Ar1, autoregressive, critical_values
from statsis.errors import InputError
from tests.detectors.driving import decide, rises
from tests.detectors.outbreaks import missed_waves

COUNTS = np.random.default_rng(0).poisson(100 * 1.03 ** np.arange(40)).astype(float)
SUMS = np.convolve(COUNTS, np.ones(7), "valid")[-7:]


def last(values, **params):
    return decide(Ar1.create("day", params={"windows": 7} | params), values)[-1]


@pytest.mark.parametrize(("a", "half_width", "r0", "certain"), [(1.5, 0.46, 4.5, True), (1.25, 0.745, 2.75, False)])
def test_the_papers_two_examples(a, half_width, r0, certain):
    """For 1.25 the paper prints a half-width of 0.36, which its own equation 15 does not give."""
    for interval in ({"alpha": 0.1, "two_sided": True}, {"alpha": 0.05}):
        decision = last(a ** np.arange(30), grey_zone="none", **interval)
        assert decision.score == pytest.approx(a)
        assert decision.evidence["high"] - a == pytest.approx(half_width, abs=0.002)
        assert decision.evidence["r0"] == pytest.approx(r0)
        assert (decision.status == "alarm") == certain


def test_the_critical_values_are_the_papers():
    for alpha, printed in {0.1: (1.645, 6.315), 0.05: (1.96, 12.7), 0.01: (2.576, 63.657)}.items():
        assert critical_values(alpha / 2) == pytest.approx(printed, rel=1e-3)


@pytest.mark.parametrize(("student", "distribution"), [(False, stats.norm()), (True, stats.t(6))])
def test_a_falling_series_has_the_stationary_interval(student, distribution):
    decision = last(1e6 * 0.8 ** np.arange(30), student=student)
    assert decision.evidence["low"] == pytest.approx(0.8 - distribution.isf(0.05) * 0.6 / 7**0.5)
    assert decision.evidence["r0"] == 0


def test_the_estimators():
    ols = AutoReg(SUMS, 1, trend="n").fit().params[0]
    assert last(COUNTS).score == pytest.approx(ols)
    assert last(COUNTS, estimator="hurwicz").score == pytest.approx(np.median(SUMS[1:] / SUMS[:-1]))
    assert last(COUNTS, estimator="modified").score == pytest.approx(ols * sum(SUMS[:-1] ** 2) / sum(SUMS[1:-1] ** 2))
    assert last([9] * 30, estimator="modified").score == pytest.approx(1.2)
    for estimator in ("ols", "hurwicz"):
        assert last(COUNTS, estimator=estimator, windows=2).score == pytest.approx(SUMS[-1] / SUMS[-2])


@pytest.mark.parametrize(
    ("correction", "a"), [("STATIONARY", 0.6), ("INTERCEPT", 0.6), ("EXPLOSIVE", 1.1), ("BY_REGIME", 1.1)]
)
def test_each_bias_formula_matches_the_simulated_bias(correction, a):
    window, rng = 50, np.random.default_rng(0)
    x = np.zeros((window + 1, 100_000))
    for n in range(window):
        x[n + 1] = a * x[n] + rng.normal(size=x.shape[1])
    lags = x[:-1] - (x[:-1].mean(0) if correction == "INTERCEPT" else 0)
    simulated = np.mean((lags * x[1:]).sum(0) / (lags * lags).sum(0)) - a
    assert autoregressive.bias(a, window, getattr(autoregressive, correction)) == pytest.approx(simulated, rel=0.1)


def test_the_corrections_are_applied_by_name():
    def added(a, correction):
        return last(1e6 * a ** np.arange(30), correction=correction).score - a

    assert added(0.9, "stationary") == added(0.9, "by-regime") == pytest.approx(1.8 / 7)
    assert added(0.9, "intercept") == pytest.approx(3.7 / 7)
    assert added(0.9, "explosive") == pytest.approx(0)
    assert added(1.1, "explosive") == added(1.1, "by-regime") == pytest.approx(0.14, abs=0.01)


@pytest.mark.parametrize(("rule", "wait"), [("one-ratio", 0), ("two-ratios", 1), ("three-estimates", 2)])
def test_each_grey_zone_rule_waits_its_number_of_days(rule, wait):
    decisions = decide(Ar1(grey_zone=rule, least_rise=0), [100] * 30 + [110] * 5)
    assert rises(decisions).argmax() == 30 + wait
    assert decisions[30 + wait].evidence["grey"]


def test_the_least_rise_is_what_keeps_a_flat_series_quiet():
    counts = np.random.default_rng(1).negative_binomial(50, 50 / 5050, 3000)
    assert rises(decide(Ar1(grey_zone="one-ratio", windows=(7,), least_rise=0), counts)).mean() > 0.45
    assert rises(decide(Ar1(least_rise=0), counts)).mean() > 0.25
    assert rises(decide(Ar1(), counts)).mean() < 0.015


def test_any_of_several_windows_may_alarm():
    counts = 100 * 1.3 ** np.arange(30)
    assert last(counts, grey_zone="none").status == "quiet"
    decision = last(counts, grey_zone="none", windows=[2, 14, 7])
    assert (decision.status, decision.evidence["window"], decision.evidence["grey"]) == ("alarm", 14, False)
    assert "growth of 30% a day (R0 about 3.10)" in decision.reason


def test_a_missing_day_takes_the_count_of_a_week_before():
    counts = np.resize([10.0, 900, 800, 700, 700, 600, 20], 60)
    counts[56] = np.nan
    assert last(counts).score == 1
    assert last(np.r_[counts, [np.nan] * 14, 5]).reason == "too many gaps in the last 13 days"


def test_growth_from_zero_is_seen_in_counts_and_rates():
    counts = np.array([0] * 30 + [2, 9, 30])
    assert rises(decide(Ar1(), counts))[-1]
    assert rises(decide(Ar1(), counts / 1e5, unit="rate"))[-1]


@pytest.mark.parametrize(
    "params",
    [
        {"windows": []},
        {"windows": 1},
        {"windows": 2, "estimator": "modified"},
        {"correction": "stationary", "estimator": "hurwicz"},
    ],
)
def test_parameters_that_cannot_work_are_refused(params):
    with pytest.raises(InputError, match=rf"{next(iter(params))}.*its parameters"):
        Ar1.create("day", params=params)


@pytest.mark.realdata
@pytest.mark.parametrize("cadence", ["day", "week"])
def test_the_defaults_find_real_waves(shared, cadence):
    assert missed_waves(Ar1, cadence, shared) == []

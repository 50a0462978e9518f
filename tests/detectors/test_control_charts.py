"""All series here are simulated, except in the test marked realdata."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from statsis.detectors.control_charts.cusum import Cusum
from statsis.detectors.control_charts.ewma import Ewma
from statsis.detectors.control_charts.moving_average import MovingAverage
from statsis.detectors.control_charts.shewhart import Shewhart
from tests.detectors import test_contract as contract
from tests.detectors.driving import decide, rises
from tests.detectors.outbreaks import missed_waves

CHARTS = [Shewhart, Cusum, Ewma, MovingAverage]


@pytest.fixture(
    scope="module",
    params=[
        (kind, baseline, cadence)
        for kind in CHARTS
        for baseline in ("serfling", "holt-winters", "trimmed-mean")
        for cadence in kind.cadences
    ],
    ids=lambda case: f"{case[0].name}/{case[1]}/{case[2]}",
)
def subject(request):
    """The contract itself covers the default baseline; these tests of it run again on the others."""
    kind, baseline, cadence = request.param
    return contract.Subject(kind.create(cadence, params={"baseline": baseline}), cadence)


test_any_split = contract.test_any_split_into_blocks_gives_the_same_decisions
test_later_data = contract.test_later_data_never_changes_an_earlier_decision
test_constant_series = contract.test_a_constant_series_raises_no_alarm
test_awkward_counts = contract.test_awkward_counts_get_a_decision_or_a_reason
test_zeros_after_a_spike = contract.test_zeros_after_a_spike_are_no_rise
test_too_little_history = contract.test_too_little_history_is_skipped_with_what_is_needed
test_rates = contract.test_a_rate_is_decided_or_skipped_with_the_reason
test_plain_outbreak = contract.test_a_plain_outbreak_and_its_end_are_seen
test_flat_noisy_series = contract.test_flat_noisy_series_stay_within_the_limit_of_false_alarms


def seasonal(n, cycle):
    rng, t = np.random.default_rng(0), np.arange(n)
    noise = pd.Series(rng.normal(0, 150, n)).ewm(alpha=0.5).mean().to_numpy()
    return 1000 + 200 * np.sin(2 * np.pi * t * 7 / cycle / 365.25 + 1) + 30 * (t % cycle) + noise


def last_forecast(values, cadence, **params):
    evidence = decide(Shewhart.create(cadence, params=params), values, cadence)[-1].evidence
    return evidence["expected"], evidence["spread"]


def least_squares(values, design):
    fit = sm.OLS(values[:-1], design[:-1], missing="drop").fit()
    return pytest.approx((fit.params @ design[-1], fit.scale**0.5), rel=1e-9)


@pytest.mark.parametrize(("cadence", "cycle"), [("day", 7), ("week", 1)])
class TestBaselinesAgreeWithStatsmodelsAndScipy:
    def test_ar(self, cadence, cycle):
        values = seasonal(100, cycle)
        values[[60, 61, 98]] = np.nan
        design = np.c_[np.eye(cycle)[np.arange(100) % cycle], pd.Series(values).ffill().shift()]
        assert last_forecast(values, cadence, window=50) == least_squares(values[-51:], design[-51:])

    def test_serfling(self, cadence, cycle):
        n = 90 * cycle
        values = seasonal(n, cycle)
        values[[0, 30, n - 2]] = np.nan
        angles = np.outer(np.arange(n) * 7 / cycle, [1, 2]) * 2 * np.pi / 365.25
        design = np.c_[np.eye(cycle)[np.arange(n) % cycle], np.cos(angles), np.sin(angles)]
        assert last_forecast(values, cadence, baseline="serfling", harmonics=2) == least_squares(values, design)

    def test_holt_winters(self, cadence, cycle):
        values, season = seasonal(130, cycle), 7 if cadence == "day" else 52
        first = values[:season]
        fit = ExponentialSmoothing(
            values[season:],
            trend="add",
            seasonal="add",
            seasonal_periods=season,
            initialization_method="known",
            initial_level=first.mean(),
            initial_trend=0,
            initial_seasonal=first - first.mean(),
        ).fit(smoothing_level=0.1, smoothing_trend=0.01, smoothing_seasonal=0.2, optimized=False)
        theirs = fit.fittedvalues[-1], np.sqrt(np.mean(fit.resid[-76:-1] ** 2))
        assert last_forecast(values, cadence, baseline="holt-winters", window=75) == pytest.approx(theirs, rel=1e-9)

    def test_trimmed_mean(self, cadence, cycle):
        values = seasonal(200 * cycle, cycle)
        weeks_ago = np.array([51, 52, 53, 103, 104, 105, 156, 157, 158])
        forecasts = np.array([stats.trim_mean(values[t - cycle * weeks_ago], 0.2) for t in range(-31, 0)])
        theirs = forecasts[-1], np.sqrt(np.mean((values[-31:-1] - forecasts[:-1]) ** 2))
        assert last_forecast(values, cadence, baseline="trimmed-mean", years=3, window=30) == pytest.approx(theirs)


def test_monthly_baselines_have_a_season_of_twelve_months():
    t = np.arange(60)
    values = 1000 + 300 * np.sin(2 * np.pi * t / 12 + 1) + np.random.default_rng(0).normal(0, 100, 60)
    lagged = np.c_[np.ones(60), pd.Series(values).shift()]
    assert last_forecast(values, "month") == least_squares(values[-37:], lagged[-37:])
    waves = np.c_[np.ones(60), np.cos(2 * np.pi * t / 12), np.sin(2 * np.pi * t / 12)]
    assert last_forecast(values, "month", baseline="serfling") == least_squares(values, waves)
    same_month = stats.trim_mean(values[[11, 23, 35, 47]], 0.25)
    assert last_forecast(values, "month", baseline="trimmed-mean", trim=0.25)[0] == pytest.approx(same_month)
    years_alike = np.resize(values[:12], 60)
    assert last_forecast(years_alike, "month", baseline="holt-winters")[0] == pytest.approx(values[11])


def scores(chart, errors):
    memory, made = [], []
    for error in errors.tolist():
        score, memory = chart.step(memory, error)
        made.append(score)
    return np.array(made)


@pytest.mark.parametrize("kind", CHARTS)
def test_independent_normal_errors_alarm_at_the_rate_alpha(kind):
    chart, errors = kind(alpha=0.01), np.random.default_rng(0).normal(size=200_000)
    assert (scores(chart, errors) > chart.limit()).mean() == pytest.approx(0.01, rel=0.1)


def test_the_averages_are_those_of_pandas_and_numpy():
    errors, weights = np.random.default_rng(0).normal(size=50), np.arange(7, 0, -1)
    smoothed = pd.Series(np.r_[0, errors]).ewm(alpha=0.3, adjust=False).mean()[1:]
    assert scores(Ewma(), errors) == pytest.approx(smoothed.to_numpy() / np.sqrt(0.3 / 1.7))
    assert scores(MovingAverage(), errors) == pytest.approx(np.convolve(errors, weights / np.linalg.norm(weights))[:50])


def test_cusum_stays_at_or_above_zero_and_resets_after_an_alarm():
    assert scores(Cusum(), np.array([-3, 2.5, 2.5, 2.5, 1.5])).tolist() == [0, 2, 4, 6, 1]


def test_a_steady_past_has_the_spread_of_poisson_counts():
    assert last_forecast([0] * 60 + [3], "day") == (0, 1)
    assert decide(Shewhart(), [4] * 60 + [10])[-1].status == "quiet"
    assert decide(Shewhart(), [4] * 60 + [11])[-1].reason == "11 cases; 4 expected, at most 10"


def test_a_chart_remembers_across_a_short_gap_but_not_a_long_one():
    def score_after(gap):
        return decide(Ewma(), [100] * 60 + [200] + [np.nan] * gap + [100])[-1].score

    assert score_after(7) > 3
    assert abs(score_after(8)) < 1


def test_a_weekday_that_was_never_reported_is_skipped():
    values = np.resize([np.nan, 5, 6, 5, 7, 5, 6], 71)
    values[-1] = 50
    decisions = decide(Shewhart(), values)
    assert decisions[-1].reason == "too many gaps for the ar baseline"
    assert not rises(decisions).any()


@pytest.mark.realdata
@pytest.mark.parametrize("cadence", ["day", "week"])
@pytest.mark.parametrize("kind", CHARTS)
def test_the_defaults_find_real_waves(shared, kind, cadence):
    assert missed_waves(kind, cadence, shared) == []

"""The endemic channel. All series are simulated, but for Singapore's dengue."""

import doctest
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import statsis
from statsis import periods
from statsis.detectors import endemic_channel
from statsis.detectors.base import Decision
from statsis.detectors.endemic_channel import EndemicChannel, geometric_interval
from tests.detectors.driving import decide

METHODS = pytest.mark.parametrize("method", ["quartiles", "geometric"])


def plain_channel(frame, method, years=7):
    """The three bands of each row of `year`, `number` and `cases`, from a table of years by weeks or months."""
    table = frame.pivot(index="year", columns="number", values="cases")
    if 53 in table:
        is_long = table.index.isin(frame.year[frame.number == 53])
        table[53] = table[53].where(is_long, table[52])
    if method == "quartiles":
        earlier = table.shift().rolling(years, min_periods=3)
        bands = [earlier.quantile(q) for q in (0.25, 0.5, 0.75)]
    else:
        earlier = np.log(table + 1).shift().rolling(years, min_periods=3)
        margin = stats.t.ppf(0.975, earlier.count() - 1) * earlier.std() / np.sqrt(earlier.count())
        bands = [(np.exp(earlier.mean() + side * margin) - 1).clip(lower=0) for side in (-1, 0, 1)]
    return np.array([[band.at[row.year, row.number] for band in bands] for row in frame.itertuples()])


def check_against_pandas(result, frame, method, needs, years=7):
    expected = plain_channel(frame, method, years)
    is_decided = ~np.isnan(expected[:, 0]) & frame.cases.notna().to_numpy() & (np.arange(len(frame)) >= needs)
    assert (result.status != "skipped").tolist() == is_decided.tolist()
    decided, expected = result[is_decided], expected[is_decided]
    evidence = pd.DataFrame(map(json.loads, decided.evidence))
    np.testing.assert_allclose(evidence[["lower", "middle"]], expected[:, :2], rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(decided.threshold, expected[:, 2], rtol=1e-7, atol=1e-6)
    assert (decided.status == "alarm").tolist() == (decided["count"] > expected[:, 2] + 1e-6).tolist()
    assert set(decided.status) == {"alarm", "quiet"}


def simulated(length, per_year):
    random = np.random.default_rng(length)
    cases = random.poisson(12 + 11 * np.sin(2 * np.pi * np.arange(length) / per_year)).astype(float)
    cases[1:-1][random.random(length - 2) < 0.08] = np.nan
    return cases


@METHODS
@pytest.mark.parametrize("rule", ["iso", "mmwr", "kdca"])
def test_weeks_agree_with_pandas_by_each_rule(method, rule):
    days = pd.date_range(periods.week_start(2008, 9, rule), periods=730, freq="7D")
    frame = pd.DataFrame([periods.week_of(day.date(), rule) for day in days], columns=["year", "number"])
    frame["cases"] = simulated(len(days), 52.18)
    table = pd.DataFrame({"week": [f"{y}-W{w:02}" for y, w in zip(frame.year, frame.number, strict=True)]})
    result = statsis.detect(table.assign(cases=frame.cases), "endemic-channel", method=method, week_rule=rule)
    check_against_pandas(result, frame, method, needs=157)


@METHODS
def test_months_agree_with_pandas(method):
    days = pd.date_range("2008-04-01", periods=150, freq="MS")
    frame = pd.DataFrame({"year": days.year, "number": days.month, "cases": simulated(len(days), 12)})
    result = statsis.detect(frame.cases.set_axis(days), "endemic-channel", method=method, years=5)
    check_against_pandas(result, frame, method, needs=36, years=5)


@pytest.mark.realdata
@METHODS
def test_singapores_dengue_agrees_with_pandas(shared, method):
    rows = pd.read_csv(shared / "data/singapore/bulletin.csv").query("disease == 'Dengue Fever'")
    frame = rows.epi_week.str.split("-W", expand=True).astype(int).set_axis(["year", "number"], axis="columns")
    result = statsis.detect(rows, "endemic-channel", method=method)
    check_against_pandas(result, frame.assign(cases=rows["no._of_cases"]), method, needs=157)


def last_month(earlier, count, detector=None, unit="count"):
    """The decision on a January, after these Januaries and no other month."""
    values = np.full(12 * len(earlier) + 1, np.nan)
    values[::12] = [*earlier, count]
    return decide(detector or EndemicChannel(), values, "month", first=date(2001, 1, 1), unit=unit)[-1]


def test_an_alarm_is_strictly_above_the_upper_band_and_says_why():
    assert last_month([10, 20, 40], 30).status == "quiet"
    alarm = last_month([10, 20, 40], 31)
    assert (
        alarm.reason == "31 cases, in the epidemic zone; above 30, the third quartile for this month in 3 earlier years"
    )
    assert EndemicChannel.zone_edges(alarm) == (15, 20, 30)
    assert "just above 30" in last_month([10, 20, 40], 30.2, unit="rate").reason


def test_more_years_make_up_for_those_that_are_left_out():
    earlier, detector = [10, 20, np.nan, 40], EndemicChannel(years=3)
    assert last_month(earlier, 5, detector).reason == "needs this month in 3 earlier years, has 2"
    assert detector.identity != (longer := detector.with_more_years(1)).identity
    assert last_month(earlier, 5, longer).threshold == 30


def test_small_rates_have_the_same_geometric_bands_in_any_unit():
    rates = np.array([0, 0.02, 0.03, 0.05, 0.4])
    assert geometric_interval(rates / 100) == pytest.approx(np.array(geometric_interval(rates)) / 100)
    assert geometric_interval(rates).middle < rates.mean() / 2


@METHODS
@pytest.mark.parametrize("level", [0, 0.1, 1 / 3, 1234567.89])
def test_a_constant_rate_is_its_own_threshold(method, level):
    decision = last_month([level] * 7, level, EndemicChannel(method=method), "rate")
    assert (decision.status, decision.threshold) == ("quiet", level)


def test_edges_rise_after_the_evidence_was_rounded_for_storage():
    stored = Decision("quiet", None, 5, 1234567, "", {"lower": 1234570, "middle": 1234570})
    assert EndemicChannel.zone_edges(stored) == (1234567,) * 3


def test_the_examples_run():
    assert doctest.testmod(endemic_channel) == (0, 6)

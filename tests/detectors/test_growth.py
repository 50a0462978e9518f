"""`growth`, alone and with other places. Counts are simulated, except in the tests marked `realdata`."""

import importlib.util
import json
import re
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import statsis
from statsis.detectors.growth import Growth, filters
from statsis.monitors.pools import change_in_other_places, pools_of
from statsis.series import Series, Timeline
from tests.detectors.driving import decide, rises

GROWTH = Growth.create("week")


def weeks(values, **options):
    return decide(GROWTH, values, "week", **options)


def detect(**places):
    length = len(next(iter(places.values())))
    table = pd.DataFrame(places, pd.date_range("2018-01-01", periods=length, freq="7D", name="date"))
    return statsis.detect(table.reset_index().melt("date", var_name="place", value_name="cases"), "growth")


def waves(seed, length=150, shift=0, level=60):
    """A wave every 31 weeks, so that the time of year tells nothing."""
    means = level * np.exp(1.5 * np.sin(2 * np.pi * (np.arange(length) + shift) / 31))
    return np.random.default_rng(seed).poisson(means)


def matrix_forecast(counts):
    """The same filters, written with matrices and scipy's Student t."""
    step, seen = np.array([[1, filters.DAMPING], [0, filters.DAMPING]]), np.array([1.0, 0])
    records, means, variances = [], [], []
    for drift in filters.DRIFTS:
        for noise in filters.NOISES:
            shock = drift**2 * np.array([[1 + filters.LEVEL_DRIFT, 1], [1, 1]])
            state, spread = np.array([np.log(counts[0] + 0.5), 0]), np.diag([1 / (counts[0] + 0.5) + 0.05, 0.02])
            record, previous = 0.0, counts[0]
            for count in counts[1:]:
                state, spread = step @ state, step @ spread @ step.T + shock
                if not np.isnan(count):
                    error = np.log(count + 0.5) - state[0]
                    variance = spread[0, 0] + noise**2 + 2 / (previous + count + 2)
                    record = filters.MEMORY * record + stats.t.logpdf(error, 5, scale=variance**0.5)
                    gain = spread @ seen / (variance * max(1, abs(error) / variance**0.5 / filters.SURPRISE))
                    state, spread, previous = state + gain * error, spread - np.outer(gain, seen @ spread), count
            powers = [seen @ np.linalg.matrix_power(step, n) for n in range(5)]
            ahead, shocks = sum(powers[1:]) / 4, [sum(powers[:n]) / 4 for n in range(1, 5)]
            variance = ahead @ spread @ ahead + sum(row @ shock @ row for row in shocks)
            records.append(record)
            means.append(ahead @ state)
            variances.append(variance + (noise**2 + 1 / (np.exp(means[-1]) + 0.5)) / 4)
    weights = np.exp(np.array(records) - max(records))
    mean = np.average(means, weights=weights)
    return mean, np.average(variances + (means - mean) ** 2, weights=weights)


def test_the_forecast_equals_one_made_with_matrices():
    counts = waves(0, 40).astype(float)
    counts[[7, 20, 21]], counts[30] = np.nan, 900
    found = filters.forecast(counts)
    assert (found.level + filters.REACH * found.slope, found.variance) == pytest.approx(matrix_forecast(counts))


def test_the_reason_says_how_much_more_is_expected_and_how_sure_that_is():
    counts = np.r_[np.full(60, 200), 200 * 1.12 ** np.arange(1, 16)].round()
    alarm = weeks(counts)[-5]
    found = re.fullmatch(
        r"696 cases; the next 4 weeks are expected to bring about (\d+)% more than the 4 weeks before this one, "
        r"and an increase is (over 99|9\d)% probable",
        alarm.reason,
    )
    if_it_stopped, if_it_went_on = (4 * counts[-5], counts[-4:].sum()) / counts[-9:-5].sum() - 1
    assert if_it_stopped < int(found[1]) / 100 < if_it_went_on
    assert int(found[1]) / 100 == pytest.approx(alarm.evidence["change"], abs=0.025)


@pytest.mark.parametrize(
    "ending",
    [[30, 28, 33, 31, 100], [130, 170, 220, 290, 380, 490, 250], [100, 100, 0, 100], [np.nan] * 4 + [300]],
    ids=["the end of a dip", "a sharp drop", "a missed week", "after a gap"],
)
def test_what_only_looks_like_growth_is_no_alarm(ending):
    past = np.random.default_rng(0).poisson(100, 80)
    assert not rises(weeks(np.r_[past, ending]))[-1]
    assert rises(weeks(np.r_[past, 130, 170, 220, 290]))[-1]


def test_a_few_cases_are_no_wave_but_a_small_rate_can_be():
    course = np.r_[np.ones(60), 1.3 ** np.arange(1, 9)]
    assert not rises(weeks(course.round())).any()
    assert rises(weeks(course / 100, unit="rate"))[-4:].all()


def test_a_climb_at_this_time_of_earlier_years_raises_the_forecast():
    def change(climb):
        year = np.r_[np.full(30, 100), 100 * climb ** np.arange(1, 7), np.full(16, 100)]
        return weeks(np.r_[year, year, np.full(31, 100)].round())[-1].evidence["change"]

    assert change(1.4) > change(1) + 0.1 > change(0.7) + 0.2


def test_it_borrows_only_from_places_that_move_with_it():
    counts = pd.Series(waves(0, level=25))
    change = np.log(counts.rolling(4).sum().shift(-4) / counts.rolling(4).sum().shift(1))

    def ashby(**others):
        """The mean error of its forecasts, and the weight of the other places in its last alarm."""
        rows = detect(Ashby=counts.to_numpy(), **others).query("place == 'Ashby'").reset_index()
        evidence = pd.DataFrame(map(json.loads, rows.evidence))
        return (np.log1p(evidence.change) - change)[40:].abs().mean(), evidence.places_weight.dropna().iloc[-1]

    alone = ashby()
    together = ashby(**{f"p{n}": waves(n + 1, level=300) for n in range(5)})
    opposed = ashby(**{f"p{n}": waves(n + 1, shift=15, level=300) for n in range(5)})
    assert alone[1] == 0 and opposed == alone
    assert together[1] > 0.5 and together[0] < alone[0]


def test_a_place_gets_the_change_of_the_others_whatever_their_order_and_gaps():
    first = date(2024, 1, 1)
    counts = {
        "own": [5, 50, 5, 50],
        "a": [97, 197, 197, np.nan],
        "b": [np.nan, 997, 497, np.nan],
        "sum": [1, 900, 1, 9],
    }
    table = {
        Series("f", place, "flu", cadence="week", aggregate=place == "sum"): Timeline(first, "week", np.array(v, float))
        for place, v in counts.items()
    }
    own, timeline = next(iter(table.items()))
    found, backwards = (
        change_in_other_places(own, timeline, pools_of(items), first, timeline.last)
        for items in (table.items(), reversed(table.items()))
    )
    a, a_later, b = 147 / 167, 197 / 217, 747 / 767
    np.testing.assert_allclose(found, [np.nan, 2 ** (a / (a + 0.5)), 0.5 ** (b / (a_later + b + 0.5)), np.nan], 1e-5)
    np.testing.assert_array_equal(found, backwards)


@pytest.mark.long
@pytest.mark.parametrize("step", [1, 7])
def test_runs_decide_as_detect_does_and_the_audit_agrees_after_places_come_and_change(clinic, blank_charts, step):
    clinic.step, clinic.watch = step, 'detectors = ["growth"]\nplaces = ["Ashby"]'
    each = 7 // step
    places = {name: np.repeat(waves(n, 70), each).tolist() for n, name in enumerate(("Ashby", "Brill", "Colne"))}
    clinic.publish(places)
    for week in (50, 51, 58, 70):
        assert not clinic.run_until(week * each).failures
    whole = statsis.detect(pd.read_csv(clinic.office.folder / "cases.csv"), "growth").query("place == 'Ashby'")
    stored = clinic.office.decisions()
    assert [row["evidence"] for row in stored] == whole.evidence.tolist()
    assert max(json.loads(row["evidence"]).get("places_weight", 0) for row in stored) > 0.4

    later = {name: own + own[-each:] for name, own in places.items()}
    clinic.run(**later | {"Brill": [2 * n for n in later["Brill"]], "Derry": later["Colne"]})
    assert clinic.office.verify().faults == []


@pytest.fixture(scope="module")
def scorer(shared):
    spec = importlib.util.spec_from_file_location("weekly_scorer", shared / "tools/weekly.py")
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.realdata
@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "surges", "caught"),
    [("us-flu", 0.77, 0.94), ("de-flu", 0.70, 0.88), ("de-rsv", 0.75, 0.97), ("singapore", 0.33, 0.65)],
)
def test_real_waves_are_caught_without_looking_ahead(scorer, name, surges, caught):
    table = scorer.SETS[name]()
    alarms = scorer.alarms_of(table, "growth")
    found = scorer.score(table, alarms)
    assert found.refuted_share <= 0.05 and found.recall >= surges and found.caught_share >= caught
    assert not scorer.looks_ahead(table, "growth", alarms, alarms.date.sort_values().iloc[len(alarms) // 2])


@pytest.mark.realdata
@pytest.mark.long
def test_calm_series_are_quiet_until_they_rise(scorer):
    false, found = scorer.score_calm(scorer.calm(), scorer.alarms_of(scorer.calm(), "growth"))
    assert false <= 0.001 and found >= 0.68

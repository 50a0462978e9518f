"""All series are simulated, except in the tests marked `realdata`."""

import math
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from statsis.detectors.sast_robust import REACH, SastRobust, _not_growing
from statsis.errors import InputError
from statsis.evaluation import flat, hindsight
from statsis.evaluation.hindsight import Tally
from statsis.feeds.singapore.data_gov import Singapore
from tests.detectors.driving import FIRST, decide, rises
from tests.detectors.outbreaks import eligible_countries, missed_waves

DEFAULT = SastRobust()


def noisy(rng, means):
    return rng.negative_binomial(50, 50 / (50 + np.asarray(means, dtype=float)))


@pytest.mark.parametrize("cadence", ["day", "week"])
def test_flat_series_seldom_alarm(cadence):
    shares = flat.false_alarms(DEFAULT, cadence, periods=6000)
    assert np.mean(list(shares.values())) <= 0.01
    assert max(shares.values()) <= 0.02


@pytest.mark.parametrize("cadence", ["day", "week"])
@pytest.mark.parametrize("accident", [[0, 200], [1000], [0, 0, 300], [30, 170]], ids=str)
def test_accidents_of_reporting_are_no_growth(accident, cadence):
    for steady in (np.full(130, 100), np.random.default_rng(0).poisson(100, 130)):
        for at in range(90, 97):
            counts = steady.copy()
            counts[at : at + len(accident)] = accident
            assert not rises(decide(DEFAULT, counts, cadence))[at:].any()


@pytest.mark.parametrize(("factor", "allowed"), [(0.4, 0), (2, 1)])
def test_a_change_of_weekday_pattern_is_no_growth(factor, allowed):
    """The first Friday that doubles cannot be told from the start of a wave."""
    fridays = np.array([(FIRST + timedelta(i)).weekday() == 4 and i > 120 for i in range(240)])
    means = np.where(fridays, 100 * factor, 100)
    for counts in (means, np.random.default_rng(0).poisson(means)):
        assert rises(decide(DEFAULT, counts)).sum() <= allowed


def test_growth_of_a_tenth_a_day_is_found_within_a_week():
    rng = np.random.default_rng(1)
    means = np.r_[np.full(90, 100), 100 * 1.1 ** np.arange(1, 8)]
    assert np.mean([rises(decide(DEFAULT, noisy(rng, means)))[90:].any() for _ in range(200)]) >= 0.9


@pytest.mark.parametrize(("cadence", "days"), [("day", 1), ("week", 7)])
def test_an_alarm_gives_the_growth_and_the_doubling_time(cadence, days):
    last = decide(DEFAULT, np.round(500 * 1.6 ** (np.arange(35) * days / 7)), cadence)[-1]
    assert last.evidence["low"] < last.evidence["growth"] == pytest.approx(0.6, abs=0.02)
    assert last.evidence["growth"] < last.evidence["high"]
    assert last.evidence["doubling_days"] == pytest.approx(7 * math.log(2) / math.log(1.6), rel=0.03)
    assert last.evidence["probability"] == 1 - last.score > 0.95
    assert "which doubles in 10 days" in last.reason


def test_the_interval_covers_the_true_growth():
    rng = np.random.default_rng(2)
    found = [decide(DEFAULT, noisy(rng, 50 * 1.2 ** (np.arange(60) / 7)))[-1].evidence for _ in range(100)]
    assert np.mean([e["low"] < 0.2 < e["high"] for e in found]) >= 0.95


def test_the_probabilities_are_students_t():
    z, unit_t = np.linspace(-6, 6, 49), stats.t(4, scale=0.5**0.5)
    np.testing.assert_allclose(_not_growing(z), unit_t.sf(z), rtol=1e-9)
    assert unit_t.ppf(0.975) == pytest.approx(REACH, abs=1e-3)


def test_the_mean_score_of_the_alarms_stays_within_alpha():
    rng = np.random.default_rng(3)
    decisions = decide(DEFAULT, noisy(rng, 300 * np.exp(2 * np.sin(np.arange(900) / 25))))
    scores = np.array([d.score for d in decisions if d.status == "alarm"])
    assert scores.max() > 0.05
    assert (scores.cumsum() / np.arange(1, len(scores) + 1)).max() <= 0.05


def test_a_rate_is_decided_alike_in_any_unit():
    rates = noisy(np.random.default_rng(4), np.r_[np.full(30, 400), 400 * 1.5 ** np.arange(6)])
    small, large = (rises(decide(DEFAULT, rates * unit, "week", unit="rate")) for unit in (1e-5, 0.37))
    assert small[-3:].all()
    assert (small == large).all()


def test_known_holidays_keep_a_long_break_from_looking_like_a_rebound():
    """Korea's Chuseok of 2020 ran from 30 September to 2 October, and National Foundation Day followed it."""
    counts = np.full(320, 400)
    at = (date(2020, 9, 30) - FIRST).days
    counts[at : at + 6] = [250, 200, 200, 250, 800, 700]
    blind, told = (decide(d, counts)[at:] for d in (DEFAULT, SastRobust(country="South Korea")))
    assert not rises(told).any()
    assert min(d.score for d in told) > 2 * min(d.score for d in blind)


def test_a_handful_of_cases_and_a_wave_that_has_turned_are_no_alarm():
    few = [0] * 20 + [1, 2, 4, 9]
    assert [rises(decide(d, few, "week")).any() for d in (DEFAULT, SastRobust(min_cases=0))] == [False, True]
    assert not rises(decide(DEFAULT, [0] * 20 + [1, 300, 140, 80], "week"))[-2:].any()


def test_a_country_is_named_or_coded():
    assert {SastRobust(country=name).country for name in ("KR", "kor", "south korea")} == {"KR"}
    with pytest.raises(InputError, match='did you mean "Singapore"'):
        SastRobust.create("day", params={"country": "Singapur"})


@pytest.mark.realdata
def test_alarms_on_covid_are_borne_out(shared):
    countries = eligible_countries(shared).to_numpy().T
    assert len(countries) == 40
    total = sum((hindsight.tally(counts, rises(decide(DEFAULT, counts))) for counts in countries), Tally())
    assert total.refuted <= 0.05 * total.alarms
    assert total.surges_alarmed >= 0.5 * total.surges
    assert total.waves_caught >= 0.9 * total.waves


@pytest.mark.realdata
def test_weekly_waves_are_found_before_their_peaks(shared):
    assert missed_waves(SastRobust, "week", shared) == []
    mycoplasma = pd.read_csv(shared / "data/kdca/mycoplasma_influenza_admissions.csv").mycoplasma
    peak = int(mycoplasma.argmax())
    assert rises(decide(DEFAULT, mycoplasma, "week"))[peak - 20 : peak].any()


@pytest.mark.realdata
def test_few_weekly_alarms_in_singapore_are_refuted(shared):
    table = Singapore().parse(shared / "data/singapore/bulletin.csv", "sg")
    tallies = (hindsight.tally(t.values, rises(decide(DEFAULT, t.values, "week")), "week") for t in table.values())
    total = sum(tallies, Tally())
    assert total.alarms > 50
    assert total.refuted <= 0.1 * total.alarms

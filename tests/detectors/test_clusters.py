import itertools
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import statsis
from statsis.detectors.clusters.allocation import extreme_moments
from statsis.detectors.clusters.clu import Clu
from statsis.detectors.clusters.pau import Pau
from statsis.detectors.clusters.scan import Scan
from statsis.detectors.clusters.space_time import SpaceTime
from tests.detectors.driving import decide, rises


def window(recent, total):
    return [total - recent, 0, 0, 0, 0, 0, 0, 0, 0, recent]


def over_places(detector, counts):
    return decide(detector, np.nansum(counts, axis=0), others={f"P{i}": row for i, row in enumerate(counts)})


@pytest.mark.parametrize(
    ("kind", "recent", "total", "published"),
    [
        (Clu, 80, 246, 0.213),
        (Clu, 85, 259, 0.178),
        (Clu, 93, 278, 0.117),
        (Clu, 105, 283, 6.18e-3),
        (Clu, 121, 307, 2.73e-4),
        (Clu, 141, 344, 9.65e-6),
        (Pau, 323, 1119, 0.214),
        (Pau, 291, 1103, 4.45e-3),
        (Pau, 268, 1069, 2.01e-4),
        (Pau, 235, 1014, 7.18e-7),
        (Pau, 237, 986, 1.79e-5),  # misprinted in the paper as 1.95e-5; the next test checks it against SciPy
    ],
)
def test_the_papers_p_values_reproduce(kind, recent, total, published):
    decision = decide(kind(exact=True, alpha=0.05), window(recent, total))[-1]
    assert decision.score == pytest.approx(published, rel=5e-3)
    assert decision.direction == (kind.direction if published < 0.05 else None)


def test_the_tails_are_scipys_also_across_a_gap():
    assert decide(Pau(exact=True), window(237, 986))[-1].score == pytest.approx(stats.binom.cdf(237, 986, 0.3))
    gappy = [1, 2, 2, np.nan, 2, 2, 2, 2, 5, 5, 5]
    assert decide(Clu(exact=True), gappy)[-1].score == pytest.approx(stats.binom.sf(14, 27, 3 / 9))


def test_weekday_effects_fool_the_papers_test_and_not_the_default():
    counts = np.random.default_rng(0).poisson(np.resize([50, 300, 300, 300, 200, 100, 50], 700))
    assert rises(decide(Clu(exact=True), counts)).sum() > 99
    assert rises(decide(Clu(), counts)).sum() < 7


@pytest.mark.parametrize(("total", "fullest"), [(20, 13), (100, 45), (1000, 345)])
def test_the_scans_p_value_is_near_the_simulated_one(total, fullest):
    draws = np.random.default_rng(0).multinomial(total, [0.1] * 10, 200_000)
    simulated = (np.lib.stride_tricks.sliding_window_view(draws, 3, axis=1).sum(axis=2).max(axis=1) >= fullest).mean()
    counts = np.r_[np.diff(np.linspace(0, total - fullest, 8).round()), np.diff(np.linspace(0, fullest, 4).round())]
    assert decide(Scan(exact=True), counts)[-1].score == pytest.approx(simulated, rel=0.15)


def test_the_scan_alarms_only_while_the_fullest_window_is_the_latest():
    decisions = decide(Scan(exact=True), [5] * 12 + [40, 40, 40, 5, 5])
    assert rises(decisions)[-5:].tolist() == [True, True, True, False, False]
    assert decisions[-1].score < 1e-6


@pytest.mark.parametrize("largest", [True, False])
def test_the_moments_of_extremes_match_enumeration_and_simulation(largest):
    extreme = np.max if largest else np.min
    every = [extreme(np.bincount(cells, minlength=3)) for cells in itertools.product(range(3), repeat=7)]
    np.testing.assert_allclose(np.ravel(extreme_moments(np.array([7.0]), 3, largest)), [np.mean(every), np.var(every)])
    draws = extreme(np.random.default_rng(0).multinomial(5000, [0.1] * 10, 100_000), axis=1)
    mean, variance = np.ravel(extreme_moments(np.array([5000.0]), 10, largest))
    assert (mean, variance) == (pytest.approx(draws.mean(), abs=0.2), pytest.approx(draws.var(), rel=0.02))


def test_m_is_equation_3_and_names_the_place_that_drives_it():
    counts = np.array([window(30, 100), window(60, 100), window(2, 10)], dtype=float)
    decision = over_places(SpaceTime(exact=True), counts)[-1]
    assert decision.score == pytest.approx((92 - 0.3 * 210) / np.sqrt(210 * 0.3 * 0.7))
    assert decision.evidence["places"] == ["P1"]
    assert decision.reason.endswith("the rise is largest in P1 (60)")


def test_a_place_that_has_not_reported_is_no_decline():
    counts = np.full((3, 40), 100.0)
    counts[0, -3:] = np.nan
    assert {decision.status for decision in over_places(SpaceTime(), counts)[-5:]} == {"quiet"}


@pytest.mark.parametrize(("statistic", "factor", "direction"), [("EMM", 2, "rise"), ("V", 0.3, "decline")])
def test_emm_and_v_alarm_only_on_the_day_of_the_extreme(statistic, factor, direction):
    means = np.full((8, 400), 60.0) * np.resize([0.6, 1.3, 1.2, 1.1, 1.1, 1, 0.7], 400)
    means[:, -4] *= factor
    counts = np.random.default_rng(0).negative_binomial(50, 50 / (50 + means))
    directions = [decision.direction for decision in over_places(SpaceTime(statistic=statistic), counts)]
    assert directions[-4:] == [direction, None, None, None]
    assert directions.count(None) > 0.98 * 400


@pytest.mark.realdata
def test_tainans_dengue_rises_in_august_and_declines_from_late_september(shared):
    cases = pd.read_csv(shared / "data/taiwan/tainan_dengue_2015.csv")
    result = statsis.detect(cases, "space-time")
    rise, decline = (result[result.direction == direction] for direction in ("rise", "decline"))
    assert (rise.period.dt.month == 8).sum() >= 5
    assert rise.period.max() < decline.period.min()
    assert date(2015, 9, 20) <= decline.period.min().date() <= date(2015, 9, 30)
    assert rise.reason.str.contains("北區").any()
    assert decline.reason.str.contains("區").all()

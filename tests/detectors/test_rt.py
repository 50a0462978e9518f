import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from statsis.detectors.rt import Rt, renewal
from tests.detectors.driving import decide, rises
from tests.detectors.outbreaks import missed_waves


@pytest.mark.realdata
def test_the_posterior_matches_epiestim(shared):
    reference = pd.read_csv(shared / "reference/cori_south_korea.csv")
    decisions = decide(Rt.create("day"), reference["count"])
    assert [d.status == "skipped" for d in decisions] == reference.r_mean.isna().tolist()
    ours = pd.DataFrame([d.evidence for d in decisions])
    np.testing.assert_allclose(ours, reference[ours.columns], rtol=0, atol=1e-6)


@pytest.mark.parametrize("days", [1, 7])
def test_the_serial_interval_keeps_its_mean(days):
    weights = renewal.serial_interval(4.7, 2.9, days)
    assert weights.sum() == pytest.approx(1)
    assert days * weights @ np.arange(len(weights)) == pytest.approx(4.7)


def test_weekly_totals_give_nearly_the_r_of_the_days_under_them():
    weights = renewal.serial_interval(4.7, 2.9, 1)
    growth = optimize.brentq(lambda r: 1.2 * weights @ np.exp(-r * np.arange(len(weights))) - 1, 0, 1)
    days = (1000 * np.exp(growth * np.arange(140))).round()
    assert decide(Rt.create("day"), days)[-1].evidence["r_mean"] == pytest.approx(1.2, abs=1e-4)
    last = decide(Rt.create("week"), days.reshape(-1, 7).sum(axis=1), "week")[-1]
    assert last.evidence["r_mean"] == pytest.approx(1.2, abs=0.01)
    assert f"so R is {last.evidence['r_mean']:.2f} (95% interval" in last.reason


def test_a_gap_or_a_few_cases_are_no_growth():
    assert not rises(decide(Rt.create("day"), [500] * 40 + [np.nan] * 6 + [500] * 20)).any()
    assert not rises(decide(Rt.create("day"), [0] * 80 + [3, 4])).any()


@pytest.mark.realdata
@pytest.mark.parametrize("cadence", ["day", "week"])
def test_the_defaults_find_real_waves(shared, cadence):
    assert missed_waves(Rt, cadence, shared) == []

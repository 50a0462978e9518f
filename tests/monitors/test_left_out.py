"""Periods that a watch leaves out of baselines. Counts are simulated, except in the test marked `realdata`."""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

import statsis
from statsis.monitors.left_out import stretches

WEEKS = pd.date_range("2012-01-02", "2021-12-27", freq="7D")


def with_epidemics(*years, level=100):
    return pd.Series(
        np.random.default_rng(0).poisson(level, len(WEEKS)) * np.where(WEEKS.year.isin(years), 8, 1), WEEKS
    )


def test_years_months_and_days_are_read_and_joined():
    assert stretches([2020, "2016-02", "2019-03-15 .. 2019", date(2013, 5, 1)]) == (
        (date(2013, 5, 1), date(2013, 5, 1)),
        (date(2016, 2, 1), date(2016, 2, 29)),
        (date(2019, 3, 15), date(2020, 12, 31)),
    )


@pytest.mark.parametrize("text", ["covid", "2020..2019", "2020-13", "2019-2020", "2020..", "2020-W10"])
def test_anything_else_is_refused(text):
    with pytest.raises(statsis.InputError, match="cannot be left out"):
        stretches([text])


def test_two_days_are_not_silently_taken_for_two_days():
    with pytest.raises(statsis.InputError, match=r"2020-01-01\.\.2020-06-30"):
        stretches((date(2020, 1, 1), "2020-06-30"))


@pytest.mark.parametrize("name", ["farrington", "endemic-channel", "mem", "ears-c1", "shewhart", "stopping"])
def test_what_is_left_out_has_no_say_in_later_bounds(name):
    def after(counts, **more):
        rows = statsis.detect(counts, name, **more).query("period >= '2021-01-04'")
        return rows[["status", "threshold", "score"]].reset_index(drop=True)

    calm, stormy = with_epidemics(), with_epidemics(2019, 2020)
    assert not after(calm).equals(after(stormy))
    left = after(stormy, leave_out="2019..2020")
    pd.testing.assert_frame_equal(left[-20:], after(calm, leave_out=[2019, 2020])[-20:])
    assert "skipped" not in set(left.status[-20:])


def test_farrington_reaches_further_back_and_still_decides_what_is_left_out():
    rows = statsis.detect(with_epidemics(2017, 2018, 2019, 2021), "farrington", leave_out="2017..2019")
    alarmed = (rows.status == "alarm").groupby(rows.period.dt.year).mean()
    assert alarmed[[2017, 2018, 2019]].min() == 1 and alarmed[2020] < 0.1 and alarmed[2021] > 0.5


def test_a_detector_that_follows_the_trend_has_no_baseline_to_change():
    counts = with_epidemics(2019)
    assert statsis.detect(counts, "sast-robust", leave_out=2019).equals(statsis.detect(counts, "sast-robust"))


def test_runs_decide_as_detect_does_and_the_audit_knows_what_was_left_out(clinic, blank_charts):
    names = ["farrington", "growth", "cusum"]
    clinic.step, clinic.watch = 7, f'detectors = {names}\nleave_out = ["2026-03..2026-11"]'
    counts = np.random.default_rng(0).poisson([100] * 166 + [500] * 36 + [100] * 40).tolist()
    clinic.publish({"Ashby": counts})
    clinic.configure()
    for week in (170, 171, 204, 205, 229, 242):
        assert not clinic.office.run(clinic.day(week), now=datetime(2030, 1, 1, tzinfo=UTC)).failures
    whole = statsis.detect(pd.read_csv(clinic.office.folder / "cases.csv"), names, leave_out="2026-03..2026-11")
    stored = sorted((row["detector"], row["period"], row["evidence"]) for row in clinic.office.decisions())
    assert stored == sorted(zip(whole.detector, whole.period.dt.date, whole.evidence, strict=True))
    assert clinic.office.verify().faults == []
    assert "2026-03-01 to 2026-11-30" in clinic.command("audit", "show", "-d", "farrington")


@pytest.mark.realdata
def test_farrington_finds_singapores_dengue_of_2022_without_2019_and_2020(shared):
    table = pd.read_csv(shared / "data/singapore/bulletin.csv").query("disease == 'Dengue Fever'")
    counts = pd.Series(table["no._of_cases"].to_numpy(), pd.date_range("2012-01-01", periods=len(table), freq="7D"))

    def alarms(**more):
        return len(statsis.detect(counts, "farrington", **more).query("status == 'alarm' and period >= '2022'"))

    assert alarms() == 0 and alarms(leave_out="2019..2020") >= 15

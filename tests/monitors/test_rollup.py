from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import statsis
from statsis.feeds.owid import Owid
from statsis.monitors.advance import Checkpoint, advance
from statsis.monitors.plan import plan
from statsis.monitors.rollup import reported_weekly
from statsis.series import Series, Timeline
from tests.office import START, day


def dumped(weeks, weekday=1):
    days = np.zeros((len(weeks), 7))
    days[:, weekday] = weeks
    return days.ravel()


def detect(days, detector="clu", **params):
    return statsis.detect(pd.Series(days, pd.date_range(START, periods=len(days))), detector, **params)


def test_detectors_move_to_the_weeks_while_a_series_is_reported_weekly_and_back():
    result = detect(np.r_[[100] * 140, dumped([700] * 10 + [1400, 2800] + [2800] * 4), [400] * 70])
    days, weeks = (result[result.cadence == cadence].set_index("period") for cadence in ("day", "week"))
    assert len(days) == 140 + 16 * 7 + 70
    assert days.reason.iloc[150:250].str.contains("once a week").all()
    assert set(days.status.iloc[260:]) == {"quiet"}
    assert (weeks.index[0].date(), weeks.index[-1].date()) == (day(147), day(252))
    assert weeks.direction[pd.Timestamp(day(210))] == "rise"


def test_a_missed_report_and_its_catch_up_are_no_counts():
    weeks = detect(dumped([500] * 20 + [0, 1000, 500, 500])).query("cadence == 'week'").tail(4)
    assert weeks.status.tolist() == ["skipped", "skipped", "quiet", "quiet"]
    assert weeks.reason.iloc[0].startswith("a missed report")
    assert weeks.reason.iloc[1].startswith("a catch-up")


def test_a_cluster_of_a_rare_disease_is_not_taken_for_a_weekly_report():
    days = np.r_[np.random.default_rng(0).poisson(0.1, 300), [0] * 7, 30]
    assert detect(days).query("cadence == 'day'").status.iloc[-1] == "alarm"


@pytest.mark.parametrize("mean", [0.05, 0.2, 1, 3])
def test_sparse_daily_counts_are_rarely_taken_for_weekly_reports(mean):
    assert reported_weekly(np.random.default_rng(0).poisson(mean, 200_000).astype(float)).mean() < 0.01


def blank(days):
    return np.full(days, np.nan)


@pytest.mark.parametrize("length", range(1, 18))
def test_missing_days_do_not_make_a_series_weekly(length):
    for days in (
        np.r_[[20] * 30, blank(length), [20] * 9],
        np.r_[[20] * 30, blank(length), 20, 20, blank(length), [20] * 9],
        np.r_[[20] * 30, 0, 0, blank(length), 0, 0, [20] * 9],
        np.r_[[20] * 30, blank(length), 20 * length, [20] * 9],
    ):
        assert not reported_weekly(days).any()


def test_the_days_after_a_blank_week_are_decided():
    result = detect(np.r_[[20] * 60, blank(7), 21, 60], "shewhart")
    assert set(result.cadence) == {"day"}
    assert result.status.tolist()[-2:] == ["quiet", "alarm"]


def test_weekly_reports_between_blanks_are_recognised_and_the_first_is_no_alarm():
    result = detect(np.r_[[100] * 140, np.resize([*blank(6), 700], 70)], "shewhart")
    reports = result.query("cadence == 'day' and count == 700").reason.tolist()
    assert reports[0].startswith("the first count after missing days")
    assert ["once a week" in reason for reason in reports] == [False] + [True] * 9
    assert len(result.query("cadence == 'week' and status == 'quiet'")) == 9
    assert "alarm" not in set(result.status)


def test_a_window_in_days_is_not_applied_to_weeks():
    daily, weekly = plan([Series("f", "p", "d")], ["sast+"], {"sast+": {"h": 60, "alpha": 0.01}})
    assert (daily.detector.h, weekly.detector.h, weekly.detector.alpha) == (60, 8, 0.01)


@given(st.integers(0, 999), st.lists(st.integers(1, 899), max_size=8), st.integers(0, 6))
def test_steps_that_read_only_their_look_back_equal_one_pass(seed, cuts, offset):
    rng = np.random.default_rng(seed)

    def counts():
        stretches = [rng.poisson(40, 90), dumped(rng.poisson(280, 13)), np.zeros(200), [np.nan] * 9, [0] * 7, [-4]]
        stretches.append(np.resize([*blank(6), 280], 21))
        return np.resize(np.concatenate([stretches[i] for i in rng.integers(0, 7, 20)]), 900).astype(float)

    first = START + timedelta(days=offset)
    table = {Series("f", place, "d"): Timeline(first, "day", counts()) for place in "AB"}
    for monitor in plan(list(table), ["clu", "space-time"]):
        position, stepwise = Checkpoint(), []
        for cut in [*sorted(cuts), 899]:
            last = first + timedelta(days=cut)
            decided, position = advance(monitor, position, {s: t.until(last) for s, t in table.items()}, last)
            stepwise += decided
        assert stepwise == advance(monitor, Checkpoint(), table, last)[0]


@pytest.mark.realdata
def test_ecuador_and_spain_do_not_alarm_each_week_and_their_waves_are_found(shared):
    table = Owid().parse(shared / "data/owid/compact_ecuador_spain.csv", "covid")
    rows = [
        (m.series.place, m.detector.name, m.cadence, pd.Timestamp(d.period))
        for m in plan(list(table))
        for d in advance(m, Checkpoint(), table)[0]
        if d.decision.direction == "rise"
    ]
    alarms = pd.DataFrame(rows, columns=["place", "detector", "cadence", "period"])

    def between(place, first, last):
        return alarms[(alarms.place == place) & alarms.period.between(first, last)]

    assert set(between("Spain", "2020-03-01", "2023-07-01").cadence) == {"week"}
    assert set(between("Ecuador", "2022-11-21", "2025-08-10").cadence) == {"week"}
    for place, first, last in [("Spain", "2021-02-14", "2021-03-14"), ("Ecuador", "2024-03-17", "2024-04-28")]:
        assert between(place, first, last).detector.nunique() <= 2, "alarms in a steady decline"
    for place, first, last in [
        ("Spain", "2020-07-05", "2020-08-30"),
        ("Spain", "2021-01-03", "2021-01-24"),
        ("Spain", "2021-06-27", "2021-07-25"),
        ("Spain", "2021-11-14", "2022-01-09"),
        ("Ecuador", "2025-01-05", "2025-01-19"),
    ]:
        assert "sast+" in set(between(place, first, last).detector)
    # Five weeks after half a year of missed reports, only the detectors that need little history can decide.
    assert between("Ecuador", "2023-11-05", "2023-11-26").detector.nunique() >= 2

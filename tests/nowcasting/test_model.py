"""The nowcast, through `statsis.nowcast`. Counts are simulated, but for those of the tests marked `realdata`."""

import importlib.util
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import statsis

pytestmark = pytest.mark.filterwarnings("ignore:with too few earlier reports", "ignore:the reports end on")

START = pd.Timestamp("2024-01-01")
DELAYS = [0.2, 0.3, 0.2, 0.15, 0.1, 0.05]
QUANTILES = ["q025", "q10", "q25", "q50", "q75", "q90", "q975"]


def on(n, step=1):
    return START + pd.Timedelta(days=n * step)


def reports(finals, delays=DELAYS, *, step=1, seed=None, place="Ashby"):
    """Without a seed, each count is split exactly."""
    random = np.random.default_rng(seed)
    rows = [
        (on(t, step), on(t + lag, step), place, count)
        for t, final in enumerate(finals)
        for lag, count in enumerate(
            np.round(final * np.array(delays)) if seed is None else random.multinomial(final, delays)
        )
        if count
    ]
    return pd.DataFrame(rows, columns=["period", "reported", "place", "count"])


def newest(table, as_of, max_delay=5, place="Ashby"):
    """Newest first."""
    found = statsis.nowcast(table, as_of, max_delay)
    return found[found["place"] == place].sort_values("period", ascending=False).reset_index()


@pytest.mark.parametrize("step", [1, 7])
def test_on_steady_delays_it_is_the_textbook_chain_ladder(step):
    table = reports(np.round(2000 * 1.03 ** np.arange(60)), step=step)
    known = table[table["reported"] <= on(59, step)]
    lags = (known["reported"] - known["period"]).dt.days // step
    triangle = known.pivot_table("count", "period", lags).cumsum(axis=1)
    for lag in range(1, 6):
        factor = triangle[lag].sum() / triangle[lag - 1][triangle[lag].notna()].sum()
        triangle[lag] = triangle[lag].fillna(factor * triangle[lag - 1])
    assert newest(table, on(59, step))["q50"].tolist() == pytest.approx(triangle[5][:-7:-1].tolist(), rel=0.02)


@given(
    day=st.integers(0, 45),
    step=st.sampled_from([1, 7]),
    span=st.sampled_from([1, 7]),
    max_delay=st.none() | st.integers(1, 9),
)
def test_no_nowcast_changes_when_later_reports_are_removed(day, step, span, max_delay):
    table = pd.concat(
        [
            reports([80] * 45, step=step, seed=1),
            reports([0] * 25 + [9] * 20, [0.5, 0, 0, 0, 0, 0, 0, 0.5], step=step, seed=2, place="Brill"),
        ]
    )
    table = table[table["reported"] != on(20, step)]
    as_of = on(day + 1, step) + pd.Timedelta(days=day % step)
    whole = statsis.nowcast(table, [as_of, on(47, step)], max_delay, span)
    cut = statsis.nowcast(table[table["reported"] <= as_of], as_of, max_delay, span)
    pd.testing.assert_frame_equal(whole[whole["as_of"] == as_of], cut)
    assert not cut.equals(statsis.nowcast(table.assign(count=table["count"] * 2), as_of, max_delay, span))


@pytest.mark.parametrize("step, level", [(1, 8), (1, 3000), (7, 200)])
def test_its_ranges_hold_the_final_count_about_as_often_as_they_say(step, level):
    finals = np.random.default_rng(3).negative_binomial(50, 50 / (50 + level * np.exp(np.sin(np.arange(130) / 9))))
    found = statsis.nowcast(reports(finals, step=step, seed=4), [on(n, step) for n in range(30, 130)], 5)
    found = found[found["as_of"] - found["period"] <= pd.Timedelta(days=2 * step)]
    truth = finals[(found["period"] - START).dt.days // step]
    assert 0.9 <= np.mean((found["q025"] <= truth) & (truth <= found["q975"])) < 1
    assert 0.4 <= np.mean((found["q25"] <= truth) & (truth <= found["q75"])) <= 0.75
    assert (np.diff(found[QUANTILES]) >= 0).all()


def test_a_feed_that_rests_at_weekends_is_as_well_corrected_on_sunday_as_on_monday():
    table = reports([1000] * 70)
    table["reported"] += pd.to_timedelta(table["reported"].dt.day_of_week.map({5: 2, 6: 1}).fillna(0), unit="D")
    for day in (62, 63, 66):
        assert newest(table, on(day), max_delay=7)["q50"].tolist() == pytest.approx([1000] * 8, rel=0.08)


def test_months_are_corrected_like_weeks():
    months = pd.date_range(START, periods=30, freq="MS")
    rows = [
        (months[t], months[t + lag] + pd.Timedelta(days=9), n) for t in range(27) for lag, n in ((1, 600), (2, 400))
    ]
    found = statsis.nowcast(
        pd.DataFrame(rows, columns=["period", "reported", "count"]), months[24] + pd.Timedelta(days=12), 3
    )
    assert found["period"].tolist() == months[21:25].tolist()
    assert found["q50"].tolist() == pytest.approx([1000] * 4, rel=0.03)


def test_counts_that_are_first_too_high_are_corrected_downwards():
    found = newest(reports([1000] * 30, [1.3, -0.2, -0.1], step=7), on(29, 7))
    assert found["q50"][:3].tolist() == pytest.approx([1000] * 3, rel=0.03)


def test_a_missed_release_widens_the_range_and_its_catching_up_teaches_nothing():
    table = reports([1000] * 30, step=7)
    late = table.assign(reported=table["reported"].replace(on(25, 7), on(26, 7)))
    missed, usual = newest(late, on(25, 7)), newest(table, on(25, 7))
    assert missed["q50"].tolist() == pytest.approx([1000] * 6, rel=0.05)
    assert missed["q90"][1] - missed["q10"][1] > usual["q90"][1] - usual["q10"][1]
    assert newest(late, on(27, 7))["q50"].tolist() == pytest.approx(newest(table, on(27, 7))["q50"].tolist(), rel=0.005)


def test_a_release_that_comes_a_day_late_is_still_that_weeks():
    table = reports([1000] * 30, step=7)
    table["reported"] += pd.Timedelta(days=3)
    late = table.assign(reported=table["reported"].replace(on(27 * 7 + 3), on(27 * 7 + 4)))
    pd.testing.assert_frame_equal(newest(late, on(28 * 7 + 3)), newest(table, on(28 * 7 + 3)))


def test_no_case_so_far_is_not_taken_for_no_case():
    table = reports([20] * 40, [0.05, 0.45, 0.5], seed=5)
    found = newest(table[(table["period"] != on(39)) | (table["reported"] != on(39))], on(39))
    assert 10 <= found["q50"][0] <= 30


@pytest.mark.parametrize("step", [1, 7])
def test_a_sudden_outbreak_is_not_pulled_back_to_the_quiet_time_before_it(step):
    found = newest(reports([1000] * 40 + [2000], [0.4, 0.4, 0.2], step=step, seed=1), on(40, step))
    assert found["q025"][0] < 2000 < found["q975"][0] < 2500


def test_a_series_that_has_long_had_no_case_expects_none():
    table = pd.concat([reports([50] * 60, seed=1), reports([3], seed=1, place="Brill")])
    assert newest(table, on(59), place="Brill")["q90"].tolist() == [0] * 6


def test_a_history_shorter_than_the_longest_delay_gives_every_row_and_a_warning():
    with pytest.warns(UserWarning, match="too few earlier reports"):
        found = newest(reports([1000] * 8), on(7), max_delay=20)
    assert len(found) == 21
    assert found["q50"][:8].tolist() == pytest.approx([1000] * 8, rel=0.1)
    assert not found[QUANTILES][8:].any(axis=None)


def test_a_small_series_takes_its_delays_from_the_others():
    small = reports([0] * 38 + [40, 40], place="Brill")
    for others, expected in (([0.2, 0.3, 0.5], 40), ([1.0], 20)):
        found = newest(pd.concat([reports([1000] * 40, others), small]), on(39), place="Brill")
        assert found["q50"][1] == pytest.approx(expected, rel=0.3)


def test_a_small_series_that_is_plainly_prompt_does_not():
    table = pd.concat(
        [reports([500] * 12, [0.2, 0.5, 0.3], step=7), reports([6] * 11 + [9], [1.0], step=7, place="Brill")]
    )
    assert newest(table, on(11, 7), place="Brill")["q50"][0] == 9


def test_a_rewritten_history_teaches_nothing():
    table = reports([1000] * 40, step=7)
    restated = pd.DataFrame(
        {"period": [on(t, 7) for t in range(31)], "reported": on(36, 7), "place": "Ashby", "count": 300}
    )
    found = newest(pd.concat([table, restated]), on(39, 7), max_delay=12)
    assert found["q50"][:6].tolist() == pytest.approx([1000] * 6, rel=0.02)


def test_the_backlog_with_which_reporting_begins_is_not_taken_for_the_usual_delay():
    """A plain chain ladder is thousands of times too high here. This is still too high, but not by that much."""
    table = reports([60] * 20, seed=6)
    old = table["reported"] < on(14)
    table.loc[old, "reported"] = np.random.default_rng(7).choice(
        [on(n) for n in range(11, 16)], old.sum(), p=[0.03, 0.07, 0.2, 0.3, 0.4]
    )
    table["reported"] = table[["reported", "period"]].max(axis=1)
    assert newest(table, on(15), max_delay=15)["q50"].max() < 5 * 60


@pytest.mark.long
@pytest.mark.realdata
@pytest.mark.parametrize(
    "name, most", [("covid-sum", 0.08), ("covid-sum-age", 0.09), ("sari", 0.18), ("sari-age", 0.29)]
)
def test_the_german_triangles(shared, monkeypatch, name, most):
    spec = importlib.util.spec_from_file_location("nowcast_score", shared / "tools/nowcast_score.py")
    scorer = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, scorer)
    spec.loader.exec_module(scorer)
    task, file = scorer.TASKS[name], "germany_covid_daily.csv.gz" if "covid" in name else "germany_sari_weekly.csv"
    table = scorer.read(shared / "data/delays" / file)
    score = scorer.score(scorer.targets(table, task), statsis.nowcast(table, task.as_of, task.final_lag, task.span))
    assert score.relative <= most
    assert 0.86 <= score.cover95 <= 0.99

"""`statsis.nowcast`, on simulated reports."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import statsis

QUANTILES = ["q025", "q10", "q25", "q50", "q75", "q90", "q975"]
AS_OF = "2024-02-10"


def simulated(frequency="D", periods=50, start="2024-01-01"):
    """Each period has about 100 cases, which come in over four periods."""
    starts, random = pd.date_range(start, periods=periods + 3, freq=frequency), np.random.default_rng(1)
    rows = [
        (starts[n], starts[n + lag], random.poisson(mean))
        for n in range(periods)
        for lag, mean in enumerate((20, 40, 30, 10))
    ]
    return pd.DataFrame(rows, columns=["period", "reported", "count"])


REPORTS = simulated()


@pytest.fixture(scope="module")
def expected():
    return statsis.nowcast(REPORTS, AS_OF)


def test_the_newest_counts_are_raised_to_what_they_will_be(expected):
    assert list(expected.columns) == ["as_of", "period", "place", "disease", "stratum", *QUANTILES]
    assert list(expected["period"]) == list(pd.date_range("2024-02-07", AS_OF))
    assert expected["q50"].between(80, 120).all()
    assert set(expected["place"]) == {""}


def test_later_reports_change_nothing(expected):
    later = pd.DataFrame({"period": ["2024-02-09"], "reported": ["2024-02-11"], "count": [900], "place": ["new"]})
    assert_frame_equal(statsis.nowcast(pd.concat([REPORTS, later]), AS_OF), expected)
    assert_frame_equal(statsis.nowcast(REPORTS[REPORTS["reported"] <= AS_OF]), expected)


@pytest.mark.parametrize(
    "spell",
    [
        lambda days: days.dt.strftime("%m/%d/%Y"),
        lambda days: days.dt.date,
        lambda days: (days + pd.Timedelta(hours=23)).dt.tz_localize("America/Lima"),
        lambda days: days.dt.to_period("D"),
        lambda days: days.astype(str).astype("category"),
    ],
)
def test_dates_may_be_of_any_type(expected, spell):
    frame = REPORTS.assign(period=spell(REPORTS["period"]), reported=spell(REPORTS["reported"]))
    before = frame.copy()
    assert_frame_equal(statsis.nowcast(frame, AS_OF), expected)
    assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "as_of",
    [
        date(2024, 2, 10),
        pd.Timestamp("2024-02-10 23:00", tz="Asia/Seoul"),
        pd.Period(AS_OF),
        np.datetime64(AS_OF),
        np.array([AS_OF, AS_OF], dtype="datetime64[ns]"),
        pd.DatetimeIndex([AS_OF]),
    ],
)
def test_as_of_may_be_of_any_type(expected, as_of):
    assert_frame_equal(statsis.nowcast(REPORTS, as_of), expected)


def test_single_cases_and_line_lists_give_the_same(expected):
    cases = REPORTS.loc[REPORTS.index.repeat(REPORTS["count"]), ["period", "reported"]]
    assert_frame_equal(statsis.nowcast(cases, AS_OF), expected)
    assert_frame_equal(statsis.nowcast(cases.set_axis(["onset date", "report date"], axis=1), AS_OF), expected)
    assert_frame_equal(statsis.nowcast(cases.assign(cases=1, age=np.arange(len(cases)) % 90), AS_OF), expected)
    assert_frame_equal(statsis.nowcast(REPORTS.rename(columns={"count": "cases"}), AS_OF), expected)


def test_labels_are_kept_as_text():
    labels = [("05-14", 7), ("00+", None), ("a", 7), ("A", 7)]
    frame = pd.concat(REPORTS.assign(stratum=stratum, place=place) for stratum, place in labels)
    found = statsis.nowcast(frame.astype({"stratum": "category", "place": float}), AS_OF)
    assert set(zip(found["stratum"], found["place"], strict=True)) == {(s, str(p or "")) for s, p in labels}


@pytest.mark.parametrize("frequency", ["W-WED", "MS"])
def test_weeks_and_months_are_told_from_their_first_days(frequency):
    frame = simulated(frequency, 20)
    last = frame["period"].max()
    found = statsis.nowcast(frame, last + pd.Timedelta(days=2), max_delay=3, span=2)
    assert list(found["period"]) == list(pd.date_range(end=last, periods=4, freq=frequency))
    assert found["q50"].between(150, 270).all()


def test_an_error_about_running_totals_names_the_argument_in_python():
    falling = REPORTS.set_axis(["date of onset", "date of report", "cumulative cases"], axis=1)
    with pytest.raises(statsis.InputError, match="as arguments: `cumulative=True`, `cumulative=False`"):
        statsis.nowcast(falling)


def test_figures_that_may_be_misread_are_warned_of():
    with pytest.warns(UserWarning, match="cumulative=True"):
        statsis.nowcast(REPORTS.assign(count=REPORTS.groupby("period")["count"].cumsum()), AS_OF)
    with pytest.warns(UserWarning, match='each row is one case; to add up "dengue"'):
        statsis.nowcast(REPORTS.rename(columns={"count": "dengue"}), AS_OF)


def test_a_short_history_is_warned_of():
    with pytest.warns(UserWarning, match="mostly a guess"):
        statsis.nowcast(REPORTS, "2024-01-04")


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (REPORTS.drop(columns="reported"), {}, 'no column "reported"'),
        (REPORTS.drop(columns="period"), {}, 'no column "period"'),
        (REPORTS.assign(period=REPORTS["period"] + pd.Timedelta(days=1)), {}, "row 1: .* before its period"),
        (REPORTS.assign(count=REPORTS["count"].mask(REPORTS.index == 4)), {}, "row 5: its count is missing"),
        (REPORTS.assign(reported=REPORTS["reported"].mask(REPORTS.index == 4)), {}, "row 5: .*date of report"),
        (pd.concat([simulated("W-MON", 20), REPORTS.iloc[[4]]]), {}, "2024-01-02 does not begin a week"),
        (REPORTS.iloc[:0], {}, "empty"),
        (REPORTS, {"max_delay": 0}, "max_delay .* whole number"),
        (REPORTS, {"span": 1.5}, "span .* whole number"),
        (REPORTS, {"as_of": "2023-12-31"}, "before the first report"),
        (REPORTS, {"as_of": "2/1/2024"}, "January or February"),
        (REPORTS, {"as_of": []}, "no date"),
    ],
)
def test_bad_input_is_refused_with_its_cause(frame, arguments, message):
    with pytest.raises(statsis.InputError, match=message):
        statsis.nowcast(frame, **arguments)

"""Line lists that also say when each case was reported."""

from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from statsis.errors import InputError
from statsis.feeds.stored_names import as_stored
from statsis.reading.account import understood
from tests.reading.tables import OTHER_CASES, counts, csv, day, notes

ONSETS = [n for n, cases in enumerate(OTHER_CASES) for _ in range(cases)]
CASES = [(day(n), day(n + at % 4)) for at, n in enumerate(ONSETS)]


def pairs(table):
    """How many cases have each period and day of report."""
    found = Counter()
    for own in table.reports.values():
        for period, reported, count in zip(own.period, own.reported, own.count, strict=True):
            found[date.fromordinal(period), date.fromordinal(reported)] += count
    return found


def assert_reports_add_up(table):
    assert list(table.reports) == list(table)
    for series, timeline in table.items():
        own = table.reports[series]
        starts = [timeline.period(at).toordinal() for at in range(len(timeline.values))]
        assert set(own.period) <= set(starts)
        assert [own.count[own.period == start].sum() for start in starts] == list(np.nan_to_num(timeline.values))


@pytest.mark.parametrize(
    "headings",
    ["onset,reported", "date,date entered", "onset,Eingangsdatum", "fecha,fecha de notificación", "날짜,신고일"],
)
def test_the_second_date_says_when_cases_became_known(read, headings):
    table = read(csv(headings, CASES))
    assert counts(table) == {"cases": OTHER_CASES}
    assert pairs(table) == Counter(CASES)
    assert f'reports dated by "{headings.split(",")[1]}"' in understood(table)


@pytest.mark.parametrize("heading", ["discharged", "sample received", "self-reported onset"])
def test_another_date_is_one_of_report_only_if_it_is_named(read, heading):
    text = csv(f"date,{heading}", CASES)
    assert not read(text).reports
    assert pairs(read(text, columns={"reported": heading})) == Counter(CASES)


def test_a_stamp_or_a_case_number_is_no_date_of_report(read):
    rows = ((onset, day(30), 45400 + n, "x") for n, (onset, _) in enumerate(CASES))
    table = read(csv("date,reported,notification no,case id", rows))
    assert (table.reports, notes(table)) == ({}, "")


def test_a_list_that_is_counted_by_its_reports_stays_so(read):
    text = csv("onset date,report date", CASES)
    assert not read(text).reports
    assert 'dated by "report date"; --column "date=onset date" would allow a nowcast' in understood(read(text))
    assert pairs(read(text, columns={"date": "onset date"})) == Counter(CASES)
    with pytest.raises(InputError, match="cannot both"):
        read(text, columns={"date": "report date", "reported": "report date"})


@pytest.mark.parametrize(
    ("first", "second", "last_onset"),
    [
        ("%d/%m/%Y", "%d/%m/%Y %H:%M", 15),
        ("%m/%d/%Y", "%m/%d/%Y", 10),  # only the reports pass the 12th
        ("%Y-%m-%d", "%m/%d/%Y", 5),  # only the delays show the order
        ("%d %b %Y", "%Y-%m-%dT23:30:00-05:00", 15),
    ],
)
def test_both_dates_may_have_any_spelling(read, first, second, last_onset):
    cases = [case for case in CASES if case[0] <= day(last_onset)]
    rows = ((onset.strftime(first), reported.strftime(second)) for onset, reported in cases)
    assert pairs(read(csv("onset,reported", rows))) == Counter(cases)


def test_reports_may_be_a_spreadsheets_day_numbers(read):
    rows = ((onset, (reported - date(1899, 12, 30)).days, n) for n, (onset, reported) in enumerate(CASES))
    assert pairs(read(csv("onset,reported,case id", rows))) == Counter(CASES)


def test_columns_in_different_orders_are_counted_without_reports(read):
    table = read(csv("onset,reported", ((f"{a:%d/%m/%Y}", f"{b:%m/%d/%Y}") for a, b in CASES)))
    assert (counts(table), table.reports) == ({"cases": OTHER_CASES}, {})
    assert "write both columns alike" in notes(table)


def test_cases_without_a_possible_report_are_counted_but_not_among_the_reports(read):
    odd = [(day(3), reported) for reported in ("", "soon", day(2), "2042-01-05")]
    table = read(csv("onset,reported", [*CASES[:9], *odd, *CASES[9:]]))
    assert sum(counts(table)["cases"]) == len(CASES) + 4
    assert pairs(table) == Counter(CASES)
    assert f"for 4 of {len(CASES) + 4} cases (the first is in row 11)" in notes(table)


def test_too_few_dates_of_report_give_no_reports(read):
    table = read(csv("onset,reported", ((a, b if n % 2 else "") for n, (a, b) in enumerate(CASES))))
    assert (counts(table), table.reports) == ({"cases": OTHER_CASES}, {})
    assert "too many for a nowcast" in notes(table)


@pytest.mark.parametrize("hints", [{}, {"cadence": "week"}, {"week_rule": "mmwr"}, {"renamed": {"A": "B"}}])
def test_reports_add_up_to_the_counts_however_they_are_read(read, hints):
    rows = ((*case, "ABC"[n % 3], "<5" if n == 60 else 1 + n % 2) for n, case in enumerate(CASES))
    assert_reports_add_up(read(csv("onset,reported,place,cases", rows), layout="line-list", **hints))


def test_a_place_that_is_listed_under_both_its_names_has_its_reports_once(read):
    rows = ((*case, place) for case in CASES for place in "AB")
    assert_reports_add_up(read(csv("onset,reported,place", rows), renamed={"A": "B"}))


@pytest.mark.parametrize("stored_as", [str.upper, lambda place: ""], ids=["in other letters", "undivided"])
def test_reports_follow_their_series_to_the_stored_names(read, stored_as):
    table = read(csv("onset,reported,municipio", ((*case, "ab"[n % 2]) for n, case in enumerate(CASES))))
    stored = {replace(series, place=stored_as(series.place)): timeline for series, timeline in table.items()}
    pulled = as_stored(table, stored)
    assert list(pulled) == list(stored)
    assert_reports_add_up(pulled)


def test_reports_follow_weeks_that_are_stored_under_their_last_days(read):
    table = read(csv("week ending,reported", ((day(7 * n + 6), day(7 * n + 4 + n % 5)) for n in ONSETS)))
    pulled = as_stored(table, {series: replace(timeline, first=day(6)) for series, timeline in table.items()})
    assert min(pairs(pulled)) == (day(6), day(6))
    assert_reports_add_up(pulled)

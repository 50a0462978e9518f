"""A `file` feed's stored series, when its file is read otherwise than before. All counts are simulated.

Each test first stores a plain table of what version 0.1.0 made of the file.
"""

from itertools import accumulate

import numpy as np
import pytest

from statsis.store import observations
from tests.clinic import Told, flat
from tests.reading.tables import counts, csv, day

CASES = flat(40, level=30)
TOTALS = list(accumulate(CASES))


@pytest.fixture
def run(clinic, blank_charts):
    clinic.feed, clinic.watch = "stale_after_days = 9999", 'detectors = ["ears-c1"]'

    def run(text, more=""):
        (clinic.office.folder / "cases.csv").write_text(text)
        clinic.feed += f"\n{more}"
        clinic.configure()
        before = len(clinic.mailbox.messages)
        told = Told(clinic.office.run().failures, clinic.mailbox.messages[before:])
        assert clinic.office.verify().faults == []
        return told

    return run


def daily(headings, *columns, step=1):
    return csv(f"date,{headings}", ((day(n, step), *row) for n, row in enumerate(zip(*columns, strict=True))))


def stored(office):
    with office.connect() as connection:
        table = observations.current(connection, observations.in_use(connection))
    return counts({series: line.between(*line.known_span()) for series, line in table.items()})


def said(told):
    return " ".join(" ".join(message.get_body(("plain",)).get_content() for message in told.messages).split())


def test_totals_that_were_stored_as_cases_are_revised(run, office):
    totals = list(accumulate([*[2] * 35, *CASES[:5]]))
    assert run(daily("place,new cases", ["Ashby"] * 40, totals)).news() == ["rise"]
    first = office.rows("observations")
    told = run(daily("place,cumulative cases", ["Ashby"] * 40, totals))
    assert (told.failures, stored(office)) == ([], {"Ashby": [*[2] * 34, *CASES[:5]]})
    assert "running totals had been taken for new cases, so 40 stored counts were corrected" in said(told)
    assert set(first) < set(office.rows("observations"))
    assert run(daily("place,cumulative cases", ["Ashby"] * 40, totals)).messages == []


def test_a_stored_feed_that_never_falls_stops_until_the_operator_answers(run, office):
    run(daily("new cases", TOTALS))
    told = run(daily("cases", TOTALS))
    assert "`cumulative = true`, `cumulative = false`" in told.failures[0]
    assert "cumulative = true" in said(told)
    assert "cases in all" not in office.command("status").stdout
    assert stored(office) == {"clinic": TOTALS}
    assert run(daily("cases", TOTALS), "cumulative = true").failures == []
    assert stored(office) == {"clinic": CASES[1:]}


def test_a_file_of_recent_days_that_only_rise_is_not_questioned(run, office):
    rise = [100 + total for total in TOTALS[:20]]
    run(daily("cases", CASES))
    assert run(csv("date,cases", ((day(40 + n), cases) for n, cases in enumerate(rise)))).failures == []
    assert stored(office) == {"clinic": CASES + rise}


def test_tests_that_were_stored_as_a_place_are_withdrawn_and_the_cases_keep_their_series(run, office):
    tests = [*flat(39, level=500), 5000]
    assert run(daily("confirmed,tests", CASES, tests), 'layout = "wide"').news("tests") == ["rise"]
    office.file.write_text(office.file.read_text().replace('layout = "wide"', ""))
    assert office.run().failures == []
    assert stored(office) == {"confirmed": CASES}
    assert '"tests" had been taken for cases' in office.rows("remarks")[-1].message
    assert "tests" not in office.command("alerts", "list").stdout
    assert office.verify().faults == []


def test_a_table_that_was_stored_as_a_line_list_gets_its_counts(run, office):
    run(daily("cases", [1] * 40, step=7))
    told = run(daily("case", CASES, step=7))
    assert (told.failures, stored(office)) == ([], {"clinic": CASES})
    assert "its rows had been counted as single cases" in said(told)


def test_the_zeros_that_a_far_off_date_made_are_withdrawn(run, office):
    run(daily("cases", [*CASES, *[0] * 335, 1]))
    days = [day(n) for n, cases in enumerate(CASES) for _ in range(cases)]
    told = run(csv("onset", ([when] for when in (*days[:300], day(375), *days[300:]))))
    assert (told.failures, stored(office)) == ([], {"clinic": CASES})
    assert "336 stored counts were corrected or withdrawn" in said(told)


def test_a_renamed_place_takes_over_its_stored_past(run, office):
    run(daily("place,cases", ["Old"] * 30, CASES[:30]))
    recent = csv("date,place,cases", ((day(n), "Old" if n < 30 else "New", CASES[n]) for n in range(20, 40)))
    told = run(recent, 'renamed = { Old = "New" }')
    assert (told.failures, stored(office)) == ([], {"New": CASES})
    assert '"Old" is joined to "New"' in said(told)


def test_a_real_loss_is_still_held(run):
    run(daily("place,new cases", ["Ashby"] * 40, TOTALS))
    (failure,) = run(daily("place,cumulative cases", ["Ashby"] * 40, [7] * 40)).failures
    assert "this pull was kept out" in failure


def test_a_stored_line_list_is_not_divided_by_a_heading_that_is_newly_understood(run, office):
    run("onset\n2024-01-01\n2024-01-01\n2024-01-03\n")
    run("onset,municipio\n2024-01-01,A\n2024-01-01,B\n2024-01-03,A\n")
    assert stored(office) == {"clinic": [2, 0, 1]}
    assert "to divide it, pass --column place=NAME" in office.rows("snapshots")[-1].message


def test_a_withheld_count_is_no_zero_where_absent_rows_are(run, office):
    run("date,cases\n2024-01-01,7\n2024-01-02,<5\n2024-01-04,9\n", 'absent = "zero"')
    assert stored(office) == {"clinic": [7, None, 0, 9]}


def test_the_latest_population_is_stored_and_each_run_says_what_it_understood(run, office):
    run(daily("cases,population", CASES[:2], [900, 950]))
    run(daily("cases,population", CASES[:3], [900, 950, 1000]))
    assert [row.population for row in office.rows("series")] == [1000]
    assert f"({np.sum(CASES[:3])} cases in all" in " ".join(office.command("status").stdout.split())

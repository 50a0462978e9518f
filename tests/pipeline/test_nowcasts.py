"""Nowcasts in a run, as its readers and auditors meet them. All counts are simulated."""

import json
import re
import shutil
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import sqlalchemy as sa

from statsis.nowcasting import corrections
from statsis.store import nowcasts
from tests.clinic import Clinic, figure, flat
from tests.office import Office, behind_the_triggers
from tests.services import Mailbox

SHARES = (0.4, 0.8, 0.95)
"""Of the newest weeks."""
STEADY = flat(40, 1000)
LIKELY = re.compile(r"reported so far ([\d,]+); likely ([\d,]+) to ([\d,]+)")


def so_far(finals):
    return [
        round(count * share) for count, share in zip(finals, [1] * (len(finals) - 3) + [*SHARES[::-1]], strict=True)
    ]


def late_clinic(office, mailbox, feed="settle = 2"):
    return Clinic(office, mailbox, step=7, feed=feed, watch='detectors = ["sast-robust", "ears-c1"]')


def teach(clinic, weeks=range(35, 41)):
    return [clinic.run(Ashby=so_far(STEADY[:n])) for n in weeks]


@pytest.fixture(scope="module")
def taught_folder(tmp_path_factory):
    with Mailbox() as box:
        clinic = late_clinic(Office(tmp_path_factory.mktemp("taught")), box)
        teach(clinic)
        assert box.messages == []
    with clinic.office.connect() as connection:
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    return clinic.office.folder


@pytest.fixture
def taught(taught_folder, office, mailbox):
    """A clinic whose delays are learnt."""
    shutil.copy(taught_folder / "statsis.db", office.folder)
    return late_clinic(office, mailbox)


def shares(clinic):
    with clinic.office.connect() as connection:
        return nowcasts.lateness(connection)["clinic"][0].shares[:4]


def test_a_rise_is_told_while_its_count_still_looks_like_a_fall(taught):
    told = taught.run(Ashby=so_far([*STEADY, 2000]))
    (item,) = told.items()
    reported, low, high = map(figure, LIKELY.search(item.line).groups())
    assert (item.kind, reported) == ("rise", 800)
    assert 1200 < low < 2000 <= 1.05 * high < 2600
    assert "provisional" in item.line
    assert "%" not in item.line
    assert f"800 a week so far, likely {low:,.0f} to {high:,.0f}" in told.subject()
    assert "Taking the 800 reported so far as 1," in told.message().get_body(("plain",)).get_content()


def test_without_the_nowcast_that_rise_is_not_seen(taught):
    taught.feed += "\nnowcast = false"
    assert taught.run(Ashby=so_far([*STEADY, 2000])).messages == []


def test_until_there_is_enough_history_it_says_so_and_decides_on_reported_counts(office, mailbox):
    clinic = late_clinic(office, mailbox)
    teach(clinic, (39, 40))
    assert clinic.run(Ashby=so_far([*STEADY, 2000])).messages == []
    assert "clinic: no nowcast yet, as there is not enough history" in clinic.command("status")
    assert "No nowcast yet for clinic" in office.run(clinic.day(41) - timedelta(1)).warnings[-1]


def test_a_noisy_guess_raises_no_alarm(office, mailbox):
    """The newest week has anything from 15% to 65% of its count. Its best guess is then often far too high."""
    clinic, firsts = late_clinic(office, mailbox), [0.15, 0.6, 0.2, 0.65, 0.25, 0.55, 0.15, 0.2, 0.65]
    for n, first in enumerate(firsts, 32):
        clinic.run(Ashby=[*STEADY[: n - 1], round(first * STEADY[n - 1])])
    assert office.rows("nowcasts")[-1].gains["high"][-1] + 650 > 1200
    assert mailbox.messages == []


def test_settled_decisions_rest_on_reported_counts_alone(taught, taught_folder, tmp_path, mailbox, blank_charts):
    plain = late_clinic(Office(tmp_path / "plain"), mailbox, "settle = 2\nnowcast = false")
    shutil.copy(taught_folder / "statsis.db", plain.office.folder)
    for weeks in range(1, 5):
        for clinic in (taught, plain):
            clinic.run(Ashby=so_far([*STEADY, *[2000, 3000, 4000, 5000][:weeks]]))
    settled, unaided = ([d for d in c.office.decisions() if not d["provisional"]] for c in (taught, plain))
    assert settled == unaided
    assert any(d["direction"] for d in settled)
    assert taught.office.decisions() != plain.office.decisions()


def test_an_alert_on_a_nowcast_that_was_too_high_is_withdrawn_and_says_why(taught, blank_charts):
    taught.run(Ashby=so_far([*STEADY, 2000]))
    (item,) = taught.run(Ashby=so_far([*STEADY, 1000, 1000])).items()
    assert item.kind == "withdrawn"
    assert "rested on a nowcast" in item.line


def test_with_too_short_a_settle_no_all_clear_or_fall_comes_from_incomplete_counts(office, mailbox, blank_charts):
    clinic, finals = late_clinic(office, mailbox, ""), [*STEADY, 4000, 8000, 8000, 2400, 2400, 2400]
    teach(clinic)
    for n in range(41, len(finals) + 1):
        told = clinic.run(Ashby=so_far(finals[:n]))
        assert all("%" not in item.line and item.kind in ("rise", "still high") for item in told.items())
    assert re.search(r"Still high +960 so far, likely 2,\d+ to 2,\d+", status := clinic.command("status"))
    assert "the newest week has 40% of its final count" in status
    assert "`settle = 0` is too short" in status
    assert "Set `settle = 2`" in status


def test_an_all_clear_waits_for_complete_counts_and_quotes_them(office, mailbox, blank_charts):
    clinic, finals = late_clinic(office, mailbox, ""), [*STEADY, 8000, *[1000] * 5]
    teach(clinic, range(36, 41))
    told = {n: clinic.run(Ashby=so_far(finals[:n])).items() for n in range(41, len(finals) + 1)}
    ((weeks, line),) = [(n, item.line) for n, items in told.items() for item in items if item.kind == "all clear"]
    assert weeks >= 41 + 2 + 2  # the quiet gap, and the weeks that are incomplete
    assert "likely" not in line


def test_a_count_that_is_always_too_high_at_first_stops_raising_alarms(office, mailbox, blank_charts):
    clinic = late_clinic(office, mailbox)
    told = [clinic.run(Ashby=[*STEADY[: n - 1], round(1.6 * STEADY[n - 1])]) for n in range(33, 41)]
    assert told[0].news() == ["rise"]
    assert not any("rise" in one.news() for one in told[5:])
    assert "its counts are too high at first" in clinic.command("status")


def test_a_subject_adds_up_one_week(office, mailbox, blank_charts):
    clinic = late_clinic(office, mailbox)
    for n in range(36, 41):
        clinic.run(Ashby=so_far(STEADY[:n]), Brill=so_far(STEADY[:n]))
    told = clinic.run(Ashby=so_far([*STEADY[:38], 6000, 4000, 3000]), Brill=so_far([*STEADY, 5000]))
    assert "(3,200 a week together so far, likely " in told.subject()


def test_status_says_when_a_feed_is_pulled_too_seldom_to_learn_from(office, mailbox):
    teach(clinic := late_clinic(office, mailbox), range(22, 41, 2))
    assert "only be learnt from pulls that bring new counts each week" in clinic.command("status")


def test_a_line_list_whose_cases_are_entered_after_their_report_is_learnt_from_its_pulls(office, mailbox):
    clinic = late_clinic(office, mailbox, 'settle = 2\ncadence = "week"\ncolumns = {date = "onset"}')
    for n in range(14, 20):
        cases = [(t, i) for t in range(n) for i in range(60) if t < n - 1 or i % 2]
        rows = "".join(f"{t}-{i},{clinic.day(t) + timedelta(i % 7)},{clinic.day(t) + timedelta(6)}\n" for t, i in cases)
        (office.folder / "cases.csv").write_text(f"id,onset,date of report\n{rows}")
        clinic.run_until(n)
        assert office.rows("delays")[-1].line_list
    assert shares(clinic)[:2] == pytest.approx([0.5, 1], abs=0.03)


def test_late_reports_are_not_taken_for_a_rewritten_history_once_they_are_learnt(office, mailbox, blank_charts):
    clinic = late_clinic(office, mailbox, "")

    def is_rewritten(weeks, times=1):
        clinic.run(**{name: so_far([times * count for count in STEADY[:weeks]]) for name in "ABCDEFGH"})
        pull = office.rows("snapshots")[-1].snapshot_id
        return (pull, "history") in [(row.snapshot_id, row.topic) for row in office.rows("remarks")]

    assert [is_rewritten(weeks) for weeks in range(6, 12)] == [False, True, True, True, False, False]
    assert is_rewritten(12, times=2)


def test_a_late_feed_that_rewrites_only_its_distant_past_is_still_found_out(taught, blank_charts):
    taught.run(Ashby=so_far([*(count + 5 for count in STEADY[:22]), *STEADY[22:], 1000]))
    assert [row.topic for row in taught.office.rows("remarks")] == ["history"]


def test_status_has_no_complaint_of_a_settle_that_is_long_enough(taught):
    assert "is within 10% of it 2 weeks later" in (status := taught.command("status"))
    assert "too short" not in status


def test_a_feed_that_never_revises_stores_no_nowcast(office, mailbox):
    clinic = late_clinic(office, mailbox, "")
    for n in range(35, 41):
        clinic.run(Ashby=STEADY[:n])
    assert office.rows("nowcasts") == []
    assert "its reports are not late" in clinic.command("status")


@pytest.mark.parametrize("accident", ["rolled back", "rewritten"])
def test_an_accident_of_the_publisher_does_not_teach_it(taught, accident, blank_charts):
    before, finals = shares(taught), [*STEADY, 1000, 1000, 1000]
    if accident == "rolled back":
        taught.publish({"Ashby": so_far(STEADY[:38])})
        taught.run_until(41)
    else:
        finals = [1.4 * count for count in finals]
        taught.run(Ashby=so_far(finals[:41]))
    for n in (42, 43):
        taught.run(Ashby=so_far(finals[:n]))
    assert shares(taught) == pytest.approx(before, abs=0.01)
    assert before == pytest.approx([*SHARES, 1], abs=0.02)


def test_the_audit_makes_the_nowcast_and_its_screened_alarms_again(any_office, mailbox, blank_charts):
    clinic = replace(late_clinic(any_office, mailbox), top="screen_above = 0")
    teach(clinic, range(36, 41))
    assert "CONFIRMED RISE" in clinic.run(Ashby=so_far([*STEADY, 3000])).items()[0].line
    alarm = next(row for row in any_office.rows("decisions") if "nowcast" in row.evidence)
    used = json.loads(alarm.evidence)["nowcast"]
    assert alarm.count == 1200 < used < 3000
    assert f"taken to have {used:,.0f} cases, with 1,200 reported" in clinic.command(
        "audit", "show", f"D{alarm.monitor_id}-{alarm.number}"
    )
    assert "alarms rest on: those of 1 of the pulls" in clinic.command("audit", "verify")

    behind_the_triggers(any_office, """UPDATE nowcasts SET gains = '{"cautious": [0], "median": [0]}'""")
    faults = "\n".join(any_office.verify().faults)
    assert f"its nowcast of snapshot {alarm.snapshot_id} comes out otherwise" in faults
    assert f"D{alarm.monitor_id}-{alarm.number} of {alarm.period} comes out otherwise" in faults


def test_a_nowcast_that_fails_is_reported_and_loses_no_count(taught, monkeypatch):
    monkeypatch.setattr(corrections, "nowcasts", lambda *_: 1 / 0)
    (failure,) = taught.run(Ashby=so_far([*STEADY, 1000])).failures
    assert "the nowcast failed" in failure
    assert taught.office.known()["Ashby"].values[-1] == 400


def test_only_recent_observations_are_read(taught):
    read = []

    def note(connection, cursor, statement, *_):
        read.extend([statement] * bool(re.search(r"FROM observations\b", statement)))

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        taught.run(Ashby=so_far([*STEADY, 1000]))
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert read
    assert all("observations.period >= " in statement for statement in read)


def test_the_site_draws_the_likely_range(taught, page, blank_charts):
    taught.run(Ashby=so_far([*STEADY, 2000]))
    taught.command("report")
    page.goto((taught.office.folder / "reports/site/series/1.html").as_uri())
    _, low, high = map(figure, LIKELY.search(page.inner_text("main")).groups())
    band = page.evaluate("chart.data.find((trace) => trace.name === 'Likely in the end')")
    assert band["x"][-1] == str(taught.day(40))
    assert (band["base"][-1], band["base"][-1] + band["y"][-1]) == pytest.approx((low, high), abs=5)


@pytest.fixture
def line_list(clinic):
    """About 30 cases a day for 9 weeks, and then 90, up to the 68th day. Most are reported within 4 days."""
    random, rows = np.random.default_rng(2), []
    for n, cases in enumerate(random.poisson([30] * 66 + [90] * 2)):
        delays = random.choice(5, cases, p=[0.2, 0.2, 0.3, 0.2, 0.1]).tolist()
        rows += [f"{len(rows) + i},{clinic.day(n)},{clinic.day(n + d)}\n" for i, d in enumerate(delays) if n + d < 68]
    (clinic.office.folder / "cases.csv").write_text(f"id,date of onset,date of report\n{''.join(rows)}")
    clinic.feed, clinic.watch = 'settle = 5\ncolumns = {date = "date of onset"}', 'detectors = ["ears-c2"]'
    return clinic


def test_a_line_list_with_two_dates_is_nowcast_at_its_first_pull(line_list):
    (item,) = line_list.run_until(68).items()
    reported, low, high = map(figure, LIKELY.search(item.line).groups())
    assert reported < low < 5 * 30 + 2 * 90 < high
    found = line_list.office.verify()
    assert (found.faults, found.nowcasts) == ([], 1)


def test_a_replay_does_not_add_the_late_cases_that_a_line_list_already_has(line_list):
    line_list.run_until(60)
    (nowcast,) = line_list.office.rows("nowcasts")
    listed = max((line_list.day(60) - nowcast.first_period).days, 0)
    assert not any(nowcast.gains["median"][:listed])


def test_evaluate_scores_a_line_list_at_once(line_list, blank_charts):
    line_list.run_until(68)
    newest, *_ = json.loads(line_list.command("evaluate", "nowcast", "--format", "json"))
    assert (newest["age"], newest["counts"] > 40) == ("0", True)
    assert 0.05 < newest["relative_wis"] < 0.3
    assert newest["in_95"] > 0.85


def test_evaluate_scores_stored_history_once_it_has_become_final(taught):
    taught.configure()
    assert "nothing to score" in taught.office.command("evaluate", "nowcast").stderr
    for n in range(1, 4):
        taught.run(Ashby=so_far([*STEADY, *[1000] * n]))
    rows = json.loads(taught.command("evaluate", "nowcast", "--format", "json"))
    assert [(row["age"], row["counts"]) for row in rows] == [("0", 2), ("1", 2), ("2 to 3", 4)]
    assert rows[0]["relative_wis"] < 0.1

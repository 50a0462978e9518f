import csv
import io
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

import pandas as pd
import pytest

from statsis import detectors
from statsis.detectors.sast import Sast
from statsis.monitors.plan import Monitor
from tests.clinic import flat, growing
from tests.office import NOW, behind_the_triggers, day, wave


@pytest.fixture
def revised(any_office, mailbox):
    """Three runs with an unsettled tail, a revision, and a place that joins late."""
    any_office.configure(feed="settle = 2", watch='detectors = ["sast+", "space-time"]', mail_port=mailbox.port)
    counts = wave()
    for hour, (until, more) in enumerate([(50, {}), (56, {}), (59, {"Peru": [9] * 60})]):
        any_office.publish(Japan=counts, Laos=[5] * 60, **more)
        any_office.run(day(until), now=NOW + timedelta(hours=hour))
        counts[52] += 3
    return any_office


def test_untouched_history_verifies(revised):
    done = revised.command("audit", "verify")
    counts = len(revised.rows("observations")), len(revised.rows("decisions"))
    assert (done.returncode, done.stdout) == (0, "Verified {} observations and {} decisions.\n".format(*counts))
    assert any(row.provisional for row in revised.rows("decisions"))


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        (
            "UPDATE decisions SET status = 'alarm' WHERE monitor_id = 1 AND number = 40",
            "D1-40 of 2021-02-11 was altered",
        ),
        (
            "DELETE FROM decisions WHERE monitor_id = 1 AND number = 40",
            "sast+ on COVID-19, Japan: decision D1-40 was deleted",
        ),
        ("DELETE FROM decisions WHERE monitor_id = 1 AND batch_id = 3", "were deleted, after that of"),
        (
            "UPDATE observations SET value = 1 WHERE series_id = 2 AND period = '2021-01-09'",
            "Laos: the observation of 2021-01-09",
        ),
        ("DELETE FROM observations WHERE series_id = 2 AND period = '2021-01-09'", "2021-01-09 is gone"),
        (
            "DELETE FROM observations WHERE series_id = 2 AND snapshot_id = 3",
            "Laos: its last observations were deleted",
        ),
        ("UPDATE series SET place = 'Mali' WHERE series_id = 2", "its series or parameters were altered"),
        (
            "DELETE FROM decisions WHERE monitor_id = 3 AND number > 49;UPDATE monitors SET length = 49, head = "
            "(SELECT digest FROM decisions WHERE monitor_id = 3 AND number = 49) WHERE monitor_id = 3",
            "batch 2 sealed",
        ),
    ],
)
def test_tampering_is_found_and_the_row_named(revised, statement, named):
    behind_the_triggers(revised, statement)
    assert named in "\n".join(revised.verify().faults)


def test_verify_exits_1_on_a_fault(revised):
    behind_the_triggers(revised, "UPDATE decisions SET reason = 'x' WHERE number = 1")
    assert revised.command("audit", "verify", "--place", "laos").returncode == 1


def test_decisions_are_made_again_unless_their_version_is_retired(revised, monkeypatch):
    class Changed(Sast):
        def judge(self, block, positions, state):
            made, state = super().judge(block, positions, state)
            return [replace(decision, score=0.123) for decision in made], state

    monkeypatch.setitem(detectors.DETECTORS, "sast+", Changed)
    assert "D1-31 of 2021-02-02 comes out otherwise: score 0.123" in revised.verify().faults[0]
    monkeypatch.setattr(Changed, "version", 2)
    found = revised.verify()
    assert found.faults == []
    assert 0 < found.recomputed < found.decisions


def test_decisions_that_took_a_blank_week_for_weekly_reports_still_verify(office, monkeypatch):
    """The older rule may begin a chain, but cannot come back after today's."""

    def run(until, *, blanks_are_zeros):
        with monkeypatch.context() as patch:
            patch.setattr("statsis.store.monitors.Monitor", partial(Monitor, blanks_are_zeros=blanks_are_zeros))
            office.run(day(until))
        return sum("once a week" in row["reason"] for row in office.decisions())

    office.configure(watch='detectors = ["ewma"]')
    office.publish(Japan=[None if n % 40 > 32 else 100 + n % 5 for n in range(130)])
    assert run(50, blanks_are_zeros=True) == run(90, blanks_are_zeros=False) == 2
    assert office.verify().faults == []
    assert run(129, blanks_are_zeros=True) == 4
    assert f"of {day(120)} comes out otherwise" in office.verify().faults[0]


def test_a_decision_is_listed_and_its_story_told(revised):
    filters = ["--place", "japan", "-d", "sast+", "--status", "alarm", "--since", day(53), "--until", day(53)]
    (line,) = revised.command("audit", "list", *filters).stdout.splitlines()[1:]
    (exported,) = csv.DictReader(io.StringIO(revised.command("audit", "export", *filters).stdout))
    assert line.split()[0] == exported["decision"]
    story = " ".join(revised.command("audit", "show", exported["decision"]).stdout.split())
    for fact in (
        "2021-02-24 155 158 revised",
        "alpha = 0.05",
        "version 1",
        "against a threshold of",
        "FDR budget",
        revised.rows("snapshots")[1].sha256,
        'epi@example.org: told "Signal of a rise" in bulletin 1, sent 2026-05-03 04:00 UTC',
    ):
        assert fact in story
    later = revised.command("audit", "show", "--place", "Japan", "--status", "alarm").stdout
    assert 'earlier told "Signal of a rise" in bulletin 1' in later
    assert "not sent; part of a rise that was already announced" in later
    assert revised.command("audit", "list", "--place", "Japn").returncode == 2


def test_the_views_give_decisions_and_counts_as_of_any_time(revised):
    with revised.connect() as connection:
        ask = connection.exec_driver_sql
        assert ask("SELECT count(*) FROM decision_log").scalar() == len(revised.rows("decisions"))
        where = f"WHERE place = 'Japan' AND period = '{day(52)}'"
        assert ask(f"SELECT value FROM current_counts {where}").all() == [(158,)]
        assert ask(f"SELECT value FROM count_history {where} AND known_until IS NOT NULL").all() == [(155,)]


@pytest.mark.long
@pytest.mark.realdata
def test_every_detector_verifies_after_real_revisions(any_office, shared):
    def configure(bulletin):
        any_office.write_config(
            "screen_above = 0\n"
            f'[feeds.sg]\nsource = "data.gov.sg"\nurl = "{shared}/data/singapore/{bulletin}"\n'
            '[feeds.tainan]\nsource = "file"\nurl = "tainan.csv"\nsettle = 14\nabsent = "zero"\n'
            f'[feeds.districts]\nsource = "file"\nurl = "{shared}/data/taiwan/tainan_dengue_2015.csv"\n'
            '[[watch]]\nfeed = "sg"\ndiseases = ["Dengue Fever", "Mumps", "Cholera"]\nsince = 2019-01-01\n'
            "params = { mem = {}, endemic-channel = {} }\n"
            '[[watch]]\nfeed = "districts"\ndetectors = ["space-time"]\n'
        )

    for bulletin in ("bulletin_as_of_2020w36.csv", "bulletin.csv"):
        configure(bulletin)
        any_office.run(feeds=["sg", "districts"])
    for as_of, rows in pd.read_csv(shared / "data/taiwan/tainan_dengue_2015_vintages.csv").groupby("as_of"):
        rows.drop(columns="as_of").to_csv(any_office.folder / "tainan.csv", index=False)
        any_office.run(feeds=["tainan"], now=datetime.fromisoformat(as_of))
    found = any_office.verify()
    assert (found.faults, found.recomputed) == ([], found.decisions + found.reviews)
    assert found.reviews
    assert {row["detector"] for row in any_office.decisions() if row["status"] != "skipped"} == set(detectors.DETECTORS)


def test_an_all_clear_is_explained_with_its_rule_its_counts_and_its_readers(clinic):
    clinic.readers["brill"] = 'places = ["Brill"]'
    counts = flat(90) + growing(16) + growing(16, 420, -0.09) + [100] * 30
    for length in (106, 152):
        clinic.run(Ashby=counts[:length], Brill=[5] * length)
    (alert,) = [row for row in clinic.office.rows("alerts") if row.level == "confirmed"]
    by_place, by_number = (
        " ".join(clinic.command("audit", "show", *a).split()) for a in (["--place", "Ashby"], ["A2"])
    )
    assert by_place.endswith(by_number)
    peak = max(sum(counts[n : n + 7]) for n in range(len(counts)))
    for fact in (
        "Alert A2: Ashby, confirmed Situation All clear.",
        "Reason code back_to_usual",
        f"Usual {alert.usual:.0f} a week",
        f"Peak {peak:,} in the week",
        f"at most {alert.usual + (peak - alert.usual) / 3:,.0f} a week",
        f"{alert.judged_through} {counts[(alert.judged_through - clinic.day(0)).days]}",
        'Run 2. epi@example.org: told "All clear" in bulletin',
        "Run 2. brill@example.org: not sent; not among their places",
    ):
        assert fact in by_number
    assert clinic.office.command("audit", "show", "A99").returncode == 2

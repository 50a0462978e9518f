"""Periods that are decided again. All counts are simulated."""

import csv
import io

import pandas as pd
import pytest

import statsis
from statsis import config, pipeline
from tests.clinic import Clinic, flat, growing
from tests.office import behind_the_triggers

WATCH = 'detectors = ["sast+", "cusum", "ears-c2", "lord++"]'


def exported(clinic, *flags):
    return list(csv.DictReader(io.StringIO(clinic.command("audit", "export", *flags))))


def revised(counts, **changes):
    return [changes.get(f"at{n}", count) for n, count in enumerate(counts)]


@pytest.fixture
def filled_in(any_office, mailbox):
    clinic = Clinic(any_office, mailbox, watch=WATCH)
    clinic.run(Ashby=revised(flat(90), at70=None))
    states = [monitor.state for monitor in any_office.rows("monitors")]
    first_decisions = exported(clinic)
    clinic.run(Ashby=revised(flat(90), at70=900))
    assert [monitor.state for monitor in any_office.rows("monitors")] == states
    assert exported(clinic) == first_decisions
    return clinic


def test_reviews_are_what_detect_makes_of_the_counts_as_now_known(filled_in):
    reviews = [row for row in exported(filled_in, "--reviews") if row["review"] == "true"]
    counts = pd.Series(revised(flat(90), at70=900), pd.date_range(filled_in.day(0), periods=90))
    fresh = statsis.detect(counts, ["sast+", "cusum", "ears-c2", "lord++"]).set_index(["detector", "period"])
    assert {row["period"] for row in reviews} == {str(filled_in.day(n)) for n in range(70, 85)}
    assert len(reviews) == 4 * 15
    for row in reviews:
        expected = fresh.loc[row["detector"], pd.Timestamp(row["period"])]
        assert (row["status"], float(row["score"])) == (expected.status, pytest.approx(expected.score))


def test_reviews_stay_out_of_the_released_views_and_are_not_made_twice(filled_in):
    filled_in.run(Ashby=revised(flat(90), at70=900))
    with filled_in.office.connect() as connection:
        views = ("decision_log", "review_log", "alarm_deliveries")
        sizes = [connection.exec_driver_sql(f"SELECT count(*) FROM {view}").scalar() for view in views]
    assert sizes == [4 * 90, 4 * 15, sum(row["status"] == "alarm" for row in exported(filled_in))]


def test_a_review_is_verified_and_has_a_story(filled_in):
    assert "Verified 60 reviews" in filled_in.command("audit", "verify")
    story = filled_in.command(
        "audit", "show", "-d", "ears-c2", "--status", "alarm", "--reviews", "--until", filled_in.day(70)
    )
    assert story.startswith("Review D")
    assert "in run 1: skipped" in story
    assert 'epi@example.org: told "Past rise"' in story


@pytest.mark.parametrize("change", ["review = false", "status = 'quiet'"])
def test_an_altered_review_is_found(filled_in, change):
    behind_the_triggers(filled_in.office, f"UPDATE decisions SET {change} WHERE review AND status = 'alarm'")
    assert "was altered" in filled_in.office.verify().faults[0]


def test_small_revisions_are_reviewed_once_they_add_up(clinic):
    clinic.watch, made = 'detectors = ["ears-c2"]', []
    for count in (100, 112, 124, 136):
        clinic.run(Ashby=revised(flat(40), at30=count))
        made.append(sum(row.review for row in clinic.office.rows("decisions")))
    assert made == [0, 0, 0, 10]


def test_a_day_that_is_filled_in_reviews_its_week_and_its_group(clinic):
    clinic.watch = f'detectors = ["farrington", "space-time"]\nsince = {clinic.day(1340)}'
    for late in (None, 900):
        clinic.publish({"Ashby": revised(flat(1400), at1380=late), "Brill": flat(1400, seed=2)})
        clinic.run_until(1400)
    alarms = {row["detector"] for row in exported(clinic, "--reviews", "--status", "alarm") if row["review"] == "true"}
    assert alarms == {"farrington", "space-time"}
    assert clinic.office.verify().faults == []


def test_a_review_that_a_stopped_run_left_undone_is_made_by_the_next(clinic):
    clinic.run(Ashby=flat(90) + growing(16))
    clinic.publish({"Ashby": flat(90) + flat(16, seed=2)})
    with pipeline.started(config.load(clinic.office.file), (), clinic.day(105)) as run:
        pipeline.pull(run, "clinic")
    assert clinic.run_until(106).news() == ["withdrawn"]


def test_a_replay_of_earlier_days_takes_nothing_back(clinic):
    clinic.feed = "settle = 3"
    assert clinic.run(Ashby=flat(90) + growing(16)).news() == ["rise"]
    assert [clinic.run_until(n).messages for n in (80, 106)] == [[], []]

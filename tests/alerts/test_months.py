"""Monthly series, from the file to the mail. All counts are simulated."""

import csv
import io
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import pytest

from statsis import periods
from statsis.alerts.overview import by_disease
from statsis.monitors.plan import plan
from statsis.series import Series
from statsis.store import alerts
from tests.clinic import Clinic, Told
from tests.office import in_process

FIRST = date(2020, 1, 1)
QUIET = [100 + n * 7 % 11 for n in range(48)]
"""To December 2023."""


class MonthlyClinic(Clinic):
    def day(self, n):
        return periods.shift(FIRST, n, "month")

    replay = Clinic.run
    """A run by the real clock with --until, after which `status` finds no run overdue."""

    def run_on(self, today):
        self.configure()
        before = len(self.mailbox.messages)
        summary = self.office.run(now=datetime.combine(today, time(6), UTC))
        return Told(summary.failures, self.mailbox.messages[before:])

    def run(self, **series):
        """Publish these counts, and run on the 20th of the month after them."""
        self.publish(series)
        return self.run_on(self.day(max(map(len, series.values()))) + timedelta(19))


@pytest.fixture
def clinic(office, mailbox):
    return MonthlyClinic(office, mailbox, feed='disease = "Malaria"', watch='detectors = ["farrington", "cusum"]')


def texts(message):
    parts = [part.get_content() for part in message.walk() if part.get_content_maintype() == "text"]
    return "\n".join([message["Subject"], *parts])


def test_an_epidemic_is_told_by_the_month_from_its_rise_to_the_all_clear(clinic):
    wave = [300, 700, 690, 400, 110, 104]
    told = [clinic.run(Ashby=QUIET + wave[:n]) for n in range(len(wave) + 1)]
    assert [one.failures for one in told] == [[]] * 7
    assert [one.news() for one in told] == [[], ["rise"], ["rise"], ["still high"], [], [], ["all clear"]]
    assert told[1].subject() == "Malaria: rising in Ashby (300 a month)"
    assert told[1].items()[0].line == (
        "CONFIRMED RISE: Malaria, Ashby. 300 cases in Jan 2024, +173% on the month before; usual is 104."
    )
    assert "It peaked at 700 in Feb 2024. It has been back to an ordinary level for 2 months" in told[6].items()[0].line
    shown = [clinic.command(*words.split()) for words in ("alerts list --all", "audit show A1", "audit show D1-49")]
    assert "104 a month before it opened" in shown[1]
    assert "week" not in "".join([*shown, *map(texts, clinic.mailbox.messages)]).lower()
    assert clinic.office.verify().faults == []


def test_a_wave_that_is_confirmed_on_its_way_down_keeps_its_peak(clinic, blank_charts):
    counts = [*QUIET[:35], 400, 900, 250]  # the last is the first month that Farrington can decide
    clinic.readers = {"epi": 'level = "confirmed"'}
    assert clinic.run(Ashby=counts[:-1]).news() == []
    (item,) = clinic.run(Ashby=counts).items()
    assert item.kind == "still high"
    assert "It peaked at 900 in Jan 2023." in item.line
    (item,) = clinic.run(Ashby=[*counts, 190, 190]).items()
    assert item.kind == "all clear", "two thirds of the rise to 900 have been given back"


def test_a_corrected_month_is_reviewed_and_its_alert_withdrawn(clinic, blank_charts):
    assert clinic.run(Ashby=[*QUIET, 1040]).news() == ["rise"]
    told = clinic.run(Ashby=[*QUIET, 104, 101])
    assert told.news() == ["withdrawn"]
    assert "Jan 2024: 1,040 became 104, a count behind an alarm" in texts(told.message())
    found = clinic.office.verify()
    assert (found.faults, found.reviews) == ([], 2)


def test_a_month_is_late_only_well_after_it_has_ended(clinic, blank_charts):
    clinic.run(Ashby=[*QUIET, 300])
    assert clinic.run_on(date(2024, 4, 10)).messages == []
    late = clinic.run_on(date(2024, 4, 20))
    assert late.news() == ["no data"]
    assert "clinic stale" in texts(late.message())
    assert clinic.run(Ashby=[*QUIET, 300, 400, 500]).news() == ["rise"]
    clinic.feed += "\nstale_after_days = 21"
    assert clinic.run_on(date(2024, 4, 25)).news() == ["no data"]


def test_a_place_has_stopped_when_it_is_two_months_behind_the_others(clinic, blank_charts):
    clinic.feed += "\nstale_after_days = 200"
    told = [clinic.run(Ashby=[*QUIET, 300], Brook=QUIET + [100] * n) for n in (1, 2, 3)]
    assert [one.news() for one in told] == [["rise"], [], ["no data"]]


def test_a_running_month_is_never_settled(clinic, blank_charts):
    clinic.publish({"Ashby": [*QUIET, 300]})
    (item,) = clinic.run_on(date(2024, 1, 31)).items()
    assert "(provisional): Malaria, Ashby. 300 cases in Jan 2024 (still being counted)" in item.line
    assert {row.decided_through for row in clinic.office.rows("monitors")} == {date(2023, 12, 1)}
    clinic.run_on(date(2024, 2, 1))
    assert {row.decided_through for row in clinic.office.rows("monitors")} == {date(2024, 1, 1)}
    assert clinic.office.verify().faults == []


def test_a_level_that_holds_for_twelve_months_becomes_usual(clinic, blank_charts):
    told = [clinic.run(Ashby=QUIET + [300] * n) for n in (1, 11, 14)]
    assert [one.news() for one in told] == [["rise"], ["still high"], ["new level"]]


def test_a_detector_that_cannot_take_months_is_named_and_the_others_run(clinic, blank_charts):
    clinic.watch = 'detectors = ["rt", "farrington"]'
    told = clinic.run(Ashby=[*QUIET, 300], Brook=QUIET)
    (failure,) = told.failures
    assert "rt cannot take monthly series; those that can are farrington, threshold, ears-c1," in failure
    assert told.news() == ["rise"]
    assert {monitor.cadence for monitor in plan([Series("f", place, "d", cadence="month") for place in "AB"])} == {
        "month"
    }


def test_a_series_too_short_to_decide_is_named_with_what_it_needs(any_office, mailbox, blank_charts):
    clinic = MonthlyClinic(any_office, mailbox, watch="")
    clinic.replay(Ashby=[None] * 42 + QUIET[:5] + [900], Brook=QUIET)
    warning = "Not decided, so no alert can open: Ashby (ears-c1: needs 7 months, has 5)."
    assert warning in clinic.command("status")
    assert warning in clinic.command("run", "--until", "2024-01-20")
    clinic.replay(Ashby=[None] * 42 + QUIET[:5] + [900, 900, 900], Brook=[*QUIET, 100, 100])
    assert "Not decided" not in clinic.command("status")


def test_a_series_that_a_confirmed_reader_cannot_hear_of_is_named(clinic, blank_charts):
    clinic.replay(Ashby=[None] * 34 + QUIET[:14], Brook=QUIET)
    assert "confirmed" not in clinic.command("status")
    clinic.readers = {"chief": 'level = "confirmed"'}
    assert '"confirmed": Malaria, Ashby (farrington: needs 37 months, has 13).' in clinic.command("status")
    clinic.readers = {"chief": 'level = "confirmed"\nplaces = ["Brook"]'}
    assert "confirmed" not in clinic.command("status")
    clinic.watch = 'detectors = ["cusum"]'
    clinic.replay(Ashby=[None] * 34 + QUIET[:14], Brook=QUIET)
    assert '"confirmed": Malaria, Brook (no calibrated detector watches it).' in clinic.command("status")


def test_commands_on_a_short_file_say_what_they_could_not_do(clinic):
    file = clinic.office.folder / "cases.csv"
    clinic.publish({"Ashby": QUIET[:6]})
    assert in_process("detect", file).stdout.endswith("Nothing could be decided.\n")
    clinic.publish({"Ashby": QUIET[:14]})
    assert in_process("detect", file, "-d", "ears-c1").stdout.endswith("No alarms.\n")
    assert "first 12 months are not scored, nor its last 2 months" in in_process("evaluate", "hindsight", file).stdout


def test_weeks_and_months_stand_side_by_side_and_are_not_added_up(clinic, blank_charts):
    weeks = "".join(f"{date(2023, 7, 30) + timedelta(7 * n)},{90 if n == 28 else 20 + n % 3}\n" for n in range(29))
    (clinic.office.folder / "weeks.csv").write_text(f"date,cases\n{weeks}")
    clinic.more = '[feeds.town]\nsource = "file"\nurl = "weeks.csv"\ndisease = "Malaria"\nplace = "Town"\n'
    clinic.more += '[[watch]]\nfeed = "town"\ndetectors = ["ears-c1"]'
    message = clinic.run(**{f"Place {n}": [*QUIET, 300 + n] for n in range(8)}).message()
    assert "(2,428 a month)" in message["Subject"]
    assert "(90 a week" in message["Subject"]
    assert "Apr 2023" in message.get_body(("html",)).get_content(), "the heat map has ten months"
    rows = csv.DictReader(io.StringIO(next(message.iter_attachments()).get_content()))
    assert {(row["week_to"], row["month_to"]) for row in rows} == {("2024-02-17", ""), ("", "2024-01-31")}

    with clinic.office.connect() as connection:
        by_place = {alert.series.place: alert for alert in alerts.open_ones(connection)}
    weekly = replace(by_place["Town"], series=replace(by_place["Town"].series, feed="clinic"))
    of_one_feed = by_disease([("rise", by_place["Place 0"]), ("rise", weekly)], (), {})
    assert {d.name: d.amount for d in of_one_feed} == {
        "Malaria by month": "300 a month",
        "Malaria by week": "90 a week",
    }


def test_the_site_steps_by_months(clinic, blank_charts, page):
    clinic.run(Ashby=[*QUIET, 300])
    clinic.command("report")
    page.goto((clinic.office.folder / "reports/site/series/1.html").as_uri())
    assert page.evaluate("chart.data[0].x.slice(-2)") == ["2023-12-01", "2024-01-01"]
    page.fill("#period", "2024-01-31")
    assert "300 cases" in page.inner_text("#decisions")
    for name in ("index.html", "series/1.html"):
        assert "week" not in (clinic.office.folder / "reports/site" / name).read_text("utf-8").lower()

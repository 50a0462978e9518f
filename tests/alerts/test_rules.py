"""What a `confirmed` reader is told under a fixed rule. All counts are simulated."""

import numpy as np
import pytest

from tests.clinic import flat, growing

FIRST = [0] * 120 + [1]


@pytest.fixture
def clinic(clinic, blank_charts):
    clinic.label, clinic.watch = "disease", 'detectors = ["threshold", "ears-c2"]'
    clinic.readers = {"epi": 'level = "confirmed"', "all": ""}
    return clinic


def test_a_first_and_a_second_case_of_ebola_arrive_with_the_default_detectors(clinic):
    random = np.random.default_rng(0)
    counts = {
        "Ebola": [*FIRST, *[0] * 10, 1],
        "Cholera": random.poisson(3, 132).tolist(),
        "SARS-CoV-2": [*FIRST, *[0] * 10, 1],
    }
    clinic.watch = "since = 2023-04-20"
    clinic.publish(counts)
    told = {days: clinic.run_until(days) for days in (120, 121, 122, 129, 131, 132)}
    assert [days for days, run in told.items() if run.message()] == [121, 132]
    assert [told[days].subject() for days in (121, 132)] == [
        "Ebola: rising (1 case in all)",
        "Ebola: rising (2 cases in all)",
    ]
    assert [item.line for days in (121, 132) for item in told[days].items()] == [
        "CONFIRMED RISE: Ebola. 1 case in the week to 2 May 2023; usual is 0.",
        "CONFIRMED RISE (more cases since your last news): Ebola. "
        "1 case in the week to 13 May 2023; usual is 0. In all, this outbreak has had 2 cases.",
    ]
    assert clinic.office.verify().faults == []


@pytest.mark.parametrize(("step", "case_free"), [(1, 42), (7, 6)])
def test_the_all_clear_waits_for_six_weeks_with_no_case_and_the_next_case_is_news_again(clinic, step, case_free):
    clinic.step, counts = step, [*FIRST, 0, 2]
    assert clinic.run(Ebola=counts).news("Ebola") == ["rise"]
    assert not clinic.run(Ebola=counts + [0] * (case_free - 1)).messages
    (item,) = clinic.run(Ebola=counts + [0] * case_free).items()
    assert item.kind == "all clear" and item.line.endswith("There has been no case for 6 weeks.")
    assert "has had 3 cases" in item.line
    assert clinic.run(Ebola=counts + [0] * case_free + [1]).subject() == "Ebola: rising (1 case in all)"


def test_each_case_is_news_once_while_they_are_few(clinic):
    counts = [*FIRST, 1, 0, 2, 9, 1, 1]
    clinic.publish({"Ebola": counts})
    told = [clinic.run_until(days).items() for days in range(121, 128)]
    assert [[item.count for item in items] for items in told] == [[1], [2], [], [4], [13], [], []]
    assert not any("%" in item.line for items in told for item in items)


@pytest.mark.parametrize("settle", [0, 14])
@pytest.mark.parametrize("days_late", [3, 12])
def test_a_case_that_is_reported_late_is_news(clinic, settle, days_late):
    clinic.feed, counts = f"settle = {settle}", [0] * 140
    assert not clinic.run(Ebola=counts).messages
    counts[-days_late] = 1
    assert clinic.run(Ebola=counts).subject() == f"Ebola: rising (1 case in all{', provisional' if settle else ''})"
    counts[-days_late + 1] = 1
    assert "(2 cases in all" in clinic.run(Ebola=counts).subject()
    assert not clinic.run(Ebola=counts).messages
    assert clinic.office.verify().faults == []


def test_a_case_that_is_taken_back_is_told_too(clinic):
    clinic.run(Ebola=[*FIRST, 1])
    assert "corrected to fewer cases" in clinic.run(Ebola=[*FIRST, 0]).items()[0].line
    told = clinic.run(Ebola=[0] * 123)
    assert told.news("Ebola") == told.news("Ebola", "all") == ["withdrawn"]


def test_cases_are_told_until_the_reader_has_heard_of_many(clinic):
    clinic.step = 7
    clinic.publish({"Ebola": [*FIRST, 8, 15, 20]})
    assert [[i.count for i in clinic.run_until(n).items()] for n in range(121, 125)] == [[1], [8], [15], []]


def test_a_flare_up_is_told_though_the_file_began_with_the_outbreak(clinic):
    clinic.step = 7
    clinic.publish({"Ebola": [1, 3, 2, 1, *[0] * 10, 1]})
    assert [clinic.run_until(n).news("Ebola") for n in (4, 14, 15)] == [["rise"], ["all clear"], ["rise"]]


def test_an_earlier_case_that_tracing_finds_is_counted_and_told(clinic):
    clinic.run(Ebola=[None, None, None, 1, 0, 1])
    assert clinic.run(Ebola=[1, 0, 0, 1, 0, 1]).subject() == "Ebola: rising (3 cases in all)"


def test_between_cases_it_stays_in_the_subject_and_a_new_reader_is_told_of_no_rise(clinic):
    clinic.label, clinic.feed = "place", 'disease = "Ebola"'
    clinic.run(Beni=FIRST, Goma=[0] * 121)
    clinic.readers["new"] = 'level = "confirmed"'
    told = clinic.run(Beni=FIRST + [0] * 10, Goma=[0] * 131)
    assert (told.message(), told.subject("new")) == (None, "Ebola: near usual in Beni (1 case in all)")
    told = clinic.run(Beni=FIRST + [0] * 11, Goma=[0] * 131 + [1])
    assert told.subject() == "Ebola: rising in Goma, near usual in Beni (2 cases in all)"


def test_meeting_a_second_rule_is_news_and_names_it(clinic):
    clinic.step, clinic.watch = 7, 'detectors = ["threshold"]\nparams.threshold.cases = 30'
    clinic.more = '[[watch]]\nfeed = "clinic"\ndetectors = ["threshold"]\nparams.threshold.cases = 100'
    clinic.publish({"Meningitis": [*[10] * 20, 90, 95, 110, 115]})
    told = [clinic.run_until(weeks) for weeks in range(21, 25)]
    assert [bool(run.message()) for run in told[:3]] == [True, False, True]
    assert [any("newly met" in item.line for item in run.items()) for run in told] == [False, False, True, False]
    assert "the rule is 100 or more" in told[2].message().get_body(("plain",)).get_content()


def test_one_case_of_ebola_leads_the_subject(clinic):
    clinic.watch = 'detectors = ["threshold", "sast-robust"]'
    assert clinic.run(Ebola=FIRST, Influenza=flat(100) + growing(21)).subject().startswith("Ebola: rising (1 case")


def test_a_rule_holds_its_alert_open_however_usual_the_counts_are(clinic):
    clinic.step, clinic.feed = 7, "populations = 400_000"
    clinic.watch += "\nparams.threshold.diseases.Meningitis = { per_100k = 10 }"
    counts = [38, 37] * 15
    assert not clinic.run(Meningitis=counts).message()
    (item,) = clinic.run(Meningitis=[*counts, 40]).items()
    assert item.kind == "rise" and item.line.endswith("The count is 10 per 100,000.")
    assert clinic.run(Meningitis=[*counts, *[40] * 6]).news("Meningitis") == ["still high"]
    assert clinic.run(Meningitis=[*counts, *[40] * 6, 38, 37]).news("Meningitis") == ["all clear"]


def test_a_rule_without_a_population_fails_alone(clinic):
    clinic.watch += "\nparams.threshold.diseases.Meningitis = { per_100k = 10 }"
    told = clinic.run(Meningitis=flat(121), Ebola=FIRST)
    assert told.news("Ebola") == ["rise"]
    assert "Meningitis" in told.failures[0] and "`populations`" in told.failures[0]


def test_new_default_detectors_announce_no_history(clinic):
    clinic.step, clinic.watch = 7, 'detectors = ["sast-robust"]'
    wave = [*flat(60), *growing(8, rate=0.3), *growing(8, 1100, -0.3), *flat(20)]
    counts = {"Ebola": [*[0] * 50, 1, *[0] * 41, 1, 0, 0, 0], "Influenza": wave, "Plague": [*[0] * 95, 1]}
    clinic.run(**counts)
    clinic.watch = ""
    assert clinic.run(**counts).messages == clinic.run(**counts).messages == []
    assert "its next alarm is news" in " ".join(
        clinic.command("audit", "show", "-d", "threshold", "--disease", "Plague").split()
    )
    assert {"growth", "threshold"} <= {row["detector"] for row in clinic.office.decisions() if row["status"] == "alarm"}
    told = clinic.run(Ebola=[*counts["Ebola"], 1], Influenza=[*wave, 100], Plague=[*counts["Plague"], 1])
    assert told.subject() == "Ebola: rising (2 cases in all); Plague: rising (2 cases in all)"


def test_a_rule_that_a_user_adds_is_applied_to_the_latest_counts_at_once(clinic):
    assert not clinic.run(Measles=[2] * 40).messages
    clinic.watch += "\nparams.threshold = { cases = 10 }"
    assert clinic.run(Measles=[2] * 40).news("Measles") == ["still high"]

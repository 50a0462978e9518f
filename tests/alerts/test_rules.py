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
        "1 case in the week to 13 May 2023, and 2 in all since the alert began; usual is 0.",
    ]
    assert clinic.office.verify().faults == []


@pytest.mark.parametrize(("step", "case_free"), [(1, 42), (7, 6)])
def test_the_all_clear_waits_for_six_weeks_with_no_case_and_the_next_case_is_news_again(clinic, step, case_free):
    clinic.step, counts = step, [*FIRST, 0, 2]
    assert clinic.run(Ebola=counts).news("Ebola") == ["rise"]
    assert not clinic.run(Ebola=counts + [0] * (case_free - 1)).messages
    (item,) = clinic.run(Ebola=counts + [0] * case_free).items()
    assert item.kind == "all clear" and item.line.endswith("There has been no case for 6 weeks.")
    assert "3 in all" in item.line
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
    assert told.subject() == "Plague: rising (2 cases in all); Ebola: rising (1 case in all)"


def test_a_rule_that_a_user_adds_is_applied_to_the_latest_counts_at_once(clinic):
    assert not clinic.run(Measles=[2] * 40).messages
    clinic.watch += "\nparams.threshold = { cases = 10 }"
    assert clinic.run(Measles=[2] * 40).news("Measles") == ["still high"]

"""`threshold`: its rules, and the list of diseases of which one case is an outbreak. All counts are simulated."""

import numpy as np
import pandas as pd
import pytest

import statsis
from statsis.detectors.threshold import NO_RULE
from statsis.detectors.threshold.one_case import listed_as
from statsis.feeds.kdca.names import ENGLISH
from statsis.feeds.singapore import names as singapore


def detect(counts, disease, freq="D", detector="threshold", population=None, **params):
    table = pd.DataFrame({"date": pd.date_range("2020-01-06", periods=len(counts), freq=freq), "cases": counts})
    table = table.assign(disease=disease, **{"population": population} if population else {})
    return statsis.detect(table, detector, cumulative=False, **params)


def alarmed(*given, **params):
    return np.flatnonzero(detect(*given, **params).status == "alarm").tolist()


def test_the_list_matches_the_names_of_the_feeds_and_no_others():
    assert {name for name in ENGLISH.values() if listed_as(name)} == {
        *("Ebola virus disease", "Marburg fever", "Lassa fever", "Crimean-Congo haemorrhagic fever", "Smallpox"),
        *("Plague", "Anthrax", "Botulism", "SARS", "MERS", "Zoonotic influenza", "Novel influenza", "Diphtheria"),
        *("Nipah virus infection", "Cholera", "Poliomyelitis", "Yellow fever"),
    }
    assert {name for name in singapore._BY_SPELLING.values() if listed_as(name)} == {
        *("Nipah", "Middle East Respiratory Syndrome", "Avian Influenza", "Botulism", "Cholera", "Diphtheria"),
        *("Ebola Virus Disease", "Plague", "Poliomyelitis", "SARS", "Yellow Fever"),
    }


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("Viral hemorrhagic fevers, Ebola virus", "Ebola"),
        ("Viral hemorrhagic fevers, Crimean-Congo hemorrhagic fever virus", "Crimean-Congo fever"),
        ("Severe acute respiratory syndrome-associated coronavirus disease", "SARS"),
        ("Novel Influenza A virus infections", "novel influenza"),
        ("Poliovirus infection, nonparalytic", "poliomyelitis"),
        ("Botulism, Foodborne", "botulism"),
        ("ebola_cases", "Ebola"),
        ("Influenza A(H5N1)", "avian influenza"),
        ("MERS-CoV", "MERS"),
        ("SARS-CoV-2", None),
        ("sarscov2", None),
        ("SARS-CoV2 (COVID-19)", None),
        ("Severe acute respiratory syndrome coronavirus 2", None),
        ("Severe acute respiratory infection", None),
        ("Influenza A(H1N1)", None),
        ("Non-polio enterovirus", None),
        ("Vibriosis (any species of the family Vibrionaceae, other than toxigenic Vibrio cholerae O1 or O139)", None),
        ("Farmers' lung", None),
    ],
)
def test_other_spellings(name, listed):
    assert listed_as(name) == listed


@pytest.mark.parametrize("freq", ["D", "7D", "MS"])
def test_each_case_of_a_listed_disease_is_an_alarm_where_it_is_ordinarily_zero(freq):
    assert alarmed([0] * 120 + [1] + [0] * 10 + [1, 0], "Cholera", freq) == [120, 131]


def test_cases_a_week_apart_are_not_taken_for_weekly_reports():
    assert alarmed([0] * 60 + [6, 0, 0, 0, 0, 0, 0] * 4 + [0, 0, 1], "Ebola") == [60, 67, 74, 81, 90]


def test_a_disease_that_is_endemic_nowhere_needs_no_earlier_zeros():
    assert (alarmed([1, 0, 2], "Ebola"), alarmed([1, 0, 2], "Cholera")) == ([0, 2], [])


def test_a_long_outbreak_does_not_make_a_disease_endemic():
    assert alarmed([0] * 17 + [5] * 30 + [0] * 9 + [1], "Cholera", "7D")[-1] == 56
    assert alarmed([5] * 30 + [0] * 52 + [1], "Cholera", "7D") == [82]


@pytest.mark.parametrize(("mean", "freq"), [(0.3, "D"), (30, "D"), (1, "7D"), (200, "7D"), (2, "MS")])
def test_endemic_cholera_is_no_alarm(mean, freq):
    assert alarmed(np.random.default_rng(0).poisson(mean, 300), "Cholera", freq) == []


def test_nor_is_the_start_of_its_usual_season():
    assert alarmed([*[40] * 16, *[0] * 36] * 5, "Cholera", "7D") == []


def test_by_default_it_watches_the_listed_diseases_only():
    counts = [0] * 60 + [1]
    assert "threshold" in set(detect(counts, "Plague", detector=None).detector)
    assert "threshold" not in set(detect(counts, "SARS-CoV-2", detector=None).detector)
    assert set(detect(counts, "SARS-CoV-2").reason) == {NO_RULE}


@pytest.mark.parametrize(("freq", "periods"), [("D", 30), ("7D", 4), ("MS", 1)])
def test_so_many_cases_in_a_window_agree_with_pandas(freq, periods):
    counts = pd.Series(np.random.default_rng(1).poisson(4 / periods, 400))
    expected = np.flatnonzero((counts.rolling(periods, min_periods=1).sum() >= 5) & (counts > 0)).tolist()
    assert alarmed(counts, "Measles", freq, cases=5, days=30) == expected
    assert 10 < len(expected) < 200


def test_a_rate_rule_uses_the_population_or_the_series_own_rates():
    rows = detect([7, 8, 3], "Meningitis", "7D", population=250_000, per_100k=3)
    assert rows.status.tolist() == ["quiet", "alarm", "quiet"]
    assert rows.reason[1] == "8 cases in 1 week; the rule is 3 per 100,000 or more, which here is 8 cases"
    assert alarmed([2.5, 3.0, 1.5], "Meningitis", "7D", per_100k=3) == [1]
    with pytest.raises(statsis.InputError, match="needs its population"):
        detect([7, 8, 3], "Meningitis", "7D", per_100k=3)


def test_a_rule_can_be_changed_added_or_turned_off_by_disease():
    counts = [0] * 60 + [1, 2]
    assert alarmed(counts, "Ebola virus disease", diseases={"ebola": {"cases": 3}}) == [61]
    assert alarmed(counts, "Mpox", diseases={"Mpox": True}) == [60, 61]
    assert alarmed(counts, "Botulism, Infant", diseases={"botulism": False}) == []
    assert alarmed(counts, "Botulism, Infant", diseases={"botulism": False, "Botulism, Infant": True}) == [60, 61]
    assert alarmed(counts, "Plague", one_case=False) == []


def test_another_diseases_rule_leaves_a_monitor_as_it_is():
    assert detect([0, 1], "Ebola").monitor[0] == detect([0, 1], "Ebola", diseases={"Cholera": False}).monitor[0]


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"diseases": {"Measels": {"cases": 5}}}, 'a rule for "Measels", which is not among.*Measles'),
        ({"diseases": {"Measles": 5}}, "must be like"),
        ({"diseases": {"Measles": {"days": 30}}}, "must be like"),
        ({"diseases": {"Measles": {"cases": 0}}}, 'the rule for "Measles": cases'),
        ({"cases": 5, "per_100k": 2}, "either"),
    ],
)
def test_a_rule_that_could_never_fire_is_refused(params, words):
    with pytest.raises(statsis.InputError, match=words):
        detect([0, 1], "Measles", **params)

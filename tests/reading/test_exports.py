"""What reporting systems put in and around their tables. All counts are simulated."""

import json

import pandas as pd
import pytest

import statsis
from statsis.errors import InputError
from statsis.reading.account import understood
from tests.office import statsis as command
from tests.reading.tables import CASES, OTHER_CASES, counts, csv, day, grid, notes

FEW = [1, 0, 2, 0, 0, 1, 0, 3, 0, 0, 1, 0, 6, 0, 2, 1]
PLAIN = csv("date,place,cases", ((day(n), "A", cases) for n, cases in enumerate(CASES)))


def without_zeros(mark):
    rows = ((day(n), cases or mark) for n, cases in enumerate(FEW) if cases or mark is not None)
    return csv("date,cases", rows)


@pytest.mark.parametrize("mark", ["-", "", None])
def test_a_table_that_writes_no_zeros_is_pointed_out(read, mark):
    assert "no count is 0, and 8 are missing" in notes(read(without_zeros(mark)))
    assert counts(read(without_zeros(mark))) == {"cases": [cases or None for cases in FEW]}
    told = read(without_zeros(mark), absent="zero")
    assert (counts(told), notes(told)) == ({"cases": FEW}, "")


@pytest.mark.parametrize("figures", [[*FEW[:8], *"------", 2], [*CASES[:8], *"------", 9]])
def test_gaps_beside_zeros_or_large_counts_are_just_gaps(read, figures):
    assert notes(read(csv("date,cases", ((day(n), cases) for n, cases in enumerate(figures))))) == ""


def test_a_withheld_count_is_never_zero(read):
    assert counts(read(without_zeros("-").replace(",6", ",<9"), absent="zero"))["cases"][11:14] == [0, None, 0]


def test_days_without_a_row_are_zeros_before_they_are_added_up_into_weeks(read):
    assert counts(read(without_zeros(None), absent="zero", cadence="week")) == {"cases": [4, 10]}


def test_the_command_and_the_function_can_be_told_of_zeros(tmp_path):
    (tmp_path / "cases.csv").write_text(without_zeros("-"))
    done = command("detect", tmp_path / "cases.csv", "-d", "ears-c1", "--format", "json", "--absent", "zero")
    assert [row["count"] for row in json.loads(done.stdout)][:16] == FEW
    frame = statsis.detect(pd.read_csv(tmp_path / "cases.csv"), "ears-c1", absent="zero")
    assert frame.query("cadence == 'day'")["count"].tolist() == FEW


def test_notes_may_go_on_for_several_lines(read):
    foot = " Notas:\n \n Inclui todos os registros.\n 1. Dados de 2024, sujeitos a revisão\n"
    assert counts(read(PLAIN + foot)) == {"A": CASES}
    with pytest.raises(InputError, match="row 22: 1 cell under 3 headings; the file is cut off"):
        read(PLAIN + foot + "2024-01-1")


def test_a_row_of_hxl_tags_is_no_heading_unless_a_tag_is_asked_for(read):
    rows = ((day(n), "A", cases, 1) for n, cases in enumerate(CASES))
    text = csv("date,place,cases,deaths\n#date,#adm1+name,#affected+infected,#affected+killed", rows)
    assert counts(read(text)) == {"A": CASES}
    assert counts(read(text, columns={"count": "#affected+infected", "place": "#adm1+name"})) == {"A": CASES}


@pytest.mark.parametrize("label", ["Em Branco/ign", "Asymptomatic", "누적(명)", "계(명)"])
def test_a_row_with_a_label_for_its_period_is_left_out(read, label):
    assert counts(read(f"{PLAIN}{label},A,40\n")) == {"A": CASES}


def test_weeks_of_first_symptoms_beside_a_column_for_each_year(read):
    table = read("Semana epidem. 1º Sintoma(s);2023;2024\nSemana 01;-;3\nSemana 52;5;-\n")
    assert (counts(table), grid(table)) == ({"cases": [5, 3]}, ("week", "2023-12-24"))


def test_the_time_of_an_update_does_not_date_numbered_weeks(read):
    rows = ((2024, n + 1, cases, f"{day(n + 1, 7)} 07:30") for n, cases in enumerate(CASES))
    assert grid(read(csv("year,weeknum,cases,update_date", rows))) == ("week", "2024-01-01")


def test_a_place_that_sums_the_others_is_pointed_out(read):
    def table(more):
        rows = ((day(n), a, b, a + b + more) for n, (a, b) in enumerate(zip(CASES, OTHER_CASES, strict=True)))
        return csv("date,A,B,Nacional", rows)

    assert 'pass --rename "Nacional=Total"' in notes(read(table(0)))
    told = read(table(0), renamed={"Nacional": "Total"})
    assert (f"({sum(CASES + OTHER_CASES)} cases in all" in understood(told), notes(told)) == (True, "")
    assert notes(read(table(1))) == ""


def test_the_totals_of_states_are_parts_of_the_country_s(read):
    rows = ((day(0), state, "TOTAL", cases) for state, cases in {"North": 5, "South": 7, "TOTAL": 12}.items())
    assert "(12 cases in all, without the series that are sums" in understood(read(csv("date,state,city,cases", rows)))


def test_the_advice_to_add_rows_up_names_their_counts(read):
    text = csv("date,place,CountValue", ((day(n // 2), "A", cases) for n, cases in enumerate(CASES)))
    with pytest.raises(InputError, match='--layout line-list --column "count=CountValue"'):
        read(text)


def test_a_district_s_code_is_no_count_when_cases_are_counted_by_province(read):
    districts = [("North", "Ashby", 160101), ("North", "Brill", 160112), ("South", "Corby", 200104)]
    rows = ((day(n // 2), *districts[n % 3], 20 + n) for n in range(30))
    table = read(csv("date,departamento,distrito,ubigeo,edad", rows), columns={"place": "departamento"})
    assert {place: sum(cases) for place, cases in counts(table).items()} == {"North": 20, "South": 10}


def test_an_empty_column_of_remarks_is_no_series(read):
    rows = ((day(n), "", *pair) for n, pair in enumerate(zip(CASES, OTHER_CASES, strict=True)))
    assert counts(read(csv("date,perioddescription,A,B", rows))) == {"A": CASES, "B": OTHER_CASES}


def test_a_table_with_no_count_does_not_claim_no_cases(read):
    assert "(every count is missing" in understood(read("date,cases\n2024-01-01,NA\n2024-01-02,NA\n"))

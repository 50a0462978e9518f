"""Which figures are the counts, which cells are no figures, and which places are one."""

import pytest

from statsis.errors import InputError
from statsis.reading.account import understood
from tests.reading.tables import CASES, OTHER_CASES, counts, csv, day, notes

BOTH = {"A": CASES, "B": OTHER_CASES}
BESIDE = {
    "whole": lambda n, place: 40 + n * 7 % 13,
    "fraction": lambda n, place: 20.25 + n % 5,
    "of the place": lambda n, place: 1000 * ord(place),
    "long": lambda n, place: 330455720240119800 + n,
}


def long_table(headings, *kinds):
    rows = (
        (day(n, 7), place, cases, *(BESIDE[kind](n, place) for kind in kinds))
        for place, series in BOTH.items()
        for n, cases in enumerate(series)
    )
    return csv(headings, rows)


@pytest.mark.parametrize(
    ("headings", "kinds"),
    [
        ("date,place,case", []),
        ("date,place,confirmed,tests,deaths", ["whole", "whole"]),
        ("fecha,municipio,casos confirmados,pruebas,defunciones", ["whole", "whole"]),
        ("data,município,notificações,óbitos", ["whole"]),
        ("jour,département,nombre de cas,décès", ["whole"]),
        ("Datum,Kreis,Neuinfektionen,Todesfälle,Inzidenz", ["whole", "fraction"]),
        ("기준일,시도명,확진자수,사망자수", ["whole"]),
        ("date,place,dengue_cases,rainfall,mean_temperature", ["whole", "fraction"]),
        ("date,place,malaria,lat,lon", ["fraction", "fraction"]),
        ("date,place,malaria,humidity,evaporation", ["fraction", "fraction"]),
        ("date,place,malaria,ubigeo", ["of the place"]),
        ("date,place,casos,id,casos_est", ["long", "whole"]),
        ("date,place,ili,ili_low,ili_up", ["whole", "whole"]),
        ("date,place,new_confirmed,last_confirmed,order", ["whole", "whole"]),
        ("date,place,confirmed,hospitalised,in ICU", ["whole", "whole"]),
        ("date,place,dengue cases,hospitalized patients", ["whole"]),
        ("fecha,provincia,confirmados,nuevos casos activos", ["whole"]),
        ("date,place,confirmed,new currently positive", ["whole"]),
    ],
)
def test_figures_beside_the_count_are_no_series(read, headings, kinds):
    table = read(long_table(headings, *kinds))
    assert counts(table) == BOTH
    assert f'{sum(CASES + OTHER_CASES)} cases in all; figures from "{headings.split(",")[2]}"' in understood(table)


@pytest.mark.parametrize("headings", ["date,confirmed,tests,population", "date,case,deaths,pop"])
def test_nor_are_they_places_in_a_table_of_one_place(read, headings):
    table = read(csv(headings, ((day(n), cases, 90 + n % 3, 5000) for n, cases in enumerate(CASES))))
    assert counts(table) == {"cases": CASES}


@pytest.mark.parametrize(
    "name", ["Long Beach", "Test Valley", "Poblacion", "Rio das Mortes", "Maternal deaths", "age 0-4"]
)
def test_series_that_sound_like_figures_are_series(read, name):
    rows = zip(map(day, range(16)), CASES, OTHER_CASES, strict=True)
    assert counts(read(csv(f"date,{name},Cholera", rows))) == {name: CASES, "Cholera": OTHER_CASES}


@pytest.mark.parametrize(
    "names",
    [
        ("CT", "NY"),
        ("COD", "UGA"),
        ("PER", "BRA"),
        ("Cape Cod", "Boston"),
        ("Ward 100", "Ward"),
        ("Upper respiratory infections", "Ear infections"),
        ("Active TB cases", "Latent TB cases"),
        ("Maternal deaths", "Measles cases"),
        ("Rabies exposures", "Measles"),
        ("Gram negative", "Gram positive"),
    ],
)
def test_so_they_are_beside_others_of_their_kind(read, names):
    expected = dict(zip(names, BOTH.values(), strict=True))
    assert (
        counts(read(csv(f"date,{','.join(names)}", zip(map(day, range(16)), *BOTH.values(), strict=True)))) == expected
    )
    rows = ((day(n), name, cases) for name in names for n, cases in enumerate(expected[name]))
    assert counts(read(csv("date,indicator,count", rows))) == expected


def test_a_series_that_is_taken_for_a_figure_can_be_asked_for(read):
    table = csv("date,Rain,Augsburg", zip(map(day, range(16)), *BOTH.values(), strict=True))
    assert 'not used: "Rain", unless you pass --layout wide' in understood(read(table))
    assert counts(read(table, layout="wide")) == {"Rain": CASES, "Augsburg": OTHER_CASES}


def test_short_capitals_in_a_line_list_are_no_places(read):
    rows = ((day(n // 2), 10001 + n % 4, 20 + n, "MF"[n % 2]) for n in range(20))
    assert counts(read(csv("ONSET,ZIP,AGE,SEX", rows))) == {"cases": [2] * 10}


def test_columns_that_mark_outbreaks_and_holidays_are_no_series(read):
    rows = ((day(n, 7), cases, int(cases > 20), int(n == 0), int(n == 12)) for n, cases in enumerate(CASES))
    assert counts(read(csv("date,case,state,newyear,easter", rows))) == {"cases": CASES}


@pytest.mark.parametrize("name", ["cholera deaths", "beds", "mean age"])
def test_but_figures_about_a_series_are_not(read, name):
    rows = zip(range(1, 17), map(day, range(16)), OTHER_CASES, CASES, strict=True)
    assert counts(read(csv(f"S/N,date,{name},Cholera", rows))) == {"Cholera": CASES}


@pytest.mark.parametrize("other", ["deaths", "cumulative cases"])
def test_a_column_may_say_which_figure_each_row_has(read, other):
    rows = ((day(n), "A", *pair) for n, cases in enumerate(CASES) for pair in (("new cases", cases), (other, 20 * n)))
    assert counts(read(csv("date,place,indicator,value", rows))) == {"A": CASES}


@pytest.mark.parametrize("heading", ["weekly_count", "cases"])
def test_deaths_in_rows_of_their_own_are_not_added_to_the_cases(read, heading):
    rows = ((day(n, 7), "A", *pair) for n, cases in enumerate(CASES) for pair in (("confirmed", cases), ("deaths", 1)))
    table = read(csv(f"date,place,type,{heading}", rows))
    assert counts(table) == {"A": CASES}
    assert 'not used: "deaths"' in understood(table)


def test_but_deaths_may_be_watched_as_a_disease(read):
    diseases = {"Cholera cases": CASES, "Maternal deaths": OTHER_CASES}
    rows = ((day(n, 7), name, cases) for name in diseases for n, cases in enumerate(diseases[name]))
    assert counts(read(csv("date,disease,cases", rows))) == diseases


def test_and_cases_that_died_are_cases(read):
    rows = ((day(n // 4), "died" if n % 5 == 0 else "confirmed", 1) for n in range(40))
    assert counts(read(csv("date,status,cases", rows))) == {"cases": [4] * 10}


@pytest.mark.parametrize("code", ["%Y%m%d", "%G%V"])
def test_a_period_written_again_as_a_number_is_no_place(read, code):
    rows = ((day(n, 7), day(n, 7).strftime(code), CASES[n], OTHER_CASES[n]) for n in range(16))
    assert counts(read(csv("date,key,A,B", rows))) == BOTH


def test_the_first_column_that_sets_rows_apart_names_their_places(read):
    """Even if it holds codes: the first release stored such series under them."""
    rows = ((f"E0{ord(place)}", place, day(n), cases) for place in BOTH for n, cases in enumerate(BOTH[place]))
    assert counts(read(csv("areaCode,areaName,date,cases", rows))) == {"E065": CASES, "E066": OTHER_CASES}


def test_the_date_of_the_export_is_not_taken_for_that_of_its_counts(read):
    table = csv("report date,published on,cases", ((day(20), day(n), cases) for n, cases in enumerate(CASES)))
    with pytest.raises(InputError, match='pass --column "date=published on"'):
        read(table)
    assert counts(read(table, columns={"date": "published on"})) == {"cases": CASES}


def test_rows_that_are_counted_as_one_case_each_point_to_a_count_beside_them(read):
    table = csv("date,AnzahlFall", ((day(n // 2), cases) for n, cases in enumerate(CASES)))
    assert 'pass --column "count=AnzahlFall"' in notes(read(table, layout="line-list"))
    weighed = read(table, layout="line-list", columns={"count": "AnzahlFall"})
    assert (sum(counts(weighed)["cases"]), notes(weighed)) == (sum(CASES), "")


@pytest.mark.parametrize("headings", ["date,place,suspected,confirmed", "date,place,ILITOTAL,TOTAL PATIENTS"])
def test_of_two_that_could_be_the_count_the_user_chooses(read, headings):
    with pytest.raises(InputError, match="--column count=NAME"):
        read(long_table(headings, "whole"))
    assert counts(read(long_table(headings, "whole"), columns={"count": headings.split(",")[2]})) == BOTH


@pytest.mark.parametrize(("heading", "hints"), [("población", {}), ("souls", {"columns": {"population": "souls"}})])
def test_a_population_is_kept_with_its_series(read, heading, hints):
    table = read(long_table(f"date,place,cases,{heading}", "of the place"), **hints)
    assert {series.place: series.population for series in table} == {"A": 65_000, "B": 66_000}


@pytest.mark.parametrize("groups", [("0-2", "3-5", "6-12"), ("1-4", "5-9", "10-14")])
def test_an_age_group_is_no_date(read, groups):
    rows = ((group, day(n, 7), cases + at) for at, group in enumerate(groups) for n, cases in enumerate(CASES))
    table = read(csv("Altersgruppe,Stand,Fälle", rows))
    assert counts(table) == {group: [cases + at for cases in CASES] for at, group in enumerate(groups)}


@pytest.mark.parametrize("cell", ["<5", "< 10", "≤3", "*", "**", "X", "#DIV/0!", "#VALUE!", "1-4", "suppressed", "s/d"])
def test_a_withheld_cell_is_missing_with_a_note(read, cell):
    table = read(f"date,A,B\n2024-03-01,5,{cell}\n2024-03-02,{cell},{cell}\n2024-03-03,7,6\n")
    assert counts(table) == {"A": [5, None, 7], "B": [None, None, 6]}
    assert f'cells like "{cell}" are read as missing (3; the first is in row 2)' in notes(table)


def renamed_after_eight_weeks():
    rows = [(day(n, 7), "Old" if n < 8 else "New", cases) for n, cases in enumerate(CASES)]
    return csv("date,place,cases", [*rows, *((day(n, 7), "B", cases) for n, cases in enumerate(OTHER_CASES))])


def test_a_place_that_stops_as_another_starts_is_pointed_out(read):
    table = read(renamed_after_eight_weeks())
    assert notes(table) == '"Old" stops as "New" starts, on 2024-02-26; if it was renamed, pass --rename "Old=New"'
    assert len(table) == 3


def test_a_setting_joins_them(read):
    table = read(renamed_after_eight_weeks(), renamed={"old": "New"})
    assert (counts(table), notes(table)) == ({"B": OTHER_CASES, "New": CASES}, "")
    assert 'no place "X" or "Y"' in notes(read(renamed_after_eight_weeks(), renamed={"X": "Y"}))

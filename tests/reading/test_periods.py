"""Periods as people write them."""

import pytest

from statsis.errors import InputError
from tests.reading.tables import CASES, counts, csv, day, grid, notes

DAYS, MONTHS = ("day", "2023-12-31"), ("month", "2023-11-01")
MONDAYS, SUNDAYS = ("week", "2023-12-25"), ("week", "2023-12-24")


@pytest.mark.parametrize(
    ("headings", "periods", "expected"),
    [
        ("year,month,day", "2023,12,31|2024,1,1|2024,1,2", DAYS),
        ("día,mes,año", "31,dic,2023|1,ene,2024|2,ene,2024", DAYS),
        ("연도,월,일", "2023,12,31|2024,1,1|2024,1,2", DAYS),
        ("when,day,month,year", "31/12/2023,31,12,2023|01/01/2024,1,1,2024|02/01/2024,2,1,2024", DAYS),
        ("jour", "31 décembre 2023|1 janvier 2024|2 janvier 2024", DAYS),
        ("data,versão", "2023-12-31,2024-05-05|2024-01-01,2024-05-05|2024-01-02,2024-05-05", DAYS),
        ("start,end", "2023-12-25,2023-12-31|2024-01-01,2024-01-07|2024-01-08,2024-01-14", MONDAYS),
        ("note,start date,end date", ",45285,45291|,45292,45298|,45299,45305", MONDAYS),
        ("bis,von", "31.12.2023,25.12.2023|07.01.2024,01.01.2024|14.01.2024,08.01.2024", MONDAYS),
        ("period", "2023-12-25/2023-12-31|2024-01-01/2024-01-07|2024-01-08/2024-01-14", MONDAYS),
        ("week", "24-30 Dec 2023|31 Dec - 6 Jan 2024|7-13 Jan 2024", SUNDAYS),
        ("period", "2023W52|2024W1|2024W2", MONDAYS),
        ("period", "2023SunW52|2024SunW1|2024SunW2", SUNDAYS),
        ("period", "2023WedW52|2024WedW1|2024WedW2", ("week", "2023-12-27")),
        ("Meldewoche", "2023-KW52|2024-KW01|2024-KW02", MONDAYS),
        ("Woche", "KW 52/2023|KW 1/2024|KW 2/2024", MONDAYS),
        ("SE", "202352|202401|202402", SUNDAYS),
        ("semana", "SE 202352|SE 202401|SE 202402", SUNDAYS),
        ("ano,semana epidemiológica", "2023,52|2024,1|2024,2", SUNDAYS),
        ("année,semaine", "2023,S52|2024,S01|2024,S02", MONDAYS),
        ("year,week", "2024,52|2024,1|2025,2", ("week", "2024-12-23")),
        ("year,week", "2020,52|2021,53|2021,1", ("week", "2020-12-21")),
        ("season,week", "2023/24,52|2023/24,1|2023/24,2", MONDAYS),
        ("W/E", "2023-12-31|2024-01-07|2024-01-14", MONDAYS),
        ("dd,mm,yyyy", "31,12,2023|1,1,2024|2,1,2024", DAYS),
        ("month", "2023-11|2023-12|2024-01", MONTHS),
        ("period", "202311|202312|202401", MONTHS),
        ("date", "2023-11-01|2023-12-01|2024-01-01", MONTHS),
        ("date", "2023-11-30|2023-12-31|2024-01-31", MONTHS),
        ("Monat", "November 2023|Dezember 2023|Januar 2024", MONTHS),
        ("month", "Nov-23|Dec-23|Jan-24", MONTHS),
        ("ano,mês", "2023,novembro|2023,dezembro|2024,janeiro", MONTHS),
        ("연월", "2023년 11월|2023년 12월|2024년 1월", MONTHS),
        ("from,to", "2023-11-01,2023-11-30|2023-12-01,2023-12-31|2024-01-01,2024-01-31", MONTHS),
    ],
)
def test_each_spelling_gives_its_periods(read, headings, periods, expected):
    table = read(csv(f"{headings},cases", zip(periods.split("|"), [5, 3, 8], strict=True)))
    assert (counts(table), grid(table)) == ({"cases": [5, 3, 8]}, expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("place,Nov 2023,Dec 2023,Jan 2024,Total\nA,5,3,8,16\n", MONTHS),
        ("month,2023,2024\nJan,,8\nNov,5,\nDec,3,\n", MONTHS),
        ("place,2023-52,2024-01,2024-02\nA,5,3,8\n", MONDAYS),
        ("place,2023-W52-1,2024-W01-1,2024-W02-1\nA,5,3,8\n", MONDAYS),
        ("place,2023.11,2023.12,2024.01\nA,5,3,8\n", MONTHS),
        ("week,2023,2024\n1,,3\n2,,8\n52,5,\n53,0,0\n", MONDAYS),
        ("month,2022/23,2023/24\nNov,,5\nDec,,3\nJan,,8\n", MONTHS),
        ("Malaria 2023/24\nplace,Nov,Dec,Jan\nA,5,3,8\n", MONTHS),
        ("Monthly cases, 2023\nplace,1,2,3\nA,5,3,8\n", ("month", "2023-01-01")),
        ("Daily cases, April 2024\nplace,1,2,3\nA,5,3,8\n", ("day", "2024-04-01")),
        (f"year,month,{','.join(map(str, range(1, 32)))}\n2024,April,5,3,8{',' * 28}\n", ("day", "2024-04-01")),
        ("Año,Ene,Nov,Dic,Total\n2023,,5,3,8\n2024,8,,,8\n", MONTHS),
        ("Krankheit,Meldejahr und Meldewoche,,\n,2023-KW52,2024-KW01,2024-KW02\nMasern,5,3,8\n", MONDAYS),
        ("Casos por semana epidem. 2024\nlugar,Semana 01,Semana 02,Semana 03\nA,5,3,8\n", ("week", "2023-12-31")),
    ],
)
def test_periods_may_stand_across(read, text, expected):
    table = read(text)
    assert (list(counts(table).values()), grid(table)) == ([[5, 3, 8]], expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Malaria 2023\nplace,Nov,Dec,Jan\nA,5,3,8\n", "run into a new year; write the years like 2023/24"),
        ("Malaria 2023\nplace,1,2,3\nA,5,3,8\n", "could be a month or a week"),
        ("season,week,n\n2023/24,1,5\n2023/24,2,3\n", "where .* turns into its second year"),
    ],
)
def test_a_year_or_a_cadence_is_not_guessed(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_week_1_that_is_moved_to_its_own_year_is_pointed_out(read):
    assert "beside the year 2024 is read as that of 2025" in notes(read("year,week,n\n2024,52,1\n2024,1,2\n2025,2,3\n"))


@pytest.mark.parametrize("unknown", ["unknown", "99", "", "Ignorado"])
def test_an_unknown_week_is_left_out_with_a_note(read, unknown):
    table = read(f"year,week,cases\n2024,1,5\n2024,2,3\n2024,{unknown},40\n2024,3,8\n")
    assert counts(table) == {"cases": [5, 3, 8]}
    assert "row 4 has no date and is left out" in notes(table)


def test_rows_that_cover_a_whole_year_are_left_out_with_a_note(read):
    table = read("start,end,n\n2023-01-01,2023-12-31,900\n2024-01-01,2024-01-07,5\n2024-01-08,2024-01-14,3\n")
    assert (counts(table), grid(table)) == ({"cases": [5, 3]}, ("week", "2024-01-01"))
    assert "do not cover one week" in notes(table)


@pytest.mark.parametrize(
    ("text", "message", "hints", "expected"),
    [
        ("period,n\n202401,5\n202402,3\n", "a month or a week", {"cadence": "month"}, ("month", "2024-01-01")),
        ("period,n\n202401,5\n202402,3\n", "a month or a week", {"cadence": "week"}, ("week", "2024-01-01")),
        ("date,n\n1/2/24,5\n1/3/24,3\n", "--date-format", {"cadence": "month"}, ("month", "2024-02-01")),
    ],
)
def test_where_two_readings_stay_likely_a_flag_settles_it(read, text, message, hints, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert grid(read(text, **hints)) == expected


def test_days_are_added_up_only_into_whole_weeks(read):
    table = read(csv("date,cases", ((day(n), cases) for n, cases in enumerate(CASES))), cadence="week")
    assert counts(table) == {"cases": [sum(CASES[:7]), sum(CASES[7:14])]}
    assert "2024-W03 (from 15 Jan 2024) is not whole" in notes(table)


def test_days_are_added_up_into_months_and_weeks_are_not(read):
    assert counts(read(csv("date,cases", ((day(n), 2) for n in range(70))), cadence="month")) == {"cases": [62, 58]}
    with pytest.raises(InputError, match="by the week, which gives no months"):
        read(csv("date,cases", ((day(n, 7), 2) for n in range(20))), cadence="month")


def test_a_table_of_years_is_refused_as_one(read):
    with pytest.raises(InputError, match="years cannot be watched"):
        read("disease,year,cases\nMeasles,2021,5\nMeasles,2022,7\n")

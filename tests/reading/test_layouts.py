"""Line lists, workbooks, JSON and the other shapes that users' tables come in."""

import json
import zipfile
from dataclasses import replace
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statsis.errors import InputError
from statsis.feeds.file import read_file
from statsis.feeds.http import Http
from statsis.feeds.singapore.data_gov import Singapore
from statsis.reading import limits, sheet
from statsis.reading.account import warnings
from statsis.reading.hints import Hints
from tests.reading.tables import counts
from tests.services import Reply, datastore


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    return book


@pytest.mark.parametrize("second", ["2021-01-04", "2021-01-10"])
def test_a_week_without_cases_is_zero_in_a_line_list(read, second):
    table = read(f"case_id,onset_date\n1,2020-12-21\n2,{second}\n", week_rule="iso")
    assert counts(table) == {"cases": [1, 0, 1]}
    assert next(iter(table.values())).period(1).isocalendar()[:2] == (2020, 53)


def test_every_case_of_a_line_list_is_counted_or_named(read):
    rows = [
        f"{i},2024-03-0{1 + i % 3},{20 + i},{'FM'[i % 2]},{'' if i == 7 else ['Bonn', 'BONN '][i % 2]}"
        for i in range(39)
    ]
    table = read("\n".join(["id,date,age,sex,place", *rows, "99,,30,F,Bonn"]))
    assert counts(table) == {"Bonn": [13, 12, 13], "unknown": [0, 1, 0]}
    assert warnings(table) == ["row 41 has no date and is left out"]


@pytest.mark.parametrize(
    ("text", "hints", "expected"),
    [
        ("date\n2024-03-01\n2024-03-01\n2024-03-03\n", {}, {"cases": [2, 0, 1]}),
        ("date,cases\n2024-03-01,1\n2024-03-01,1\n2024-03-02,1\n", {}, {"cases": [2, 1]}),
        ("date,cases\n2024-03-01,2\n2024-03-01,3\n", {"layout": "line-list"}, {"cases": [5]}),
        ("date,cases\n2024-03-01,2\n2024-03-01,2\n", {}, {"cases": [2]}),
        ("date,count\n2024-03-01,50\n2024-03-02,52\n2024-03-03,\n2024-03-04,49\n", {}, {"cases": [50, 52, None, 49]}),
        ("Year,Week,Cases\n2020,52,1\n,53,2\n2021,1,3\nTotal,,6\n\nSource: ours\n", {}, {"cases": [1, 2, 3]}),
        ("week,cases\n202052,1\n202101,3\n", {}, {"cases": [1, None, 3]}),
        ("Region,2024-03-01,2024-03-02,Total\nA,1,2,3\nB,3,,3\n", {}, {"A": [1, 2], "B": [3, None]}),
        ("date,cases\n-,[persons]\n2024-03-01,2\n", {}, {"cases": [2]}),
        ("date,IA,ID,IL\n2024-03-01,1,5,3\n2024-03-02,1,2,3\n", {}, {"IA": [1, 1], "ID": [5, 2], "IL": [3, 3]}),
        ("id,date,N,S,E\n1,2024-03-01,1,2,3\n2,2024-03-02,4,5,6\n", {}, {"N": [1, 4], "S": [2, 5], "E": [3, 6]}),
        ("date,place,remarks\n2024-03-01,A,\n2024-03-02,A,\n", {}, {"A": [1, 1]}),
        ("case id,date,place,weight\n7,2024-03-01,A,80\n3,2024-03-02,A,61\n", {}, {"A": [1, 1]}),
        ('[{"date": "2024-03-01", "place": "A\\ud800", "n": 2}]', {}, {"A": [2]}),
        (
            "date,ward,n\n2024-03-01,X,2\n2024-03-01,Y,2\n2024-03-02,X,3\n2024-03-02,Y,3\n",
            {},
            {"X": [2, 3], "Y": [2, 3]},
        ),
        ("MRN,date,temp\n1007,2024-03-01,38.5\n1001,2024-03-01,37\n", {}, {"cases": [2]}),
        ("week,2021,2022\n1,,3\n52,2,\n53,,\n", {}, {"cases": [2, 3]}),
        ('[{"date": 1704067200000, "n": 2}, {"date": 1704153600000, "n": 3}]', {}, {"cases": [2, 3]}),
        (",A,B\n2024-03-01,1,2\n", {}, {"A": [1], "B": [2]}),
        ("date,state,county,n\n2024-03-01,X,Lee,1\n2024-03-01,Y,Lee,2\n", {}, {"Lee, X": [1], "Lee, Y": [2]}),
        ("date,sex,n\n2024-03-01,F,1\n2024-03-01,M,1\n2024-03-02,M,2\n", {}, {"F": [1], "M": [1, 2]}),
        ("date,place,flu,rsv\n2024-03-01,A,1,2\n", {"layout": "wide"}, {"flu, A": [1], "rsv, A": [2]}),
        ("a,b,c,d\nx,2024-03-01,1,2\n", {"columns": {"count": "D", "place": "a"}}, {"x": [2]}),
        ("date,cases\n2024-03-01,1.004E+03\n2024-03-02,1.041E+03\n", {}, {"cases": [1004, 1041]}),
        ("month,cases\n2024-03,6.4E+01\n2024-04,5.9E+01\n", {}, {"cases": [64, 59]}),
        ("month,cases\nMay 2024,NA\nJune 2024,*\nJuly 2024,6\n", {}, {"cases": [None, None, 6]}),
        ("date;rate\n2024-03-01;1,234\n2024-03-02;2\n", {}, {"cases": [1.234, 2]}),
        ("date,count\n45352,1\n45353,2\n", {}, {"cases": [1, 2]}),
        ("location,date,iso_code,new_cases\nPeru,2024-03-01,PER,2.0\n", {}, {"COVID-19, Peru": [2]}),
        ("entity,code,day,Mpox cases\nPeru,PER,2024-03-01,2\n", {}, {"Mpox, Peru": [2]}),
    ],
)
def test_each_layout_gives_its_numbers(read, text, hints, expected):
    assert counts(read(text, **hints)) == expected


def test_files_pasted_together_may_mix_encodings(read):
    content = "date,place,n\n2024-03-01,München,1\n".encode() + "2024-03-02,München,2\n".encode("cp1252")
    assert counts(read(content)) == {"München": [1, 2]}


def test_a_week_is_named_by_its_first_day_even_if_the_file_gives_its_last(read):
    ((series, timeline),) = read("week ending,cases\n2024-03-09,1\n2024-03-16,2\n").items()
    assert (timeline.first, series.week_rule) == (date(2024, 3, 3), "mmwr")


def test_totals_beside_the_places_are_marked_and_odd_counts_are_pointed_out(read):
    table = read("date,A,Total\n2024-03-01,-3,1\n")
    assert {s.place: s.aggregate for s in table} == {"A": False, "Total": True}
    assert warnings(table) == ["negative counts are kept from the detectors (1, as in A on 2024-03-01)"]


@pytest.mark.parametrize("orient", ["records", "columns", "split", "table", "lines", "lists"])
def test_json_as_pandas_writes_it(read, orient):
    frame = pd.DataFrame({"date": ["2024-03-01", "2024-03-02", "2024-03-03"], "rate": [1.234, None, 2]})
    special = {"lines": frame.to_json(orient="records", lines=True), "lists": json.dumps(frame.to_dict("list"))}
    assert counts(read(special.get(orient) or frame.to_json(orient=orient))) == {"cases": [1.234, None, 2]}


def test_a_workbook_with_a_title_notes_and_typed_cells(read):
    rows = [["Cases by day"], [], ["Date", "Cases"], [date(2024, 3, 1), 1200], [date(2024, 3, 2), "7"], ["Total", 1207]]
    assert counts(read(workbook(About=[["Notes"]], Data=rows))) == {"cases": [1200, 7]}
    with pytest.raises(InputError, match="sheets A, B; choose one with --sheet"):
        read(workbook(A=rows, B=rows))
    assert counts(read(workbook(A=rows, B=rows[:4]), sheet="b")) == {"cases": [1200]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,place,flu,rsv\n2024-03-01,A,1,2\n", "--column count=NAME"),
        ("name,onset,age,doses\nA,2024-03-01,30,2\n", "--layout wide or line-list"),
        ("seen,sent\n2024-03-01,2024-03-02\n", "--column date=NAME"),
        ("week,cases\n1,5\n2,6\n", "--column year=NAME"),
        ("date,Fallzahl\n2024-03-01,5o\n2024-03-02,7\n", 'row 2: "5o" is not a number'),
        ("date,cases\n2024-03-01,2\n2024-03-01,3\n", "rows 2 and 3 give different.*--layout line-list"),
        ("date,cases\n1824-03-01,2\n2024-03-02,3\n", "rows 2 and 3 are dated.*36,600 days"),
        ("date,cases\n,2\n2024-03-02,3\n", "row 2"),
        ('{"error": "no"}', "holds no table"),
        (b"PK\x03\x04broken", "not a whole .xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ],
)
def test_what_is_unclear_is_refused_with_the_way_out(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("name", ["FILE_BYTES", "ROWS", "SERIES", "NAME", "VALUES"])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, name):
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=2))
    with pytest.raises(InputError, match=f"more than 2 {getattr(limits, name).what}"):
        read("date,A,B,Cuba\n2024-03-01,1,2,3\n2024-03-02,1,2,3\n")


def test_a_workbook_that_unpacks_to_too_much_is_not_opened(tmp_path):
    with zipfile.ZipFile(tmp_path / "x.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(limits.WORKBOOK_BYTES.most + 1))
    with pytest.raises(InputError, match="when unpacked"):
        read_file(tmp_path / "x.xlsx", "x", Hints())


def test_a_download_past_a_limit_is_stopped_at_its_start(web, tmp_path):
    with pytest.raises(InputError, match="more than 2,000,000,000 bytes"):
        Http().save(web.serve("/x", Reply("x", headers={"Content-Length": "9000000000"})), tmp_path / "x")
    rows = datastore("epi_week,disease,no._of_cases\n" + "2020-W01,x,1\n" * 2000)
    url = web.serve("/pages", lambda request: rows(replace(request, query={"limit": 1})))
    with pytest.raises(InputError, match="more than 1,000 pages"):
        Singapore(url=url).download(Http(), date(2026, 1, 1), tmp_path / "x")
    assert len(web.requests) == 2


@pytest.mark.parametrize(
    "damage",
    [
        "",
        '2024-03-09,"A, B"\n',
        '2024-03-09,"A\nB",1\n',
        "2024-03-09,A\n",
        "2024-03-09,A,1,200\n",
        "\n",
        ",,\n",
        "Source: us,,\n",
    ],
)
def test_the_fast_way_through_a_large_file_agrees_with_the_slow_one(read, monkeypatch, damage):
    def outcome():
        try:
            return counts(read(f'date,place,count\r\n2024-03-01,"A, B",1\n{damage}2024-03-02,NA,"1,200"'))
        except InputError as error:
            return str(error)

    slow = outcome()
    monkeypatch.setattr(sheet, "LARGE_BYTES", 0)
    assert outcome() == slow


@settings(max_examples=120)
@given(
    st.dictionaries(
        st.sampled_from(["München", "São Tomé", "St. John's, NL", "NA"]),
        st.lists(st.none() | st.integers(0, 5_000_000), min_size=14, max_size=14),
        min_size=1,
    ),
    st.dates(date(1990, 1, 1), date(2060, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%Y%m%d", "%A, %B %d, %Y"]),
    st.sampled_from([1, 7]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", ",", ".", " "]),
    st.sampled_from(["", "Weekly report\n\n"]),
    st.randoms(),
)
def test_any_spelling_gives_back_the_counts(
    read, places, first, layout, step, separator, encoding, mark, title, random
):
    rows = [
        (f"{first + timedelta(i * step):{layout}}", place, "" if n is None else f"{n:,}".replace(",", mark))
        for place, values in places.items()
        for i, n in enumerate(values)
    ]
    random.shuffle(rows)
    text = title + pd.DataFrame(rows, columns=["DATE", "Place", "cases"]).to_csv(sep=separator, index=False)
    table = read(text.encode(encoding))
    assert counts(table) == places
    assert {(t.first, t.cadence) for t in table.values()} == {(first, "day" if step == 1 else "week")}


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*',;\n\n"{[ -', "date", "cases", "week", "year", "2024-03-01", "2024", "7", "é"])))
def test_anything_else_is_read_or_refused_but_never_crashes(read, pieces):
    try:
        assert read("".join(pieces))
    except InputError as error:
        assert str(error)

from datetime import date

import numpy as np
import pytest

from statsis.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "date,count\n2021-03-12,1200\n2021-03-13,7",
        'Date , Cases\r\n03/12/2021,"1,200"\r\n03/13/2021,7\r\n',
        "Datum;Fälle\n12.03.2021;1.200\n13.03.2021;7\n",
        "Cases, by day\n\ndate\tcount\n13 Mar 2021\t7\n\t\n12 Mar 2021\t1 200\n",
        "Report,,\ndate,count,\n2021-03-12T00:00:00,1200.0,\n2021-03-13T00:00:00,7.0,\n",
        '"","date","count"\n"1",20210312,1.2e3\n"2",20210313,7\n',
    ],
)
def test_ordinary_spellings_give_the_same_series(read, text):
    ((series, timeline),) = read(text).items()
    assert (series.unit, timeline.first, timeline.values.tolist()) == ("count", date(2021, 3, 12), [1200, 7])


@pytest.mark.parametrize(
    ("place", "encoding"),
    [
        *[("München", encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")],
        *[("Århus", "cp1252"), ("São Tomé", "cp1252"), ("서울", "cp949"), ("安南區", "big5"), ("北區", "big5")],
    ],
)
def test_a_name_survives_its_encoding(read, place, encoding):
    assert [series.place for series in read(f"date,place,count\n2021-03-12,{place},1\n", encoding)] == [place]


def test_a_wide_table_has_a_series_for_each_place_and_gaps_stay_missing(read):
    table = {s.place: t.values for s, t in read("date,A,B\n2021-03-12,1,\n2021-03-14,3,2.5\n").items()}
    np.testing.assert_equal(table, {"A": [1, np.nan, 3], "B": [np.nan, np.nan, 2.5]})


@pytest.mark.parametrize(
    ("text", "hints", "first", "rule"),
    [
        ("week,count\n2021-W01,1\n", {}, date(2021, 1, 4), "iso"),
        ("epi_week,count\n2021-W01,1\n", {}, date(2021, 1, 3), "mmwr"),
        ("week,count\n2021-W01,1\n", {"week_rule": "kdca"}, date(2020, 12, 27), "kdca"),
        ("date,count\n2021-01-03,1\n2021-01-17,2\n", {}, date(2021, 1, 3), "mmwr"),
    ],
)
def test_weeks_follow_their_rule(read, text, hints, first, rule):
    ((series, timeline),) = read(text, **hints).items()
    assert (series.cadence, series.week_rule, timeline.first) == ("week", rule, first)


def test_an_ambiguous_date_needs_the_flag(read):
    text = "date,count\n3/4/2021,1\n"
    with pytest.raises(InputError, match='row 2: "3/4/2021" could be April or March; pass --date-format'):
        read(text)
    assert [timeline.first for timeline in read(text, date_format="%m/%d/%Y").values()] == [date(2021, 3, 4)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,count\n2021-03-12,1\n2021-03-13,1\n2021-03-12,2\n", "rows 2 and 4 give different counts"),
        ("date,count\n2021-03-12,1\n2021-03-13,1,200\n2021-03-14,2\n", "row 3: 3 cells under 2 headings"),
        ("date,count\n2021-03-12,1\n2021-02-30,1\n", 'row 3: "2021-02-30" is not a date'),
        ("week,count\n2021-W53,1\n", "no week 53 by the ISO rule.*--week-rule"),
        ("date,count\n2021-01-31,1\n2021-04-30,1\n2021-07-31,1\n2021-10-31,1\n", "over a month apart"),
        ("2021-03-12,1\n2021-03-13,2\n", "put a row of headings above it"),
        ("date,count\n2021-03-12,inf\n", "not a number"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)

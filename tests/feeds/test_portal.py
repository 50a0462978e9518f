"""The replies here are written from the portal's recorded shape, with made-up figures."""

import json
from datetime import date

import numpy as np
import openpyxl
import pytest

from statsis.detectors.sast import Sast
from statsis.errors import InputError
from statsis.feeds.http import Http
from statsis.feeds.kdca.portal import KdcaPortal
from tests.services import Reply

ARI = ["계", "인플루엔자 바이러스", "마이코플라즈마균"]


def reply(headings, rows, **asked):
    data = [labels | {f"COLUMN{i}": text for i, text in enumerate(texts, 1)} for labels, texts in rows]
    return {"result": True, "value": {"headerList": headings, "data": data, "paramMap": asked}}


def weeks(*numbers):
    return [{"TITLE": f"{number:02}주"} for number in numbers]


def values(table):
    return {series.title.replace(", South Korea", ""): (t.first, t.values) for series, t in table.items()}


@pytest.fixture
def pull(web, tmp_path):
    def pull(table, answer, waits=None, **settings):
        web.serve(f"/{table}.do", Reply("<html>", headers={"Set-Cookie": "JSESSIONID=1"}))
        url = web.serve(f"/{table}ListAjax.do", answer).rpartition("/")[0]
        feed = KdcaPortal(url=url, table=table, **settings)
        http = Http(sleep=([] if waits is None else waits).append)
        return feed.parse(feed.fetch(http, date(2026, 1, 15), tmp_path / "download"), "portal")

    return pull


def test_admissions_are_found_by_their_headings_and_uncounted_zeros_are_missing(web, pull):
    rows = [("2025", "52", "1,205", "1,200", "5"), ("2026", "01", "9", "9", "0"), ("2026", "02", "0", "0", "0")]
    rows.append(("2026", "03", *["집계 중"] * 3))
    answer = reply(
        [{"TITLE": "x", "SUBTITLE": h} for h in ARI], [({"TITLE": y, "SUBTITLE": w}, c) for y, w, *c in rows]
    )
    table = pull("ari", Reply(answer))
    first, nan = date(2025, 12, 21), np.nan
    np.testing.assert_equal(
        values(table), {"Influenza": (first, [1200, 9, nan, nan]), "Mycoplasma": (first, [5, 0, nan, nan])}
    )
    assert [(d := Sast.create("week", s.disease)).d * 100 + d.h for s in sorted(table)] == [208, 315]
    post = web.requests[1]
    assert (post.headers["cookie"], post.headers["x-requested-with"]) == ("JSESSIONID=1", "XMLHttpRequest")
    assert post.headers["referer"].endswith("/ari.do")
    assert [post.form[name] for name in ("startYear", "startWeek", "endYear", "endWeek")] == [
        "2015",
        "01",
        "2026",
        "03",
    ]


def test_influenza_comes_a_season_at_a_time_and_at_a_polite_pace(pull):
    def answer(request):
        texts = ["1.5", "2.5" if request.form["startYear"] == "2022" else "", "3.125"]
        return Reply(reply(weeks(52, 53, 1), [({"TITLE": "65세 이상"}, texts)], **request.form))

    waits = []
    ((series, timeline),) = pull("influ", answer, waits, first_year=2022).items()
    assert (series.stratum, series.unit, timeline.first) == ("65+", "rate", date(2022, 12, 18))
    assert timeline.values[~np.isnan(timeline.values)].tolist() == [1.5, 2.5, 3.125] + [1.5, 3.125] * 3
    assert len(waits) == 4
    assert min(waits) > 2


def test_hfmd_has_a_row_for_each_year(pull):
    answer = reply(weeks(1, 52), [({"TITLE": "2024년"}, ["0.8", "2"]), ({"TITLE": "2025년"}, ["1", "-"])])
    ((series, timeline),) = pull("hfmd", Reply(answer)).items()
    assert (series.disease, series.unit, timeline.first) == ("HFMD", "rate", date(2023, 12, 31))
    assert timeline.values[[0, 51, 52]].tolist() == [0.8, 2, 1]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<html>점검 중</html>", "error page"),
        ({"result": False, "message": "no"}, "without data"),
        (reply([{"NAME": "x"}], []), "not laid out as it was"),
        (reply(weeks(1), []), "no rows"),
    ],
)
def test_a_bad_reply_is_refused(pull, body, message):
    with pytest.raises(InputError, match=message):
        pull("ari", Reply(body))


def test_a_workbook_by_district_is_read_with_its_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    rows = [["감염병군/명", "제2급, 백일해"], ["조회기간", "2024년, 주별"], ["구분", None, "계", "01", "02"]]
    rows += [["전국", None, "1,205", "5", "1,200"], ["서울", "서울", "7", "3", "4"], [None, "중구", "7", "3", "4"]]
    for row in rows:
        book.active.append([None, *row])
    book.active.merge_cells("B5:B6")
    book.save(tmp_path / "x.xlsx")
    table = KdcaPortal().parse(tmp_path / "x.xlsx", "x")
    assert {(s.title, s.aggregate, *t.values) for s, t in table.items()} == {
        ("Pertussis, South Korea", True, 5, 1200),
        ("Pertussis, 서울", True, 3, 4),
        ("Pertussis, 서울 중구", False, 3, 4),
    }


def test_a_saved_reply_needs_no_setting(tmp_path):
    (tmp_path / "x").write_text(json.dumps(reply(weeks(36), [({"TITLE": "1-6세"}, ["4"])], startYear="2025")))
    assert values(KdcaPortal().parse(tmp_path / "x", "x"))["Influenza-like illness, 1-6"][0] == date(2025, 8, 31)

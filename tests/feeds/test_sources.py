import time
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

from statsis.errors import StatsisError
from statsis.feeds.base import FeedSkipped
from statsis.feeds.http import Http
from statsis.feeds.kdca.api import Kdca
from statsis.feeds.owid import Owid
from statsis.feeds.singapore.data_gov import Singapore
from statsis.pipeline.fetching import safe_address
from tests.office import START, day, owid_csv, wave
from tests.services import Reply, Web, datastore, kdca_api, kdca_gateway_error, kdca_reply

KEY = "ab+c/d=="
ITEMS = [
    {"period": "2025년 52주", "icdNm": "수두", "resultVal": "1,204"},
    {"period": "2026년 01주", "icdNm": "수두", "resultVal": "900"},
    {"period": "2026년 02주", "icdNm": "수두", "resultVal": "800"},
    {"period": "2026년 01주", "icdNm": "@엠폭스", "resultVal": "1"},
    {"period": "계", "icdNm": "수두", "resultVal": "2,904"},
]
BULLETIN = "epi_week,disease,no._of_cases\n" + "".join(
    f'{year}-W{week:02},"{name}",{week}\n'
    for year, name in [(2015, "Hand, Foot Mouth Disease"), (2016, "Hand, Foot Mouth Disease"), (2017, "HFMD")]
    for week in range(1, 53)
)


@pytest.fixture
def pull(tmp_path, waits):
    def pull(feed):
        path = feed.fetch(Http(retries=1, sleep=waits.append), date(2026, 5, 3), tmp_path / "download")
        return {series.title: (series, timeline) for series, timeline in feed.parse(path, "feed").items()}

    return pull


def test_owid_keeps_blanks_missing_and_knows_aggregates(web, pull):
    table = pull(Owid(url=web.serve("/c.csv", Reply(owid_csv(Japan=[8, None, "9.0"], World=[20])))))
    series, timeline = table["COVID-19, Japan"]
    assert (timeline.first, series.aggregate, table["COVID-19, World"][0].aggregate) == (START, False, True)
    np.testing.assert_equal(timeline.values, [8, np.nan, 9])


def test_owids_legacy_layout_is_read(web, pull):
    legacy = "iso_code,continent,location,date,total_cases,new_cases\nNAM,Africa,Namibia,2020-03-14,7,2.0\n"
    assert pull(Owid(url=web.serve("/l.csv", Reply(legacy))))["COVID-19, Namibia"][1].values.tolist() == [2]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (owid_csv(Japan=[1, 2, 3])[:-12], "row 4: .* cut off"),
        ("<html>Busy</html>", "error page"),
        ("", "empty"),
        (owid_csv(), "no rows"),
        (owid_csv(Japan=[1]).replace("new_cases", "cases"), 'no column "new_cases"'),
        (owid_csv(Japan=[1, "many"]), 'row 3: "many" is not a number'),
    ],
)
def test_a_broken_owid_file_is_refused_with_its_cause(web, pull, body, message):
    with pytest.raises(StatsisError, match=message):
        pull(Owid(url=web.serve("/c.csv", Reply(body))))


def test_singapore_is_paged_at_a_polite_pace_and_renamed_diseases_are_joined(web, pull, waits):
    ((series, timeline),) = pull(Singapore(url=web.serve("/search", datastore(BULLETIN, largest_page=100)))).values()
    assert (series.disease, timeline.first) == ("HFMD", date(2015, 1, 4))
    assert timeline.values.tolist() == [*range(1, 53)] * 3
    assert [r.query["offset"] for r in web.requests[-2:]] == ["0", "78"]
    assert len(waits) == len(web.requests) - 4


def test_singapores_csv_is_fetched_from_another_host_without_the_key(web, pull, monkeypatch):
    monkeypatch.setenv("STATSIS_DATA_GOV_SG_KEY", "hunter2")
    storage = Web()
    link = storage.serve("/b.csv", Reply(BULLETIN))
    web.serve("/sets/d_1/initiate-download", Reply({"data": {"message": "started"}}, 201))
    web.serve(
        "/sets/d_1/poll-download", Reply({"data": {"status": "PENDING"}}, 201), Reply({"data": {"url": link}}, 201)
    )
    assert list(pull(Singapore(api="download", dataset="d_1", url=web.serve("/sets", Reply())))) == ["HFMD, Singapore"]
    assert web.requests[0].headers["x-api-key"] == "hunter2"
    assert "x-api-key" not in storage.requests[0].headers
    storage.close()


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([{"code": 24, "errorMsg": "busy"}], "without data"),
        ([{"success": True, "result": {"records": r, "total": 9}} for r in ([{"a": 1}], [])], "1 of 9 rows"),
        ([{"success": True, "result": {"records": [{"a": 1}], "total": 9}}], "first page again"),
        (['{"success": true, "res'], "cut off"),
    ],
)
def test_a_bad_reply_from_singapore_is_refused(web, pull, replies, message):
    with pytest.raises(StatsisError, match=message):
        pull(Singapore(url=web.serve("/search", *map(Reply, replies))))


@pytest.mark.parametrize("pasted", [KEY, "ab%2Bc%2Fd%3D%3D"])
def test_kdca_is_paged_with_the_key_encoded_once(web, pull, monkeypatch, pasted):
    monkeypatch.setenv("STATSIS_KDCA_KEY", pasted)
    table = pull(Kdca(url=web.serve("/api", kdca_api(ITEMS, KEY, largest_page=2))))
    assert set(table) == {"Chickenpox, South Korea", "Mpox, South Korea"}
    timeline = table["Chickenpox, South Korea"][1]
    assert (timeline.first, timeline.values.tolist()) == (date(2025, 12, 21), [1204, 900, 800])


def test_without_a_key_kdca_is_skipped_with_the_way_to_get_one(web, pull):
    with pytest.raises(FeedSkipped, match=r"data\.go\.kr.*STATSIS_KDCA_KEY"):
        pull(Kdca(url=web.serve("/api", kdca_api(ITEMS, KEY))))


def test_without_a_key_the_live_service_is_not_even_asked(tmp_path):
    with pytest.raises(FeedSkipped):
        Kdca().fetch(None, date(2026, 5, 3), tmp_path / "download")


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (Reply(kdca_gateway_error(31), 403), "expired"),
        (Reply(kdca_gateway_error(22)), "quota"),
        (Reply({"header": {"resultCode": "104"}}), "parameter"),
        (Reply("Unauthorized", 401), "HTTP 401"),
        (Reply("<html>Maintenance</html>"), "error page"),
        (Reply(kdca_reply(ITEMS, total=50)), "cut off"),
        (Reply(kdca_reply([])), "no rows"),
    ],
)
def test_kdcas_errors_are_explained(web, pull, monkeypatch, reply, message):
    monkeypatch.setenv("STATSIS_KDCA_KEY", KEY)
    with pytest.raises(StatsisError, match=message):
        pull(Kdca(url=web.serve("/api", reply)))


@pytest.mark.realdata
def test_the_publishers_files_are_read_to_the_right_numbers(shared, pull):
    korea = pull(Kdca(url=str(shared / "data/kdca/api_reply_2026.json")))
    assert len(korea) == 67
    assert all(title.isascii() for title in korea)
    chickenpox = korea["Chickenpox, South Korea"][1].values
    assert (chickenpox.sum(), chickenpox[-3:].tolist()) == (10_032, [913, 368, 0])

    singapore = pull(Singapore(url=str(shared / "data/singapore/bulletin.csv")))
    assert len(singapore) == 46 - 7
    assert sum(np.isfinite(timeline.values).sum() for _, timeline in singapore.values()) == 20_070
    assert singapore["HFMD, Singapore"][1].last == date(2022, 12, 25)

    assert list(pull(Owid(url=str(shared / "data/owid/legacy_brazil.csv")))) == ["COVID-19, Brazil"]
    with pytest.raises(StatsisError, match="cut off"):
        pull(Owid(url=str(shared / "data/owid/legacy_cut_off.csv")))


def gateway_error_in_json(code):
    return {"OpenAPI_ServiceResponse": {"cmmMsgHeader": {"errMsg": "SERVICE ERROR", "returnReasonCode": code}}}


@pytest.mark.parametrize("error", [kdca_gateway_error, gateway_error_in_json])
@pytest.mark.parametrize("status", [200, 400, 500])
@pytest.mark.parametrize(
    ("code", "message", "calls"),
    [
        ("04", "is down", 2),
        ("05", "too long", 2),
        ("23", "calls in a second", 2),
        ("12", "no such service", 1),
        ("20", "not been granted", 1),
        ("99", "error 99", 1),
    ],
)
def test_the_gateways_codes_are_explained_and_the_passing_ones_retried(
    web, pull, monkeypatch, error, status, code, message, calls
):
    monkeypatch.setenv("STATSIS_KDCA_KEY", KEY)
    with pytest.raises(StatsisError, match=message):
        pull(Kdca(url=web.serve("/api", Reply(error(code), status))))
    assert len(web.requests) == calls


@pytest.mark.parametrize("empty", [kdca_reply([]), kdca_gateway_error("03"), {"header": {"resultCode": "03"}}])
@pytest.mark.parametrize("year", ["2024", "2025", "2026"])
def test_an_empty_reply_for_one_year_withdraws_nothing(office, web, monkeypatch, empty, year):
    def items(cases):
        weeks = [(y, w) for y in (2024, 2025, 2026) for w in range(1, 53 if y < 2026 else 17)]
        return [{"period": f"{y}년 {w:02}주", "icdNm": "수두", "resultVal": str(cases)} for y, w in weeks]

    monkeypatch.setenv("STATSIS_KDCA_KEY", KEY)
    feed = f'source = "kdca"\nfirst_year = 2024\ncomplete = true\nurl = "{web.serve("/api", kdca_api(items(50), KEY))}"'
    office.write_config(f'[feeds.korea]\n{feed}\n[[watch]]\nfeed = "korea"\ndetectors = ["ears-c1"]')
    office.run()
    revised = kdca_api(items(51), KEY)
    web.serve("/api", lambda request: Reply(empty) if request.query["searchStartYear"] == year else revised(request))
    summary = office.run()
    expected = [50 if item["period"].startswith(year) else 51 for item in items(0)]
    assert (summary.failures, office.known()["Chickenpox, South Korea"].values.tolist()) == ([], expected)
    assert ("what is stored is kept" in summary.conditions[0].message) == (year != "2024")


def test_singapores_downloads_keep_to_two_calls_in_ten_seconds_and_five_in_a_minute(web, tmp_path, monkeypatch):
    clock, called_at = [0.0], []

    def answer(request):
        called_at.append(clock[0])
        return Reply({"data": {"url": web.serve("/b.csv", Reply(BULLETIN))} if len(called_at) == 8 else {}}, 201)

    monkeypatch.setattr("statsis.feeds.http.time", SimpleNamespace(monotonic=lambda: began + clock[0]))
    began = time.monotonic()
    for step in ("initiate", "poll"):
        web.serve(f"/sets/d_1/{step}-download", answer)
    feed = Singapore(api="download", dataset="d_1", url=web.serve("/sets", Reply()))
    feed.fetch(Http(sleep=lambda seconds: clock.append(clock.pop() + seconds)), date(2026, 5, 3), tmp_path / "x")
    assert min(np.subtract(called_at[2:], called_at[:-2])) >= 10
    assert min(np.subtract(called_at[5:], called_at[:-5])) >= 59.999


@pytest.mark.parametrize("headings", ["Entity,Code,Week", "entity,code,week", "Entity,Code,Day"])
def test_a_grapher_file_by_week_is_read_with_world_as_a_sum(saved, pull, tmp_path, headings):
    rows = "".join(f"{place},2020-W53,5\n{place},2021-W01,8\n" for place in ("Chile,CHL", "World,OWID_WRL"))
    detected = saved(f"{headings},Weekly cases\n{rows}")
    assert [(s.place, s.cadence, s.aggregate) for s in detected] == [("Chile", "week", False), ("World", "week", True)]
    timeline = pull(Owid(url=str(tmp_path / "saved.csv")))["Weekly cases, Chile"][1]
    assert (timeline.first, timeline.values.tolist()) == (date(2020, 12, 28), [5, 8])


def test_owid_may_stand_still_for_65_days_and_readers_are_told_how_old_its_counts_are(office, mailbox, blank_charts):
    office.configure(mail_port=mailbox.port)
    office.publish(Japan=wave())
    assert [c.state for c in office.run(until=day(59 + 14 + 65)).conditions] == ["ok"]
    assert "3 months ago" in mailbox.messages[0].get_body(("plain",)).get_content()
    assert [c.state for c in office.run(until=day(59 + 100)).conditions] == ["stale"]


def test_a_graphers_deaths_are_not_called_the_disease_unless_they_are_stored_so(saved, fetched, tmp_path):
    cases = saved("Entity,Code,Week,Weekly COVID-19 cases\nChile,CHL,2021-W01,8\n")
    deaths = saved("Entity,Code,Week,Weekly COVID-19 deaths\nChile,CHL,2021-W01,8\n")
    as_stored = fetched(Owid(url=str(tmp_path / "saved.csv")), stored=cases)
    assert [series.disease for series in (*cases, *deaths, *as_stored)] == [
        "COVID-19",
        "Weekly COVID-19 deaths",
        "COVID-19",
    ]


def test_a_publishers_own_address_is_recorded_whole_and_a_users_is_not():
    assert safe_address(Singapore(api="download")) == "https://api-open.data.gov.sg/v1/public/api/datasets"
    assert safe_address(Singapore(url="https://example.org/s/Xq8Zk1hunter2")) == "https://example.org/s/***"

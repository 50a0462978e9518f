import io
from datetime import UTC, date, datetime

import pytest
import xlwt
from epiweeks import Week

from statsis.errors import StatsisError
from statsis.feeds.singapore.cda import Cda
from tests.feeds import publishers as p
from tests.feeds.publishers import counts
from tests.services import Reply, datastore

DENGUE = "Dengue Fever, Singapore"
YEARS = {2023: [23] * 52, 2024: [24] * 52, 2025: [25] * 53, 2026: [26] * 16}
ALL = [count for year in YEARS.values() for count in year]
BULLETIN = "epi_week,disease,no._of_cases\n" + "".join(
    f"2022-W{week:02},{disease},22\n" for week in range(1, 53) for disease in ("Dengue Fever", "HFMD")
)


def workbook(year, values):
    return p.xlsx(p.cda_rows(year, {"Dengue ": values}, {"HFMD": [15.5] * len(values)}))


@pytest.fixture
def site(web):
    site = p.CdaSite(web)
    for year, values in YEARS.items():
        site.upload(year, workbook(year, values))
    return site


def test_the_years_are_one_series_after_data_gov_sgs_but_hfmd_is_not(web, site, fetched):
    table = fetched(Cda(url=site.url, history_url=web.serve("/search", datastore(BULLETIN))))
    assert counts(table) == {
        DENGUE: [22] * 52 + ALL,
        "HFMD, Singapore": [22] * 52,
        "HFMD (polyclinic visits a day), Singapore": [15.5] * len(ALL),
    }
    assert [series.unit for series in table] == ["count", "count", "rate"]


@pytest.mark.parametrize("tail", ["", "resources/weekly-infectious-diseases-bulletin-2024/"])
def test_the_address_may_be_the_sites_or_one_pages(site, fetched, tail):
    assert counts(fetched(Cda(url=site.url.removesuffix("resources/") + tail)))[DENGUE] == ALL


def test_a_new_year_with_no_page_yet_is_no_trouble(site, fetched):
    table = fetched(Cda(url=site.url), today=date(2027, 1, 5))
    assert (counts(table)[DENGUE], table.warnings) == (ALL, [])
    assert fetched(Cda(url=site.url), today=date(2027, 1, 12), stored=table).warnings == []
    assert fetched(Cda(url=site.url), today=date(2027, 3, 1)).warnings == ["there is no page for 2027"]


def test_the_page_of_a_year_that_is_stored_must_not_go(site, fetched):
    stored = fetched(Cda(url=site.url))
    site.page(2026, Reply("Not found", 404))
    with pytest.raises(StatsisError, match="page for 2026 has gone"):
        fetched(Cda(url=site.url), stored=stored)


def test_another_workbook_on_the_page_is_passed_over(web, site, fetched):
    form = web.serve("/form.xlsx", Reply(p.xlsx([["Name", "Date"]])))
    site.page(2026, Reply(f'<a href="{form}">Form</a><a href="{site.links[2026]}">Bulletin</a>'))
    assert counts(fetched(Cda(url=site.url)))[DENGUE] == ALL


def test_a_site_with_no_pages_fails(web, fetched):
    with pytest.raises(StatsisError, match="no page for any year"):
        fetched(Cda(url=p.CdaSite(web).url))


def test_the_newest_year_must_be_read(site, fetched):
    site.page(2026, Reply("<html>We are making improvements</html>"))
    with pytest.raises(StatsisError, match=r"workbook of 2026.*no link"):
        fetched(Cda(url=site.url))
    site.upload(2026, Reply("Gone", 404))
    with pytest.raises(StatsisError, match=r"workbook of 2026.*HTTP 404"):
        fetched(Cda(url=site.url))


def excel_97(rows):
    book, out = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("2023")
    for top, row in enumerate(rows):
        for left, cell in enumerate(row):
            page.write(top, left, cell)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("write", [p.xlsx, excel_97])
def test_an_xls_is_read_whichever_it_is_inside(site, fetched, write):
    site.upload(2023, write(p.cda_rows(2023, {"DENGUE": [5] * 52})), name="2023.xls")
    assert counts(fetched(Cda(url=site.url)))[DENGUE] == [5] * 52 + ALL[52:]


def run(office, source, **settings):
    keys = "".join(f'{key} = "{value}"\n' for key, value in settings.items())
    watch = '[[watch]]\nfeed = "singapore"\ndetectors = ["ears-c2"]\ndiseases = ["Dengue Fever", "HFMD"]'
    office.write_config(f'[feeds.singapore]\nsource = "{source}"\n{keys}{watch}')
    return office.run(now=datetime(2026, 5, 3, tzinfo=UTC))


def test_a_stored_feed_goes_on_with_its_monitors_and_the_link_may_move(office, web, site, waits):
    history = web.serve("/search", datastore(BULLETIN))
    run(office, "data.gov.sg", url=history)
    decided, monitors = office.rows("decisions"), {row.key for row in office.rows("monitors")}
    web.requests.clear()

    summary = run(office, "cda", url=site.url, history_url=history)
    assert (summary.failures, {row.key for row in office.rows("monitors")}) == ([], monitors)
    assert set(office.rows("decisions")) > set(decided)
    assert "/search" not in [request.path for request in web.requests]
    assert [(c.state, c.message) for c in summary.conditions] == [
        ("ok", "counts to 25 Apr 2026; it has no counts of HFMD after 31 Dec 2022")
    ]

    site.upload(2026, workbook(2026, [26] * 15 + [28, 30]))
    assert run(office, "cda", url=site.url).failures == []
    assert office.known()[DENGUE].values.tolist() == [22] * 52 + ALL[:-1] + [28, 30]
    periods = [
        row["period"] for row in office.decisions() if row["disease"] == "Dengue Fever" and not row["provisional"]
    ]
    assert periods == [(Week(2022, 1) + later).startdate() for later in range(52 + len(ALL))]
    assert office.verify().faults == []


def test_an_earlier_year_that_fails_stops_no_other_and_loses_nothing(office, web, site, waits):
    site.upload(2023, b"\xd0\xcf\x11\xe0 damaged")
    (office.folder / "old.csv").write_text(BULLETIN)
    first = run(office, "cda", url=site.url, history_url="old.csv")
    assert "the workbook of 2023 could not be read" in first.conditions[0].message

    site.upload(2023, workbook(2023, YEARS[2023]))
    site.upload(2024, Reply(workbook(2024, [99] * 52), cut_at=900))
    second = run(office, "cda", url=site.url, history_url="old.csv")
    assert "nothing for 52 weeks from 31 Dec 2023 to 28 Dec 2024, so what is stored" in second.conditions[0].message
    assert first.failures == second.failures == []
    assert office.known()[DENGUE].values.tolist() == [22] * 52 + ALL


def test_the_early_years_are_no_reason_to_fail(web, site, fetched):
    table = fetched(Cda(url=site.url, history_url=web.serve("/search", Reply(status=403))))
    assert counts(table)[DENGUE] == ALL
    assert "years to 2022 could not be had" in table.warnings[0]


def test_the_ministrys_workbook_is_recognised_despite_a_mistyped_date(saved):
    def sheet(year, dengue, start):
        rows = [[n, start(Week(year, n).startdate()), None, 7, n, 0, 1.5] for n in (1, 2, 3)]
        rows[1][1] = date(1900, 3, 1)
        head = ["Epidemiology Wk", "Start", "End", dengue, "HFMD", "Melioidosis", "Acute Diarrhoea"]
        return [[f"Weekly Infectious Disease Bulletin - Year {year}"], head, *rows]

    table = saved(p.xlsx(sheet(2019, "Dengue ", "{:%d/%m/%Y}".format), sheet(2018, "Dengue Fever", lambda day: day)))
    assert counts(table)[DENGUE] == [7] * 3 + [None] * 49 + [7] * 3
    assert {s.disease: t.first for s, t in table.items() if s.unit == "rate" or s.disease == "HFMD"} == {
        "HFMD": date(2017, 12, 31),
        "HFMD (polyclinic visits a day)": date(2018, 12, 30),
        "Acute Diarrhoea (polyclinic visits a day)": date(2017, 12, 31),
    }


def test_another_countrys_table_by_epidemiology_week_is_not_singapores(saved):
    rows = "".join(f"{n},{Week(2025, n).startdate()},{n},2\n" for n in range(1, 9))
    assert "Singapore" not in {s.place for s in saved(f"Epidemiology Week,Start,Dengue,Malaria\n{rows}")}


@pytest.mark.parametrize("number", ["2*", None, 1, 53, "two"])
def test_a_week_whose_number_is_wrong_is_placed_by_its_dates(saved, number):
    rows = p.cda_rows(2026, {"Dengue¹": [5, 900, 7], "Melioidosis": [0, 0, 0]})
    rows[3][0] = number
    table = saved(p.xlsx([*rows, ["Total", None, None, 912, 0], ["1 Provisional"]]))
    assert (counts(table)[DENGUE], table.warnings) == ([5, 900, 7], [])


def test_odd_cells_are_left_out_with_a_note_and_stop_nothing(saved):
    rows = p.cda_rows(2026, {"Dengue": ["5*", "many"], "Melioidosis": [0, 1], "Remarks": ["Holiday", None]})
    table = saved(p.xlsx([*rows, [1, None, None, 6, 0]]))
    assert counts(table) == {DENGUE: [5, None], "Melioidosis, Singapore": [0, 1]}
    assert table.warnings == ['left out of the sheet of 2026: "many" under Dengue in row 4, and 1 more']


def test_a_heading_that_we_do_not_know_withdraws_no_year(office, site, waits):
    (office.folder / "old.csv").write_text(BULLETIN)
    run(office, "cda", url=site.url, history_url="old.csv")
    site.upload(2025, p.xlsx(p.cda_rows(2025, {"Breakbone": YEARS[2025]}, {"HFMD": [15.5] * 53})))
    assert "nothing for Dengue Fever, Singapore in 2025" in run(office, "cda", url=site.url).conditions[0].message
    assert office.known()[DENGUE].values.tolist() == [22] * 52 + ALL


def test_a_history_that_was_stored_in_part_is_made_whole(office, site, waits):
    (office.folder / "part.csv").write_text(BULLETIN[: BULLETIN.index("2022-W30")])
    (office.folder / "whole.csv").write_text(BULLETIN)
    run(office, "data.gov.sg", url="part.csv")
    run(office, "cda", url=site.url, history_url="whole.csv")
    assert office.known()[DENGUE].values.tolist() == [22] * 52 + ALL


def test_the_change_of_source_tells_of_no_wave_of_years_ago(office, site, waits, blank_charts):
    (office.folder / "old.csv").write_text(BULLETIN)
    run(office, "data.gov.sg", url="old.csv")
    for year, peak in ((2023, 777), (2026, 555)):
        site.upload(year, workbook(year, [24, 24, 24, peak, *YEARS[year][4:]]))
    text = run(office, "cda", url=site.url).written[0].read_text()
    assert ("peaked at 555" in text, "peaked at 777" in text) == (True, False)

import json
from datetime import date

import pytest

from statsis.errors import StatsisError
from statsis.feeds.cdc.nhsn import Nhsn
from statsis.feeds.cdc.nndss import Nndss
from tests.feeds import publishers as p
from tests.feeds.publishers import FLAT, WAVE, counts
from tests.services import Reply, Web

MANY = [row for n in range(15) for row in p.nndss_rows("Ohio", f"Disease {n}", WAVE)]


def year_of(label, totals, state="Texas", year=2025, first_week=1):
    return [p.nndss_row(state, year, week, label, total, 1) for week, total in enumerate(totals, first_week)]


@pytest.fixture
def read(saved):
    return lambda *years: saved(json.dumps([row for rows in years for row in rows]), "reply.json")


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        ([2, 2, 9, 30], [2, 0, 7, 21]),
        ([0, 0, 4], [0, 0, 4]),
        ([5, 3, 8], [5, -2, 5]),
        ([1, 0, 0], [1, -1, 0]),
        ([5, "U", 40, 45], [5, None, None, 5]),
        ([0, "NP", 1], [0, None, 1]),
        ([50, 0, 0, 70, 75], [50, None, None, None, 5]),
    ],
    ids=["rises", "dashes", "withdrawn", "all withdrawn", "a gap", "a first case after a gap", "a total that vanishes"],
)
def test_a_weeks_count_is_the_rise_in_the_years_total(read, totals, expected):
    assert counts(read(year_of("Mumps", totals))) == {"Mumps, Texas": expected}


def test_the_total_starts_again_after_week_53_and_under_a_new_name(read):
    table = read(
        year_of("Mumps", [1, 2, 4], "US RESIDENTS", 2024, first_week=50),
        year_of("Mumps", [9] * 52 + [12], "U.S. Residents"),
        year_of("Mumps", [30], "U.S. Residents", 2026),
    )
    assert counts(table) == {"Mumps, U.S. Residents": [1, 2, 9, *[0] * 51, 3, 30]}
    ((series, timeline),) = table.items()
    assert (series.aggregate, timeline.first, timeline.last) == (True, date(2024, 12, 15), date(2026, 1, 4))


def test_cases_that_move_between_labels_are_not_new(read):
    table = read(
        year_of("Measles, Indigenous", [5, 2, 12, 12, 13]),
        year_of("Measles, Imported", [0, 3, 3, "U", 4]),
        year_of("Rubella", ["N"] * 5),
    )
    assert counts(table) == {"Measles, Texas": [5, 0, 10, None, 2], "Rubella, Texas": [None] * 5}


@pytest.mark.parametrize(
    ("indigenous", "expected"), [([184, 0, 192, 197], [185, None, None, 6]), (["N"] * 4, [1, 1, 1, 1])]
)
def test_one_label_that_is_not_reported_invents_no_cases(read, indigenous, expected):
    table = read(year_of("Measles, Indigenous", indigenous), year_of("Measles, Imported", [1, 2, 3, 4]))
    assert counts(table) == {"Measles, Texas": expected}


def test_labels_for_the_same_cases_are_not_added(read):
    table = read(
        year_of("Hepatitis, A, acute", [4, 9]),
        year_of("Hepatitis A, Confirmed", [9, 10], first_week=2),
        year_of("Coccidioidomycosis, total", [7, 7, 9]),
        year_of("Coccidioidomycosis, Confirmed", [6, 6, 7]),
        year_of("Coccidioidomycosis, Probable", [1, 1, 2]),
    )
    assert counts(table) == {"Hepatitis A, Texas": [4, 5, 1], "Coccidioidomycosis, Texas": [7, 0, 2]}


def test_a_lone_week_gives_its_own_figure_and_says_so(read):
    table = read(year_of("Mumps", [200], first_week=30))
    assert counts(table) == {"Mumps, Texas": [1]}
    assert "lack late reports" in table.warnings[0]


def test_a_download_from_the_site_is_recognised(saved):
    headings = 'Reporting Area,Current MMWR Year,MMWR WEEK,Label,Current week,"Current week, flag",'
    headings += 'Cumulative YTD Current MMWR Year,"Cumulative YTD Current MMWR Year, flag"\n'
    rows = 'NEW YORK CITY,2024,1,Mumps,,-,,-\nNEW YORK CITY,2024,2,Mumps,3,,"1,204",\nPACIFIC,2024,1,Mumps,,-,2,\n'
    table = saved(headings + rows)
    assert counts(table) == {"Mumps, New York City": [0, 1204], "Mumps, Pacific": [2, None]}
    assert [series.aggregate for series in table] == [False, True]


@pytest.mark.parametrize("path", ["/d.json", "/d.csv"])
@pytest.mark.parametrize("largest_page", [50_000, 1000, 170])
def test_every_page_is_fetched_a_second_apart(web, fetched, waits, path, largest_page):
    table = fetched(Nndss(url=web.serve(path, p.socrata(MANY, largest_page))))
    assert len(MANY) > 1000
    assert list(counts(table).values()) == [WAVE[1:]] * 15
    assert len(waits) == len(web.requests) - 1


def test_a_server_that_stops_at_1000_rows_whatever_it_is_asked_is_refused(web, fetched):
    with pytest.raises(StatsisError, match="cut off at 1,000 rows"):
        fetched(Nndss(url=web.serve("/d.json", Reply(json.dumps(MANY[:1000])))))


def test_a_saved_reply_of_1000_rows_is_doubted(read):
    assert "exactly 1,000 rows" in read(MANY[:1000]).warnings[0]
    assert read(MANY[:999]).warnings == []


def test_a_mirror_is_read_whole(web, fetched):
    assert len(fetched(Nndss(url=web.serve("/d.json", Reply(json.dumps(MANY)))), diseases=["Disease 1"])) == 15


def test_a_reply_that_is_never_ready_is_given_up(web, fetched):
    with pytest.raises(StatsisError, match=r"not prepared.*202"):
        fetched(Nhsn(url=web.serve("/d.json", Reply("[]", 202))))


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (Reply({"error": True, "message": "No such column: m3"}, 400), "HTTP 400: No such column: m3"),
        (Reply(status=429), "HTTP 429.*STATSIS_CDC_TOKEN"),
        (Reply("[]"), "no rows"),
    ],
)
def test_the_servers_refusals_are_explained(web, fetched, reply, message):
    with pytest.raises(StatsisError, match=message):
        fetched(Nndss(url=web.serve("/d.json", reply)))


def test_the_token_goes_to_the_cdc_alone(web, fetched, monkeypatch):
    monkeypatch.setenv("STATSIS_CDC_TOKEN", "hunter2")
    other = Web()
    moved = other.serve("/d.json", Reply(json.dumps(p.nhsn_rows(OH=FLAT))))
    fetched(Nhsn(url=web.serve("/d.json", Reply(status=302, headers={"Location": moved}))))
    other.close()
    assert web.requests[0].headers["x-app-token"] == "hunter2"
    assert "x-app-token" not in other.requests[0].headers


@pytest.fixture
def notifiable(web):
    labels = ("Measles, Imported", "Measles, Indigenous", "Hansen's disease", "Mumps")
    rows = [r for state in ("Texas", "Ohio", "U.S. Residents") for n in labels for r in p.nndss_rows(state, n, FLAT)]
    return web.serve("/d.json", p.socrata(rows))


def test_only_the_watched_rows_are_fetched_under_all_their_names(fetched, notifiable):
    table = fetched(Nndss(url=notifiable), places=["Texas", "U.S. Residents"], diseases=["measles", "Hansen's Disease"])
    assert counts(table) == {
        f"{disease}, {place}": [labels * count for count in FLAT[1:]]
        for disease, labels in (("Measles", 2), ("Hansen's disease", 1))
        for place in ("Texas", "U.S. Residents")
    }


def watch(office, url, names):
    feed = f'[feeds.us]\nsource = "nndss"\nurl = "{url}"\n'
    office.write_config(f'{feed}[[watch]]\nfeed = "us"\ndetectors = ["ears-c2"]\n{names}')
    return office.run()


def test_a_slip_in_a_name_is_met_with_the_right_one(office, notifiable, waits):
    assert watch(office, notifiable, 'places = ["Texass"]\ndiseases = ["Measels"]').failures == [
        'us: there is no disease "Measels"; did you mean "Measles"?; there is no place "Texass"; did you mean "Texas"?'
    ]
    assert "it has no disease Zzz" in watch(office, notifiable, 'diseases = ["Zzz"]').failures[0]


def test_a_narrower_watch_withdraws_nothing(office, notifiable, waits):
    watch(office, notifiable, "")
    stored = office.rows("observations")
    summary = watch(office, notifiable, 'places = ["TX"]\ndiseases = ["Measles, Imported"]')
    assert (summary.failures, [c.state for c in summary.conditions]) == ([], ["ok"])
    assert office.rows("observations") == stored


def serve(web, *series):
    return web.serve("/d.json", p.socrata([row for own in series for row in p.nndss_rows(*own)]))


def test_a_label_that_goes_is_held_and_a_state_that_goes_loses_nothing(office, web, waits):
    mumps, ohio = ("Texas", "Mumps", [9 * count for count in FLAT]), ("Ohio", "Mumps", FLAT)
    imported, indigenous = ("Texas", "Measles, Imported", [1] * 78), ("Texas", "Measles, Indigenous", FLAT)
    watch(office, url := serve(web, mumps, ohio, imported, indigenous), "")
    stored = office.rows("observations")
    serve(web, mumps, ohio, imported)
    assert "for Measles, it has only 77 of the" in watch(office, url, "").failures[0]
    serve(web, mumps, imported, indigenous)
    assert (watch(office, url, "").failures, office.rows("observations")) == ([], stored)


def test_the_feeds_line_names_what_is_watched_and_not_reported(office, web, waits):
    def flagged(rows, since, flag):
        return rows[:since] + [p.nndss_row(r["states"], r["year"], r["week"], r["label"], flag) for r in rows[since:]]

    rows = [*p.nndss_rows("Ohio", "Pertussis", [20, -5, *FLAT]), *p.nndss_rows("Texas", "Mumps", FLAT)]
    rows += flagged(p.nndss_rows("Texas", "Pertussis", FLAT), 70, "U")
    rows += flagged(p.nndss_rows("Guam", "Mumps", FLAT), 0, "N")
    summary = watch(office, web.serve("/d.json", p.socrata(rows)), 'places = ["Ohio", "Texas", "Guam"]')
    assert (summary.failures, summary.conditions[0].message) == (
        [],
        "counts to 25 Apr 2026; it has no counts of Guam, or of Pertussis in Texas after 28 Feb 2026",
    )


def test_admissions_are_dated_by_their_weeks_sundays(web, fetched):
    rows = p.nhsn_rows(**{"TX": WAVE, "USA": WAVE, "Region 6": WAVE})
    web.serve("/resource/mpgq-jmmr.json", p.socrata(rows))
    feed = Nhsn(url=web.serve("/resource/", Reply()), preliminary=True)
    table = fetched(feed)
    assert {(s.place, s.aggregate) for s in table} == {("Texas", False), ("US", True), ("Region 6", True)}
    assert {timeline.last for timeline in table.values()} == {p.LAST_SUNDAY}
    assert counts(fetched(feed, places=["Texas"])) == {
        "Influenza, Texas": WAVE,
        "COVID-19, Texas": [None] * 78,
        "RSV, Texas": [None] * 9 + [5] * 69,
    }


FLUSIGHT = 'date,location,location_name,value\n2025-01-11,"01",Alabama,NA\n2025-01-04,"01",Alabama,0\n'


@pytest.mark.parametrize(
    "text",
    [
        FLUSIGHT,
        FLUSIGHT + "Total,,,0\n",
        FLUSIGHT.replace("\n", ",,\n").replace("value,,", "value,weekly_rate,my notes"),
        "Week Ending Date,Geographic aggregation,Total Influenza Admissions\n01/11/2025,AL,\n01/04/2025,AL,0\n",
    ],
)
def test_saved_admissions_are_recognised(saved, text):
    table = saved(text)
    assert counts(table) == {"Influenza, Alabama": [0, None]}
    assert [timeline.first for timeline in table.values()] == [date(2024, 12, 29)]


@pytest.mark.parametrize(("old", "new"), [("Alabama", "Bavaria"), ("-11", "-05"), (",0\n", ",0.25\n")])
def test_another_table_under_flusights_headings_is_not_called_influenza(saved, old, new):
    assert {series.disease for series in saved(FLUSIGHT.replace(old, new).replace("NA", "3"))} == {""}


def test_flusights_file_that_is_stored_as_a_plain_table_keeps_its_series(office):
    rows = [
        {"date": week.enddate(), "location": "01", "location_name": "Alabama", "value": value}
        for week, value in p.weeks(FLAT, "cdc")
    ]
    (office.folder / "flu.csv").write_text(p.table(rows))
    config = '[[watch]]\nfeed = "flu"\ndetectors = ["ears-c2"]\n[feeds.flu]\nsource = "file"\nurl = "flu.csv"\n'
    office.write_config(f'{config}layout = "long"')  # as it was read before it was recognised
    office.run()
    stored = office.rows("observations")
    office.write_config(config)
    summary = office.run()
    assert (summary.failures, office.rows("observations")) == ([], stored)
    assert 'source = "nhsn"' in summary.conditions[0].message

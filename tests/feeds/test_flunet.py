from datetime import timedelta

import pytest

from statsis.feeds.flunet import Flunet
from statsis.reading import account
from tests.feeds import publishers as p
from tests.feeds.publishers import FLAT, WAVE, counts
from tests.office import NOW

WORLD = [
    *p.flunet_rows("Republic of Korea", "KOR", WAVE),
    *p.flunet_rows("Chile", "CHL", FLAT),
    *p.flunet_rows("Côte d'Ivoire", "CIV", FLAT),
]


def test_a_blank_is_zero_only_where_specimens_were_tested(saved):
    weeks = [
        {"SPEC_PROCESSED_NB": 372, "INF_B": 0, "RSV": 4},
        {"SPEC_PROCESSED_NB": 372},
        {"SPEC_PROCESSED_NB": "", "RSV_PROCESSED": 20},
        {"SPEC_PROCESSED_NB": 0, "INF_ALL": 0},
        {"SPEC_PROCESSED_NB": "", "INF_A": 5, "INF_B": 14},
        {"INF_ALL": 9, "INF_A": 7},
    ]
    rows = [row | cells for row, cells in zip(p.flunet_rows("Chile", "CHL", [0] * 6), weeks, strict=True)]
    assert counts(saved(p.table(rows))) == {
        "Influenza, Chile, sentinel": [0, 0, None, None, 19, 9],
        "RSV, Chile, sentinel": [4, None, 0, None, None, None],
    }


def test_a_row_that_comes_twice_counts_once_and_two_that_disagree_stop_nothing(saved):
    table = saved(p.table(p.flunet_rows("Chile", "CHL", [1, 2, 3]) + p.flunet_rows("Chile", "CHL", [1, 8, 3])))
    assert counts(table) == {"Influenza, Chile, sentinel": [1, None, 3]}
    assert "2 rows are left out as repeats that disagree, as for Influenza, Chile" in table.warnings[0]


def test_a_country_goes_by_its_latest_name(saved):
    rows = p.flunet_rows("Newland", "NEW", [1, 2, 3])
    rows[0]["COUNTRY_AREA_TERRITORY"] = "Oldland"
    assert counts(saved(p.table(rows[::-1]))) == {"Influenza, Newland, sentinel": [1, 2, 3]}


def austria(values):
    """Its undefined source repeats the other two."""
    sources = {"SENTINEL": values, "NONSENTINEL": values, "NOTDEFINED": [2 * value for value in values]}
    return p.table([row for origin, own in sources.items() for row in p.flunet_rows("Austria", "AUT", own, origin)])


def test_the_three_sources_are_never_added_up(saved, office, mailbox, blank_charts):
    assert "(60 cases in all" in account.understood(saved(austria([10, 20])))
    (office.folder / "who.csv").write_text(austria(WAVE))
    feed = '[feeds.who]\nsource = "flunet"\nurl = "who.csv"\n[[watch]]\nfeed = "who"\ndetectors = ["ears-c2"]'
    office.write_config(feed, mailbox.port)
    office.run()
    assert "(900 a week in Austria, source not defined" in mailbox.messages[0]["Subject"]


def test_only_the_watched_countries_and_years_are_fetched(web, fetched):
    feed = Flunet(url=web.serve("/VIW_FNT", p.xmart(WORLD)), first_year=2026)
    table = fetched(feed, places=["republic of korea", "Côte d'Ivoire"])
    assert counts(table) == {
        "Influenza, Côte d'Ivoire, sentinel": FLAT[-17:],
        "Influenza, Republic of Korea, sentinel": WAVE[-17:],
    }
    assert web.requests[-1].query["$filter"] == "COUNTRY_CODE eq 'KOR' and ISO_YEAR ge 2026"


@pytest.mark.parametrize("places", [None, ["Chile", "Chili"]])
def test_the_world_is_fetched_for_a_whole_watch_or_an_unknown_name(web, fetched, places):
    assert len(fetched(Flunet(url=web.serve("/VIW_FNT", p.xmart(WORLD))), places=places)) == 3


def test_a_watched_country_that_stops_is_told_once(office, web, mailbox):
    feed = f'[feeds.who]\nsource = "flunet"\nurl = "{web.serve("/VIW_FNT", p.xmart([]))}"\n'
    watch = '[[watch]]\nfeed = "who"\ndetectors = ["ears-c2"]\nplaces = ["South Korea", "Chile"]'
    office.write_config(feed + watch, mailbox.port)
    told = []
    for weeks in (0, 4, 6, 7):
        korea = p.flunet_rows(
            "Republic of Korea", "KOR", [20] * (30 + weeks), last=p.LAST_SUNDAY + timedelta(7 * weeks)
        )
        web.serve("/VIW_FNT", p.xmart(korea + p.flunet_rows("Chile", "CHL", FLAT)))
        summary = office.run(now=NOW + timedelta(7 * weeks))
        told.append([mail["Subject"] for mail in mailbox.messages])
    assert told == [[], [], ["Feed who has stopped in part"], ["Feed who has stopped in part"]]
    assert mailbox.messages[0].get_body(("plain",)).get_content().count("no counts of Chile after 26 Apr 2026") == 1
    assert "no counts of Chile" in summary.conditions[0].message


def test_a_reader_may_know_a_country_by_its_everyday_name(office, web, mailbox, blank_charts):
    feed = f'[feeds.who]\nsource = "flunet"\nurl = "{web.serve("/VIW_FNT", p.xmart(WORLD))}"\n'
    reader = '[[subscribers]]\nemail = "epi@example.org"\nplaces = ["South Korea"]\n'
    office.write_config(f'{feed}[[watch]]\nfeed = "who"\ndetectors = ["ears-c2"]\n{reader}', mailbox.port, ())
    assert office.run().failures == []
    assert "rising in Republic of Korea" in mailbox.messages[0]["Subject"]
    assert office.command("alerts", "silence", "--place", "South Korea", "--reason", "known").returncode == 0
    assert "Republic of Korea" in office.command("audit", "list", "--place", "south korea").stdout

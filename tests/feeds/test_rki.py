import pytest

from statsis.feeds.rki import Rki
from statsis.reading import account
from tests.feeds import publishers as p
from tests.feeds.publishers import FLAT, WAVE, counts


def test_influenza_leaves_out_its_zeros_and_a_blank_is_still_missing(saved):
    table = saved(p.table(p.rki_rows(Deutschland=[9, 9, 9, 9], Bremen=[0, 2, "", 0]), "\t"))
    assert counts(table)["Influenza, Bremen"] == counts(table)["Influenza, Bremen, 60+"] == [0, 2, None, 0]
    assert "(2 cases in all" in account.understood(table)


def test_a_file_that_was_worked_on_keeps_its_sum(saved):
    rows = [*p.rki_rows(("00+",), DEUTSCHLAND=[9], Bremen=[2]), {"Meldewoche": "Total", "Fallzahl": 11}]
    assert {(s.place, s.aggregate) for s in saved(p.table(rows, ";"))} == {("Deutschland", True), ("Bremen", False)}


def test_rsv_writes_its_zeros_so_a_gap_is_missing(saved):
    assert counts(saved(p.table(p.rki_rows(("00+", "80+"), Bremen=[1, 0, 2]), "\t")))["RSV, Bremen"] == [1, None, 2]


@pytest.mark.parametrize(
    ("name", "disease"), [("IfSG_RSVfaelle.tsv", "RSV"), ("influenza.tsv", "Influenza"), ("x.tsv", "Notified cases")]
)
def test_without_age_groups_the_files_name_gives_the_disease(saved, name, disease):
    assert [series.disease for series in saved(p.table(p.rki_rows(("00+",), Bremen=[1]), "\t"), name)] == [disease]


def test_the_other_diseases_file_is_called_what_it_is(fetched, tmp_path):
    (tmp_path / "rki.tsv").write_text(p.table(p.rki_rows(Bremen=[1]), "\t"))
    table = fetched(Rki(url=str(tmp_path / "rki.tsv"), disease="rsv"))
    assert ({series.disease for series in table}, "not RSV's" in table.warnings[0]) == ({"Influenza"}, True)


@pytest.mark.parametrize(
    ("names", "watched"),
    [
        ("", {("Bayern", ""), ("Bremen", ""), ("all places", "")}),
        ('strata = ["60+"]', {("Bayern", "60+"), ("Bremen", "60+"), ("all places", "60+")}),
        ('places = ["Germany"]\nstrata = ["total", "60+"]', {("Deutschland", ""), ("Deutschland", "60+")}),
    ],
)
def test_sums_and_ages_are_watched_when_they_are_named(office, names, watched):
    rows = p.rki_rows(Deutschland=[2 * count for count in FLAT], Bayern=FLAT, Bremen=FLAT)
    (office.folder / "rki.tsv").write_text(p.table(rows, "\t"))
    feed = '[feeds.rki]\nsource = "rki"\nurl = "rki.tsv"\n'
    office.write_config(f'{feed}[[watch]]\nfeed = "rki"\ndetectors = ["ears-c2", "space-time"]\n{names}')
    assert office.run().failures == []
    assert {(row["place"], row["stratum"]) for row in office.decisions()} == watched
    assert {row["count"] for row in office.decisions() if row["place"] == "all places"} <= {2 * n for n in FLAT}


def test_the_subject_adds_up_the_states_though_each_is_a_sum_of_its_ages(office, mailbox, blank_charts):
    states = dict.fromkeys(("Bayern", "Bremen", "Hessen"), WAVE)
    totals = {state: [3 * count for count in WAVE] for state in states}
    rows = p.rki_rows(("00-14", "15-59", "60+"), **states) + p.rki_rows(("00+",), **totals)
    (office.folder / "rki.tsv").write_text(p.table(rows, "\t"))
    feed = '[feeds.rki]\nsource = "rki"\nurl = "rki.tsv"\n'
    office.write_config(f'{feed}[[watch]]\nfeed = "rki"\ndetectors = ["ears-c2"]', mailbox.port)
    office.run()
    assert mailbox.messages[0]["Subject"].startswith("Influenza: rising in 3 places (4,050 a week,")

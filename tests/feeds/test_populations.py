"""Populations from publishers, files and the configuration. All figures are simulated, but in the `realdata` tests."""

import re

import pytest

from statsis import config
from statsis.errors import InputError
from statsis.feeds import populations
from statsis.feeds.base import Purpose
from statsis.feeds.cdc.nhsn import INFLUENZA_RATE, Nhsn
from statsis.feeds.file import File, read_file
from statsis.feeds.rki import Rki
from statsis.pipeline.check import check_feeds
from statsis.reading.hints import Hints
from statsis.series import Series
from tests.feeds import publishers as p
from tests.office import NOW, in_process
from tests.reading.tables import CASES, OTHER_CASES, counts, csv, day, notes
from tests.services import Reply


def sizes(table):
    return {", ".join(filter(None, (s.place, s.stratum))): s.population for s in table}


def rki(*series):
    """Each is a place, an age group, its cases, and its population or one for each week."""
    rows = []
    for place, ages, cases, size in series:
        for n, (count, of) in enumerate(
            zip(cases, size if isinstance(size, list) else [size] * len(cases), strict=True)
        ):
            rate = of if isinstance(of, str) else f"{100_000 * count / of:.2f}"
            rows.append((f"2026-W{n + 1:02}", place, "00", ages, count, rate))
    return csv("Meldewoche,Region,Region_Id,Altersgruppe,Fallzahl,Inzidenz", rows)


def places(**columns):
    """Each place has its cases, where None leaves the row out, and its population."""
    rows = [
        (day(n), name, c, size) for name, (own, size) in columns.items() for n, c in enumerate(own) if c is not None
    ]
    return csv("date,place,cases,population", rows)


@pytest.fixture
def read(tmp_path):
    def read(text, **hints):
        (tmp_path / "cases.csv").write_text(text)
        return read_file(tmp_path / "cases.csv", "cases", Hints(**hints))

    return read


@pytest.fixture
def pull(office):
    """The stored populations after a run, and the feed's notes."""

    def pull(text, keys="", source="file"):
        (office.folder / "cases.csv").write_text(text)
        feed = f'[feeds.f]\nsource = "{source}"\nurl = "cases.csv"\n{keys}\n'
        office.write_config(f'{feed}[[watch]]\nfeed = "f"\ndetectors = ["ears-c1"]\n')
        assert office.run().failures == []
        assert office.verify().faults == []
        return sizes(office.rows("series")), office.rows("snapshots")[-1].message

    return pull


def test_only_counts_with_a_population_have_a_rate():
    assert Series("f", "A", "", population=2_000_000).per_100k(50) == 2.5
    assert Series("f", "A", "").per_100k(50) is None
    assert Series("f", "A", "", unit="rate", population=2_000_000).per_100k(50) is None


def test_owid_gives_the_latest_readable_population(read):
    cells = {"A": [1000, "1100.0", "about 9"], "B": ["", -5, 0], "C": [7, 8, "1e999"]}
    rows = [(name, day(n), 5, "Asia", size) for name, own in cells.items() for n, size in enumerate(own)]
    table = read(csv("country,date,new_cases,continent,population", reversed(rows)))
    assert sizes(table) == {"A": 1100, "B": None, "C": 8}
    assert list(counts(table).values()) == [[5, 5, 5]] * 3


def test_a_population_is_worked_out_only_from_recent_rates_that_are_precise_and_agree(read):
    many = [100 * cases for cases in CASES]
    table = read(
        rki(
            ("Bayern", "00+", many, 13_268_000),
            ("Bayern", "60+", many, [3_500_000] * 10 + [3_781_000] * 6),
            ("Bayern", "00-14", many, [1_869_000] * 13 + ["oops", "9999", "NA"]),
            ("Hessen", "00+", CASES, 6_400_000),
            ("Berlin", "00+", many, [3_000_000 + 100_000 * n for n in range(16)]),
        )
    )
    expected = {"Bayern": 13_300_000, "Bayern, 60+": 3_780_000, "Bayern, 00-14": 1_870_000}
    assert sizes(table) == expected | {"Hessen": None, "Berlin": None}
    assert counts(table)["Influenza, Bayern, 00-14"] == many


def test_rates_that_were_saved_with_fewer_decimals_are_not_trusted(read):
    assert sizes(read(rki(("Bremen", "60+", [3, 4, 5], ["2", "2", "3"])))) == {"Bremen, 60+": None}


def test_a_stored_population_outlasts_rounding_and_a_quiet_file_but_not_a_real_change(pull):
    def stored(size, cases=500):
        return pull(rki(("Bremen", "00+", [cases] * 3, size)), 'disease = "Influenza"', "rki")[0]["Bremen"]

    assert [stored(692_400), stored(692_600), stored(710_000)] == [692_000, 692_000, 710_000]
    assert pull(rki(("Bremen", "00+", [500] * 3, ["NA"] * 3)), 'disease = "Influenza"', "rki")[0] == {"Bremen": 710_000}


@pytest.mark.parametrize("has_rates", [True, False])
def test_nhsn_has_its_counts_whether_or_not_the_server_knows_the_rates(web, fetched, has_rates):
    rows = p.nhsn_rows(TX=p.WAVE)
    for row in rows:
        row[INFLUENZA_RATE[0]] = f"{float(row['totalconfflunewadm']) / 12.34:.2f}"

    def answer(request):
        if INFLUENZA_RATE[0] in request.query["$select"] and not has_rates:
            return Reply({"error": True, "message": "No such column"}, 400)
        return p.socrata(rows)(request)

    table = fetched(Nhsn(url=web.serve("/d.json", answer)))
    assert {series.population for series in table} == {1_230_000 if has_rates else None}
    assert counts(table)["Influenza, Texas"] == list(p.WAVE)
    assert INFLUENZA_RATE[0] not in table.columns


@pytest.mark.parametrize("hints", [{"cadence": "week"}, {"absent": "zero"}, {"cumulative": True}])
def test_a_files_populations_survive_each_step_of_reading(read, hints):
    assert sizes(read(places(A=(sorted(CASES), 900), B=(sorted(OTHER_CASES), 70)), **hints)) == {"A": 900, "B": 70}


def test_a_bad_cell_costs_only_itself(read):
    table = read(places(A=(CASES, 900), B=(CASES, 70)) + f"{day(16)},B,4,lots\n")
    assert sizes(table) == {"A": 900, "B": 70}
    assert counts(table)["B"] == [*CASES, 4]
    assert '"lots" in row 34' in notes(table)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (CASES[:8], [None] * 8 + CASES[8:], 1000),
        (CASES[:8] + [0] * 8, [0] * 8 + CASES[8:], 1000),
        (CASES, CASES, 900),
        (CASES, OTHER_CASES, 1900),
        (CASES[:8], CASES[::-1], 1000),
    ],
    ids=["renamed", "renamed, with zeros", "one place twice", "side by side", "absorbed"],
)
def test_joined_places_have_the_population_of_those_that_go_on(read, old, new, expected):
    assert sizes(read(places(A=(old, 900), B=(new, 1000)), renamed={"A": "B"})) == {"B": expected}


def test_rows_that_are_added_up_have_the_population_of_all_their_parts(read):
    rows = [(day(n), name, 2 + n, size) for n in range(4) for name in "ABC" for size in (300, 500)]
    rows = [(when, name, cases, 800 if name == "C" else size) for when, name, cases, size in rows]
    rows.remove((day(3), "B", 5, 300))
    table = read(csv("date,place,cases,population", rows), layout="line-list", columns={"count": "cases"})
    assert sizes(table) == {"A": 800, "B": None, "C": 800}


def test_a_places_population_on_the_rows_of_its_strata_is_not_theirs(read):
    given = {"A": {"young": 900, "old": 900, "Total": 900}, "B": {"young": 600, "old": 300}}
    rows = [(day(n), name, age, 3, size) for n in range(3) for name in given for age, size in given[name].items()]
    table = read(csv("date,place,age,cases,population", rows))
    assert sizes(table) == {"A, young": None, "A, old": None, "A, Total": 900, "B, young": 600, "B, old": 300}


def test_the_configuration_wins_until_its_key_is_removed(pull):
    with_column = places(Ash=(CASES, 900), Elm=(CASES, 70))
    assert pull(with_column, "populations = { ASH = 5000 }")[0] == {"Ash": 5000, "Elm": 70}
    assert pull(with_column.replace("Elm", "ELM").replace(",70", ",71"))[0] == {"Ash": 900, "Elm": 71}
    plain = csv("date,place,cases", ((day(n), name, c) for name in ("Ash", "Elm") for n, c in enumerate(CASES)))
    assert pull(plain, "populations = { Ash = 5000 }")[0] == {"Ash": 5000, "Elm": None}
    assert pull(plain)[0] == {"Ash": None, "Elm": None}


def test_a_series_that_is_only_kept_as_stored_follows_the_configuration(pull):
    both = csv("date,place", [(day(n), "Ash") for n in range(9)] + [(day(4), "Elm")])
    keys = 'layout = "line-list"\nsettle = 0\n'
    assert pull(both, keys + "populations = { Elm = 70 }") == ({"Ash": None, "Elm": 70}, "")
    without = both.replace(f"{day(4)},Elm\n", "")
    assert pull(without, keys + "populations = { Elm = 80 }") == ({"Ash": None, "Elm": 80}, "")
    assert pull(without, keys)[0] == {"Ash": None, "Elm": None}


def test_a_misspelt_name_is_pointed_out_and_loses_nothing(pull, office):
    stored, said = pull(places(Ashby=(CASES, ""), Elm=(CASES, "")), "populations = { Ashbey = 900, Elm = 70 }")
    assert stored == {"Ashby": None, "Elm": 70}
    assert said == '`populations` has "Ashbey", which is no series; did you mean "Ashby"?'
    assert office.known()["Ashby"].values.tolist() == CASES
    (checked,) = check_feeds(config.load(office.file), ["f"], NOW)
    assert said in checked.notes and sizes(checked.watched) == stored
    shown = in_process("feeds", "check", "--config", office.file)
    assert shown.returncode == 0 and "Population" in shown.stdout and "Ashbey" in shown.stdout


def configured(feed, *labels):
    found, said = populations.configured(feed, [Series("f", place, "", stratum) for place, stratum in labels], ())
    return {(series.place, series.stratum): size for series, size in found.items()}, " | ".join(said)


def test_names_are_of_a_place_or_of_one_of_its_strata():
    given = {"germany": 1, "GERMANY,60+": 2, "Korea, South": 3, "Korea, South, 0-4, male": 4, "Deutschland": 5}
    named = [("Deutschland", ""), ("Deutschland", "60+"), ("Korea, South", ""), ("Korea, South", "0-4, male")]
    found, said = configured(Rki(populations=given), *named, ("Deutschland", "00-14"), ("Korea", "South"))
    assert found == dict(zip(named, (1, 2, 3, 4), strict=True))
    assert said == '`populations` has both "germany" and "Deutschland"; the first is used'
    assert configured(Rki(populations={"60+": 7}), ("", "60+"), ("", "")) == ({("", "60+"): 7}, "")


def test_one_number_is_only_for_the_whole_of_one_place():
    feed = File(url="cases.csv", populations=900)
    assert configured(feed, ("A", ""), ("A", "60+")) == ({("A", ""): 900}, "")
    assert configured(feed, ("", "")) == ({("", ""): 900}, "")
    for labels, cause in (([("A", ""), ("B", "")], "2 places"), ([("A", "60+")], "of a stratum")):
        found, said = configured(feed, *labels)
        assert not found and cause in said


def test_a_place_that_was_not_downloaded_is_no_mistake():
    feed = Nhsn(populations={"KS": 1, "Arkansas": 2, "Ohio": 3, "Texsa": 4})
    found, said = configured(feed.with_purpose(Purpose({"Kansas", "Texas"})), ("Kansas", ""), ("Texas", ""))
    assert (found, said) == (
        {("Kansas", ""): 1},
        '`populations` has "Texsa", which is no series; did you mean "Texas"?',
    )
    assert '"Ohio"' in configured(feed, ("Kansas", ""), ("Texas", ""))[1]


@pytest.mark.parametrize("value", ["0", "-5", "inf", "nan", "true", '"13,000"', "[1]", "1" + "0" * 400])
def test_a_population_must_be_a_positive_finite_number(office, value):
    for given, subject in ((value, "it"), (f"{{ Bayern = {value} }}", 'that of "Bayern"')):
        office.configure(feed=f"populations = {given}")
        with pytest.raises(InputError, match=f"feeds.covid.populations: {subject} must be a finite number above 0"):
            config.load(office.file)


def test_a_name_with_a_full_stop_needs_quotes(office):
    office.configure(feed="populations = { St.Louis = 5 }")
    with pytest.raises(InputError, match="put quotes around"):
        config.load(office.file)


@pytest.mark.usefixtures("blank_charts")
@pytest.mark.parametrize("given", ["", "populations = { A = 2_000_000, B = 50_000 }"])
def test_a_heat_map_has_rates_where_there_are_populations(clinic, given):
    clinic.feed, clinic.watch = given, 'detectors = ["ears-c2"]'
    told = clinic.run(**dict.fromkeys("ABCD", [100] * 60 + [*range(110, 250, 10)]))
    html = told.message().get_body(("html",)).get_content()
    rows = {name: re.search(rf"<tr><td>{name}</td>.*</tr>", html)[0] for name in "ABC"}
    figures = {name: re.findall(r'align="right">(?:<b>)?([^<]*)', row)[:-1] for name, row in rows.items()}
    rates = {"A": ["74"], "B": ["2,940"], "C": [""]} if given else {name: [] for name in "ABC"}
    assert figures == {name: ["1,470", *rate] for name, rate in rates.items()}  # 180 + 190 + ... + 240
    assert ("100k" in html) == bool(given)


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("file", "known"),
    [
        ("live/rki_influenza.tsv", {"Deutschland": 83.6e6, "Bayern": 13.25e6, "Nordrhein-Westfalen": 18.0e6}),
        ("live/rki_rsv.tsv", {"Deutschland": 84.4e6, "Bayern": 13.37e6, "Bremen": 685e3}),
        ("live/flusight_admissions.csv", {"US": 340.1e6, "Texas": 31.29e6, "Wyoming": 587.6e3}),
        ("owid/compact_ecuador_spain.csv", {"Spain": 47.8e6}),
    ],
)
def test_the_publishers_files_give_the_populations_that_are_known(shared, file, known):
    found = sizes(read_file(shared / "data" / file, "real", Hints()))
    assert {name: found[name] for name in known} == pytest.approx(known, rel=0.01)
    assert [name for name, size in found.items() if not size and "Unbekannt" not in name] == []

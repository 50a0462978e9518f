"""A site that is brought up to date is the one that a fresh build gives. All counts are simulated."""

import os
import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from statsis import config
from statsis.reports import site, site_folder
from statsis.store.selection import Selection
from tests.clinic import flat, growing
from tests.office import NOW, Office

pytestmark = pytest.mark.usefixtures("blank_charts")

ASHBY, BRILL = flat(280) + growing(20), flat(300, seed=2)
EVERYTHING = Selection()
LONG_AGO = 10**9


@pytest.fixture
def clinic(clinic):
    clinic.watch = 'detectors = ["ears-c1", "ears-c2"]'
    return clinic


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def update(clinic, selection=EVERYTHING, now=NOW):
    """Gives the names of the files that were written, once the site has been found to equal a fresh one."""
    clinic.configure()
    kept, fresh = clinic.office.folder / "site", clinic.office.folder / "fresh"
    shutil.rmtree(fresh, ignore_errors=True)
    for file in kept.rglob("*"):
        os.utime(file, (LONG_AGO, LONG_AGO))
    with clinic.office.connect() as connection:
        for folder in (kept, fresh):
            site.write(connection, config.load(clinic.office.file), selection, folder, now)
    assert contents(kept) == contents(fresh)
    return {name for name in contents(kept) if (kept / name).stat().st_mtime > LONG_AGO} - {site_folder.MARKER_FILE}


def within(folder, names):
    return {name for name in names if name.startswith(f"{folder}/")}


def test_with_nothing_new_only_the_time_is_written(clinic):
    clinic.run(Ashby=ASHBY, Brill=BRILL)
    assert within("bulletins", update(clinic))
    assert update(clinic) == set()
    assert update(clinic, now=NOW + timedelta(hours=1)) == {"written.js", "index.html", "bulletins.html", "runs.html"}


@pytest.mark.parametrize("any_office", ["sqlite", "postgresql"], indirect=True)
def test_a_new_period_writes_only_the_newest_decisions_of_its_series(any_office, clinic):
    clinic.office = any_office
    clinic.run(Ashby=ASHBY[:254], Brill=BRILL[:254])
    update(clinic)
    for days in (255, 256, 257, 271, 272, 273):
        clinic.run(Ashby=ASHBY[:days], Brill=BRILL[:254])
        written = update(clinic)
        assert (within("series", written), len(within("decisions", written))) == ({"series/1.html"}, 1)


def test_a_revision_an_alert_and_a_change_of_detectors_reach_the_site(clinic):
    clinic.run(Ashby=ASHBY[:270], Brill=BRILL[:270])
    update(clinic)
    clinic.run(Ashby=[*ASHBY[:265], 400, *ASHBY[266:270]], Brill=BRILL[:270])
    assert within("decisions", update(clinic))
    clinic.run(Ashby=ASHBY, Brill=BRILL)
    assert within("bulletins", update(clinic))
    clinic.watch = 'detectors = ["ears-c1", "ears-c3"]'
    clinic.run(Ashby=ASHBY, Brill=BRILL)
    assert within("series", update(clinic)) == {"series/1.html", "series/2.html"}


def test_another_selection_leaves_nothing_of_the_last(clinic):
    clinic.run(Ashby=ASHBY, Brill=BRILL)
    for selection in (EVERYTHING, Selection(since=clinic.day(200)), Selection(detectors=["ears-c2"]), EVERYTHING):
        assert within("decisions", update(clinic, selection))
    update(clinic, Selection(places=["Brill"]))
    assert within("series", contents(clinic.office.folder / "site")) == {"series/2.html"}


def test_a_database_that_is_made_anew_shares_no_decisions_with_the_old(clinic, tmp_path):
    clinic.run(Ashby=ASHBY)
    first = update(clinic)
    old_site, clinic.office = clinic.office.folder / "site", Office(tmp_path / "anew")
    shutil.copytree(old_site, clinic.office.folder / "site")
    clinic.run(Ashby=[50, *ASHBY[1:]])
    second = update(clinic)
    assert len(within("decisions", second - first)) == len(within("decisions", first))
    assert within("bulletins", second)


def test_a_changed_template_or_version_is_followed(clinic, monkeypatch):
    clinic.run(Ashby=ASHBY)
    first = update(clinic)
    own = clinic.office.folder / "own" / "site"
    own.mkdir(parents=True)
    clinic.top = 'templates = "own"'
    for words in ("Ours", "Ours, changed"):
        (own / "series.html").write_text(words)
        assert update(clinic) == {"series/1.html"}
    monkeypatch.setattr(site_folder, "version", lambda package: "99")
    written = update(clinic)
    assert len(within("decisions", written - first)) == len(within("decisions", first))
    assert within("bulletins", written) == within("bulletins", first)


@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_bytes(file.read_bytes()[:-3])])
def test_files_that_were_deleted_or_cut_short_are_written_again(clinic, damage):
    clinic.run(Ashby=ASHBY)
    every_file = update(clinic)
    for name in every_file:
        damage(clinic.office.folder / "site" / name)
    assert update(clinic) == every_file


def test_a_page_has_every_decision_in_order_and_says_when_some_are_missing(clinic, page):
    clinic.run(Ashby=ASHBY)
    update(clinic)
    page.goto((clinic.office.folder / "site/series/1.html").as_uri())
    shown = page.evaluate("data.strips.flatMap((strip) => strip.decisions)")
    stored = sorted(clinic.office.rows("decisions"), key=lambda row: (row.monitor_id, row.number))
    assert [(d["number"], d["period"], d["outcome"], d["count"], d["reason"], d["evidence"]) for d in shown] == [
        (row.number, str(row.period), row.direction or row.status, row._mapping["count"], row.reason, row.evidence)
        for row in stored
    ]
    assert page.inner_text("#written") == f"Written {NOW:%Y-%m-%d %H:%M}. All times are in UTC."

    next((clinic.office.folder / "site/decisions").iterdir()).unlink()
    other = page.context.browser.new_page()  # `page` takes a failed request for a fault
    other.goto(page.url)
    assert "decisions are missing" in other.inner_text("#chart")

"""Every count of each live publisher's sample, against a reading with pandas that shares no code with the feeds."""

import re
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from statsis.feeds.file import read_file
from statsis.reading.hints import Hints
from tests.feeds.publishers import CdaSite
from tests.services import Reply, datastore

pytestmark = pytest.mark.realdata


@pytest.fixture
def live(shared):
    return shared / "data" / "live"


def as_read(path):
    """With no flag: each count by place, disease, stratum and the first day of its week."""
    return {
        (s.place, s.disease, s.stratum, t.first + timedelta(weeks=at)): value
        for s, t in read_file(path, "x", Hints()).items()
        for at, value in enumerate(t.values.tolist())
        if not np.isnan(value)
    }


def by_pandas(value, place, disease, stratum, week):
    frame = pd.DataFrame({"p": place, "d": disease, "s": stratum, "w": week.dt.date, "v": value}).dropna()
    assert len(frame) > 40
    return {(p, d, s, w): v for p, d, s, w, v in frame.itertuples(index=False)}


def mondays(labels):
    return pd.to_datetime(labels + "-1", format="%G-W%V-%u")


def sums(path):
    return {series.place for series in read_file(path, "x", Hints()) if series.aggregate}


@pytest.mark.parametrize("name", ["erviss_nonsentinel_2024-01-19.csv", "erviss_sari_2026-05-08.csv"])
def test_erviss_detections(live, name):
    f = pd.read_csv(live / name, keep_default_na=False)
    f = f.query("indicator == 'detections' and age == 'total' and pathogentype == pathogen")
    assert as_read(live / name) == by_pandas(f.value, f.countryname, f.pathogen, "", mondays(f.yearweek))
    assert sums(live / name) == {"EU/EEA"}


def test_erviss_rates(live):
    f = pd.read_csv(path := live / "erviss_ili_rates_2026-05-08.csv")
    assert as_read(path) == by_pandas(f.value, f.countryname, "Influenza-like illness", "", mondays(f.yearweek))


def test_flunet_in_all_its_columns(live):
    f = pd.read_csv(path := live / "flunet_korea_2026.csv", parse_dates=["ISO_WEEKSTARTDATE"])
    positive = f.SPEC_PROCESSED_NB - f.INF_NEGATIVE  # which the feed does not read
    assert as_read(path) == {
        **by_pandas(positive, "Republic of Korea", "Influenza", "sentinel", f.ISO_WEEKSTARTDATE),
        **by_pandas(f.RSV, "Republic of Korea", "RSV", "sentinel", f.ISO_WEEKSTARTDATE),
    }


def test_flunet_by_type(live):
    f = pd.read_csv(path := live / "flunet_columns_selected.csv").query("SPEC_PROCESSED_NB != 0")
    strata = {"SENTINEL": "sentinel", "NONSENTINEL": "non-sentinel", "NOTDEFINED": "source not defined"}
    week = mondays(f.ISO_YEAR.astype(str) + "-W" + f.ISO_WEEK.astype(str))
    positive = f[["INF_A", "INF_B"]].sum(axis=1)
    assert as_read(path) == by_pandas(positive, f.country, "Influenza", f.ORIGIN_SOURCE.map(strata), week)


def test_flusight(live):
    f = pd.read_csv(path := live / "flusight_admissions.csv", parse_dates=["date"])
    assert as_read(path) == by_pandas(f.value, f.location_name, "Influenza", "", f.date - pd.Timedelta(days=6))
    assert sums(path) == {"US"}


@pytest.mark.parametrize(("name", "disease"), [("rki_influenza.tsv", "Influenza"), ("rki_rsv.tsv", "RSV")])
def test_rki(live, tmp_path, name, disease):
    wide = pd.read_csv(live / name, sep="\t").pivot(index="Meldewoche", columns=["Region", "Altersgruppe"])["Fallzahl"]
    f = wide.fillna(0).unstack().reset_index(name="cases")
    (path := tmp_path / "download").write_bytes((live / name).read_bytes())  # with no name to go by
    ages = f.Altersgruppe.replace("00+", "")
    assert as_read(path) == by_pandas(f.cases, f.Region, disease, ages, mondays(f.Meldewoche))
    assert sums(path) == {"Deutschland"}


def letters(name):
    return re.sub("[^a-z]", "", name.lower())


def test_nndss(live):
    f = pd.read_json(path := live / "nndss_reply_2022.json")
    place = f.states.replace("NORTHERN MARIANA ISLANDS", "Commonwealth of Northern Mariana Islands").map(letters)
    week = pd.Series(pd.Timestamp("2022-01-16"), f.index)
    expected = by_pandas(f.m1.fillna(0).where(f.m1_flag == "-"), place, f.label.map(letters), "", week)
    assert {(letters(p), letters(d), s, w): v for (p, d, s, w), v in as_read(path).items()} == expected
    assert {letters(name) for name in sums(path)} == set(f.location2.dropna().map(letters))


SINGAPORE_NAMES = {
    "Dengue Fever": "dengue",
    "Dengue Haemorrhagic Fever": "dhf",
    "Monkeypox": "mpox",
    "HFMD": "handfoot.*",
    "Campylobacter enteritis": "campylobacter.*",
    "Chikungunya": "chikungunyafever",
    "Nipah": "nipah.*",
    "Zika": "zika.*",
    "Acute Viral Hepatitis A": "viralhepatitisa",
    "Acute Viral Hepatitis E": "viralhepatitise",
}


def singapore_sheet(frame, week, visits, shared):
    """Its counts must be under data.gov.sg's own spellings."""
    dataset = pd.read_csv(shared / "data/singapore/bulletin.csv").query("epi_week == '2022-W52'").disease
    found = {}
    for heading in frame:
        names = [name for name, other in SINGAPORE_NAMES.items() if re.fullmatch(other, letters(heading))]
        (name, *_) = [*names, *(name for name in dataset if letters(name) == letters(heading)), heading.strip()]
        name += " (polyclinic visits a day)" if heading in visits else ""
        found |= {("Singapore", name, "", week[row].date()): value for row, value in frame[heading].dropna().items()}
    return found


def test_the_agencys_workbook(live, shared):
    f = pd.read_excel(path := live / "singapore_cda_2026_rebuilt.xlsx", header=1)
    week = pd.to_datetime(f.iloc[:, 1].str[:10], dayfirst=True)
    expected = singapore_sheet(f.iloc[:, 3:], week, f.columns[-5:], shared)
    assert len(expected) == 43 * 8
    assert as_read(path) == expected


def test_the_ministrys_workbook(live, shared):
    expected, path = {}, live / "singapore_moh_workbook_2020.xlsx"
    for year, f in pd.read_excel(path, sheet_name=None, header=1).items():
        visits = [*f.columns[-4:], *(["HFMD"] if year >= "2019" else [])]
        expected |= singapore_sheet(f.iloc[:, 3:], pd.to_datetime(f.Start, dayfirst=True), visits, shared)
    assert len({week for *_, week in expected}) == 447
    assert as_read(path) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("is_stored", [True, False], ids=["a database of data.gov.sg", "a new database"])
def test_singapores_dengue_runs_from_2012_into_2026(office, web, live, shared, waits, blank_charts, is_stored):
    def run(settings):
        watch = '[[watch]]\nfeed = "sg"\ndiseases = ["Dengue Fever"]\ndetectors = ["sast-robust", "farrington"]'
        office.write_config(f"[feeds.sg]\n{settings}\n{watch}")
        assert office.run(now=datetime(2026, 3, 6, tzinfo=UTC)).failures == []
        return set(office.rows("decisions")), [row.key for row in office.rows("monitors")]

    bulletin, site = shared / "data/singapore/bulletin.csv", CdaSite(web)
    search = web.serve("/search", datastore(bulletin.read_text()))
    site.upload(2026, Reply((live / "singapore_cda_2026_rebuilt.xlsx").read_bytes()))
    earlier = run(f'source = "data.gov.sg"\nurl = "{search}"') if is_stored else None
    decisions, monitors = run(f'source = "cda"\nurl = "{site.url}"\nhistory_url = "{search}"')

    dengue = office.known()["Dengue Fever, Singapore"]
    assert (dengue.first, dengue.last) == (date(2012, 1, 1), date(2026, 2, 22))
    assert dengue.values[:574].tolist() == pd.read_csv(bulletin).query("disease == 'Dengue Fever'").iloc[:, -1].tolist()
    assert dengue.values[-8:-6].tolist() == [52, 30]
    assert (len(monitors), len(decisions)) == (2, 2 * (len(dengue.values) - 1))
    assert len(office.known()) == 39 + 1 + 5  # MERS and the visits are all that is new
    if earlier:
        assert (earlier[0] < decisions, earlier[1]) == (True, monitors)
        assert office.rows("revisions") == []

"""Each file is checked against figures that it states itself, or that pandas reads from it."""

import json

import numpy as np
import pandas as pd
import pytest

from statsis import periods
from statsis.errors import InputError
from statsis.feeds.file import read_file
from statsis.reading.hints import Hints

pytestmark = pytest.mark.realdata


@pytest.fixture
def read(shared):
    return lambda name, **hints: read_file(shared / "data" / name, "x", Hints(**hints))


def sums(table, by="place"):
    return {getattr(series, by): np.nansum(timeline.values) for series, timeline in table.items()}


@pytest.mark.parametrize(
    ("name", "place", "figure"),
    [
        ("owid/compact_australia_korea.csv", "country", "new_cases"),
        ("owid/compact_ecuador_spain.csv", "country", "new_cases"),
        ("owid/legacy_brazil.csv", "location", "new_cases"),
        ("owid/grapher_rates.csv", "Entity", None),
        ("taiwan/tainan_dengue_2015.csv", "district", "cases"),
    ],
)
def test_long_tables(read, shared, name, place, figure):
    frame = pd.read_csv(shared / "data" / name)
    table = read(name)
    assert sums(table) == pytest.approx(frame.groupby(place)[figure or frame.columns[-1]].sum().to_dict())
    assert {series.unit for series in table} == {"count" if figure else "rate"}


@pytest.mark.parametrize(
    ("name", "dates"), [("owid/daily_cases_wide.csv", 1), ("kdca/mycoplasma_influenza_admissions.csv", 2)]
)
def test_wide_tables(read, shared, name, dates):
    frame = pd.read_csv(shared / "data" / name).iloc[:, dates:]
    np.testing.assert_equal({s.place: t.values for s, t in read(name).items()}, {c: frame[c].to_numpy() for c in frame})


@pytest.mark.parametrize("name", ["singapore/bulletin.csv", "singapore/bulletin_as_of_2020w36.csv"])
def test_singapore(read, shared, name):
    assert sum(sums(read(name), "disease").values()) == pd.read_csv(shared / "data" / name).iloc[:, -1].sum()


def test_a_broken_download_is_refused(read):
    with pytest.raises(InputError, match=r"row 14650.*cut off"):
        read("owid/legacy_cut_off.csv")


def test_the_pertussis_districts_add_up_to_the_nation(read):
    table = read("kdca/portal_pertussis_region_week_2024.xlsx")
    assert sums(table)["South Korea"] == 47_649
    assert sum(np.nansum(t.values) for s, t in table.items() if not s.aggregate) == 47_649
    assert {(s.disease, t.first) for s, t in table.items()} == {("Pertussis", periods.week_start(2024, 1, "kdca"))}


def test_influenza_has_a_week_53_in_2016_and_2022_only(read):
    (timeline,) = read("kdca/portal_ili_seasons.csv").values()
    rates = {periods.week_of(timeline.period(i), "kdca"): rate for i, rate in enumerate(timeline.values)}
    assert [week for week in rates if week[1] == 53] == [(2016, 53), (2022, 53)]
    assert (rates[2014, 36], rates[2016, 53], rates[2017, 1], rates[2026, 20]) == (1.7, 63.5, 39.4, 5.8)
    assert not np.isnan(timeline.values[:-2]).any()


def test_the_admissions_workbooks_match_their_own_totals(read):
    july, november = (read(f"kdca/portal_ari_virus_2024-{day}.xlsx") for day in ("07-23", "11-20"))
    totals = [np.sum([t.values for t in table.values()], axis=0) for table in (july, november)]
    week_29 = next(iter(july.values())).index(periods.week_start(2024, 29, "kdca"))
    np.testing.assert_equal(totals[0][[0, week_29 - 1, week_29]], [997, 985, np.nan])
    assert totals[1][week_29] == 975


def test_the_recorded_replies(read, shared):
    assert sum(sums(read("kdca/portal_ari_reply.json"), "disease").values()) == 1105 + 1271 + 1520 + 1461 + 1162
    assert sums(read("kdca/portal_ili_reply.json"), "stratum")["65+"] == pytest.approx(8.8 + 12.4 + 13.3 + 14.6)
    name = "singapore/datastore_reply_other_dataset.json"
    records = json.loads((shared / "data" / name).read_bytes())["result"]["records"]
    assert sum(sums(read(name), "stratum").values()) == sum(float(record["count_of_case"]) for record in records)

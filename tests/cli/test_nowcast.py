"""`statsis nowcast`, on simulated files."""

import gzip
import io
import json
import re

import pandas as pd
import pytest

import statsis
from tests.office import in_process
from tests.test_tabular_nowcast import AS_OF, QUANTILES, REPORTS

KNOWN = REPORTS[REPORTS["reported"] <= AS_OF]
CASES = KNOWN.loc[KNOWN.index.repeat(KNOWN["count"]), ["period", "reported"]]
VERSIONS = pd.concat(
    KNOWN[KNOWN["reported"] <= day].groupby("period", as_index=False)["count"].sum().assign(reported=day)
    for day in KNOWN["reported"].unique()
)


@pytest.fixture
def nowcast(tmp_path):
    def nowcast(frame, *flags):
        frame.to_csv(tmp_path / "cases.csv", index=False)
        return in_process("nowcast", tmp_path / "cases.csv", *flags)

    return nowcast


def assert_as_from_the_reports(done):
    found = pd.read_csv(io.StringIO(done.stdout))
    assert found[QUANTILES].to_numpy().tolist() == statsis.nowcast(KNOWN)[QUANTILES].to_numpy().tolist()


def test_it_lists_and_draws_the_incomplete_periods(nowcast, tmp_path):
    done = nowcast(KNOWN, "--plot", tmp_path / "nowcast.png")
    assert re.search(r"Reported so far +Best guess +Likely", done.stdout)
    assert re.search(rf"{AS_OF} +{KNOWN['count'].iloc[-1]} +\d+ +\d+ to \d+", done.stdout)
    assert "2024-02-07" not in done.stdout
    assert (tmp_path / "nowcast.png").read_bytes().startswith(b"\x89PNG")


def test_it_writes_the_chosen_place_for_each_day(nowcast):
    frame = pd.concat(KNOWN.assign(district=name, age="05-14") for name in ("Ashby", "Brill"))
    days = ("--as-of", "2024-02-01", "--as-of", AS_OF)
    rows = json.loads(nowcast(frame, *days, "--place", "brill", "--format", "json").stdout)
    assert {(row["as_of"], row["place"], row["stratum"]) for row in rows} == {(d, "Brill", "05-14") for d in days[1::2]}


def test_a_line_list_is_counted_by_onset(nowcast):
    assert_as_from_the_reports(nowcast(CASES.set_axis(["onset date", "report date"], axis=1), "--format", "csv"))


def test_a_week_that_has_only_begun_keeps_its_cases(nowcast):
    done = nowcast(CASES, "--cadence", "week")
    assert re.search(rf"2024-02-05 +{(CASES['period'] >= '2024-02-05').sum()} .* the week is not over", done.stdout)


def test_versions_give_what_their_differences_would(nowcast):
    evening = VERSIONS.assign(reported=VERSIONS["reported"] + pd.Timedelta(hours=18))
    morning = VERSIONS.assign(reported=VERSIONS["reported"] + pd.Timedelta(hours=9), count=1)
    done = nowcast(pd.concat([evening, morning]).rename(columns={"reported": "as_of"}), "--format", "csv")
    assert "taken as versions" in done.stderr
    assert_as_from_the_reports(done)


def test_a_period_that_drops_out_of_a_version_loses_its_cases(nowcast):
    is_withdrawn = (VERSIONS["period"] == "2024-01-20") & (VERSIONS["reported"] >= "2024-01-25")
    total = KNOWN.loc[KNOWN["period"] != "2024-01-20", "count"].sum()
    assert f"({total:,} cases in all" in nowcast(VERSIONS[~is_withdrawn], "--cumulative").stderr


@pytest.mark.parametrize(
    ("frame", "flag"), [(VERSIONS, "--cumulative"), (KNOWN.rename(columns={"reported": "as_of"}), "--no-cumulative")]
)
def test_where_headings_and_figures_disagree_about_versions_it_asks(nowcast, frame, flag):
    done = nowcast(frame)
    assert (done.returncode, flag in done.stderr) == (2, True)
    assert_as_from_the_reports(nowcast(frame, flag, "--format", "csv"))


def test_a_file_with_one_date_is_refused(nowcast):
    done = nowcast(KNOWN.drop(columns="reported"))
    assert (done.returncode, "--column reported=NAME" in done.stderr) == (2, True)


def test_a_gzipped_file_is_read_as_the_plain_one_and_a_cut_one_is_refused(tmp_path):
    rows = "".join(f"2024-03-{n:02},2024-03-{n + lag:02},{9 - lag}\n" for n in range(1, 25) for lag in range(3))
    plain, packed = tmp_path / "reports.csv", tmp_path / "reports.csv.gz"
    plain.write_text(f"period,reported,count\n{rows}")
    packed.write_bytes(gzip.compress(plain.read_bytes()))
    from_plain, from_packed = (in_process("nowcast", file, "--format", "csv").stdout for file in (plain, packed))
    assert "2024-03-24" in from_plain
    assert from_packed == from_plain
    packed.write_bytes(packed.read_bytes()[:-30])
    assert "could not be unpacked" in in_process("nowcast", packed).stderr

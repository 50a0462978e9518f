import csv
import io
import json

import pandas as pd
import pytest

import statsis as library
from statsis.detectors import DETECTORS
from statsis.tabular import COLUMNS
from tests.office import START, day, statsis, wave


def test_init_does_not_overwrite(tmp_path):
    assert statsis("init", cwd=tmp_path).returncode == 0
    (tmp_path / "statsis.toml").write_text("mine")
    assert statsis("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "statsis.toml").read_text() == "mine"


def test_detect_gives_what_run_stores(any_office):
    any_office.publish(Japan=[None, *wave()], Laos=[3, None, 0] * 20)
    any_office.run()
    file = (any_office.folder / "owid.csv").rename(any_office.folder / "covid.csv")
    outputs = statsis("detect", file, "-d", "sast+", "--format", "csv"), any_office.command("audit", "export")
    detected, stored = ([[row[c] for c in COLUMNS] for row in csv.DictReader(io.StringIO(o.stdout))] for o in outputs)
    assert len(detected) == 121
    assert detected == stored


def test_detect_explains_its_alarms_and_draws_them(office):
    office.publish(Japan=wave())
    done = statsis("detect", office.folder / "owid.csv", "-d", "sast+", "--plot", office.folder / "alarms.png")
    assert "Read 1 daily series from 2021-01-03 to 2021-03-03 (7,335 cases in all)." in done.stderr
    assert "405 cases;" in done.stdout
    assert (office.folder / "alarms.png").read_bytes().startswith(b"\x89PNG")


def test_detect_takes_parameters_and_writes_json(office):
    office.publish(Japan=[5] * 9)
    done = statsis("detect", office.folder / "owid.csv", "-d", "sast+", "-p", "h=20", "--format", "json")
    assert json.loads(done.stdout)[-1]["reason"] == "needs 20 days, has 8"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["detect", "absent.csv"], "absent.csv: No such file"),
        (["detect", "owid.csv", "-p", "alpah=0.1"], 'did you mean "alpha"'),
        (["run", "--feed", "cvid"], 'did you mean "covid"'),
        (["run", "--config", "absent.toml"], "statsis init"),
        (["audit", "export"], "there is no database"),
    ],
)
def test_bad_usage_exits_2_with_one_line(office, arguments, message):
    office.publish(Japan=[1])
    done = statsis(*arguments, cwd=office.folder)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr


def test_status_shows_feeds_and_open_alerts(office):
    office.publish(Japan=wave())
    office.run(day(59))
    shown = " ".join(office.command("status").stdout.split())
    assert "covid ok 1 60 counts to 3 Mar 2021" in shown
    assert "COVID-19, Japan signal Signal of a rise 1,936 week to 3 Mar 2021 700" in shown


def test_notebooks_get_the_same_from_a_series_a_long_and_a_wide_frame():
    counts = pd.Series(wave(), pd.date_range(START, periods=60), name="Japan")
    long = pd.DataFrame({"date": counts.index, "place": "Japan", "count": counts.to_numpy()})
    results = [library.detect(data, "sast+", alpha=0.01) for data in (counts, counts.to_frame(), long)]
    assert results[0]["period"].tolist() == counts.index.tolist()
    assert results[0]["status"].iloc[-1] == "alarm"
    for other in results[1:]:
        pd.testing.assert_frame_equal(other, results[0])
    with pytest.raises(library.InputError, match="alpha"):
        library.detect(counts, "sast+", alpha=7)


def test_a_detector_of_counts_skips_a_rate():
    rates = pd.Series([1.234, 2.0], pd.date_range(START, periods=2))
    result = library.detect(rates, "sast+")
    assert result["count"].tolist() == [1.234, 2]
    assert set(result["reason"]) == {"needs counts, and this series is a rate"}


@pytest.mark.long
def test_a_warm_detect_runs_every_detector_and_compiles_nothing(office):
    office.publish(Japan=[*[100, 90, 120] * 450, *wave()], Laos=[3, 5, 0] * 470)
    named = [f"--detector={name}" for name in DETECTORS]
    arguments = ("detect", office.folder / "owid.csv", "--format", "csv", *named, "-p", "cases=900")
    cold = pd.read_csv(io.StringIO(statsis(*arguments).stdout))
    assert set(cold.detector[cold.status != "skipped"]) == set(DETECTORS)
    log = statsis(*arguments, env={"NUMBA_DEBUG_CACHE": "1"}).stdout
    assert "data loaded from" in log
    assert "saved to" not in log


def test_detectors_lists_each_with_what_it_is_good_for():
    lines = statsis("detectors").stdout.splitlines()
    for name, kind in DETECTORS.items():
        assert any(line.startswith(f"{name} ") and kind.good_for in line for line in lines)


def test_notebooks_can_say_how_to_read_and_are_told_what_was_understood():
    days = pd.date_range(START, periods=60)
    pivot = pd.DataFrame({("cases", "Japan"): wave().cumsum(), ("cases", "Peru"): range(60)}, days)
    result = library.detect(pivot, "ears-c1", cumulative=True)
    assert result.query("place == 'Japan' and cadence == 'day'")["count"].tolist() == wave()[1:].tolist()
    assert f"{wave()[1:].sum() + 59:,.0f} cases in all" in result.attrs["understood"]
    with pytest.warns(UserWarning, match='cells like "<5" are read as missing'):
        library.detect(pd.Series([7, "<5", 9], days[:3]), "ears-c1")


def test_notebooks_are_told_the_way_out_in_python():
    totals = pd.Series(wave().cumsum(), pd.date_range(START, periods=60), name="cases")
    with pytest.warns(UserWarning, match="as arguments: `cumulative=True`"):
        library.detect(totals, "ears-c1")

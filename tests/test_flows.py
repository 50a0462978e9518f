import json
import subprocess
import sys
from datetime import date

import pytest

from statsis.pipeline.judge import SERIES_IN_A_PART
from statsis.store import tables
from tests.office import Office, day, environment, statsis, wave
from tests.services import Reply, datastore, kdca_api


def timeless(office):
    """Every row of the store, without times and what is made from them."""
    return {
        name: [
            {k: v for k, v in row._mapping.items() if not k.endswith("_at") and k not in ("message", "message_id")}
            for row in office.rows(name)
        ]
        for name in tables.metadata.tables
        if name != "ledger"
    }


@pytest.mark.long
@pytest.mark.realdata
def test_three_real_feeds_through_the_flow(shared, tmp_path, web, mailbox, monkeypatch):
    monkeypatch.setenv("STATSIS_KDCA_KEY", "key")
    items = json.loads((shared / "data/kdca/api_reply_2026.json").read_bytes())["response"]["body"]["items"]["item"]
    urls = {
        "owid": web.serve("/compact.csv", Reply((shared / "data/owid/compact_australia_korea.csv").read_bytes())),
        "kdca": web.serve("/PeriodBasic", kdca_api(items, "key")),
        "data.gov.sg": web.serve("/datastore_search", datastore((shared / "data/singapore/bulletin.csv").read_text())),
    }
    feeds = "".join(
        f'[feeds."{name}"]\nsource = "{name}"\nurl = "{url}"\n[[watch]]\nfeed = "{name}"\ndetectors = ["sast+"]\n'
        for name, url in urls.items()
    )
    flow, direct = Office(tmp_path / "flow"), Office(tmp_path / "direct")
    flow.write_config(feeds, mailbox.port)
    direct.write_config(feeds, mailbox.port)

    def run(office, *arguments):
        done = office.command("run", *arguments)
        assert (done.returncode, done.stderr) == (0, "")

    run(flow, "--prefect", "--until", "2020-08-20")
    (bulletin,) = mailbox.messages
    assert "SIGNAL OF A RISE: COVID-19, South Korea" in bulletin.get_body(("plain",)).get_content()
    decided = flow.decisions()
    assert max(row["period"] for row in decided) == date(2020, 8, 20)

    run(flow, "--prefect", "--until", "2020-08-20")
    assert (flow.decisions(), len(mailbox.messages)) == (decided, 1)

    run(flow, "--prefect")
    assert {row["feed"] for row in flow.decisions() if row["status"] != "skipped"} == set(urls)

    for arguments in (["--until", "2020-08-20"], ["--until", "2020-08-20"], []):
        run(direct, *arguments)
    assert timeless(direct) == timeless(flow)


@pytest.mark.long
def test_the_flow_leaves_the_rows_of_a_direct_run_and_fails_quietly_with_a_feed(tmp_path):
    offices = Office(tmp_path / "flow"), Office(tmp_path / "direct")
    for office, way in zip(offices, (["--prefect"], []), strict=True):
        office.configure(f'[feeds.lost]\nsource = "owid"\nurl = "{tmp_path}/lost.csv"')
        office.file.write_text(office.file.read_text().replace('"owid.csv"', f'"{offices[0].folder}/owid.csv"'))
        office.publish(Japan=wave())
        done = office.command("run", "--until", day(59), *way)
        assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert len(offices[0].decisions()) == 60
    assert timeless(offices[0]) == timeless(offices[1])


def screened(office):
    with office.connect() as connection:
        rows = connection.exec_driver_sql("SELECT place, period, evidence, bar, passed FROM screening_log")
        return sorted((place, str(period), *figures) for place, period, *figures in rows)


@pytest.mark.long
def test_dask_workers_leave_the_decisions_the_screening_and_the_alerts_of_a_direct_run(tmp_path, postgres_url):
    growing = [round(100 * 1.03**days) for days in range(28)]
    watched = {f"p{n}": [100, 90, 120 + n] * 28 + [n // 3 + c for c in growing] for n in range(70)}
    unwatched = {f"a{n}": [1] for n in range(SERIES_IN_A_PART - 35)}  # so that the others are judged in two parts
    shared_out, direct = Office(tmp_path / "dask", postgres_url), Office(tmp_path / "direct")
    for office, more in ((shared_out, "[dask]\nworkers = 2"), (direct, "")):
        watch = f'detectors = ["sast+", "growth"]\nplaces = {list(watched)}'
        office.configure(more, feed="stale_after_days = 99999", watch=watch)
        office.publish(**unwatched, **watched)
        done = office.command("run")
        assert (done.returncode, done.stderr) == (0, "")
    assert len(shared_out.rows("batches")) > 2
    assert shared_out.decisions() == direct.decisions()
    assert screened(shared_out) == screened(direct) != []
    assert shared_out.rows("alerts") == direct.rows("alerts")
    assert {alert.series_id > SERIES_IN_A_PART for alert in direct.rows("alerts")} == {False, True}
    assert shared_out.verify().faults == []


def test_the_demo_spares_a_folder_that_is_not_its_own(tmp_path):
    (tmp_path / "statsis.toml").write_text("mine")
    assert statsis("demo", "--folder", tmp_path).returncode == 2
    assert (tmp_path / "statsis.toml").read_text() == "mine"


def test_the_demo_clears_its_folder_and_keeps_prefect_to_it(tmp_path):
    for name in (".statsis-demo", "demo.db", "notes.txt"):
        (tmp_path / name).touch()
    program = """
import sys
from pathlib import Path
from statsis.demo import runs
runs.start_afresh(Path(sys.argv[1]))
from prefect.settings import get_current_settings
print(get_current_settings().home, bool(get_current_settings().api.url))
"""
    elsewhere = environment({"PREFECT_API_URL": "http://127.0.0.1:9/api", "PREFECT_HOME": str(tmp_path / "other")})
    done = subprocess.run([sys.executable, "-c", program, tmp_path], env=elsewhere, capture_output=True, text=True)
    assert done.stdout == f"{tmp_path / 'prefect'} False\n"
    assert [(tmp_path / name).exists() for name in ("demo.db", "notes.txt")] == [False, True]

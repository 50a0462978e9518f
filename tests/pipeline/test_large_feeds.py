"""What only large feeds meet: timelines that wait on disk, and shards that are shared out among processes."""

import os
import subprocess
import sys
import tracemalloc
from datetime import date
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from statsis import config, cores, pipeline, spool
from statsis.errors import InputError
from statsis.pipeline import sharing
from statsis.pipeline.detect import detect
from statsis.series import Timeline
from tests.office import Office, day, wave
from tests.pipeline import helping
from tests.prefect_server import wait_until

PLACES = {f"Place {n}": wave(40 + n, 20 - n) for n in range(12)}


def test_a_spool_holds_little_in_memory_and_gives_back_what_it_was_given(monkeypatch):
    monkeypatch.setattr(spool, "BYTES_IN_MEMORY", 100_000)
    kept = spool.Spool()
    tracemalloc.start()
    timelines = [kept.keep(Timeline(date(2020, 1, 1), "day", np.arange(n, n + 10_000.0))) for n in range(100)]
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 100 * 80_000 / 10
    assert [timeline.values[-1] for timeline in timelines] == list(range(9_999, 10_099))
    assert timelines[-1].until(date(2020, 1, 2)).values.tolist() == [99, 100]


def test_a_feed_that_waits_on_disk_is_stored_and_decided_alike(tmp_path, monkeypatch, blank_charts):
    def story(name):
        office = Office(tmp_path / name)
        office.publish(**PLACES)
        office.run(day(50))
        office.publish(**PLACES | {"Place 3": [None, *wave(42, 17) + 30], "Newland": wave()})
        office.run()
        assert office.verify().faults == []
        return office.rows("observations"), office.decisions(), office.rows("alerts"), office.rows("revisions")

    in_memory = story("memory")
    monkeypatch.setattr(spool, "BYTES_IN_MEMORY", 0)
    assert story("disk") == in_memory
    assert all(in_memory)


def test_series_that_are_judged_in_parts_make_the_same_alerts_and_news(tmp_path, monkeypatch, blank_charts):
    def story(name):
        office = Office(tmp_path / name)
        office.publish(**{f"Place {n}": [*wave(40 + n, 10), *[100] * (40 - n)] for n in range(12)})
        for until in (52, 60, 75, 89):
            assert office.run(day(until)).failures == []
        return [office.rows(table) for table in ("alerts", "situations", "news", "routings")]

    at_once = story("whole")
    monkeypatch.setattr(import_module("statsis.pipeline.judge"), "SERIES_IN_A_PART", 5)
    assert story("parts") == at_once
    assert {row.kind for row in at_once[2]} >= {"rise", "all clear"}


def run_on_two_cores(office, monkeypatch, stage):
    """This process waits for the helper to have tried a shard, so that it cannot do them all itself."""

    class Runner(pipeline.Runner):
        def call_on_shards(self, _, run, parts):
            sharing.share_out(stage, run, parts, 2, here)

    def here(run, shard):
        wait_until(lambda: list(office.folder.glob("helped-*")))
        detect(run, shard)

    monkeypatch.setattr(sharing, "DECISIONS_FOR_A_HELPER", 1)
    monkeypatch.setattr(import_module("statsis.pipeline.detect"), "SHARD_MONITORS", 100)
    return pipeline.run(config.load(office.file), runner=Runner())


@pytest.mark.long
@pytest.mark.parametrize("stage", [helping.decides, helping.fails, helping.dies])
def test_two_processes_decide_what_one_does_whatever_becomes_of_the_helper(any_office, tmp_path, monkeypatch, stage):
    alone = Office(tmp_path / "alone")
    for office in (alone, any_office):
        office.publish(**PLACES)
    alone.run()
    assert run_on_two_cores(any_office, monkeypatch, stage).failures == []
    assert [file.name for file in any_office.folder.glob("helped-*")] not in ([], [f"helped-{os.getpid()}"])
    assert any_office.decisions() == alone.decisions()
    assert any_office.verify().faults == []


@pytest.mark.long
def test_a_helper_does_not_run_the_users_script_again(office):
    office.publish(**PLACES)
    script = office.folder / "script.py"
    script.write_text(
        "print('started', flush=True)\n"
        "from pathlib import Path\n"
        "from tests.pipeline import helping, test_large_feeds\n"
        "from tests.office import Office\n"
        "import pytest\n"
        f"office = Office(Path({str(office.folder)!r}))\n"
        "print(test_large_feeds.run_on_two_cores(office, pytest.MonkeyPatch(), helping.decides).failures)\n"
    )
    root = {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run([sys.executable, script], env=os.environ | root, capture_output=True, text=True, timeout=200)
    assert (done.stdout, done.stderr) == ("started\n[]\n", "")


def test_the_number_of_cores_can_be_set(monkeypatch):
    monkeypatch.setenv("STATSIS_CORES", "3")
    assert cores.allowed() == 3
    monkeypatch.setenv("STATSIS_CORES", "0")
    with pytest.raises(InputError, match='STATSIS_CORES is "0"'):
        cores.allowed()

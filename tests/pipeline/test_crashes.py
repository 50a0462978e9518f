"""Whatever stops a run, the next one leaves what a clean run would have left."""

import multiprocessing
import random
import signal
import time
from datetime import timedelta

import pytest
import sqlalchemy as sa
from numpy.random import default_rng

from statsis import config, pipeline
from statsis.errors import StatsisError
from statsis.pipeline.context import utc_now
from tests.office import Office, day, wave
from tests.pipeline import killing
from tests.services import Mailbox, Reply, free_port

READERS = ("a", "b")


@pytest.fixture(scope="module")
def start():
    from tests.pipeline import dying

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([dying.__name__])

    def start(office, until, **trouble):
        mine, theirs = context.Pipe()
        child = context.Process(target=dying.run, args=(office, until, theirs), kwargs=trouble)
        child.start()
        assert mine.poll(200)
        return child

    return start


@pytest.fixture
def twins(any_office, tmp_path, mailbox):
    """An office to trouble, one to leave in peace, and a check that they agree."""
    clean = Office(tmp_path / "clean")
    with Mailbox() as expected:
        for office, box in ((any_office, mailbox), (clean, expected)):
            office.configure(feed="settle = 1", mail_port=box.port, readers=READERS)
            office.publish(Japan=[*wave(32, 4), *([100] * 20 + [130, 170, 220, 280]) * 14], Laos=[7] * 372)

        def agree(repeats=0):
            assert any_office.decisions() == clean.decisions()
            unique = {m["Message-ID"]: (m["To"], m["Subject"]) for m in mailbox.messages}
            assert list(unique.values()) == [(m["To"], m["Subject"]) for m in expected.messages] != []
            assert len(mailbox.messages) - len(unique) <= repeats
            assert len(list(any_office.folder.glob("reports/*.html"))) == len(unique) / len(READERS)
            assert any_office.verify().faults == []

        yield any_office, clean, agree


@pytest.mark.long
@pytest.mark.parametrize(
    "moment",
    [
        "command.upgrade",
        "pipeline.pull",
        "pipeline.shards",
        "episodes.save",
        "pipeline.detect",
        "pipeline.report",
        "mail.send",
        "pipeline.deliver",
    ],
)
def test_a_kill_at_each_stage_boundary(start, twins, moment):
    office, clean, agree = twins
    child = start(office, day(35), die_after=moment)
    child.join()
    assert child.exitcode == -signal.SIGKILL
    assert office.run(day(35)).failures == clean.run(day(35)).failures == []
    agree(repeats=moment == "mail.send")


@pytest.mark.long
def test_kills_at_random_moments(any_office, tmp_path):
    """A few of those that `benchmarks/kills.py` makes."""
    tally = killing.Tally()
    killing.play_round(tmp_path, None if "sqlite" in any_office.url else any_office.url, default_rng(0), tally, 25)
    assert tally.kills.total() >= 25


@pytest.mark.long
def test_two_runs_at_once_decide_and_send_once(start, twins):
    office, clean, agree = twins
    children = [start(office, day(35)) for _ in range(3)]
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0] * 3
    clean.run(day(35))
    agree()


@pytest.mark.long
def test_a_full_disk(start, twins, mailbox):
    """SQLite meets a limit on file size. PostgreSQL's disk is not ours to fill, so a trigger gives its error."""
    office, clean, agree = twins
    office.rows("runs")
    in_flight = 0
    if office.url.startswith("sqlite"):
        exits = []
        while 0 not in exits:
            sent = len(mailbox.messages)
            child = start(office, day(35), largest_file=20_000 * (len(exits) + 1))
            child.join()
            in_flight += child.exitcode and len(mailbox.messages) > sent
            exits.append(child.exitcode)
        assert exits[:4] == [1] * 4
    else:
        full = "RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$"
        for table in ("observations", "episodes", "outbox"):
            with office.connect() as connection:
                connection.exec_driver_sql(f"CREATE FUNCTION no_room() {full}")
                connection.exec_driver_sql(f"CREATE TRIGGER t BEFORE INSERT ON {table} EXECUTE FUNCTION no_room()")
            with pytest.raises((StatsisError, sa.exc.DBAPIError), match="disk_full"):
                office.run(day(35))
            with office.connect() as connection:
                connection.exec_driver_sql("DROP FUNCTION no_room CASCADE")
    assert office.run(day(35)).failures == clean.run(day(35)).failures == []
    agree(repeats=in_flight)


def drop_connections(office):
    others = "datname = current_database() AND pid <> pg_backend_pid()"
    with office.connect() as connection:
        connection.exec_driver_sql(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}")


@pytest.mark.long
@pytest.mark.parametrize("any_office", ["postgresql"], indirect=True)
def test_dropped_connections_at_random_moments(start, twins):
    office, clean, agree = twins
    chance, failed = random.Random(0), 0
    for until in range(35, 180, 12):
        clean.run(day(until))
        child = start(office, day(until))
        time.sleep(chance.random() * 0.1)
        while child.is_alive():
            drop_connections(office)
        failed += child.exitcode
        assert office.run(day(until)).failures == []
    assert failed
    agree(repeats=failed)


@pytest.mark.parametrize("any_office", ["postgresql"], indirect=True)
def test_a_run_that_lost_its_lock_cannot_write_beside_the_next(twins):
    office, clean, agree = twins
    with pipeline.started(config.load(office.file), (), day(35)) as old:
        pipeline.pull(old, "covid")
        (shard,) = pipeline.shards(old)
        drop_connections(office)
        office.run(day(35))
        for stage in (lambda: pipeline.detect(old, shard), lambda: pipeline.report(old)):
            with pytest.raises(StatsisError, match="lost its lock"):
                stage()
    clean.run(day(35))
    agree()


def with_operator(office, mailbox, more=""):
    office.configure(mail_port=mailbox.port, readers=())
    office.file.write_text(f'operator = "it@example.org"\n{more}\n{office.file.read_text()}')


@pytest.mark.long
def test_the_operator_is_told_of_a_crash_once_and_not_of_a_run_that_is_alive(start, any_office, mailbox):
    with_operator(any_office, mailbox)
    any_office.publish(Japan=[1])
    settings = config.load(any_office.file)
    with pipeline.started(settings, (), day(0)) as run:
        pipeline.upkeep(settings)
        pipeline.finish(run)
    start(any_office, day(0), die_after="pipeline.pull").join()
    for _ in range(2):
        pipeline.upkeep(settings)
    assert [(m["To"], m["Subject"]) for m in mailbox.messages] == [("it@example.org", "statsis: a run crashed")]


def test_a_failed_run_tells_the_operator_and_only_a_good_one_calls_the_heartbeat(office, mailbox, web):
    with_operator(office, mailbox, f'heartbeat_url = "{web.serve("/beat", Reply())}"')
    office.run(day(0))
    assert "owid.csv: there is no such file" in mailbox.messages[0].get_content()
    office.publish(Japan=[1])
    office.run(day(0))
    assert (len(mailbox.messages), len(web.requests)) == (1, 1)


def test_the_operator_is_told_when_the_database_is_down(office, mailbox):
    office.url = f"postgresql://statsis:hunter2@127.0.0.1:{free_port()}/statsis"
    with_operator(office, mailbox)
    assert office.command("run").returncode == 1
    text = mailbox.messages[0].get_content()
    assert ("cannot be opened" in text, "hunter2" in text) == (True, False)


@pytest.mark.parametrize(("hours", "status"), [(25, 0), (31, 1)])
def test_status_exits_1_when_runs_are_overdue(office, hours, status):
    office.publish(Japan=[1])
    office.run(now=utc_now() - timedelta(hours=hours))
    assert office.command("status").returncode == status

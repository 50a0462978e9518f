"""PostgreSQL as hosts set it up: behind PgBouncer, with time limits, in other encodings."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager
from uuid import uuid4

import pytest
import sqlalchemy as sa

from statsis import config, pipeline
from statsis.errors import StatsisError
from statsis.store import database
from tests.office import Office, day, wave
from tests.prefect_server import is_listening, wait_until
from tests.services import free_port

PASSWORD = "Zq7/x@Yw9:?#k@Vv3"


def administer(url, *statements):
    with sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect() as connection:
        return [connection.exec_driver_sql(statement) for statement in statements][-1]


@pytest.fixture
def owned(postgres_url):
    """The address of a database over TCP, for a role with a password and no special rights."""
    url, role = sa.make_url(postgres_url), f"statsis_test_{uuid4().hex}"
    administer(url, f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'", f"GRANT ALL ON SCHEMA public TO {role}")
    yield url.set(username=role, password=PASSWORD, host=url.host or "127.0.0.1", port=url.port or 5432)
    administer(url, f"DROP OWNED BY {role} CASCADE", f"DROP ROLE {role}")


@contextmanager
def pgbouncer(url, folder, **settings):
    if not (program := shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")):
        pytest.skip("PgBouncer is not installed")
    port = free_port()
    settings = {"listen_port": port, "pool_mode": "transaction", "server_round_robin": 1} | settings
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n{url.database} = host={url.host} port={url.port} user={url.username} password='{PASSWORD}'\n"
        "[pgbouncer]\nlisten_addr = 127.0.0.1\nunix_socket_dir =\nauth_type = any\n"
        + "".join(f"{name} = {value}\n" for name, value in settings.items())
    )
    not_as_root = ["--user", "nobody"] if os.geteuid() == 0 else []

    with subprocess.Popen([program, *not_as_root, folder / "pgbouncer.ini"]) as process:
        try:
            wait_until(lambda: is_listening(port), 20)
            yield f"postgresql+psycopg://any@127.0.0.1:{port}/{url.database}"
        finally:
            process.kill()


def check_that_runs_work_and_the_lock_holds(office, mailbox, idle_seconds):
    office.configure(mail_port=mailbox.port)
    office.publish(**{f"p{n}": [100] * 60 for n in range(8)}, Japan=wave())
    settings = config.load(office.file)
    with pipeline.started(settings, (), day(40)) as run:
        time.sleep(idle_seconds)
        for _ in range(4):
            pipeline.upkeep(settings)  # it would take the run for dead, if it could get the lock
        pipeline.pull(run, "covid")
        pipeline.finish(run)
    for until in (50, 59, 59):
        assert office.run(day(until)).failures == []
    assert {row.outcome for row in office.rows("runs")} == {"done"}
    assert (len(mailbox.messages), office.verify().faults) == (1, [])
    with database.lock(database.engine(office.url), "run", wait=False) as is_free:
        assert is_free


def test_runs_work_through_pgbouncer_in_transaction_mode(owned, tmp_path, mailbox):
    with pgbouncer(owned, tmp_path) as url:
        check_that_runs_work_and_the_lock_holds(Office(tmp_path / "office", url), mailbox, 0)


def test_the_lock_outlasts_pgbouncers_limit_on_idle_transactions(owned, tmp_path):
    database.engine(owned.render_as_string(hide_password=False))  # on a busy machine, migrating may idle that long
    with pgbouncer(owned, tmp_path, idle_transaction_timeout=1.5) as url, database.lock(database.engine(url), "run"):
        time.sleep(2.5)
        with database.lock(database.engine(url), "run", wait=False) as is_free:
            assert not is_free


@pytest.mark.parametrize(
    ("settings", "way_out"),
    [
        ({"pool_mode": "statement"}, "set PgBouncer's pool_mode to transaction or session"),
        ({"default_pool_size": 1, "query_wait_timeout": 0.5}, "raise PgBouncer's pool size"),
    ],
)
def test_a_pooler_that_cannot_work_is_refused_with_the_way_out(owned, tmp_path, settings, way_out):
    with pgbouncer(owned, tmp_path, **settings) as url, pytest.raises(StatsisError, match=way_out):
        Office(tmp_path / "office", url).run()


def test_the_lock_outlasts_the_servers_limits_on_idle_sessions(postgres_url, tmp_path, mailbox):
    name = sa.make_url(postgres_url).database
    limits = ("idle_session_timeout", "idle_in_transaction_session_timeout")
    administer(postgres_url, *(f"ALTER DATABASE {name} SET {limit} = 400" for limit in limits))
    check_that_runs_work_and_the_lock_holds(Office(tmp_path / "office", postgres_url), mailbox, 1)


def test_a_server_that_rounds_numbers_causes_no_false_faults(postgres_url, tmp_path):
    administer(postgres_url, f"ALTER DATABASE {sa.make_url(postgres_url).database} SET extra_float_digits = 0")
    office = Office(tmp_path / "office", postgres_url)
    office.publish(Japan=wave())
    assert (office.run(day(59)).failures, office.verify().faults) == ([], [])


@contextmanager
def encoded(postgres_url, encoding):
    url = sa.make_url(postgres_url)
    name = f"{url.database}_other"
    administer(url, f"CREATE DATABASE {name} ENCODING {encoding} LOCALE 'C' TEMPLATE template0")
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        administer(url, f"DROP DATABASE {name} WITH (FORCE)")


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_new_database_that_is_not_utf8_is_refused_with_the_cause(postgres_url, tmp_path, encoding):
    with encoded(postgres_url, encoding) as url:
        done = Office(tmp_path / "office", url).command("status")
    assert (done.returncode, f"has the encoding {encoding}, and statsis needs UTF-8" in done.stderr) == (2, True)


def test_a_latin1_database_that_is_in_use_still_opens_and_names_what_it_cannot_hold(postgres_url, tmp_path):
    with encoded(postgres_url, "LATIN1") as url:
        with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
            database.upgrade(connection, "0001")
        office = Office(tmp_path / "office", url)
        office.publish(Curaçao=[1] * 5)
        assert (office.run(day(4)).failures, office.verify().faults) == ([], [])
        office.publish(Curaçao=[1] * 5, 서울=[1] * 5)
        with pytest.raises(StatsisError, match="the database is not UTF-8"):
            office.run(day(4))


def test_a_password_with_slash_and_at_works_as_it_was_pasted(owned, tmp_path):
    office = Office(
        tmp_path / "o", f"postgresql://{owned.username}:{PASSWORD}@{owned.host}:{owned.port}/{owned.database}"
    )
    office.publish(Japan=[1])
    assert office.run(day(0)).failures == []
    assert sa.make_url(config.load(office.file).database).password == PASSWORD

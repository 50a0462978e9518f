import threading
from datetime import timedelta

import numpy as np
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from statsis.errors import InputError
from statsis.store import chains, database, tables
from tests.office import NOW, day, wave


def known_values(office, at=None):
    return {title.removeprefix("COVID-19, "): timeline.values for title, timeline in office.known(at).items()}


def test_the_migrations_make_the_schema_that_the_code_uses(any_office):
    with any_office.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_sqlite_is_set_up_to_survive_a_power_cut(office):
    with office.connect() as connection:
        settings = [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("journal_mode", "synchronous")]
    assert settings == ["wal", 2]


def test_a_database_from_a_newer_version_is_refused(any_office):
    with any_office.connect() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    database.engine.cache_clear()
    with pytest.raises(InputError, match="written by a newer statsis"):
        any_office.run()


def test_only_what_appears_changes_or_is_withdrawn_is_stored(any_office):
    for hour, counts in enumerate(([1, 2, 3], [1, 2, 3], [1, None, 4, 5])):
        any_office.publish(Japan=counts)
        any_office.run(now=NOW + timedelta(hours=hour))
    assert [row.changes for row in any_office.rows("snapshots")] == [3, 0, 3]
    assert any_office.rows("snapshots")[0].pulled_at == NOW
    np.testing.assert_equal(known_values(any_office), {"Japan": [1, np.nan, 4, 5]})
    np.testing.assert_equal(known_values(any_office, NOW + timedelta(hours=1)), {"Japan": [1, 2, 3]})
    assert known_values(any_office, NOW - timedelta(seconds=1)) == {}


def test_a_pull_withdraws_nothing_before_its_first_period(any_office):
    any_office.publish(Japan=[1, 2, 3, 4])
    any_office.run()
    (any_office.folder / "owid.csv").write_text(f"country,date,new_cases\nJapan,{day(2)},7\nJapan,{day(3)},4\n")
    any_office.run()
    np.testing.assert_equal(known_values(any_office), {"Japan": [1, 2, 7, 4]})


@pytest.mark.parametrize("statement", ["UPDATE {} SET period = '2000-01-01'", "DELETE FROM {}"])
@pytest.mark.parametrize("table", ["decisions", "observations"])
def test_history_cannot_be_changed(any_office, statement, table):
    any_office.publish(Japan=[1])
    any_office.run()
    with pytest.raises(sa.exc.DBAPIError, match="never changed"), any_office.connect() as connection:
        connection.exec_driver_sql(statement.format(table))


@pytest.mark.parametrize("table", ["situations", "news"])
def test_what_was_judged_and_told_cannot_be_deleted(any_office, table):
    any_office.publish(Japan=wave())
    any_office.run(day(59))
    with pytest.raises(sa.exc.DBAPIError, match="never changed"), any_office.connect() as connection:
        connection.exec_driver_sql(f"DELETE FROM {table}")


def test_rows_read_back_hash_to_the_heads_that_the_runs_recorded(any_office):
    any_office.publish(Japan=wave())
    any_office.run(day(40))
    any_office.run()
    for name, fields, owner, sealer in [
        ("observations", chains.OBSERVATION_FIELDS, "series", "snapshots"),
        ("decisions", chains.DECISION_FIELDS, "monitors", "batches"),
    ]:
        head = b""
        for row in any_office.rows(name):
            head = chains.link(head, row._mapping, fields)
            assert head == row.digest
        assert any_office.rows(owner)[0].head == head
        assert any_office.rows(sealer)[-1].heads == chains.seal({1: head})


def test_a_second_run_waits_for_the_first(any_office):
    engine, waiting, order = database.engine(any_office.url), threading.Event(), []

    def second():
        with database.lock(engine, "run", waiting.set):
            order.append("second")

    with database.lock(engine, "run"):
        thread = threading.Thread(target=second)
        thread.start()
        assert waiting.wait(30)
        order.append("first")
    thread.join(30)
    assert order == ["first", "second"]

"""Whatever a release stored, this one opens whole and continues."""

import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa

from statsis.store import database
from tests.clinic import Clinic
from tests.office import Office
from tests.store import outbreak, releasing


def copy_to_postgresql(old, url):
    """Into the schema of the same release."""
    source, target, tables = sa.create_engine(f"sqlite:///{old}"), sa.create_engine(url), sa.MetaData()
    with source.connect() as reading, target.begin() as writing:
        database.upgrade(writing, reading.exec_driver_sql("SELECT * FROM alembic_version").scalar())
        writing.exec_driver_sql("SET TIME ZONE 'UTC'")
        tables.reflect(reading)
        for table in tables.sorted_tables:
            if table.name != "alembic_version" and (rows := reading.execute(table.select()).mappings().all()):
                writing.execute(sa.Table(table.name, sa.MetaData(), autoload_with=writing).insert(), rows)
                key = table.primary_key.columns[0].name
                if sequence := writing.exec_driver_sql(
                    f"SELECT pg_get_serial_sequence('{table.name}', '{key}')"
                ).scalar():
                    writing.exec_driver_sql(f"SELECT setval('{sequence}', max({key})) FROM {table.name}")
    source.dispose()
    target.dispose()


def restore(release, office):
    """Gives the number of its decisions."""
    old = office.folder / "statsis.db"
    with closing(sqlite3.connect(old)) as connection:
        connection.executescript(release.read_text("utf-8"))
        (stored,) = connection.execute("SELECT count(*) FROM decisions").fetchone()
    if not office.url.startswith("sqlite"):
        copy_to_postgresql(old, office.url)
    return stored


@pytest.mark.parametrize("release", sorted(releasing.FOLDER.glob("*[0-9].sql")), ids=lambda path: path.stem)
def test_a_released_database_opens_and_continues(release, any_office, tmp_path, web):
    stored = restore(release, any_office)
    found = any_office.verify()
    assert (found.faults, found.decisions) == ([], stored)

    fresh = Office(tmp_path / "fresh")
    releasing.replay(fresh, web)
    for office in (any_office, fresh):
        releasing.configure(office, web)
        assert office.run(releasing.LAST).failures == []

    def outcomes(office):
        return {(row["monitor"], row["period"], row["provisional"], row["status"]) for row in office.decisions()}

    assert outcomes(any_office) >= outcomes(fresh)
    assert any_office.verify().faults == []
    assert any_office.command("report").returncode == 0


@pytest.fixture
def upgraded(any_office, mailbox):
    restore(releasing.FOLDER / "0.1.0-in-an-outbreak.sql", any_office)
    return Clinic(any_office, mailbox, watch=outbreak.WATCH, readers=dict(outbreak.READERS))


def news(told, reader):
    return {item.title: item.kind for item in told.items(reader)}


def test_an_upgrade_in_an_outbreak_keeps_alerts_and_acts_and_sends_nothing(upgraded):
    def listed():
        return [" ".join(line.split()) for line in upgraded.command("alerts", "list").splitlines()]

    before = listed()
    assert upgraded.command("report")
    for _ in range(2):
        assert upgraded.run(**outbreak.series(outbreak.KEPT_UNTIL)).messages == []
    for lines in (before, listed()):
        alerts = {tuple(line.split()[:3]): line for line in lines if line[:1].isdigit() and "silenced" not in line}
        assert set(alerts) == {
            ("4", "Ashby", "confirmed"),
            ("6", "Brill", "confirmed"),
            ("8", "Colne", "confirmed"),
            ("9", "Derry", "signal"),
        }
        assert alerts["4", "Ashby", "confirmed"].endswith("duty officer: simulated")
        assert "silenced Colne" in lines[-1]
    assert f"{sum(outbreak.series(outbreak.KEPT_UNTIL)['Ashby'][-7:]):,}" in alerts["4", "Ashby", "confirmed"]
    story = upgraded.command("audit", "show", "--place", "Brill", "--status", "alarm")
    assert 'sure@example.org: earlier told "Confirmed rise" in bulletin 2' in story
    assert "Its detectors stopped alarming" in upgraded.command("audit", "show", "A2")


def test_after_an_upgrade_readers_hear_what_is_new_to_them(upgraded):
    told = upgraded.run(**outbreak.series(63))
    assert news(told, "epi") == news(told, "sure") == {"Brill": "still high"}
    upgraded.command("alerts", "silence", "--lift", "1", "--reason", "over")
    assert news(upgraded.run(**outbreak.series(63)), "sure") == {"Colne": "rise"}
    told = upgraded.run(**outbreak.series(85))
    assert news(told, "sure") == {"Ashby": "rise", "Brill": "all clear", "Colne": "still high"}
    assert news(told, "epi") == news(told, "sure") | {"Derry": "all clear"}
    assert upgraded.office.verify().faults == []

"""Whatever a release stored, this one opens whole and continues."""

import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa

from statsis.store import database
from tests.clinic import Clinic, items_of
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


def restore(release, office, changes=""):
    """Gives the number of its decisions. `changes` is SQL that is run on it first."""
    old = office.folder / "statsis.db"
    with closing(sqlite3.connect(old)) as connection:
        connection.executescript(release.read_text("utf-8") + changes)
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
        for until in (releasing.KEPT_UNTIL, releasing.LAST):  # so that a new version sees the same unsettled days
            assert office.run(until).failures == []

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


def test_the_upgrade_seals_what_the_release_stored(upgraded):
    assert upgraded.office.verify().faults == []
    with upgraded.office.connect() as connection:
        connection.exec_driver_sql("UPDATE outbox SET recipient = 'other@example.org' WHERE outbox_id = 2")
        connection.exec_driver_sql("UPDATE snapshots SET pulled_at = '2020-01-01 00:00:00' WHERE snapshot_id = 1")
    assert upgraded.office.verify().faults == [
        "snapshots: the row with snapshot_id 1 was altered",
        "outbox: the row with outbox_id 2 was altered",
    ]


def test_mail_that_the_release_left_waiting_gives_way_is_dropped_or_goes(any_office, mailbox):
    """`epi` missed everything, and the first bulletin had a rise that has closed since. `sure` has left."""
    waiting = """
        UPDATE outbox SET status = 'due', error = 'down' WHERE channel = 'email';
        INSERT INTO outbox VALUES (20, 2, 'email', 'guest@example.org', '<g@example.org>', 'due', 1, '', NULL, 1, NULL);
        INSERT INTO actions (done_at, who, action, reason, bulletin_id) VALUES ('2026-05-04', 'me', 'resend', '', 2);
    """
    restore(releasing.FOLDER / "0.1.0-in-an-outbreak.sql", any_office, waiting)
    told = Clinic(any_office, mailbox, watch=outbreak.WATCH).run(**outbreak.series(63))
    fates = {(row.recipient.partition("@")[0], row.bulletin_id): row.status for row in any_office.rows("outbox")}
    assert [fates["epi", n] for n in (1, 2, 3)] == ["sent", "superseded", "superseded"]
    assert (fates["sure", 1], fates["sure", 2], fates["guest", 2]) == ("dropped", "dropped", "sent")
    assert {"Ashby", "Brill", "Derry"} <= {item.title for item in items_of(told.messages[-1]) if item.section == "NEWS"}


def test_a_token_that_the_release_stored_is_not_shown(any_office):
    url = "https://files.example.org/s/Xk3vT9qLm2Zr"
    failed = f"UPDATE snapshots SET url = '{url}', outcome = 'failed', message = '{url} is gone';"
    restore(releasing.FOLDER / "0.1.0-in-an-outbreak.sql", any_office, failed)
    any_office.write_config('[feeds.clinic]\nsource = "file"\nurl = "cases.csv"')
    for command in (["status"], ["audit", "show", "D1-1"]):
        assert "https://files.example.org/s/***" in any_office.command(*command).stdout

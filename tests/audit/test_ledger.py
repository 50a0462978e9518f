"""Whatever is altered behind statsis' back, `audit verify` says so and names the row."""

import hashlib
import json
import re
import shutil
import zlib
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from email.message import EmailMessage
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.office import Office, day, wave

AUDIT_PAGE = Path(__file__).parents[2] / "docs" / "audit.md"


@contextmanager
def intruding(office):
    """A connection with no triggers or foreign keys in its way."""
    engine = sa.create_engine(office.url, poolclass=sa.NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        if office.url.startswith("sqlite"):
            for name in connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type = 'trigger'").all():
                connection.exec_driver_sql(f"DROP TRIGGER {name[0]}")
        else:
            connection.exec_driver_sql("SET session_replication_role = replica")
        yield connection


def intrude(office, *statements):
    with intruding(office) as connection:
        for statement in statements:
            assert connection.exec_driver_sql(statement).rowcount


@pytest.fixture
def busy(any_office, mailbox):
    """An office with rows in every table but that of nowcasts."""
    watch = 'detectors = ["ears-c1", "sast-robust"]\nplaces = ["Japan", "Atlantis"]\nsince = 2021-02-15'
    any_office.configure(watch=watch, mail_port=mailbox.port)
    any_office.file.write_text(f"screen_above = 0\n{any_office.file.read_text()}")
    counts = wave()
    counts[52:] *= 2
    any_office.publish(Japan=counts)
    any_office.run(day(55))
    assert any_office.command("alerts", "ack", 1, "--reason", "seen").returncode == 0
    counts[:55] *= 3
    any_office.publish(Japan=counts)
    any_office.run(day(59))
    return any_office


def with_a_late_line_list(office):
    cases = [f"{n}-{i},{day(n)},{day(n + i % 3)}\n" for n in range(30, 60) for i in range(30) if n + i % 3 < 60]
    (office.folder / "list.csv").write_text(f"id,date of onset,date of report\n{''.join(cases)}")
    feed = '[feeds.list]\nsource = "file"\nurl = "list.csv"\ncolumns = {date = "date of onset"}\n'
    office.file.write_text(f'{office.file.read_text()}{feed}[[watch]]\nfeed = "list"\ndetectors = ["ears-c1"]\n')
    office.run(day(59), feeds=["list"])


def another(value, column):
    if isinstance(column.type, sa.JSON):
        return {"altered": 1}
    kind = column.type.python_type
    if value is None:
        return {datetime: datetime(2020, 1, 1, tzinfo=UTC), date: date(2020, 1, 1), bytes: b"x"}.get(kind) or kind(1)
    if kind is bytes:
        return value[:-1] + bytes([value[-1] ^ 1])
    if kind is bool:
        return not value
    step = {int: 1000, float: 0.5, str: "x", date: timedelta(1000), datetime: timedelta(microseconds=1)}[kind]
    return value + step


def left_out():
    """The columns that the docs list as not checked."""
    section = AUDIT_PAGE.read_text("utf-8").partition("### What is left out")[2].partition("\n#")[0]
    return set(re.findall(r"`(\w+\.\w+)`", "".join(line.split("|")[1] for line in section.split("\n") if "|" in line)))


def how_it_is_named(table, column, row):
    if table.name == "decisions":
        return f"D{row['monitor_id']}-{row['number']} "
    if table.name == "observations":
        return f"the observation of {row['period']}"
    if table.name == "timelines" or column.name in ("head", "length"):
        return "COVID-19, Japan: "
    return f"{table.name}: the row with " + ", ".join(f"{key.name} {row[key.name]}" for key in table.primary_key) + " "


@pytest.mark.long
def test_every_column_of_every_table_is_altered_in_turn_and_its_row_is_named(busy):
    with_a_late_line_list(busy)
    unnoticed, schema = set(), sa.MetaData()
    with intruding(busy) as connection:
        schema.reflect(connection)
        schema.remove(schema.tables["alembic_version"])

        def change(table, row, column, value):
            key = [part == row[part.name] for part in table.primary_key]
            value = sa.null() if value is None else value
            assert connection.execute(table.update().where(*key).values({column: value})).rowcount == 1
            return {**row, column.name: value}

        for table in schema.tables.values():
            row = connection.execute(table.select().order_by(*table.primary_key)).mappings().first()
            assert row, f"{table.name} has no row to alter"
            for column in table.c:
                altered = change(table, row, column, another(row[column.name], column))
                done = busy.command("audit", "verify")
                change(table, altered, column, row[column.name])
                if done.returncode == 0:
                    unnoticed.add(str(column))
                else:
                    assert done.returncode == 1, (str(column), done.stderr)
                    names = (how_it_is_named(table, column, version) for version in (row, altered))
                    assert any(name in done.stdout for name in names), (str(column), done.stdout)
    assert unnoticed == left_out()
    assert busy.command("audit", "verify").returncode == 0


def test_a_deleted_row_and_a_made_up_one_are_named(busy):
    intrude(
        busy,
        "DELETE FROM outbox WHERE outbox_id = 2",
        "INSERT INTO actions (action_id, done_at, who, action, reason) VALUES (7, '2021-01-01', 'me', 'ack', '')",
        "UPDATE batches SET decided_at = 'epoch' WHERE batch_id = 1",  # no time at all, to SQLite
    )
    done = busy.command("audit", "verify")
    assert done.returncode == 1
    assert "outbox: the row with outbox_id 2 was deleted" in done.stdout
    assert "actions: the row with action_id 7 was added" in done.stdout
    assert "batches: the row with batch_id 1 was altered" in done.stdout


def test_an_alteration_still_shows_after_statsis_has_written_the_row_again(office, mailbox):
    office.configure(mail_port=mailbox.port)
    office.publish(Japan=wave())
    mailbox.refusals = {"DATA": "451 Later"}
    office.run(day(59))
    intrude(office, "UPDATE outbox SET message_id = '<other@example.org>' WHERE channel = 'email'")
    mailbox.refusals = {}
    assert office.run(day(59)).failures == []
    assert "outbox_id 2 was altered, before statsis wrote it" in office.command("audit", "verify").stdout


@pytest.fixture
def told_twice(office, mailbox, tmp_path):
    """Gives a copy of the office from between its two bulletins, which is what a careful cut would leave."""
    office.configure(mail_port=mailbox.port)
    office.publish(Japan=wave(rising=20))
    office.run(day(57))
    cut = Office(shutil.copytree(office.folder, tmp_path / "cut"))
    office.run(day(69))
    assert len(mailbox.messages) == 2
    return cut


def test_runs_cut_from_the_end_are_found_with_an_old_bulletin(office, told_twice):
    first, second = sorted(office.folder.glob("reports/*.eml"))
    assert "The head matches" in office.command("audit", "verify", "--head", first, "--head", second).stdout
    assert told_twice.command("audit", "verify").returncode == 0
    assert told_twice.command("audit", "verify", "--head", first).returncode == 0
    done = told_twice.command("audit", "verify", "--head", second)
    assert (done.returncode, "runs were cut from the end" in done.stdout) == (1, True)

    for until in (60, 61, 62):  # the ledger grows past the place of that head
        told_twice.run(day(until))
    done = told_twice.command("audit", "verify", "--head", second)
    assert (done.returncode, "is not the ledger's entry" in done.stdout) == (1, True)


def test_hashes_that_were_made_anew_are_found_with_an_old_bulletin(busy):
    from statsis.store import database, ledger

    intrude(busy, "UPDATE bulletins SET subject = 'All quiet'", "DELETE FROM ledger")
    assert "ledger: it is empty" in busy.command("audit", "verify").stdout
    with database.writing(database.engine(busy.url)) as connection:
        ledger.seal_all(connection)
    assert busy.command("audit", "verify").returncode == 0
    assert busy.command("audit", "verify", "--head", min(busy.folder.glob("reports/*.eml"))).returncode == 1


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("bulletins", {"bulletin_id": 1, "subject": "All quiet"}),
        ("outbox", {"outbox_id": 2, "recipient": "other@example.org"}),
        ("outbox", {"outbox_id": 2, "attempted_at": datetime(2020, 1, 1, tzinfo=UTC)}),
        ("runs", {"run_id": 1, "outcome": "running"}),
        ("alerts", {"alert_id": 1, "began_run_id": 2}),
    ],
)
def test_an_alteration_is_found_though_a_well_made_entry_is_appended_for_it(office, mailbox, table, change):
    from statsis.store import bulk, database, tables

    office.configure(mail_port=mailbox.port)
    office.publish(Japan=wave())
    office.run(day(59))
    with database.writing(database.engine(office.url)) as connection:
        bulk.change_all(connection, tables.metadata.tables[table], [change])
    done = office.command("audit", "verify")
    key, number = next(iter(change.items()))
    assert (done.returncode, f"{table}: the row with {key} {number} was altered" in done.stdout) == (1, True)


def test_a_head_is_read_from_a_mail_however_it_was_kept(office, told_twice, mailbox, tmp_path):
    mail = mailbox.messages[1]
    text, page = (mail.get_body((kind,)).get_content() for kind in ("plain", "html"))
    (head,) = re.findall(r"Audit head: (\S+)", text)
    forwarded, attached = EmailMessage(), EmailMessage()
    forwarded.set_content(f"수고하세요\n{text}", cte="base64")
    attached.add_attachment(mail)
    forms = [mail.as_bytes(), forwarded.as_bytes(), attached.as_bytes(), page.encode(), text.encode("utf-16")]
    for n, content in enumerate(forms):
        (tmp_path / f"kept{n}").write_bytes(content)
    for given in (head, head.upper(), *tmp_path.glob("kept*")):
        assert [o.command("audit", "verify", "--head", given).returncode for o in (office, told_twice)] == [0, 1]
    for mistake in ([head[:-1]], [office.file], [head, "--place", "Japan"]):
        assert office.command("audit", "verify", "--head", *mistake).returncode == 2


def test_the_stored_format_of_the_ledger_is_as_the_docs_say(office):
    """Worked out here with no code of the store, so that a change of the format cannot pass unseen."""
    office.publish(Japan=[1])
    office.run(day(0), now=datetime(2026, 5, 3, 3, tzinfo=UTC))
    digest = b""
    for entry in office.rows("ledger"):
        at = f"{entry.sealed_at:%Y-%m-%d %H:%M:%S.%f}"
        digest = hashlib.sha256(digest + f"{entry.entry_id} {at} ".encode() + entry.packed).digest()[:16]
        assert digest == entry.digest
    version = office.rows("runs")[0].version
    fixed = f'{{"started_at":"2026-05-03 03:00:00.000000","until":"2021-01-03","version":"{version}"}}'
    hashes = (hashlib.sha256(cells.encode()).hexdigest()[:32] for cells in (fixed, '{"outcome":"running","run_id":1}'))
    assert json.loads(zlib.decompress(office.rows("ledger")[1].packed)) == {"runs": [[[1], None, "+".join(hashes)]]}

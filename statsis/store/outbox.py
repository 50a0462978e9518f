"""Bulletins, and a row for each delivery of one."""

from dataclasses import dataclass
from datetime import date, datetime
from uuid import uuid4

import sqlalchemy as sa

from statsis.store import tables as t
from statsis.store.bulk import add
from statsis.store.records import read


@dataclass(frozen=True)
class BulletinRecord:
    bulletin_id: int
    run_id: int | None
    created_at: datetime
    subject: str


@dataclass(frozen=True)
class OutboxEntry:
    outbox_id: int
    bulletin_id: int
    channel: str
    recipient: str
    message_id: str
    status: str
    error: str
    attempted_at: datetime | None

    @property
    def trouble(self) -> str:
        """Why it has not gone, in words."""
        outlook = "was refused" if self.status == "refused" else "waits for the next run"
        return f"bulletin {self.bulletin_id} for {self.recipient} {outlook}: {self.error or 'not tried yet'}"


def add_bulletin(
    connection: sa.Connection,
    run_id: int | None,
    at: datetime,
    subject: str,
    message: bytes,
    chat_text: str | None = None,
) -> int:
    return add(
        connection, t.bulletins, run_id=run_id, created_at=at, subject=subject, message=message, chat_text=chat_text
    )


def bulletins(connection: sa.Connection) -> list[BulletinRecord]:
    """Newest first, without their messages."""
    b = t.bulletins.c
    query = sa.select(b.bulletin_id, b.run_id, b.created_at, b.subject).order_by(b.bulletin_id.desc())
    return read(BulletinRecord, connection.execute(query))


def message(connection: sa.Connection, bulletin_id: int) -> bytes:
    b = t.bulletins.c
    return bytes(connection.execute(sa.select(b.message).where(b.bulletin_id == bulletin_id)).scalar_one())


def chat_text(connection: sa.Connection, bulletin_id: int) -> str | None:
    b = t.bulletins.c
    text: str | None = connection.scalar(sa.select(b.chat_text).where(b.bulletin_id == bulletin_id))
    return text


def enqueue(
    connection: sa.Connection,
    bulletin_id: int,
    channel: str,
    recipient: str,
    sender: str,
    summary_week: date | None = None,
) -> int:
    entry = {"bulletin_id": bulletin_id, "channel": channel, "recipient": recipient, "summary_week": summary_week}
    message_id = f"<{uuid4().hex}@{sender.partition('@')[2]}>"
    return add(connection, t.outbox, **entry, message_id=message_id, status="due", attempts=0, error="")


def entries(connection: sa.Connection, *where: sa.ColumnElement[bool]) -> list[OutboxEntry]:
    return read(OutboxEntry, connection.execute(sa.select(t.outbox).where(*where).order_by(t.outbox.c.outbox_id)))


def due(connection: sa.Connection) -> list[OutboxEntry]:
    return entries(connection, t.outbox.c.status == "due")


def undelivered(connection: sa.Connection) -> list[OutboxEntry]:
    """What is due, and each refusal until a later bulletin has reached the same recipient."""
    o, later = t.outbox.c, t.outbox.alias().c
    mended = sa.exists().where(later.recipient == o.recipient, later.outbox_id > o.outbox_id, later.status == "sent")
    return entries(connection, (o.status == "due") | ((o.status == "refused") & ~mended))


def of_run(connection: sa.Connection, run_id: int) -> list[OutboxEntry]:
    """The entries that a run made or tried."""
    made = sa.select(t.bulletins.c.bulletin_id).where(t.bulletins.c.run_id == run_id)
    return entries(connection, (t.outbox.c.attempted_run_id == run_id) | t.outbox.c.bulletin_id.in_(made))


def has_summary(connection: sa.Connection, recipient: str, week: date) -> bool:
    return bool(entries(connection, t.outbox.c.recipient == recipient, t.outbox.c.summary_week == week))


def record_attempt(
    connection: sa.Connection, outbox_id: int, run_id: int | None, at: datetime, status: str, error: str
) -> OutboxEntry:
    o = t.outbox.c
    values = {
        "status": status,
        "error": error,
        "attempted_at": at,
        "attempted_run_id": run_id,
        "attempts": o.attempts + 1,
    }
    updating = t.outbox.update().where(o.outbox_id == outbox_id).values(values).returning(t.outbox)
    return read(OutboxEntry, connection.execute(updating))[0]

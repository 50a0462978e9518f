"""Runs, what went wrong in them, and what readers were last told about each feed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from importlib.metadata import version
from typing import Any

import sqlalchemy as sa

from statsis.store import tables as t
from statsis.store.bulk import add, add_all, change_all
from statsis.store.records import read


@dataclass(frozen=True)
class RunRecord:
    run_id: int
    started_at: datetime
    outcome: str
    until: date | None


@dataclass(frozen=True)
class CountedRun(RunRecord):
    decisions: int | None


def mark_crashed(connection: sa.Connection) -> list[RunRecord]:
    marking = t.runs.update().where(t.runs.c.outcome == "running").values(outcome="crashed")
    return read(RunRecord, connection.execute(marking.returning(t.runs)))


def last_served(connection: sa.Connection) -> dict[str, datetime]:
    """When each feed was last tried by a run that went on to its end."""
    s = t.snapshots.c
    query = sa.select(s.feed, sa.func.max(s.pulled_at)).join(t.runs).where(t.runs.c.finished_at.is_not(None))
    return {row[0]: row[1] for row in connection.execute(query.group_by(s.feed))}


def first_start(connection: sa.Connection) -> datetime | None:
    first: datetime | None = connection.scalar(sa.select(sa.func.min(t.runs.c.started_at)))
    return first


def begin(connection: sa.Connection, at: datetime, until: date | None) -> int:
    return add(connection, t.runs, started_at=at, outcome="running", until=until, version=version("statsis"))


def is_running(connection: sa.Connection, run_id: int) -> bool:
    """If so, no other run can declare it dead until this transaction ends."""
    query = sa.select(t.runs.c.outcome).where(t.runs.c.run_id == run_id).with_for_update(read=True)
    return bool(connection.scalar(query) == "running")


def change(connection: sa.Connection, run_id: int, **values: Any) -> None:
    change_all(connection, t.runs, [{"run_id": run_id, **values}])


def latest(connection: sa.Connection) -> RunRecord | None:
    found = read(RunRecord, connection.execute(sa.select(t.runs).order_by(t.runs.c.run_id.desc()).limit(1)))
    return found[0] if found else None


def recent(connection: sa.Connection, limit: int) -> list[CountedRun]:
    """Newest first, each with its number of decisions."""
    b = t.batches.c
    made = sa.select(b.run_id, sa.func.sum(b.decisions).label("decisions")).group_by(b.run_id).subquery()
    query = sa.select(t.runs, made.c.decisions).outerjoin(made, made.c.run_id == t.runs.c.run_id)
    return read(CountedRun, connection.execute(query.order_by(t.runs.c.run_id.desc()).limit(limit)))


def reported(connection: sa.Connection) -> tuple[int, int]:
    """The last batch and the last snapshot whose news has gone into the outbox."""
    r = t.runs.c
    batch, snapshot = connection.execute(
        sa.select(sa.func.max(r.reported_through), sa.func.max(r.reported_snapshot))
    ).one()
    return batch or 0, snapshot or 0


def add_problems(connection: sa.Connection, run_id: int, feed: str, messages: Sequence[str]) -> None:
    add_all(connection, t.problems, [{"run_id": run_id, "feed": feed, "message": text} for text in messages])


def problems(connection: sa.Connection, run_id: int, feed: str) -> list[str]:
    p = t.problems.c
    return sorted(set(connection.scalars(sa.select(p.message).where(p.run_id == run_id, p.feed == feed))))


def told(connection: sa.Connection) -> dict[tuple[str, str], str]:
    """The state last reported, by feed and topic."""
    rows = connection.execute(sa.select(t.notices).order_by(t.notices.c.notice_id))
    return {(row.feed, row.topic): row.state for row in rows}


def add_notice(connection: sa.Connection, run_id: int, feed: str, topic: str, state: str, message: str) -> None:
    add(connection, t.notices, run_id=run_id, feed=feed, topic=topic, state=state, message=message)

"""Snapshots: the record of each pull, and what readers should be told about one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.revisions import Revision
from statsis.feeds import shown_address
from statsis.feeds.changes import Changes, large_revisions
from statsis.store import tables as t
from statsis.store.bulk import add, add_all
from statsis.store.observations import Catalogue
from statsis.store.records import SERIES_COLUMNS, read


@dataclass(frozen=True)
class Snapshot:
    snapshot_id: int
    run_id: int
    feed: str
    pulled_at: datetime
    url: str
    outcome: str
    message: str
    sha256: str | None
    settled_through: date
    """Like `layout` and `heads`, it is set only when the outcome is "ok"."""
    newest_day: date | None
    layout: list[str]
    changes: int
    heads: bytes
    understood: str | None
    until: date | None
    """Of its run."""

    def day(self, time_zone: str) -> date:
        """The day that its counts are as of. A file that is far behind the clock is dated by its newest count."""
        pulled = min(self.pulled_at.astimezone(ZoneInfo(time_zone)).date(), self.until or date.max)
        return min(pulled, periods.shift(self.newest_day or pulled, 1, "week"))


@dataclass(frozen=True)
class Remark:
    feed: str
    topic: Literal["columns", "history", "reading", "stopped"]
    message: str


def record(connection: sa.Connection, feed: str, **snapshot: Any) -> int:
    return add(connection, t.snapshots, feed=feed, changes=0, **snapshot)


def _snapshots(connection: sa.Connection, *where: sa.ColumnElement[bool]) -> list[Snapshot]:
    query = sa.select(t.snapshots, t.runs.c.until).join(t.runs).where(*where)
    return list(map(_without_token, read(Snapshot, connection.execute(query.order_by(t.snapshots.c.snapshot_id)))))


def _without_token(snapshot: Snapshot) -> Snapshot:
    """Version 0.1.0 stored a URL's whole path."""
    url = shown_address(snapshot.url)
    return replace(snapshot, url=url, message=snapshot.message.replace(snapshot.url, url))


def latest(connection: sa.Connection, feeds: Collection[str], outcome: str | None = None) -> dict[str, Snapshot]:
    s = t.snapshots.c
    ids = sa.select(sa.func.max(s.snapshot_id)).where(s.feed.in_(feeds)).group_by(s.feed)
    if outcome:
        ids = ids.where(s.outcome == outcome)
    return {snapshot.feed: snapshot for snapshot in _snapshots(connection, s.snapshot_id.in_(ids))}


def understood(connection: sa.Connection, feeds: Collection[str]) -> dict[str, str]:
    """How each feed's file was last read, for those that are the user's own."""
    pulls = latest(connection, feeds).values()
    return {pull.feed: pull.understood for pull in pulls if pull.understood and pull.outcome != "failed"}


def every(connection: sa.Connection) -> list[Snapshot]:
    return _snapshots(connection)


def with_changes(connection: sa.Connection, feed: str, reaching: date, through: int) -> list[Snapshot]:
    """The feed's snapshots up to that one which changed a count, and had one for that day or later. Oldest first."""
    s = t.snapshots.c
    return _snapshots(connection, s.feed == feed, s.changes > 0, s.newest_day >= reaching, s.snapshot_id <= through)


def find(connection: sa.Connection, snapshot_id: int) -> Snapshot:
    return _snapshots(connection, t.snapshots.c.snapshot_id == snapshot_id)[0]


def last_id(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(t.snapshots.c.snapshot_id))) or 0


def newest_days(connection: sa.Connection, through_snapshot: int) -> dict[str, date]:
    """How far each feed had come by that snapshot."""
    s = t.snapshots.c
    query = sa.select(s.feed, sa.func.max(s.newest_day)).where(s.snapshot_id <= through_snapshot).group_by(s.feed)
    return {feed: day for feed, day in connection.execute(query) if day}


def add_remarks(connection: sa.Connection, snapshot_id: int, remarks: Mapping[str, str]) -> None:
    rows = [{"snapshot_id": snapshot_id, "topic": topic, "message": text} for topic, text in remarks.items() if text]
    add_all(connection, t.remarks, rows)


def remarks(connection: sa.Connection, after_snapshot: int) -> list[Remark]:
    query = sa.select(t.remarks, t.snapshots.c.feed).join(t.snapshots).where(t.remarks.c.snapshot_id > after_snapshot)
    return read(Remark, connection.execute(query.order_by(*t.remarks.primary_key)))


def add_revisions(
    connection: sa.Connection, snapshot_id: int, known: Catalogue, changes: Changes, settled_through: date
) -> None:
    """`settled_through` is as it stood before this pull."""
    rows = [
        {"snapshot_id": snapshot_id, "series_id": known[series].series_id, "period": period}
        | {"old_value": old, "new_value": new, "settled": period <= settled_through}
        for series, change in changes.items()
        for period, old, new in large_revisions(series, change)
    ]
    add_all(connection, t.revisions, rows)


def revisions(connection: sa.Connection, after_snapshot: int) -> list[Revision]:
    """The large revisions of watched series, and whether an episode of rise had covered the period by then."""
    r, m, e, b, d = t.revisions.c, t.monitors.c, t.episodes.c, t.batches.c, t.decisions.c
    watched = sa.exists().where(m.series_id == r.series_id, m.active)
    was_taken_back = e.corrected & sa.exists().where(
        d.monitor_id == m.monitor_id, d.period == r.period, d.direction == "rise"
    ).correlate(t.monitors, t.revisions)
    alarmed = sa.exists().where(
        *(m.series_id == r.series_id, e.monitor_id == m.monitor_id, e.direction == "rise"),
        *(r.period.between(e.first_period, e.last_period) | was_taken_back, b.batch_id == e.began_batch_id),
        b.last_snapshot_id < r.snapshot_id,
    )
    confirmed = alarmed.where(e.confirms, e.is_held.is_not(True))
    query = sa.select(
        t.revisions, *SERIES_COLUMNS, alarmed.label("behind_alarm"), confirmed.label("behind_confirmed")
    ).join_from(t.revisions, t.series)
    return read(
        Revision,
        connection.execute(query.where(r.snapshot_id > after_snapshot, watched).order_by(*t.revisions.primary_key)),
    )

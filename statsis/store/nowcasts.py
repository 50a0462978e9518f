"""The nowcast of each pull that changed a count. It holds until the feed's next change, and is never altered."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import sqlalchemy as sa

from statsis.nowcasting.corrections import VERSION, Correction, Lateness
from statsis.store import tables as t
from statsis.store.bulk import add_all, chunks
from statsis.store.records import read


@dataclass(frozen=True)
class DelaysRecord:
    snapshot_id: int
    version: int
    time_zone: str
    settle: int
    line_list: bytes | None


def add(
    connection: sa.Connection,
    snapshot_id: int,
    lateness: Sequence[Lateness],
    corrections: Mapping[int, Correction],
    *,
    time_zone: str,
    settle: int,
    line_list: bytes | None,
) -> None:
    learnt = {
        "version": VERSION,
        "time_zone": time_zone,
        "settle": settle,
        "lateness": list(map(asdict, lateness)),
        "line_list": line_list,
    }
    add_all(connection, t.delays, [{"snapshot_id": snapshot_id, **learnt}])
    rows = [
        {"snapshot_id": snapshot_id, "series_id": series_id, "first_period": own.first, "gains": own.gains}
        for series_id, own in corrections.items()
    ]
    add_all(connection, t.nowcasts, rows)


def _last_changes(connection: sa.Connection) -> dict[str, int]:
    """By feed: its last snapshot that changed a count."""
    s = t.snapshots.c
    query = sa.select(s.feed, sa.func.max(s.snapshot_id)).where(s.changes > 0).group_by(s.feed)
    rows: Any = connection.execute(query).all()
    return dict(rows)


def in_force(connection: sa.Connection, series_ids: Collection[int]) -> dict[int, Correction]:
    """The correction of each of these series that has one now."""
    n = t.nowcasts.c
    found: dict[int, Correction] = {}
    query = _corrections().where(n.snapshot_id.in_(_last_changes(connection).values()))
    for chunk in chunks(list(series_ids)):
        rows = connection.execute(query.where(n.series_id.in_(chunk)))
        found |= {series_id: Correction(*rest) for _, series_id, *rest in rows}
    return found


def find(connection: sa.Connection, snapshot_id: int, series_id: int) -> Correction | None:
    n = t.nowcasts.c
    row = connection.execute(_corrections().where(n.snapshot_id == snapshot_id, n.series_id == series_id)).first()
    return Correction(*row[2:]) if row else None


def of_snapshot(connection: sa.Connection, snapshot_id: int) -> dict[int, Correction]:
    """By series."""
    rows = connection.execute(_corrections().where(t.nowcasts.c.snapshot_id == snapshot_id))
    return {series_id: Correction(*rest) for _, series_id, *rest in rows}


def _corrections() -> sa.Select[*tuple[Any, ...]]:
    n = t.nowcasts.c
    query = sa.select(n.snapshot_id, n.series_id, n.first_period, t.series.c.cadence, n.gains)
    return query.join_from(t.nowcasts, t.series)


def lateness(connection: sa.Connection) -> dict[str, list[Lateness]]:
    """By feed, as last learnt."""
    feeds = {snapshot_id: feed for feed, snapshot_id in _last_changes(connection).items()}
    d = t.delays.c
    rows = connection.execute(sa.select(d.snapshot_id, d.lateness).where(d.snapshot_id.in_(feeds)))
    return {feeds[snapshot_id]: [Lateness(**one) for one in listed] for snapshot_id, listed in rows}


def delays(connection: sa.Connection, snapshot_id: int) -> DelaysRecord | None:
    query = sa.select(t.delays).where(t.delays.c.snapshot_id == snapshot_id)
    return next(iter(read(DelaysRecord, connection.execute(query))), None)

"""Monitors and where each one stands."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import sqlalchemy as sa

from statsis.detectors import DETECTORS
from statsis.monitors.advance import Checkpoint
from statsis.monitors.plan import Monitor
from statsis.store import observations
from statsis.store import tables as t
from statsis.store.bulk import add_all, change_all, chunks
from statsis.store.observations import SERIES_COLUMNS, Catalogue
from statsis.store.selection import Selection


@dataclass(frozen=True)
class StoredMonitor:
    """A stored monitor."""

    monitor_id: int
    monitor: Monitor
    checkpoint: Checkpoint
    length: int
    head: bytes


def sync(connection: sa.Connection, feed: str, planned: Sequence[Monitor], known: Catalogue) -> list[sa.Row[Any]]:
    """Make the planned monitors the feed's active ones, and list them by series. Others keep their decisions."""
    known = observations.register(connection, known, (monitor.series for monitor in planned))
    m = t.monitors.c
    of_feed = sa.select(m.monitor_id, m.series_id, m.decided_through).join(t.series).where(t.series.c.feed == feed)
    wanted = {monitor.key: monitor for monitor in planned}

    def others(monitor: Monitor) -> dict[str, int]:
        return {name: known[series].series_id for name, series in monitor.others.items()}

    changed = []
    for monitor_id, key, was_active, were in connection.execute(
        of_feed.with_only_columns(m.monitor_id, m.key, m.active, m.others)
    ):
        monitor = wanted.pop(key, None)
        are = others(monitor) if monitor else were
        if (bool(monitor), are) != (was_active, were):
            changed.append({"monitor_id": monitor_id, "active": bool(monitor), "others": are})
    change_all(connection, t.monitors, changed)
    fresh = {"active": True, "state": {}, "tail": "", "length": 0, "head": b""}
    add_all(
        connection,
        t.monitors,
        [
            {
                "key": key,
                "series_id": known[monitor.series].series_id,
                "cadence": monitor.cadence,
                "detector": monitor.detector.name,
                "version": monitor.detector.version,
                "params": monitor.params,
                "since": monitor.since,
                "others": others(monitor),
                **fresh,
            }
            for key, monitor in wanted.items()
        ],
    )
    return list(connection.execute(of_feed.where(m.active).order_by(m.series_id, m.monitor_id)))


def load(connection: sa.Connection, ids: Sequence[int]) -> tuple[list[StoredMonitor], Catalogue]:
    """These monitors, and the series that they read."""
    m = t.monitors.c
    query = sa.select(
        *(m.monitor_id, m.series_id, m.others, m.detector, sa.cast(m.params, sa.Text), m.cadence, m.since),
        *(m.state, m.decided_through, m.tail, m.length, m.head),
    ).order_by(m.monitor_id)
    rows: list[Any] = [
        row for chunk in chunks(ids) for row in connection.execute(query.where(m.monitor_id.in_(chunk))).all()
    ]
    known = observations.catalogue_of(connection, {i for row in rows for i in (row[1], *row[2].values())})
    by_id = {stored.series_id: series for series, stored in known.items()}
    create = cache(lambda name, params: DETECTORS[name].model_validate_json(params))
    return [
        StoredMonitor(
            monitor_id,
            Monitor(by_id[series_id], create(name, params), cadence, since, {n: by_id[i] for n, i in others.items()}),
            Checkpoint(*checkpoint),
            length,
            head,
        )
        for monitor_id, series_id, others, name, params, cadence, since, *checkpoint, length, head in rows
    ], known


def selected(connection: sa.Connection, selection: Selection) -> list[sa.Row[Any]]:
    """Stored monitors, retired ones too, with their series."""
    m = t.monitors.c
    own = (column for column in m if column.name not in ("state", "cadence"))
    query = sa.select(*own, m.cadence.label("decided_by"), *SERIES_COLUMNS, t.series.c.first_period).join(t.series)
    return list(connection.execute(query.where(*selection.of_monitors()).order_by(m.series_id, m.monitor_id)))


def counted(connection: sa.Connection, monitor: sa.Row[Any]) -> Catalogue:
    """The series whose counts a stored monitor decides on: its own, or the places of its group."""
    ids = [monitor.series_id] if monitor.first_period else monitor.others.values()
    return observations.catalogue_of(connection, ids)


def is_current(monitor: sa.Row[Any]) -> bool:
    """Whether this release still has the version of the detector that it ran."""
    return monitor.detector in DETECTORS and DETECTORS[monitor.detector].version == monitor.version


def watched_series(connection: sa.Connection) -> list[sa.Row[Any]]:
    watched = sa.select(t.monitors.c.series_id).where(t.monitors.c.active)
    return list(connection.execute(sa.select(*SERIES_COLUMNS).where(t.series.c.series_id.in_(watched))))


def overview(connection: sa.Connection) -> dict[str, sa.Row[Any]]:
    """By feed: how many series and monitors are active, and the latest period decided."""
    m = t.monitors.c
    query = (
        sa.select(
            t.series.c.feed,
            sa.func.count(m.series_id.distinct()).label("series"),
            sa.func.count().label("monitors"),
            sa.func.sum(m.length).label("decisions"),
            sa.func.max(m.decided_through).label("decided_through"),
        )
        .join_from(t.monitors, t.series)
        .where(m.active)
        .group_by(t.series.c.feed)
    )
    return {row.feed: row for row in connection.execute(query)}

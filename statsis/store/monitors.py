"""Monitors and where each one stands."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import sqlalchemy as sa

from statsis import periods
from statsis.detectors import DETECTORS
from statsis.monitors.advance import Checkpoint
from statsis.monitors.left_out import Stretch
from statsis.monitors.plan import Monitor
from statsis.monitors.steps import StoredMonitor
from statsis.periods import Cadence
from statsis.series import Series
from statsis.store import observations
from statsis.store import tables as t
from statsis.store.bulk import add_all, change_all, chunks
from statsis.store.observations import Catalogue
from statsis.store.records import SERIES_COLUMNS, read
from statsis.store.selection import Selection


@dataclass(frozen=True)
class MonitorRecord:
    """A monitor as it was stored, which a later release may no longer be able to run."""

    monitor_id: int
    key: str
    series_id: int
    series: Series
    first_period: date | None
    """Of its series. A group has none."""
    decided_by: Cadence
    detector: str
    version: int
    params: dict[str, Any]
    left_out: list[list[str]] | None
    others: dict[str, int]
    active: bool
    length: int
    head: bytes


@dataclass(frozen=True)
class ActiveMonitor:
    monitor_id: int
    series_id: int
    decided_through: date | None


@dataclass(frozen=True)
class FeedTotals:
    feed: str
    watched_series: int
    decisions: int


def sync(connection: sa.Connection, feed: str, planned: Sequence[Monitor], known: Catalogue) -> list[ActiveMonitor]:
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
                "left_out": [[str(first), str(last)] for first, last in monitor.left_out] or None,
                "others": others(monitor),
                **fresh,
            }
            for key, monitor in wanted.items()
        ],
    )
    return read(ActiveMonitor, connection.execute(of_feed.where(m.active).order_by(m.series_id, m.monitor_id)))


def load(connection: sa.Connection, ids: Sequence[int]) -> tuple[list[StoredMonitor], Catalogue]:
    """These monitors, and the series that they read."""
    m = t.monitors.c
    query = sa.select(
        *(m.monitor_id, m.series_id, m.others, m.detector, sa.cast(m.params, sa.Text), m.cadence, m.since, m.left_out),
        *(m.state, m.decided_through, m.tail, m.review_from, m.doubted_until, m.length, m.head),
    ).order_by(m.monitor_id)
    rows: list[Any] = [
        row for chunk in chunks(ids) for row in connection.execute(query.where(m.monitor_id.in_(chunk))).all()
    ]
    known = observations.catalogue_of(connection, {i for row in rows for i in (row[1], *row[2].values())})
    by_id = {stored.series_id: series for series, stored in known.items()}
    create = cache(lambda name, params: DETECTORS[name].model_validate_json(params))
    loaded = []
    for monitor_id, series_id, others, name, params, cadence, since, left_out, *checkpoint, length, head in rows:
        beside = {other: by_id[i] for other, i in others.items()}
        monitor = Monitor(by_id[series_id], create(name, params), cadence, since, beside, left_out=stretches(left_out))
        loaded.append(StoredMonitor(monitor_id, monitor, Checkpoint(*checkpoint), length, head))
    return loaded, known


def stretches(stored: Sequence[Sequence[str]] | None) -> tuple[Stretch, ...]:
    return tuple((date.fromisoformat(first), date.fromisoformat(last)) for first, last in stored or ())


def selected(connection: sa.Connection, selection: Selection) -> list[MonitorRecord]:
    """Stored monitors, retired ones too, with their series."""
    m = t.monitors.c
    own = (column for column in m if column.name not in ("state", "cadence"))
    query = sa.select(*own, m.cadence.label("decided_by"), *SERIES_COLUMNS, t.series.c.first_period).join(t.series)
    return read(
        MonitorRecord, connection.execute(query.where(*selection.of_monitors()).order_by(m.series_id, m.monitor_id))
    )


def counted(connection: sa.Connection, monitor: MonitorRecord) -> Catalogue:
    """The series whose counts a stored monitor decides on: its own, or the places of its group."""
    ids = [monitor.series_id] if monitor.first_period else monitor.others.values()
    return observations.catalogue_of(connection, ids)


def is_current(monitor: MonitorRecord) -> bool:
    """Whether this release still has the version of the detector that it ran."""
    return monitor.detector in DETECTORS and DETECTORS[monitor.detector].version == monitor.version


def watched_series(connection: sa.Connection, feeds: Collection[str]) -> dict[int, Series]:
    s = t.series.c
    is_watched = sa.exists().where(t.monitors.c.series_id == s.series_id, t.monitors.c.active)
    rows = connection.execute(sa.select(s.series_id, *SERIES_COLUMNS).where(s.feed.in_(feeds), is_watched))
    return {row[0]: Series(*row[1:]) for row in rows}


def decided_by_batch(connection: sa.Connection, series_ids: Collection[int], batch_id: int) -> set[int]:
    """Those of these series on which some monitor had decided by that batch."""
    m, d = t.monitors.c, t.decisions.c
    query = sa.select(m.series_id).join(t.decisions).where(d.number == 1, d.batch_id <= batch_id)
    return {i for chunk in chunks(list(series_ids)) for i in connection.scalars(query.where(m.series_id.in_(chunk)))}


def places_of(connection: sa.Connection, group_ids: Collection[int]) -> dict[int, list[int]]:
    """The series that each of these groups sums, as its latest monitor has them."""
    m = t.monitors.c
    query = sa.select(m.series_id, m.others).where(m.series_id.in_(group_ids)).order_by(m.active, m.monitor_id)
    return {series_id: list(others.values()) for series_id, others in connection.execute(query)}


def ask_for_reviews(connection: sa.Connection, feed: str, changed_from: Mapping[int, date]) -> None:
    """Mark each monitor that has already decided a period that changed, in its series or in one of its places."""
    m, s = t.monitors.c, t.series.c
    if not changed_from:
        return
    query = (
        sa.select(m.monitor_id, m.series_id, m.cadence, m.decided_through, m.review_from)
        .add_columns(sa.case((s.first_period.is_(None), m.others)))
        .join(t.series)
        .where(s.feed == feed, m.decided_through > periods.shift(min(changed_from.values()), -1, "week"))
    )
    marked = []
    for monitor_id, series_id, cadence, through, pending, places in connection.execute(query):
        days = [changed_from[i] for i in (places.values() if places else [series_id]) if i in changed_from]
        if days and min(days) <= periods.last_day(through, cadence):
            marked.append({"monitor_id": monitor_id, "review_from": min(*days, pending or date.max)})
    change_all(connection, t.monitors, marked)


def overview(connection: sa.Connection) -> dict[str, FeedTotals]:
    """By feed: how many series are watched, and how many decisions their monitors have made."""
    m = t.monitors.c
    query = (
        sa.select(
            t.series.c.feed,
            sa.func.count(m.series_id.distinct()).label("watched_series"),
            sa.func.sum(m.length).label("decisions"),
        )
        .join_from(t.monitors, t.series)
        .where(m.active)
        .group_by(t.series.c.feed)
    )
    return {totals.feed: totals for totals in read(FeedTotals, connection.execute(query))}

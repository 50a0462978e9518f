"""Series and their append-only observations, readable as they were known after any snapshot."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from statsis.feeds.changes import Changes
from statsis.libraries import np
from statsis.series import Series, Timeline, Timelines
from statsis.spool import Spool
from statsis.store import chains
from statsis.store import tables as t
from statsis.store.bulk import add_all, change_all, chunks
from statsis.store.records import SERIES_COLUMNS, read

PACKED = "<f8"
SERIES_AT_ONCE = 100


@dataclass(frozen=True)
class SeriesRecord:
    series_id: int
    first_period: date | None
    head: bytes
    is_retired: bool | None


Catalogue = dict[Series, SeriesRecord]


@dataclass(frozen=True)
class Observation:
    series_id: int
    period: date
    snapshot_id: int
    value: float | None
    digest: bytes


@dataclass(frozen=True)
class RevisedCount:
    period: date
    old_value: float | None
    value: float | None
    snapshot_id: int
    pulled_at: datetime


def _catalogue(connection: sa.Connection, *where: sa.ColumnElement[bool]) -> Catalogue:
    s = t.series.c
    rows = connection.execute(
        sa.select(s.series_id, s.first_period, s.head, s.is_retired, *SERIES_COLUMNS).where(*where)
    ).all()
    return {Series(*row[4:]): SeriesRecord(*row[:4]) for row in rows}


def catalogue(connection: sa.Connection, feed: str | None = None) -> Catalogue:
    return _catalogue(connection) if feed is None else _catalogue(connection, t.series.c.feed == feed)


def in_use(connection: sa.Connection) -> Catalogue:
    """Without the series that are retired."""
    return _catalogue(connection, t.series.c.is_retired.is_not(True))


def catalogue_of(connection: sa.Connection, ids: Collection[int]) -> Catalogue:
    parts = (_catalogue(connection, t.series.c.series_id.in_(chunk)) for chunk in chunks(list(ids)))
    return {series: stored for part in parts for series, stored in part.items()}


def last_series_id(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(t.series.c.series_id))) or 0


def register(connection: sa.Connection, known: Catalogue, wanted: Iterable[Series]) -> Catalogue:
    """The catalogue, with these series of one feed in it, in use, and with the populations that they have now."""
    wanted, populations = list(dict.fromkeys(wanted)), {series: series.population for series in known}
    new = sorted(set(wanted) - set(known))
    add_all(connection, t.series, [{**asdict(series), "head": b""} for series in new])
    changed = [
        {"series_id": known[series].series_id, "population": series.population, "is_retired": None}
        for series in wanted
        if series in known and (series.population != populations[series] or known[series].is_retired)
    ]
    change_all(connection, t.series, changed)
    return known | catalogue(connection, new[0].feed) if new else known


def retire(connection: sa.Connection, records: Iterable[SeriesRecord]) -> None:
    change_all(connection, t.series, [{"series_id": record.series_id, "is_retired": True} for record in records])


def current(connection: sa.Connection, known: Catalogue, until: date | None = None) -> Timelines:
    """Each series that has observations, as it is known now, without the periods that end after `until`."""
    by_id = {stored.series_id: (series, stored.first_period) for series, stored in known.items() if stored.first_period}
    table, spool = {}, Spool()
    for chunk in chunks(list(by_id), 1000):
        for series_id, packed in connection.execute(sa.select(t.timelines).where(t.timelines.c.series_id.in_(chunk))):
            series, first = by_id[series_id]
            table[series] = spool.keep(Timeline(first, series.cadence, np.frombuffer(packed, PACKED)).until(until))
    return table


def history(connection: sa.Connection, series_id: int) -> list[Observation]:
    """Every observation of a series, in the order of its chain."""
    o = t.observations.c
    query = sa.select(t.observations).where(o.series_id == series_id).order_by(o.snapshot_id, o.period)
    return read(Observation, connection.execute(query))


def strays(connection: sa.Connection) -> list[Observation]:
    """Those of no series, which only a change behind the foreign keys can make."""
    query = sa.select(t.observations).where(t.observations.c.series_id.not_in(sa.select(t.series.c.series_id)))
    return read(Observation, connection.execute(query))


class Versions:
    """One series as it was known after any snapshot."""

    def __init__(self, series: Series, first: date, rows: Sequence[Observation]) -> None:
        self._empty = Timeline(first, series.cadence, np.empty(0))
        self._snapshots = np.array([row.snapshot_id for row in rows], dtype=int)
        self._at = np.array([self._empty.index(row.period) for row in rows], dtype=int)
        self._values = np.array([row.value for row in rows], dtype=float)

    def after(self, snapshot_id: int) -> Timeline:
        known = (self._snapshots <= snapshot_id) & (self._at >= 0)
        at, values = self._at[known][::-1], self._values[known][::-1]
        periods_known, latest = np.unique(at, return_index=True)
        filled = np.full(at.max(initial=-1) + 1, np.nan)
        filled[periods_known] = values[latest]
        return replace(self._empty, values=filled)


def versions(connection: sa.Connection, series: Series, stored: SeriesRecord) -> Versions:
    return Versions(series, stored.first_period or date.max, history(connection, stored.series_id))


def revised(connection: sa.Connection, series_id: int) -> list[RevisedCount]:
    """Each observation that replaced another, with the old value; newest first."""
    o = t.observations.c
    before: dict[str, Any] = {"partition_by": o.period, "order_by": o.snapshot_id}
    earlier = sa.func.lag(o.value).over(**before).label("old_value"), sa.func.row_number().over(**before).label("nth")
    rows = sa.select(o.period, o.value, o.snapshot_id, *earlier).where(o.series_id == series_id).subquery()
    query = sa.select(rows, t.snapshots.c.pulled_at).join(t.snapshots, t.snapshots.c.snapshot_id == rows.c.snapshot_id)
    return read(
        RevisedCount,
        connection.execute(query.where(rows.c.nth > 1).order_by(rows.c.snapshot_id.desc(), rows.c.period.desc())),
    )


def add(connection: sa.Connection, snapshot_id: int, known: Catalogue, changes: Changes) -> None:
    """An observation for each value that the snapshot adds, changes or withdraws."""
    total, heads = 0, {}
    for chunk in chunks(list(changes.items()), SERIES_AT_ONCE):
        rows, moved, lengthened = [], [], []
        new_timelines: list[dict[str, Any]] = []
        changed_timelines: list[dict[str, Any]] = []
        for series, change in chunk:
            stored, after, at = known[series], change.after, change.positions
            head = stored.head
            for position, value in zip(at.tolist(), after.values[at].tolist(), strict=True):
                row: dict[str, Any] = {
                    "series_id": stored.series_id,
                    "period": after.period(position),
                    "snapshot_id": snapshot_id,
                }
                row["value"] = None if math.isnan(value) else value + 0.0
                head = row["digest"] = chains.link(head, row, chains.OBSERVATION_FIELDS)
                rows.append(row)
            if at.size:
                heads[stored.series_id] = head
                moved.append({"series_id": stored.series_id, "head": head})
                if after.first != stored.first_period:
                    lengthened.append({"series_id": stored.series_id, "first_period": after.first})
                blob = after.values.astype(PACKED).tobytes()
                timelines = changed_timelines if stored.first_period else new_timelines
                timelines.append({"series_id": stored.series_id, "packed": blob})
        add_all(connection, t.observations, rows)
        change_all(connection, t.series, moved)
        change_all(connection, t.series, lengthened)
        add_all(connection, t.timelines, new_timelines)
        change_all(connection, t.timelines, changed_timelines)
        total += len(rows)
    change_all(connection, t.snapshots, [{"snapshot_id": snapshot_id, "changes": total, "heads": chains.seal(heads)}])

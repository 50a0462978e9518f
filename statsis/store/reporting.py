"""How a feed's recent counts came in: from its stored snapshots, or from the two dates of a line list.

Only the periods that a nowcast reads are loaded, so the cost does not grow with the age of the store.
"""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache, partial
from itertools import pairwise
from typing import Any

import sqlalchemy as sa

from statsis import periods
from statsis.libraries import np
from statsis.nowcasting.corrections import Reporting, Triangles
from statsis.nowcasting.settings import SETTINGS
from statsis.nowcasting.tables import triangles_of
from statsis.nowcasting.triangle import Layout, layout_of
from statsis.periods import Cadence
from statsis.series import Reports, Series
from statsis.stats.compiled import Floats, Ints
from statsis.store import observations, snapshots
from statsis.store import tables as t
from statsis.store.bulk import chunks
from statsis.store.snapshots import Snapshot

MUCH_LATER = 0.1
"""The share by which the snapshots' mean delay must exceed that of a line list's dates."""
SERIES_AT_ONCE = 200
SERIES_KEPT = 5000
"""The triangles of a feed with more series are loaded twice."""
_OBSERVATION = [("series_id", int), ("period", int), ("snapshot_id", int), ("value", float)]
_REPORT = [("series_id", "<i4"), ("period", "<i4"), ("reported", "<i4"), ("count", "<f8")]
"""As a line list is stored, under zlib. Days are ordinals."""


def of_feed(connection: sa.Connection, snapshot: Snapshot, time_zone: str, line_list: bytes | None) -> list[Reporting]:
    """As it was known after that snapshot. `line_list` is what `packed` made of its two dates, if it has them.

    Cases may reach a list days after their date of report. So its dates give way once the snapshots show it later.
    """
    if snapshot.newest_day is None:
        return []
    stored = _of_snapshots(connection, snapshot, time_zone, snapshot.newest_day)
    if not line_list:
        return stored
    as_of = max(snapshot.day(time_zone), _last_report(line_list))
    dated = of_line_list(connection, snapshot.feed, line_list, as_of, snapshot.newest_day)
    delay = max((reporting.lateness.mean_delay for reporting in dated), default=0.0)
    is_later = any(own.lateness.is_learnt and own.lateness.mean_delay > (1 + MUCH_LATER) * delay for own in stored)
    return stored if is_later else dated


def _of_snapshots(connection: sa.Connection, snapshot: Snapshot, time_zone: str, newest_day: date) -> list[Reporting]:
    found, as_of = [], snapshot.day(time_zone)
    for (cadence, grid), series_ids in _alike(connection, snapshot.feed).items():
        pulls = snapshots.with_changes(connection, snapshot.feed, _oldest_read(cadence, as_of), snapshot.snapshot_id)
        # After a replay of earlier days, or a file that was rolled back, a later pull may be dated earlier.
        days = np.minimum.accumulate([pull.day(time_zone).toordinal() for pull in reversed(pulls)])[::-1]
        release_days = np.unique(days)
        layout = layout_of(cadence, grid, as_of, release_days, SETTINGS[cadence].longest_delay, _span(cadence))
        where = t.observations.c.period >= layout.first, t.observations.c.snapshot_id <= snapshot.snapshot_id
        triangles: Triangles | None = None
        if len(release_days) > 1 and _has_revisions(connection, series_ids, where):
            pull_ids = np.array([pull.snapshot_id for pull in pulls])
            triangles = partial(_triangles, connection, layout, series_ids, where, pull_ids, days)
            if len(series_ids) <= SERIES_KEPT:
                triangles = dict(triangles()).items
        found.append(Reporting(layout, newest_day, len(release_days), triangles))
    return found


def _span(cadence: Cadence) -> int:
    return periods.SCALES[cadence].periods_in_window


def _oldest_read(cadence: Cadence, as_of: date) -> date:
    return layout_of(
        cadence, as_of, as_of, np.empty(0, np.int64), SETTINGS[cadence].longest_delay, _span(cadence)
    ).first


def _alike(connection: sa.Connection, feed: str) -> dict[tuple[Cadence, date], list[int]]:
    """The ids of the feed's series of counts, by their cadence and a period that their own are in step with."""
    found, origin = defaultdict(list), date(2000, 1, 1)
    for series, stored in observations.catalogue(connection, feed).items():
        if stored.first_period and series.unit == "count":
            grid = periods.last_ended(stored.first_period, origin, series.cadence)
            found[series.cadence, grid].append(stored.series_id)
    return {alike: sorted(series_ids) for alike, series_ids in sorted(found.items())}


def _has_revisions(connection: sa.Connection, series_ids: Sequence[int], where: Sequence[Any]) -> bool:
    o = t.observations.c
    query = sa.select(o.series_id).where(*where).group_by(o.series_id, o.period).having(sa.func.count(o.value) > 1)
    return any(connection.scalar(query.where(o.series_id.in_(chunk)).limit(1)) for chunk in chunks(series_ids))


@cache
def _ordinal(day: date | str) -> int:
    return (date.fromisoformat(day) if isinstance(day, str) else day).toordinal()


def _triangles(
    connection: sa.Connection, layout: Layout, series_ids: Sequence[int], where: Sequence[Any], pulls: Ints, days: Ints
) -> Iterator[tuple[int, Floats]]:
    """Rows are taken as the driver gives them, since SQLAlchemy's work on each would be most of the time."""
    o = t.observations.c
    query = sa.select(o.series_id, o.period, o.snapshot_id, o.value).where(*where)
    for chunk in chunks(series_ids, SERIES_AT_ONCE):
        in_order = query.where(o.series_id.in_(chunk)).order_by(o.series_id, o.period, o.snapshot_id)
        with connection.execute(in_order) as result:
            rows = result.cursor.fetchall()
        table = np.array([(i, _ordinal(period), pull, value) for i, period, pull, value in rows], dtype=_OBSERVATION)
        reported = days[np.searchsorted(pulls, table["snapshot_id"])]
        for series_id, own in _runs(table["series_id"]):
            yield series_id, layout.of_versions(table["period"][own], reported[own], table["value"][own])


def packed(reports: Mapping[Series, Reports], known: observations.Catalogue, as_of: date, today: date) -> bytes | None:
    """The recent part of a line list's two dates, as it is stored.

    A replay of an earlier day counts the cases that were reported since, so their reports are kept too.
    """
    parts = []
    for series, own in sorted(reports.items(), key=lambda item: item[0]):
        is_read = (own.period >= _oldest_read(series.cadence, as_of).toordinal()) & (own.reported <= today.toordinal())
        days, at = np.unique(np.c_[own.period, own.reported][is_read], axis=0, return_inverse=True)
        part = np.zeros(len(days), _REPORT)
        part["series_id"], part["period"], part["reported"] = known[series].series_id, days[:, 0], days[:, 1]
        part["count"] = np.bincount(at.ravel(), own.count[is_read], len(days))
        parts.append(part)
    return zlib.compress(np.concatenate(parts).tobytes()) if any(map(len, parts)) else None


def _last_report(line_list: bytes) -> date:
    return date.fromordinal(int(np.frombuffer(zlib.decompress(line_list), _REPORT)["reported"].max()))


def of_line_list(
    connection: sa.Connection, feed: str, line_list: bytes, as_of: date, newest_day: date
) -> list[Reporting]:
    entries = np.frombuffer(zlib.decompress(line_list), _REPORT)
    entries = entries[entries["reported"] <= as_of.toordinal()]
    reports = {
        series_id: Reports(
            entries["period"][own].astype(int), entries["reported"][own].astype(int), entries["count"][own]
        )
        for series_id, own in _runs(entries["series_id"])
    }
    found = []
    for (cadence, _), series_ids in _alike(connection, feed).items():
        if own := {series_id: reports[series_id] for series_id in series_ids if series_id in reports}:
            layout, triangles = triangles_of(own, cadence, as_of, SETTINGS[cadence].longest_delay, _span(cadence))
            found.append(
                Reporting(
                    layout, newest_day, len(np.unique(entries["reported"])), triangles.items, is_by_report_dates=True
                )
            )
    return found


def _runs(ids: Ints) -> Iterator[tuple[int, slice]]:
    """Each id, and where it stands. The entries of one id are together."""
    edges = [0, *(np.flatnonzero(np.diff(ids)) + 1).tolist(), len(ids)]
    return ((int(ids[start]), slice(start, stop)) for start, stop in pairwise(edges) if start < stop)

"""The bands of the detectors that have zones, from their stored decisions."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa

from statsis import periods
from statsis.detectors import DETECTORS
from statsis.detectors.base import Decision, Detector
from statsis.periods import Cadence
from statsis.store import tables as t
from statsis.store.bulk import chunks


@dataclass(frozen=True)
class LatestZones:
    """A monitor's zones at its latest decision that was not skipped."""

    detector: str
    names: tuple[str, ...]
    edges: tuple[float, ...]
    """One fewer than `names`. A value is in the zone above an edge only if it is strictly above that edge."""
    period: date
    cadence: Cadence


@dataclass(frozen=True)
class Bands:
    """A monitor's zones through time."""

    detector: type[Detector]
    cadence: Cadence
    decisions: Mapping[date, Decision]
    """The last word on each period, without those that were skipped. There is at least one."""
    settled_through: date | None = None
    """For a stored monitor, the last period that it has decided on a settled count."""


@dataclass(frozen=True)
class _ZonedMonitor:
    series_id: int
    detector: type[Detector]
    cadence: Cadence
    decided_through: date | None


def latest_zones(connection: sa.Connection, series_ids: Collection[int]) -> dict[int, LatestZones]:
    """For those of these series on which an active monitor with zones has decided.

    Of two such monitors, it is the one that has decided the later period, or else the first in the registry.
    """
    monitors, d = _zoned_monitors(connection, series_ids), t.decisions.c
    rows: dict[int, sa.Row[Any]] = {}
    for chunk in chunks(list(monitors)):
        latest_periods = (
            sa.select(d.monitor_id, sa.func.max(d.period).label("period"))
            .where(d.monitor_id.in_(chunk), d.status != "skipped")
            .group_by(d.monitor_id)
            .subquery()
        )
        is_latest = sa.and_(d.monitor_id == latest_periods.c.monitor_id, d.period == latest_periods.c.period)
        query = _select_decisions().join(latest_periods, is_latest).where(d.status != "skipped")
        rows |= {row.monitor_id: row for row in connection.execute(query)}
    found: dict[int, LatestZones] = {}
    for monitor_id, monitor in monitors.items():
        row, rival = rows.get(monitor_id), found.get(monitor.series_id)
        if row and (rival is None or row.period > rival.period):
            kind = monitor.detector
            edges = kind.zone_edges(_decision(row))
            found[monitor.series_id] = LatestZones(kind.name, kind.zones, edges, row.period, monitor.cadence)
    return found


def bands_of_series(connection: sa.Connection, series_id: int, since: date) -> list[Bands]:
    """Of each active monitor with zones that has decided the period that holds `since`, or a later one."""
    d, found = t.decisions.c, []
    for monitor_id, monitor in _zoned_monitors(connection, [series_id]).items():
        is_wanted = d.period > periods.shift(since, -1, monitor.cadence)
        rows = connection.execute(_select_decisions().where(d.monitor_id == monitor_id, is_wanted))
        last_words = {row.period: row for row in rows}
        if decided := {period: _decision(row) for period, row in last_words.items() if row.status != "skipped"}:
            found.append(Bands(monitor.detector, monitor.cadence, decided, monitor.decided_through))
    return found


def _zoned_monitors(connection: sa.Connection, series_ids: Collection[int]) -> dict[int, _ZonedMonitor]:
    """By id, in the order of the registry. The evidence of another version may not give edges, so it is left out."""
    m, names = t.monitors.c, [name for name, kind in DETECTORS.items() if kind.zones]
    query = sa.select(m.monitor_id, m.series_id, m.detector, m.version, m.cadence, m.decided_through)
    query = query.where(m.active, m.detector.in_(names))
    rows = [
        row for chunk in chunks(list(series_ids)) for row in connection.execute(query.where(m.series_id.in_(chunk)))
    ]
    return {
        row.monitor_id: _ZonedMonitor(row.series_id, DETECTORS[row.detector], row.cadence, row.decided_through)
        for row in sorted(rows, key=lambda row: (names.index(row.detector), row.monitor_id))
        if row.version == DETECTORS[row.detector].version
    }


def _select_decisions() -> sa.Select[Any]:
    """In the order in which they were made, so that a review comes after what it replaces."""
    d = t.decisions.c
    columns = (d.monitor_id, d.period, d.status, d.direction, d.score, d.threshold, d.evidence)
    return sa.select(*columns).order_by(d.monitor_id, d.number)


def _decision(row: sa.Row[Any]) -> Decision:
    return Decision(row.status, row.direction, row.score, row.threshold, evidence=json.loads(row.evidence))

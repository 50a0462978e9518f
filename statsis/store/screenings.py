"""The screening of alarms across series, and which episodes it holds at the level of a signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa

from statsis.alerts.screening import SCREENED_DETECTORS, Candidate
from statsis.periods import Cadence
from statsis.store import snapshots
from statsis.store import tables as t
from statsis.store.bulk import add_all, change_all
from statsis.store.records import read


@dataclass(frozen=True)
class Alarm:
    monitor_id: int
    number: int
    series_id: int
    cadence: Cadence
    period: date
    provisional: bool


@dataclass(frozen=True)
class Screening(Candidate):
    provisional: bool
    run_id: int
    last_snapshot_id: int
    version: int
    bar: float
    watched: int
    passed: bool


def _changed_after(batch_id: int) -> sa.ColumnElement[bool]:
    """An episode that changed since cannot have ended before. Saying so lets an index pass over all the old ones."""
    e = t.episodes.c
    return (e.ended_batch_id.is_(None) | (e.ended_batch_id > batch_id)) & (e.last_batch_id > batch_id)


def watched(connection: sa.Connection, after_batch: int) -> int:
    """How many series could have an alarm to screen, in the feeds that have new decisions."""
    m, d = t.monitors.c, t.decisions.c
    latest = sa.and_(d.monitor_id == m.monitor_id, d.number == m.length)
    query = (
        sa.select(sa.func.count(m.series_id.distinct()).label("series"), sa.func.max(d.batch_id).label("batch_id"))
        .select_from(t.monitors.join(t.series).outerjoin(t.decisions, latest))
        .where(m.active, m.detector.in_(SCREENED_DETECTORS))
        .group_by(t.series.c.feed)
    )
    return sum(row.series for row in connection.execute(query) if (row.batch_id or 0) > after_batch)


def new_alarms(connection: sa.Connection, after_batch: int) -> list[Alarm]:
    """Those after that batch that have not been screened. Going by episodes spares a scan of all decisions."""
    m, e, d, s = t.monitors.c, t.episodes.c, t.decisions.c, t.screenings.c
    changed = (
        sa.select(e.monitor_id, sa.func.min(e.first_number).label("first_number"))
        .where(_changed_after(after_batch), e.direction == "rise")
        .group_by(e.monitor_id)
        .subquery()
    )
    query = (
        sa.select(d.monitor_id, d.number, m.series_id, m.cadence, d.period, d.provisional)
        .join_from(changed, t.monitors, m.monitor_id == changed.c.monitor_id)
        .join(t.decisions, (d.monitor_id == m.monitor_id) & (d.number >= changed.c.first_number))
        .where(m.active, m.detector.in_(SCREENED_DETECTORS), d.batch_id > after_batch, d.direction == "rise")
        .where(~sa.exists().where(s.monitor_id == d.monitor_id, s.number == d.number))
    )
    return read(Alarm, connection.execute(query.order_by(m.series_id, d.monitor_id, d.number)))


def add(
    connection: sa.Connection,
    run_id: int,
    candidates: Sequence[Candidate],
    bars: Sequence[float],
    *,
    version: int,
    watched: int,
) -> None:
    shared = {"run_id": run_id, "last_snapshot_id": snapshots.last_id(connection), "version": version}
    rows = [
        {"monitor_id": c.monitor_id, "number": c.number, **shared}
        | {"evidence": c.evidence, "bar": bar, "watched": watched, "passed": c.evidence >= bar}
        for c, bar in zip(candidates, bars, strict=True)
    ]
    add_all(connection, t.screenings, rows)


def hold_episodes(connection: sa.Connection, after_batch: int) -> None:
    """Each changed episode is held unless one of its alarms has passed. One that began unscreened stays so."""
    m, e, d, s = t.monitors.c, t.episodes.c, t.decisions.c, t.screenings.c
    has_passed = sa.exists().where(
        *(s.monitor_id == e.monitor_id, s.passed, d.monitor_id == s.monitor_id, d.number == s.number),
        d.period.between(e.first_period, e.last_period),
    )
    query = (
        sa.select(e.monitor_id, e.first_number, (~has_passed).label("is_held"))
        .join_from(t.episodes, t.monitors)
        .where(_changed_after(after_batch), e.direction == "rise", m.detector.in_(SCREENED_DETECTORS))
        .where((e.began_batch_id > after_batch) | e.is_held.is_not(None))
    )
    rows: Any = connection.execute(query).mappings().all()
    change_all(connection, t.episodes, rows)


def release_episodes(connection: sa.Connection, after_batch: int) -> None:
    """In a run that is not screened, a new alarm confirms, whatever an earlier run made of its episode."""
    e = t.episodes.c
    query = sa.select(e.monitor_id, e.first_number).where(_changed_after(after_batch), e.is_held.is_not(None))
    keys: Any = connection.execute(query).mappings()
    change_all(connection, t.episodes, [{**key, "is_held": None} for key in keys])


def _listed(connection: sa.Connection, *where: sa.ColumnElement[bool]) -> list[Screening]:
    m, d, s = t.monitors.c, t.decisions.c, t.screenings.c
    query = (
        sa.select(t.screenings, m.series_id, m.cadence, d.period, d.provisional)
        .join_from(t.screenings, t.monitors)
        .join(t.decisions, (d.monitor_id == s.monitor_id) & (d.number == s.number))
    )
    return read(Screening, connection.execute(query.where(*where).order_by(s.monitor_id, s.number)))


def of_monitor(connection: sa.Connection, monitor_id: int) -> list[Screening]:
    return _listed(connection, t.screenings.c.monitor_id == monitor_id)


def by_run(connection: sa.Connection) -> dict[int, list[Screening]]:
    found: dict[int, list[Screening]] = {}
    for screening in _listed(connection):
        found.setdefault(screening.run_id, []).append(screening)
    return found

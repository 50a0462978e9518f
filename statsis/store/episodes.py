"""Episodes: each detector's runs of alarms."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import date
from typing import Any

import sqlalchemy as sa

from statsis.alerts.episodes import Episode, EpisodeSummary
from statsis.monitors.nowcast_alarms import NOWCAST
from statsis.store import tables as t
from statsis.store.bulk import add_all, change_all, chunks
from statsis.store.records import read, within

_FIRST_PASS = t.episodes.c.backfill & (sa.func.coalesce(t.episodes.c.ended_batch_id, 0) == t.episodes.c.began_batch_id)


def of_monitors(
    connection: sa.Connection, monitor_ids: Sequence[int], ended_since: Mapping[int, date]
) -> dict[int, list[Episode]]:
    """The open episodes of these monitors; and for some of them, those too whose last alarm is from a date on."""
    e = t.episodes.c
    wanted = [(e.ended_batch_id.is_(None), e.monitor_id.in_(chunk)) for chunk in chunks(monitor_ids)]
    recent = e.ended_batch_id.is_not(None) & (e.last_period >= min(ended_since.values(), default=date.max))
    found = defaultdict(list)
    for where in (*wanted, *((recent, e.monitor_id.in_(chunk)) for chunk in chunks(list(ended_since)))):
        for episode in read(Episode, connection.execute(sa.select(t.episodes).where(*where))):
            if episode.ended_batch_id is None or episode.last_period >= ended_since[episode.monitor_id]:
                found[episode.monitor_id].append(episode)
    return found


def save(connection: sa.Connection, batch_id: int, episodes: Sequence[Episode]) -> None:
    add_all(connection, t.episodes, [vars(e) for e in episodes if e.began_batch_id == batch_id])
    changed = (e for e in episodes if batch_id in (e.last_batch_id, e.ended_batch_id))
    change_all(connection, t.episodes, [vars(e) for e in changed if e.began_batch_id != batch_id])


def summaries(
    connection: sa.Connection, among: range, after_batch: int, known_through: Mapping[str, date], history_since: date
) -> dict[int, list[EpisodeSummary]]:
    """By series: the episodes that are running, that changed after that batch, or that belong to an open alert.

    `known_through` is how far each feed had come at the last report. Of a first pass, only recent history is given.
    """
    e, m, d, a = t.episodes.c, t.monitors.c, t.decisions.c, t.alerts.c
    was_known = sa.or_(
        t.series.c.feed.not_in(known_through),
        *((t.series.c.feed == feed) & (e.last_period <= day) for feed, day in known_through.items()),
    )
    earlier = t.monitors.alias().c
    version_before = sa.select(sa.func.max(earlier.version)).where(
        *(earlier[name] == m[name] for name in ("series_id", "detector", "cadence")), earlier.monitor_id < m.monitor_id
    )
    columns: dict[str, Any] = {
        **dict(e.items()),
        "confirms": e.confirms & e.is_held.is_not(True),
        "is_held": e.confirms & e.is_held.is_(True),
        "stands": m.active & ~e.withdrawn,
        "is_on_nowcast": d.provisional & d.evidence.contains(f'"{NOWCAST}":'),
        "is_running": e.ended_batch_id.is_(None),
        "is_new": e.last_batch_id > after_batch,
        "is_history": _FIRST_PASS & was_known,
        "is_on_old_counts": e.backfill & (e.began_batch_id > after_batch) & was_known,
        "is_of_new_version": (m.version > 1)
        & (m.version > sa.func.coalesce(version_before.scalar_subquery(), m.version)),
        **{name: m[name] for name in ("series_id", "detector", "cadence")},
        **{name: d[name] for name in ("reason", "provisional")},
    }
    query = (
        sa.select(*(columns[f.name].label(f.name) for f in fields(EpisodeSummary)))
        .select_from(t.episodes.join(t.monitors).join(t.series))
        .join(t.decisions, (d.monitor_id == e.monitor_id) & (d.number == e.last_number))
        .where(within(m.series_id, among))
    )
    is_changed = (e.ended_batch_id > after_batch) & (e.last_batch_id > after_batch)
    is_recent = ~columns["is_history"] | (e.last_period >= history_since)
    open_alerts = (
        sa.select(a.series_id, sa.func.min(a.first_day).label("first_day"))
        .where(a.ended_run_id.is_(None), within(a.series_id, among))
        .group_by(a.series_id)
        .subquery()
    )
    of_open_alerts = query.join(open_alerts, open_alerts.c.series_id == m.series_id).where(
        e.ended_batch_id.is_not(None), e.last_period >= open_alerts.c.first_day, e.direction == "rise", ~is_changed
    )
    found = defaultdict(list)
    for part in (query.where(e.ended_batch_id.is_(None)), query.where(is_changed, is_recent), of_open_alerts):
        for episode in read(EpisodeSummary, connection.execute(part.order_by(e.monitor_id, e.first_number))):
            found[episode.series_id].append(episode)
    return found


def close_retired(connection: sa.Connection, batch_id: int) -> None:
    """A monitor that is no longer run cannot end its own episodes."""
    e = t.episodes.c
    retired = sa.select(t.monitors.c.monitor_id).where(~t.monitors.c.active)
    running = sa.select(e.monitor_id, e.first_number).where(e.ended_batch_id.is_(None), e.monitor_id.in_(retired))
    keys: Any = connection.execute(running).mappings()
    change_all(connection, t.episodes, [{**key, "ended_batch_id": batch_id, "backfill": False} for key in keys])


def was_history(connection: sa.Connection, monitor_id: int, number: int) -> bool:
    """Whether this alarm's episode began and ended within the monitor's first pass."""
    e = t.episodes.c
    within = e.monitor_id == monitor_id, e.first_number <= number, e.last_number >= number
    return bool(connection.scalar(sa.select(sa.exists().where(*within, _FIRST_PASS))))

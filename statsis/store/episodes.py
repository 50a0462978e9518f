"""Episodes: each detector's runs of alarms."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter

import sqlalchemy as sa

from statsis.detectors.base import Direction
from statsis.periods import Cadence
from statsis.series import Series
from statsis.store import tables as t
from statsis.store.bulk import add_all, change_all, chunks
from statsis.store.records import SERIES_COLUMNS, read


@dataclass
class Episode:
    monitor_id: int
    first_number: int
    last_number: int
    direction: Direction
    first_period: date
    last_period: date
    backfill: bool
    confirms: bool
    began_batch_id: int
    last_batch_id: int
    ended_batch_id: int | None


@dataclass
class SeriesEpisode(Episode):
    """An episode with its series, its monitor and its last alarm."""

    series_id: int
    series: Series
    detector: str
    active: bool
    decided_by: Cadence
    reason: str
    provisional: bool


def open_of(connection: sa.Connection, monitor_ids: Sequence[int]) -> dict[int, list[Episode]]:
    e = t.episodes.c
    found = defaultdict(list)
    for chunk in chunks(monitor_ids):
        for row in connection.execute(sa.select(t.episodes).where(e.ended_batch_id.is_(None), e.monitor_id.in_(chunk))):
            found[row.monitor_id].append(Episode(*row))
    return found


def save(connection: sa.Connection, batch_id: int, episodes: Sequence[Episode]) -> None:
    add_all(connection, t.episodes, [vars(e) for e in episodes if e.began_batch_id == batch_id])
    change_all(connection, t.episodes, [vars(e) for e in episodes if e.began_batch_id != batch_id])


_IS_HISTORY = t.episodes.c.backfill & (t.episodes.c.ended_batch_id == t.episodes.c.began_batch_id)


def recent(connection: sa.Connection, after_batch: int) -> list[SeriesEpisode]:
    """Episodes that are open or that ended after that batch, with their last alarms; not those of a backfill alone."""
    e, m, d = t.episodes.c, t.monitors.c, t.decisions.c
    monitor = (m.series_id, m.detector, m.active, m.cadence.label("decided_by"))
    query = (
        sa.select(t.episodes, *SERIES_COLUMNS, *monitor, d.reason, d.provisional)
        .select_from(t.episodes.join(t.monitors).join(t.series))
        .join(t.decisions, (d.monitor_id == e.monitor_id) & (d.number == e.last_number))
    )
    kinds = e.ended_batch_id.is_(None), (e.ended_batch_id > after_batch) & ~_IS_HISTORY
    rows = (row for kind in kinds for row in read(SeriesEpisode, connection.execute(query.where(kind))))
    return sorted(rows, key=attrgetter("monitor_id", "first_number"))


def close_retired(connection: sa.Connection, batch_id: int) -> None:
    """A monitor that is no longer run cannot end its own episodes."""
    e = t.episodes.c
    retired = sa.select(t.monitors.c.monitor_id).where(~t.monitors.c.active)
    ending = t.episodes.update().where(e.ended_batch_id.is_(None), e.monitor_id.in_(retired))
    connection.execute(ending.values(ended_batch_id=batch_id, backfill=False))


def was_history(connection: sa.Connection, monitor_id: int, number: int) -> bool:
    """Whether this alarm's episode began and ended within the monitor's first pass."""
    e = t.episodes.c
    within = e.monitor_id == monitor_id, e.first_number <= number, e.last_number >= number
    return bool(connection.scalar(sa.select(sa.exists().where(*within, _IS_HISTORY))))

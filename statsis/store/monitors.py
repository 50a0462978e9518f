"""Monitors and where each one stands."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic_core import from_json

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
from statsis.store.records import SERIES_COLUMNS, read, within
from statsis.store.selection import Selection

MONITORS_AT_ONCE = 10_000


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


class ActiveMonitor(NamedTuple):
    monitor_id: int
    series_id: int
    detector: str
    cadence: Cadence
    decided_through: date | None
    first_period: date | None
    """The first that it decides. A group's is not known."""

    def periods_behind(self, day: date) -> int:
        return max(periods.steps_between(self.decided_through or self.first_period or day, day, self.cadence), 0)


@dataclass(frozen=True)
class FeedTotals:
    feed: str
    watched_series: int
    decisions: int


def sync(connection: sa.Connection, feed: str, planned: Iterable[Monitor], known: Catalogue) -> list[ActiveMonitor]:
    """Make the planned monitors the feed's active ones, and list them by series. Others keep their decisions."""
    m, s = t.monitors.c, t.series.c
    of_feed = sa.select(m.key, m.monitor_id, m.active, sa.cast(m.others, sa.Text)).join(t.series).where(s.feed == feed)
    unplanned = {row[0]: row[1:] for row in connection.execute(of_feed)}
    seen: set[str] = set()
    for part in _in_parts(planned):
        if groups := [monitor.series for monitor in part if monitor.series not in known]:
            known = observations.register(connection, known, groups)
        new, changed = [], []
        for monitor in part:
            key, others = monitor.key, {name: known[series].series_id for name, series in monitor.others.items()}
            if stored := unplanned.pop(key, None):
                monitor_id, is_active, were = stored
                if not is_active or (from_json(were)) != others:
                    changed.append({"monitor_id": monitor_id, "active": True, "others": others})
            elif key not in seen:  # two watches may plan the same monitor
                new.append(_new_row(monitor, known[monitor.series].series_id, others))
            seen.add(key)
        change_all(connection, t.monitors, changed)
        add_all(connection, t.monitors, new)
    retired = [{"monitor_id": monitor_id, "active": False} for monitor_id, active, _ in unplanned.values() if active]
    change_all(connection, t.monitors, retired)
    first = sa.func.coalesce(m.since, s.first_period)
    active = of_feed.with_only_columns(m.monitor_id, m.series_id, m.detector, m.cadence, m.decided_through, first)
    rows = connection.execute(active.where(m.active).order_by(m.series_id, m.monitor_id))
    return list(map(ActiveMonitor._make, rows))


def _in_parts(planned: Iterable[Monitor]) -> Iterator[list[Monitor]]:
    remaining = iter(planned)
    while part := list(islice(remaining, MONITORS_AT_ONCE)):
        yield part


def _new_row(monitor: Monitor, series_id: int, others: Mapping[str, int]) -> dict[str, Any]:
    return {
        "key": monitor.key,
        "series_id": series_id,
        "cadence": monitor.cadence,
        "detector": monitor.detector.name,
        "version": monitor.detector.version,
        "params": monitor.params,
        "since": monitor.since,
        "left_out": [[str(first), str(last)] for first, last in monitor.left_out] or None,
        "others": others,
        **{"active": True, "state": {}, "tail": "", "length": 0, "head": b""},
    }


def load(connection: sa.Connection, ids: Sequence[int]) -> tuple[list[StoredMonitor], Catalogue]:
    """These monitors, and the series that they read."""
    m = t.monitors.c
    as_text = (sa.cast(column, sa.Text) for column in (m.others, m.params, m.left_out, m.state))
    query = sa.select(
        *(m.monitor_id, m.series_id, *as_text, m.detector, m.cadence, m.since),
        *(m.decided_through, m.tail, m.review_from, m.doubted_until, m.length, m.head),
    ).order_by(m.monitor_id)
    rows: list[Any] = [
        row for chunk in chunks(ids) for row in connection.execute(query.where(m.monitor_id.in_(chunk))).all()
    ]
    # Most monitors share these, so each text is parsed once.
    parsed, create = cache(from_json), cache(lambda name, params: DETECTORS[name].model_validate_json(params))
    known = observations.catalogue_of(connection, {i for row in rows for i in (row[1], *parsed(row[2]).values())})
    by_id = {stored.series_id: series for series, stored in known.items()}
    loaded = []
    for monitor_id, series_id, others, params, left_out, state, name, cadence, since, *progress, length, head in rows:
        beside = {other: by_id[i] for other, i in parsed(others).items()}
        hidden = stretches(parsed(left_out)) if left_out else ()
        monitor = Monitor(by_id[series_id], create(name, params), cadence, since, beside, left_out=hidden)
        loaded.append(StoredMonitor(monitor_id, monitor, Checkpoint(from_json(state), *progress), length, head))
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


def _is_watched(feeds: Collection[str]) -> sa.ColumnElement[bool]:
    s = t.series.c
    return s.feed.in_(feeds) & sa.exists().where(t.monitors.c.series_id == s.series_id, t.monitors.c.active)


def watched_series(connection: sa.Connection, feeds: Collection[str]) -> dict[int, Series]:
    rows = connection.execute(sa.select(t.series.c.series_id, *SERIES_COLUMNS).where(_is_watched(feeds)))
    return {row[0]: Series(*row[1:]) for row in rows}


def watched_among(connection: sa.Connection, feeds: Collection[str], series_ids: range) -> set[int]:
    s = t.series.c
    return set(connection.scalars(sa.select(s.series_id).where(within(s.series_id, series_ids), _is_watched(feeds))))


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

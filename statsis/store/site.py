"""What only the site asks for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import sqlalchemy as sa

from statsis.store import tables as t
from statsis.store.bulk import chunks

DECISION_FIELDS = (
    *("number", "period", "status", "direction", "provisional", "backfill", "review"),
    *("count", "score", "threshold", "reason", "evidence", "snapshot_id"),
)


@dataclass(frozen=True)
class Stretch:
    """The decisions of some monitors that have a number from `first` to `last`, and a period in this range."""

    monitor_ids: tuple[int, ...]
    first: int
    last: int
    since: date
    until: date


def decisions_by_field(connection: sa.Connection, stretch: Stretch) -> dict[int, dict[str, Sequence[Any]]]:
    """For each monitor that has any, the values of each of `DECISION_FIELDS`, in the order of its chain."""
    by_monitor: dict[int, list[Any]] = {}
    for row in connection.execute(_decisions_query(), vars(stretch)).all():
        by_monitor.setdefault(row[-1], []).append(row)
    return {
        monitor_id: dict(zip(DECISION_FIELDS, zip(*rows, strict=True), strict=False))
        for monitor_id, rows in by_monitor.items()
    }


@cache
def _decisions_query() -> sa.Select[Any]:
    """Made once, as that takes longer than running it does."""
    d, given = t.decisions.c, sa.bindparam
    return (
        sa.select(*(d[name] for name in DECISION_FIELDS), d.monitor_id)
        .where(d.monitor_id.in_(given("monitor_ids", expanding=True)))
        .where(d.number.between(given("first"), given("last")), d.period.between(given("since"), given("until")))
        .order_by(d.monitor_id, d.number)
    )


def digests(
    connection: sa.Connection, monitor_ids: Sequence[int], numbers: Sequence[int]
) -> dict[tuple[int, int], bytes]:
    """By monitor and number. A decision's digest stands for its whole chain up to there."""
    rows: Any = connection.execute(_digests_query(), {"monitor_ids": monitor_ids, "numbers": numbers})
    return {(monitor_id, number): bytes(digest) for monitor_id, number, digest in rows}


@cache
def _digests_query() -> sa.Select[Any]:
    d = t.decisions.c
    return sa.select(d.monitor_id, d.number, d.digest).where(
        d.monitor_id.in_(sa.bindparam("monitor_ids", expanding=True)),
        d.number.in_(sa.bindparam("numbers", expanding=True)),
    )


def with_revisions(connection: sa.Connection, series_ids: Collection[int]) -> set[int]:
    """Those of these series in which an observation has replaced another."""
    o = t.observations.c
    query = sa.select(o.series_id).group_by(o.series_id, o.period).having(sa.func.count() > 1)
    return {i for chunk in chunks(list(series_ids)) for i in connection.scalars(query.where(o.series_id.in_(chunk)))}

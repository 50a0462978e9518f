"""What each reader was told of each series, or why they were not."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from statsis.alerts import words
from statsis.alerts.news import Memory, Told
from statsis.alerts.readers import Route, RouteCode
from statsis.store import tables as t
from statsis.store.backlogs import arrives
from statsis.store.bulk import add_all
from statsis.store.records import read


@dataclass(frozen=True)
class Routing:
    """What one run did about a series for one reader, and the fate of the bulletin."""

    run_id: int
    recipient: str
    code: RouteCode
    news: str
    reason: str
    bulletin_id: int | None
    status: str | None
    attempted_at: datetime | None
    error: str | None
    first_unanswered_at: datetime | None


def _reached_reader(news: sa.FromClause, presumed: Collection[int]) -> sa.ColumnElement[bool]:
    """The reports folder's entries are named by their files, so it has none of its own, and loses nothing."""
    o = t.outbox.c
    theirs = sa.exists().where(o.bulletin_id == news.c.bulletin_id, o.recipient == news.c.recipient)
    is_lost = theirs & ~theirs.where(arrives(t.outbox) | o.outbox_id.in_(presumed))
    return news.c.bulletin_id.is_not(None) & ~is_lost


def memories(
    connection: sa.Connection, recipients: Collection[str], presumed: Collection[int] = ()
) -> dict[str, dict[int, Memory]]:
    """By reader and series, where there is something to remember. The outbox entries in `presumed` count as read."""
    found: dict[str, dict[int, Memory]] = defaultdict(dict)
    if not recipients:
        return found
    n, earlier = t.news.c, t.news.alias()
    pairs = sa.select(n.recipient, n.series_id).where(n.recipient.in_(recipients)).distinct().subquery()
    last_told = (
        sa.select(earlier.c.news_id)
        .where(earlier.c.recipient == pairs.c.recipient, earlier.c.series_id == pairs.c.series_id)
        .where(earlier.c.kind != "past rise", _reached_reader(earlier, presumed))
        .order_by(earlier.c.news_id.desc())
        .limit(1)
        .correlate(pairs)
    )
    since_then = n.news_id >= sa.func.coalesce(last_told.scalar_subquery(), 0)
    query = (
        sa.select(n.recipient, n.series_id, _reached_reader(t.news, presumed))
        .add_columns(n.alert_id, n.level, n.kind, n.day, n["count"], n.peak, n.cases)
        .join_from(pairs, t.news, (n.recipient == pairs.c.recipient) & (n.series_id == pairs.c.series_id) & since_then)
    )
    rows: Any = connection.execute(query.order_by(n.news_id))
    for recipient, series_id, has_arrived, *told in rows:
        memory = found[recipient].get(series_id, Memory())
        found[recipient][series_id] = memory.after(Told(*told), has_arrived=has_arrived)
    return found


def record(
    connection: sa.Connection,
    run_id: int,
    recipient: str,
    routes: Mapping[int, Route],
    memories: Mapping[int, Memory],
    bulletin_id: int | None,
    eventful: Collection[int],
) -> None:
    """Store a reader's news, sent or held back. The series in `eventful` get a routing even with no news."""
    news, routings = [], []
    for series_id, route in routes.items():
        about = {"recipient": recipient, "series_id": series_id, "run_id": run_id}
        is_sent, missed = route.code == "news", memories.get(series_id, Memory()).missed
        for item in route.news:
            if is_sent or item.alert.alert_id not in missed:
                news.append(
                    about | vars(item.as_told()) | {"why": item.why, "bulletin_id": bulletin_id if is_sent else None}
                )
        if is_sent or series_id in eventful:
            told = words.headline(route.news[0].kind, route.news[0].alert.level) if is_sent else ""
            carried_by = bulletin_id if is_sent or route.shown else None
            routings.append(
                about
                | {"code": route.code, "news": told, "reason": words.why_not_told(route), "bulletin_id": carried_by}
            )
    add_all(connection, t.news, news)
    add_all(connection, t.routings, routings)


def run_that_reported(connection: sa.Connection, batch_id: int) -> int | None:
    r = t.runs.c
    run_id: int | None = connection.scalar(sa.select(sa.func.min(r.run_id)).where(r.reported_through >= batch_id))
    return run_id


def routings(connection: sa.Connection, series_id: int) -> list[Routing]:
    """Oldest first, with a row for each time that its bulletin was queued."""
    r, o = t.routings.c, t.outbox.c
    delivery = (o.bulletin_id == r.bulletin_id) & ((o.recipient == r.recipient) | (o.channel == r.recipient))
    query = sa.select(t.routings, o.status, o.attempted_at, o.error, o.first_unanswered_at).outerjoin(
        t.outbox, delivery
    )
    query = query.where(r.series_id == series_id).order_by(r.run_id, r.recipient, o.outbox_id)
    return read(Routing, connection.execute(query))


def runs_that_told(connection: sa.Connection, series_id: int, alert_id: int) -> set[tuple[int, str]]:
    """Each run and reader with news of this alert in a bulletin."""
    n = t.news.c
    query = sa.select(n.run_id, n.recipient).where(n.series_id == series_id, n.alert_id == alert_id)
    return {(run_id, recipient) for run_id, recipient in connection.execute(query.where(n.bulletin_id.is_not(None)))}

"""Alerts, what people did about them, and who was told of them or why not."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from statsis.series import Series
from statsis.store import tables as t
from statsis.store.bulk import add, add_all, change_all
from statsis.store.records import SERIES_COLUMNS, read


@dataclass(frozen=True)
class AlertRecord:
    alert_id: int
    series_id: int
    series: Series
    level: str
    first_day: date
    last_day: date
    withheld: bool
    began_run_id: int
    ended_on: date | None
    acknowledged_by: str | None
    acknowledgement: str | None


@dataclass(frozen=True)
class Action:
    action_id: int
    done_at: datetime
    who: str
    action: str
    reason: str
    alert_id: int | None
    bulletin_id: int | None
    scope: dict[str, str]
    """Like `expires_at`, it is set only for a silence."""
    expires_at: datetime
    lifts_id: int | None


@dataclass(frozen=True)
class Routing:
    recipient: str
    news: str
    bulletin_id: int | None
    reason: str
    status: str | None
    attempted_at: datetime
    error: str | None
    earlier: bool


def _listed(connection: sa.Connection, *where: sa.ColumnElement[bool]) -> list[AlertRecord]:
    """Alerts with their series and their latest acknowledgement, newest first."""
    a, done = t.alerts.c, t.actions.c
    acks = sa.select(sa.func.max(done.action_id)).where(done.action == "ack").group_by(done.alert_id)
    query = (
        sa.select(t.alerts, *SERIES_COLUMNS, done.who.label("acknowledged_by"), done.reason.label("acknowledgement"))
        .join_from(t.alerts, t.series)
        .outerjoin(t.actions, (done.alert_id == a.alert_id) & done.action_id.in_(acks))
    )
    return read(AlertRecord, connection.execute(query.where(*where).order_by(a.alert_id.desc())))


def open_ones(connection: sa.Connection) -> list[AlertRecord]:
    return _listed(connection, t.alerts.c.ended_run_id.is_(None))


def ended_since(connection: sa.Connection, day: date) -> list[AlertRecord]:
    return _listed(connection, t.alerts.c.ended_on >= day)


def find(connection: sa.Connection, alert_id: int) -> AlertRecord | None:
    return next(iter(_listed(connection, t.alerts.c.alert_id == alert_id)), None)


def save(connection: sa.Connection, new: Sequence[dict[str, Any]], changed: Sequence[dict[str, Any]]) -> None:
    change_all(connection, t.alerts, changed)
    add_all(connection, t.alerts, new)


def add_action(connection: sa.Connection, at: datetime, who: str, action: str, reason: str, **about: Any) -> int:
    return add(connection, t.actions, done_at=at, who=who, action=action, reason=reason, **about)


def actions(connection: sa.Connection) -> list[Action]:
    return read(Action, connection.execute(sa.select(t.actions).order_by(t.actions.c.action_id)))


def what_was_done(action: Action) -> str:
    if action.action == "silence":
        return f"silenced {', '.join(action.scope.values())} until {action.expires_at:%Y-%m-%d %H:%M}"
    return {
        "ack": f"acknowledged alert {action.alert_id}",
        "lift": f"lifted silence {action.lifts_id}",
        "resend": f"sent bulletin {action.bulletin_id} again",
        "test": "sent a test message",
    }[action.action]


def silences(connection: sa.Connection, now: datetime) -> list[Action]:
    """Those in force."""
    done = t.actions.c
    lifted = sa.select(done.lifts_id).where(done.lifts_id.is_not(None))
    query = sa.select(t.actions).where(done.expires_at > now, done.action_id.not_in(lifted))
    return read(Action, connection.execute(query.order_by(done.action_id)))


def add_routings(connection: sa.Connection, rows: Sequence[dict[str, Any]]) -> None:
    add_all(connection, t.routings, rows)


def routings(connection: sa.Connection, series_id: int, batch_id: int) -> list[Routing]:
    """What the report that covered this batch did about the series, for each reader; and the last news before it."""
    r, o, runs = t.routings.c, t.outbox.c, t.runs.c
    run_id = connection.scalar(sa.select(sa.func.min(runs.run_id)).where(runs.reported_through >= batch_id))
    if run_id is None:
        return []
    told = sa.select(sa.func.max(r.run_id)).where(r.series_id == series_id, r.run_id < run_id, r.news != "")
    query = (
        sa.select(t.routings, o.status, o.attempted_at, o.error, o.message_id, (r.run_id < run_id).label("earlier"))
        .outerjoin(
            t.outbox, (o.bulletin_id == r.bulletin_id) & ((o.recipient == r.recipient) | (o.channel == r.recipient))
        )
        .where(r.series_id == series_id, r.run_id.in_([run_id, connection.scalar(told) or run_id]))
    )
    return read(Routing, connection.execute(query.order_by(r.run_id, r.recipient, o.outbox_id)))

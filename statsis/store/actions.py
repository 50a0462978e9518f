"""What people did about alerts."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from statsis.alerts.readers import Silence
from statsis.store import tables as t
from statsis.store.bulk import add
from statsis.store.records import read


@dataclass(frozen=True)
class Action:
    action_id: int
    done_at: datetime
    who: str
    action: str
    reason: str
    alert_id: int | None
    bulletin_id: int | None
    scope: dict[str, str] | None
    expires_at: datetime | None
    lifts_id: int | None
    recipient: str | None

    @property
    def words(self) -> str:
        if self.scope:
            return f"silenced {', '.join(self.scope.values())} until {self.expires_at:%Y-%m-%d %H:%M}"
        return {
            "ack": f"acknowledged alert {self.alert_id}",
            "new-level": f"declared alert {self.alert_id} a new level",
            "lift": f"lifted silence {self.lifts_id}",
            "resend": f"sent bulletin {self.bulletin_id} again",
            "cancel": f"cancelled bulletin {self.bulletin_id} for {self.recipient}",
            "test": "sent a test message",
        }.get(self.action, self.action)


def record(connection: sa.Connection, at: datetime, who: str, action: str, reason: str, **about: Any) -> int:
    return add(connection, t.actions, done_at=at, who=who, action=action, reason=reason, **about)


def every(connection: sa.Connection) -> list[Action]:
    return read(Action, connection.execute(sa.select(t.actions).order_by(t.actions.c.action_id)))


def silences(connection: sa.Connection, now: datetime) -> list[Silence]:
    """Those in force."""
    done = t.actions.c
    lifted = sa.select(done.lifts_id).where(done.lifts_id.is_not(None))
    query = sa.select(t.actions).where(done.expires_at > now, done.action_id.not_in(lifted))
    return read(Silence, connection.execute(query.order_by(done.action_id)))


def new_levels(connection: sa.Connection) -> dict[int, date]:
    """By series: the window that an operator has declared usual, of an alert that is still open."""
    a, done = t.alerts.c, t.actions.c
    query = sa.select(a.series_id, done.level_day).join(t.actions).where(done.action == "new-level")
    rows = connection.execute(query.where(a.ended_run_id.is_(None)).order_by(done.action_id))
    return {row.series_id: row.level_day for row in rows}

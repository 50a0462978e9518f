"""Alerts as they stand, and each change of their situation."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from statsis.alerts.situations import Alert, Figures, Reason
from statsis.store import snapshots
from statsis.store import tables as t
from statsis.store.bulk import add_all, change_all, chunks
from statsis.store.records import SERIES_COLUMNS, read, within

_NO_FIGURES = dict.fromkeys(field.name for field in fields(Figures))
_OWN_COLUMNS = [field.name for field in fields(Alert) if field.name in t.alerts.c and field.name != "alert_id"]


@dataclass(frozen=True)
class SituationChange:
    run_id: int
    started_at: datetime
    until: date | None
    last_snapshot_id: int
    reason: Reason
    figures: Figures | None


def _listed(connection: sa.Connection, *where: sa.ColumnElement[bool]) -> list[Alert]:
    """Alerts with their series and their latest acknowledgement, newest first."""
    a, done = t.alerts.c, t.actions.c
    acks = sa.select(sa.func.max(done.action_id)).where(done.action == "ack").group_by(done.alert_id)
    query = (
        sa.select(t.alerts, *SERIES_COLUMNS, done.who.label("acknowledged_by"), done.reason.label("acknowledgement"))
        .join_from(t.alerts, t.series)
        .outerjoin(t.actions, (done.alert_id == a.alert_id) & done.action_id.in_(acks))
    )
    return read(Alert, connection.execute(query.where(*where).order_by(a.alert_id.desc())))


def open_ones(connection: sa.Connection) -> list[Alert]:
    return _listed(connection, t.alerts.c.ended_run_id.is_(None))


def ended_since(connection: sa.Connection, day: date) -> list[Alert]:
    return _listed(connection, t.alerts.c.ended_on >= day)


def find(connection: sa.Connection, alert_id: int) -> Alert | None:
    return next(iter(_listed(connection, t.alerts.c.alert_id == alert_id)), None)


def of_series(connection: sa.Connection, series_id: int) -> list[Alert]:
    return _listed(connection, t.alerts.c.series_id == series_id)


def of_many_series(connection: sa.Connection, series_ids: Sequence[int]) -> list[Alert]:
    return [alert for chunk in chunks(series_ids) for alert in _listed(connection, t.alerts.c.series_id.in_(chunk))]


def in_play(
    connection: sa.Connection, among: range, closed_since: Mapping[int, date], remembered: Collection[int]
) -> dict[int, list[Alert]]:
    """By series, among these: open alerts and remembered ones; for some, those closed since a day.

    One that was left unwatched may be taken up again, and a new level bears on every later alert.
    """
    a = t.alerts.c
    is_watched = sa.exists().where(t.monitors.c.series_id == a.series_id, t.monitors.c.active)
    is_among = within(a.series_id, among)
    found = {alert.alert_id: alert for alert in _listed(connection, a.ended_run_id.is_(None), is_among)}
    tests: list[sa.ColumnElement[bool]] = [is_among & (a.reason == "unwatched") & is_watched]
    tests += [a.alert_id.in_(chunk) for chunk in chunks([i for i in remembered if i not in found])]
    by_month = defaultdict(list)
    for series_id, day in closed_since.items():
        by_month[day.replace(day=1)].append(series_id)
    for month, ids in by_month.items():
        matters = (a.judged_through >= month) | a.reason.in_(("operator", "level_for_a_year", "level_after_wave"))
        tests += [a.series_id.in_(chunk) & a.ended_run_id.is_not(None) & matters for chunk in chunks(ids)]
    found |= {alert.alert_id: alert for test in tests for alert in _listed(connection, test)}
    by_series = defaultdict(list)
    for alert_id in sorted(found):
        by_series[found[alert_id].series_id].append(found[alert_id])
    return by_series


def save(connection: sa.Connection, run_id: int, before: Sequence[Alert], after: Sequence[Alert]) -> list[Alert]:
    """Store what has changed, with a row for each new reason. Gives `after`, with the new alerts numbered."""
    a, was = t.alerts.c, {alert.alert_id: alert for alert in before}
    changed = [alert for alert in after if alert.alert_id and alert != was[alert.alert_id]]
    change_all(connection, t.alerts, [{"alert_id": alert.alert_id, **_row(alert)} for alert in changed])
    last_id = connection.scalar(sa.select(sa.func.max(a.alert_id))) or 0
    add_all(connection, t.alerts, [_row(alert) for alert in after if not alert.alert_id])
    new_ids = iter(connection.scalars(sa.select(a.alert_id).where(a.alert_id > last_id).order_by(a.alert_id)).all())
    saved = [alert if alert.alert_id else replace(alert, alert_id=next(new_ids)) for alert in after]

    def has_changed(alert: Alert) -> bool:
        old = was.get(alert.alert_id)
        return old is None or (old.reason, old.figures is None) != (alert.reason, alert.figures is None)

    known = {"run_id": run_id, "last_snapshot_id": snapshots.last_id(connection)}
    rows = [
        {"alert_id": alert.alert_id, "situation": alert.situation, "reason": alert.reason, **known, **_figures(alert)}
        for alert in filter(has_changed, saved)
    ]
    add_all(connection, t.situations, rows)
    return saved


def changes(connection: sa.Connection, alert_id: int) -> list[SituationChange]:
    s, r = t.situations.c, t.runs.c
    query = sa.select(t.situations, r.started_at, r.until).join(t.runs).where(s.alert_id == alert_id)
    return read(SituationChange, connection.execute(query.order_by(s.situation_id)))


def _figures(alert: Alert) -> Mapping[str, Any]:
    return vars(alert.figures) if alert.figures else _NO_FIGURES


def _row(alert: Alert) -> dict[str, Any]:
    return {**{name: getattr(alert, name) for name in _OWN_COLUMNS}, **_figures(alert)}

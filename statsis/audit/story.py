"""One decision's story: what was known, what was made of it, and who was told."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.content import when
from statsis.monitors.view import rolled_up, total
from statsis.series import Series, Timeline
from statsis.store import alerts, decisions, episodes, monitors, observations, snapshots
from statsis.store.selection import Selection

SHOWN = 14


@dataclass(frozen=True)
class Story:
    title: str
    facts: list[tuple[str, str]]
    counts: list[tuple[date, float, float]]
    """Each period as it was known then and as it is known now."""
    told: list[str]


def _utc(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"


def tell(connection: sa.Connection, d: decisions.ListedDecision) -> Story:
    (monitor,) = monitors.selected(connection, Selection(monitor_id=d.monitor_id))
    series, evidence = monitor.series, json.loads(d.evidence)
    snapshot = snapshots.find(connection, d.snapshot_id)
    marks = [word for word in ("provisional", "backfill") if getattr(d, word)]
    facts = {
        "Outcome": ", ".join([f"alarm of a {d.direction}" if d.direction else d.status, *marks]),
        "Why": d.reason,
        "Score": "" if d.score is None else f"{d.score:.6g}, against a threshold of {d.threshold:.6g}",
        "FDR budget": f"{evidence.pop('budget'):.4g} before this decision" if "budget" in evidence else "",
        "Evidence": ", ".join(f"{name} = {value}" for name, value in evidence.items()),
        "Detector": f"{d.detector}, version {monitor.version}, monitor {monitor.key}",
        "Parameters": ", ".join(f"{name} = {json.dumps(value)}" for name, value in monitor.params.items()),
        "Decided": f"{_utc(d.decided_at)}, in run {d.run_id}",
        "Snapshot": f"{d.snapshot_id}, pulled {_utc(snapshot.pulled_at)} from {snapshot.url}",
        "SHA-256": snapshot.sha256,
    }
    called = decisions.name_of(d.monitor_id, d.number)
    return Story(
        f"Decision {called}: {d.detector} on {series.title}, {when(series, d.period, d.decided_by)}",
        [(name, text) for name, text in facts.items() if text],
        _counts(connection, series, monitor, d),
        list(_told(connection, monitor.series_id, d)),
    )


def _counts(
    connection: sa.Connection, series: Series, monitor: monitors.MonitorRecord, d: decisions.ListedDecision
) -> list[tuple[date, float, float]]:
    known = monitors.counted(connection, monitor)
    versions = [observations.versions(connection, part, stored) for part, stored in known.items()]

    def counts(snapshot_id: int) -> Timeline:
        parts = [v.after(snapshot_id) for v in versions]
        whole = parts[0] if len(parts) == 1 else total(parts)
        whole = whole if whole.cadence == d.decided_by else rolled_up(series, whole)
        return whole.between(periods.shift(d.period, 1 - SHOWN, d.decided_by), d.period)

    then, now = counts(d.last_snapshot_id), counts(snapshots.last_id(connection))
    pairs = enumerate(zip(then.values.tolist(), now.values.tolist(), strict=True))
    return [(then.period(i), old, new) for i, (old, new) in pairs if not (math.isnan(old) and math.isnan(new))]


def _told(connection: sa.Connection, series_id: int, d: decisions.ListedDecision) -> Iterator[str]:
    if d.status != "alarm":
        yield "Nobody: it is no alarm."
        return
    if episodes.was_history(connection, d.monitor_id, d.number):
        yield "Nobody: it was found in the first pass over history, and was over by then."
        return
    rows = alerts.routings(connection, series_id, d.batch_id)
    announced = any("already announced" in row.reason for row in rows if not row.earlier)
    if not rows:
        yield "Nobody yet: the next run reports it."
    for row in rows:
        if row.earlier and not (announced and row.news):
            continue
        who = "The reports folder" if row.recipient == "file" else row.recipient
        if row.status is None:
            yield f"{who}: not sent; {row.reason}."
        else:
            fate = (
                f"sent {_utc(row.attempted_at)}"
                if row.status == "sent"
                else f"{row.status} ({row.error or 'not tried'})"
            )
            what = f'told "{row.news}"' if row.news else "shown again"
            yield f"{who}: {'earlier ' * row.earlier}{what} in bulletin {row.bulletin_id}, {fate}."

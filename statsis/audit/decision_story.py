"""One decision's story."""

import json
from collections.abc import Iterator

import sqlalchemy as sa

from statsis.alerts.words import when
from statsis.audit.screenings import in_words
from statsis.audit.story import Story, copies_to_guests, counts_then_and_now, delivery, making_up_for, utc
from statsis.monitors.nowcast_alarms import NOWCAST
from statsis.store import decisions, episodes, monitors, news, screenings, snapshots
from statsis.store.decisions import ListedDecision, name_of
from statsis.store.selection import Selection


def tell(connection: sa.Connection, d: ListedDecision) -> Story:
    (monitor,) = monitors.selected(connection, Selection(monitor_id=d.monitor_id))
    evidence, snapshot = json.loads(d.evidence), snapshots.find(connection, d.snapshot_id)
    others = [other for other in decisions.of_period(connection, d.monitor_id, d.period) if other.number != d.number]
    budget = evidence.pop("budget", None)
    nowcast = evidence.pop(NOWCAST, None)
    screened = [found for found in screenings.of_monitor(connection, d.monitor_id) if found.number == d.number]
    facts = {
        "Outcome": outcome(d),
        "Why": d.reason,
        "Nowcast": "" if nowcast is None else _nowcast_in_words(d, nowcast),
        "Score": "" if d.score is None else f"{d.score:.6g}, against a threshold of {d.threshold:.6g}",
        "FDR budget": "" if budget is None or d.review else f"{budget:.4g} before this decision",
        "Evidence": ", ".join(f"{name} = {value}" for name, value in evidence.items()),
        "Across series": in_words(screened[0]) if screened else "",
        "Detector": f"{d.detector}, version {monitor.version}, monitor {monitor.key}",
        "Parameters": ", ".join(f"{name} = {json.dumps(value)}" for name, value in monitor.params.items()),
        "Left out": "; ".join(f"{first} to {last}" for first, last in monitor.left_out or ()),
        "Decided": f"{utc(d.decided_at)}, in run {d.run_id}",
        "Snapshot": f"{d.snapshot_id}, pulled {utc(snapshot.pulled_at)} from {snapshot.url}",
        "SHA-256": snapshot.sha256,
        "Understood": snapshot.understood,
        "Same period": "; ".join(f"{name_of(o.monitor_id, o.number)} in run {o.run_id}: {outcome(o)}" for o in others),
    }
    called = f"{'Review' if d.review else 'Decision'} {name_of(d.monitor_id, d.number)}"
    return Story(
        title=f"{called}: {d.detector} on {d.series.title}, {when(d.series, d.period, d.decided_by)}",
        facts=[(name, text) for name, text in facts.items() if text],
        counts=counts_then_and_now(connection, monitor, d.decided_by, d.period, d.last_snapshot_id),
        told=list(_told(connection, monitor.series_id, d)),
    )


def _nowcast_in_words(d: ListedDecision, used: float) -> str:
    return (
        f"it was taken to have {used:,.6g} cases, with {d.count or 0:,.6g} reported so far; "
        "the periods before it were corrected for late reports too"
    )


def outcome(d: ListedDecision) -> str:
    marks = [word for word in ("provisional", "backfill", "review") if getattr(d, word)]
    return ", ".join([f"alarm of a {d.direction}" if d.direction else d.status, *marks])


def _told(connection: sa.Connection, series_id: int, d: ListedDecision) -> Iterator[str]:
    if d.status != "alarm":
        yield "Nobody: it is no alarm."
        return
    if not d.review and episodes.was_history(connection, d.monitor_id, d.number):
        yield "Nobody: it was found in the first pass over history, and was over by then."
        return
    if (run_id := news.run_that_reported(connection, d.batch_id)) is None:
        yield "Nobody yet: the next run reports it."
        return
    routings = news.routings(connection, series_id)
    own = [routing for routing in routings if routing.run_id == run_id]
    if not own:
        yield "Nobody: it only repeats an earlier alarm."
    for routing in own:
        before = [r for r in routings if r.recipient == routing.recipient and r.run_id < run_id and r.news]
        if routing.code in ("already_told", "not_repeated") and before:
            yield delivery(before[-1], "earlier ")
        yield delivery(routing)
        if later := making_up_for(routing, routings):
            yield delivery(later, "later ")
    yield from copies_to_guests(connection, own)

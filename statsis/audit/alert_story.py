"""One alert's story: what was usual, each change of its situation, why it closed, and who was told."""

import re
from dataclasses import replace
from datetime import date

import sqlalchemy as sa

from statsis import periods
from statsis.alerts import words
from statsis.alerts.situations import MEANING, Alert
from statsis.audit.story import Story, copies_to_guests, counts_then_and_now, delivery, making_up_for, utc
from statsis.detectors.base import number
from statsis.periods import SCALES
from statsis.store import actions, alerts, monitors, news
from statsis.store.selection import Selection


def number_in(name: str) -> int | None:
    """The number of an alert, from "A12" or "12"."""
    found = re.fullmatch(r"A?(\d{1,9})", name.strip(), re.IGNORECASE)
    return int(found[1]) if found else None


def behind(connection: sa.Connection, monitor_id: int, day: date) -> Alert | None:
    """The alert that tells how a monitor's series stood on that day: the open one, or else the last that closed."""
    (monitor,) = monitors.selected(connection, Selection(monitor_id=monitor_id))
    begun = [alert for alert in alerts.of_series(connection, monitor.series_id) if alert.first_day <= day]
    if not begun:
        return None
    last = max(begun, key=lambda alert: (alert.is_open, alert.judged_through))
    alike = [alert for alert in begun if alert.is_open or alert.judged_through >= min(day, last.first_day)]
    return max(
        alike or [last], key=lambda a: (a.is_open or a.judged_through >= day, a.level == "confirmed", a.first_day)
    )


def tell(connection: sa.Connection, alert: Alert) -> Story:
    series = replace(alert.series, population=None)  # today's need not be the one that was known then
    figures, changes = alert.figures, alerts.changes(connection, alert.alert_id)
    facts = [
        ("Situation", f"{words.standing(alert)}. {words.describe(series, alert.kind, alert.reason, figures)}"),
        ("Reason code", alert.reason),
        ("Alarms", f"{alert.first_day} to {alert.last_day}; it opened in run {alert.began_run_id}"),
    ]
    if figures:
        scale = SCALES[series.cadence]
        gap, window = periods.span(scale.quiet_gap, series.cadence), scale.window
        if figures.is_case_by_case:
            gap = periods.span(scale.case_free, window)
        facts += [
            (
                "Usual",
                f"{number(figures.usual)} a {window} before it opened, with noise of up to {number(figures.noise)}",
            ),
            ("Peak", f"{number(figures.peak)} in {periods.window_label(figures.peak_day, series.cadence)}"),
            (
                "Near usual",
                f"at most {number(figures.near_usual)} a {window}; it must be reported, settled and held for {gap}",
            ),
        ]
    if not alert.is_open:
        facts.append(
            ("Closed", f"{alert.ended_on}, in run {alert.ended_run_id}, on the counts to {alert.judged_through}")
        )
    done = [action for action in actions.every(connection) if action.alert_id == alert.alert_id]
    facts += [("Action", f"{utc(action.done_at)}: {action.who} {action.words}: {action.reason}") for action in done]

    history = [
        (
            f"{change.until or change.started_at.date()}, run {change.run_id}",
            words.headline(MEANING[change.reason][1], alert.level),
            words.describe(series, MEANING[change.reason][1], change.reason, change.figures),
        )
        for change in changes
    ]
    counts, caption = [], ""
    if changes and (last := changes[-1]).figures:
        caption = f"The counts behind its last change, in run {last.run_id}"
        selection = Selection(places=[series.place], diseases=[series.disease])
        monitor = next(m for m in monitors.selected(connection, selection) if m.series_id == alert.series_id)
        counts = counts_then_and_now(connection, monitor, series.cadence, last.figures.day, last.last_snapshot_id)
    return Story(
        f"Alert A{alert.alert_id}: {series.title}, {alert.level}",
        facts,
        counts,
        _told(connection, alert),
        history,
        caption,
    )


def _told(connection: sa.Connection, alert: Alert) -> list[str]:
    """Every reader's news of its series while it was open or about it since; and who was not told at each end."""
    about_it = news.runs_that_told(connection, alert.series_id, alert.alert_id)
    routings = news.routings(connection, alert.series_id)

    def bears_on_it(routing: news.Routing) -> bool:
        is_during = alert.began_run_id <= routing.run_id <= (alert.ended_run_id or routing.run_id)
        is_at_an_end = routing.run_id in (alert.began_run_id, alert.ended_run_id)
        return (routing.run_id, routing.recipient) in about_it or bool(is_during and routing.news) or is_at_an_end

    own = list(filter(bears_on_it, routings))
    wanted = {*own, *(making_up_for(routing, routings) for routing in own)}
    shown = [routing for routing in routings if routing in wanted]
    lines = [f"Run {routing.run_id}. {delivery(routing)}" for routing in shown]
    return [*lines, *copies_to_guests(connection, shown)] or ["Nobody."]

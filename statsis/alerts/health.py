"""How each feed is doing, and whether that is news."""

from collections.abc import Sequence
from datetime import date, datetime

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.content import FeedHealth
from statsis.config import Config
from statsis.feeds.base import Feed
from statsis.store import runs, snapshots

ENDED_AFTER_DAYS = 365
REMARKS = {"columns": "changed its columns", "history": "rewrote its history"}


def conditions(connection: sa.Connection, config: Config, feeds: Sequence[str], today: date) -> list[FeedHealth]:
    """Each feed's state after its latest pull, and what went wrong in deciding on it."""
    told = runs.told(connection)
    latest = snapshots.latest(connection, feeds)
    found = []
    for name in feeds:
        if (snapshot := latest.get(name)) is None:
            continue
        state, message = _state(config.feeds[name], snapshot, today)
        # Waiting for a key is part of setting up, not something to mail people about.
        before = told.get((name, "feed"), "ok")
        found.append(FeedHealth(name, "feed", state, message, state not in (before, "skipped")))

        problems = runs.problems(connection, snapshot.run_id, name)
        was_failing = told.get((name, "detectors")) == "failed"
        if problems:
            more = f"; and {len(problems) - 3} more" if len(problems) > 3 else ""
            found.append(FeedHealth(name, "detectors", "failed", "; ".join(problems[:3]) + more, not was_failing))
        elif was_failing:
            found.append(FeedHealth(name, "detectors", "ok", "every watch is decided again", True))
    for remark in snapshots.remarks(connection, runs.reported(connection)[1]):
        found.append(FeedHealth(remark.feed, remark.topic, REMARKS[remark.topic], remark.message, True))
    return found


def overdue(connection: sa.Connection, config: Config, now: datetime) -> list[str]:
    """The feeds that no run has seen to for too long, in words. One never pulled counts from the first run."""
    served, first = runs.last_served(connection), runs.first_start(connection) or now
    return [
        f"{name} was last pulled {served[name]:%Y-%m-%d %H:%M} UTC" if name in served else f"{name} was never pulled"
        for name, feed in config.feeds.items()
        if now - served.get(name, first) > feed.overdue_after
    ]


def _state(feed: Feed, snapshot: snapshots.Snapshot, today: date) -> tuple[str, str]:
    if snapshot.outcome != "ok":
        return snapshot.outcome, snapshot.message
    if snapshot.newest_day is None:
        return "ok", f"no counts up to {periods.label(today, 'day')}"
    newest = f"counts to {periods.label(snapshot.newest_day, 'day')}"
    age = periods.steps_between(snapshot.newest_day, today, "day")
    if age > max(ENDED_AFTER_DAYS, feed.stale_after_days):
        return "ended", f"{newest}, {periods.ago(age)}; the publisher seems to have stopped"
    if age > feed.stale_after_days:
        return "stale", f"{newest}, {periods.ago(age)}; newer ones are overdue"
    return "ok", "; ".join(filter(None, (newest, snapshot.message)))

"""How each feed is doing, and whether that is news."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from statsis import periods
from statsis.config import Config
from statsis.feeds.base import Feed
from statsis.feeds.file import File
from statsis.periods import YEAR_DAYS, Cadence

Topic = Literal["feed", "detectors", "columns", "history", "reading", "stopped"]
REMARKS = {
    "columns": "changed its columns",
    "history": "rewrote its history",
    "reading": "is now read differently",
    "stopped": "has stopped in part",
}
_HEADLINES = {"ok": "recovered", "stale": "is stale", "held": "is held", "ended": "has stopped"}


@dataclass(frozen=True)
class FeedFacts:
    """A feed's latest pull, and what has been said about it."""

    feed: str
    outcome: str
    message: str
    newest_day: date | None
    cadence: Cadence
    """That of its newest count, which says when the next is due."""
    problems: Sequence[str]
    """What went wrong in deciding on it."""
    remarks: Sequence[tuple[Topic, str]]
    """Those made since the last report."""
    told: Mapping[str, str]
    """The state last reported, by topic."""


@dataclass(frozen=True)
class FeedHealth:
    feed: str
    topic: Topic
    state: str
    message: str
    is_new: bool

    @property
    def is_failure(self) -> bool:
        return self.state in ("failed", "held")

    @property
    def sentence(self) -> str:
        return self.message if self.message.endswith("?") else f"{self.message}."

    @property
    def headline(self) -> str:
        what = f"Detection on {self.feed}" if self.topic == "detectors" else f"Feed {self.feed}"
        return f"{what} {_HEADLINES.get(self.state, self.state)}"


def feed_health(feeds: Sequence[FeedFacts], config: Config, today: date) -> list[FeedHealth]:
    found = []
    for facts in feeds:
        name, problems = facts.feed, facts.problems
        state, message = _state(config.feeds[name], facts, today)
        # Waiting for a key is part of setting up, not something to mail people about.
        found.append(FeedHealth(name, "feed", state, message, state not in (facts.told.get("feed", "ok"), "skipped")))

        was_failing = facts.told.get("detectors") == "failed"
        if problems:
            more = f"; and {len(problems) - 3} more" if len(problems) > 3 else ""
            found.append(FeedHealth(name, "detectors", "failed", "; ".join(problems[:3]) + more, not was_failing))
        elif was_failing:
            found.append(FeedHealth(name, "detectors", "ok", "every watch is decided again", True))
        found += [FeedHealth(name, topic, REMARKS[topic], remark, True) for topic, remark in facts.remarks]
    return found


def overdue(config: Config, served: Mapping[str, datetime], first_run: datetime, now: datetime) -> list[str]:
    """The feeds that no run has seen to for too long, in words. One never pulled counts from the first run."""
    return [
        f"{name} was last pulled {served[name]:%Y-%m-%d %H:%M} UTC" if name in served else f"{name} was never pulled"
        for name, feed in config.feeds.items()
        if now - served.get(name, first_run) > feed.overdue_after
    ]


def _state(feed: Feed, facts: FeedFacts, today: date) -> tuple[str, str]:
    if facts.outcome != "ok":
        return facts.outcome, facts.message
    state, message = freshness(feed, facts.newest_day, facts.cadence, today)
    if state != "ok" or facts.newest_day is None:
        return state, message
    with_own_line = [remark for _, remark in facts.remarks]
    return state, "; ".join(
        [message, *(note for note in facts.message.split("; ") if note and note not in with_own_line)]
    )


def freshness(feed: Feed, newest_day: date | None, cadence: Cadence, today: date) -> tuple[str, str]:
    """The state of a feed that could be read, and the words for it."""
    if newest_day is None:
        return "ok", f"no counts up to {periods.label(today, 'day')}"
    newest = f"counts to {periods.label(newest_day, 'day')}"
    age, stale_after_days = periods.steps_between(newest_day, today, "day"), feed.stale_after(cadence)
    if age > max(YEAR_DAYS, stale_after_days):
        is_own_file = isinstance(feed, File) or feed.is_saved_file
        cause = "the file seems to be no longer updated" if is_own_file else "the publisher seems to have stopped"
        return "ended", f"{newest}, {periods.ago(age)}; {cause}"
    if age > stale_after_days:
        return "stale", f"{newest}, {periods.ago(age)}; newer ones are overdue"
    return "ok", newest

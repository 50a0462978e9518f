"""Watched places and diseases that have stopped while their feed goes on. Their silence must not pass for good news."""

from collections.abc import Collection, Mapping
from datetime import date

from statsis import periods
from statsis.feeds.base import Feed
from statsis.series import Timelines

NAMED = 5


def stopped(feed: Feed, table: Timelines, names: Collection[str], today: date) -> dict[str, date]:
    """Those of these places and diseases whose newest count is overdue, each with that count's last day."""
    wanted, newest, current = {name.casefold() for name in names}, dict[str, date](), set()
    for series, timeline in table.items():
        if span := timeline.known_span():
            last_day = periods.last_day(span[1], series.cadence)
            for name in (series.place, series.disease):
                newest[name] = max(newest.get(name, date.min), last_day)
                if (today - last_day).days <= feed.stale_after(series.cadence):
                    current.add(name)
    if not current:  # the whole feed is stale, which is told by itself
        return {}
    return {name: day for name, day in sorted(newest.items()) if name.casefold() in wanted and name not in current}


def in_words(last_days: Mapping[str, date]) -> str:
    named = [f"{name} after {periods.label(day, 'day')}" for name, day in last_days.items()]
    more = f", or {len(named) - NAMED:,} more" if len(named) > NAMED else ""
    return f"it has no counts of {', or of '.join(named[:NAMED])}{more}" if named else ""

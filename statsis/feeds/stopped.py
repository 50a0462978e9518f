"""Watched places and diseases that have stopped while their feed goes on. Their silence must not pass for good news."""

from collections.abc import Collection, Mapping
from datetime import date

from statsis import periods
from statsis.feeds.base import Feed
from statsis.series import Timelines

MOST_NAMED = 5


def stopped(feed: Feed, table: Timelines, names: Collection[str], today: date) -> dict[str, date | None]:
    """Each of these places and diseases whose newest count is overdue, with that count's last day if it has one.

    So too a watched disease that has stopped in one of these places alone. Strata may come and go.
    """
    wanted = {name.casefold() for name in names}
    last_days: dict[tuple[str, ...], date | None] = {}
    current: set[tuple[str, ...]] = set()
    goes_on = False
    for series, timeline in table.items():
        last_day = timeline.last_counted_day()
        subjects: list[tuple[str, ...]] = [
            (name,) for name in (series.place, series.disease) if name.casefold() in wanted
        ]
        if last_day and series.place.casefold() in wanted and series.disease and feed.purpose.includes(series):
            subjects.append((series.disease, series.place))
        for subject in subjects:
            last_days[subject] = max(filter(None, (last_day, last_days.get(subject))), default=None)
        if last_day and (today - last_day).days <= feed.stale_after(series.cadence):
            current.update(subjects)
            goes_on = True
    if not goes_on:  # the whole feed is stale, which is told by itself
        return {}
    overdue = last_days.keys() - current
    return {
        " in ".join(subject): last_days[subject]
        for subject in sorted(overdue)
        if len(subject) == 1 or not any((name,) in overdue for name in subject)
    }


def in_words(last_days: Mapping[str, date | None]) -> str:
    named = [name + (f" after {periods.label(day, 'day')}" if day else "") for name, day in last_days.items()]
    more = f", or {len(named) - MOST_NAMED:,} more" if len(named) > MOST_NAMED else ""
    return f"it has no counts of {', or of '.join(named[:MOST_NAMED])}{more}" if named else ""

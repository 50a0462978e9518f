"""Line lists, and tables that leave out their zeros: which periods without a row had no cases."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

from statsis.feeds.changes import Change, Changes
from statsis.libraries import np
from statsis.reading import absent
from statsis.series import Timeline, Timelines

LONGEST_PAUSE_DAYS = 60
FEW_PERIODS = 3


def with_zeros(
    pulled: Timelines, stored: Timelines, today: date, until: date | None, *, is_line_list: bool
) -> Timelines:
    """Every series over all the periods that the pull speaks for.

    A stored series that it does not list had no cases, if that takes back only a few. If it had more, it was dropped.
    """
    first, last = min(timeline.first for timeline in pulled.values()), _last_period(pulled, today, until, is_line_list)
    table, cadences = dict(pulled), {series.cadence for series in pulled}
    for series, timeline in stored.items():
        is_unlisted = series not in pulled and series.cadence in cadences and timeline.known_span()
        if is_unlisted and np.count_nonzero(timeline.between(first, timeline.last).values > 0) <= FEW_PERIODS:
            table[series] = replace(timeline, values=np.empty(0))
    return absent.filled_with_zeros(table, first, last)


def with_empty_past(changes: Changes, stored: Timelines) -> Changes:
    """A series that is listed for the first time has been 0 since its feed began."""
    began = min((span[0] for timeline in stored.values() if (span := timeline.known_span())), default=date.max)

    def extended(change: Change) -> Change:
        after = change.after.between(began, change.after.last)
        added = len(after.values) - len(change.after.values)
        after.values[:added] = 0
        covered = slice(change.covered.start + added, change.covered.stop + added)
        return Change.of(None, after, covered)

    return {s: extended(c) if s not in stored and began < c.after.first else c for s, c in changes.items()}


def _last_period(pulled: Timelines, today: date, until: date | None, is_line_list: bool) -> date:
    """A row dated in the future, or far beyond a replayed day, does not show that the days before it were empty."""

    def listed(timeline: Timeline) -> list[date]:
        has_row = timeline.values > 0 if is_line_list else ~np.isnan(timeline.values)
        return [timeline.period(at) for at in np.flatnonzero(has_row).tolist()]

    end, horizon = max(timeline.last for timeline in pulled.values()), min(today, until or today)
    if end <= horizon:
        return end
    days = sorted({day for timeline in pulled.values() for day in listed(timeline)})
    earlier, later = [day for day in days if day <= horizon], [day for day in days if day > horizon]
    if earlier and is_line_list and not later and end > today:  # its title names a day that is yet to come
        return earlier[-1]
    if earlier and later and (later[0] > today or (later[0] - earlier[-1]).days > LONGEST_PAUSE_DAYS):
        return earlier[-1]
    return horizon

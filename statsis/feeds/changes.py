"""What a pull does to the series as they are stored, and whether that looks like a fault."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import NDArray, np
from statsis.series import MUCH, Series, Timeline, Timelines
from statsis.spool import Spool
from statsis.stats.compiled import Floats

ENOUGH = 20
"""Fewer rows or cases than this say nothing about a feed's health."""
TYPING_ERRORS = 3
REWRITTEN_SHARE = 0.25
LEAST_REVISION = {"count": 10, "rate": 1}


@dataclass(frozen=True, eq=False)
class Change:
    """What a pull does to one series."""

    stored: Timeline | None
    after: Timeline
    covered: slice
    """The periods of `after` that the pull speaks for."""
    positions: NDArray[np.intp]
    """Those whose value is new, changed or withdrawn."""
    corrected: NDArray[np.intp]
    """Those of them that had a value."""

    @classmethod
    def of(cls, stored: Timeline | None, after: Timeline, covered: slice) -> Change:
        old, new = _in_step(stored, after), after.values
        differ = (old != new).nonzero()[0]  # as any two NaN do
        was_known = ~np.isnan(old[differ])
        return cls(stored, after, covered, differ[was_known | ~np.isnan(new[differ])], differ[was_known])

    @property
    def before(self) -> NDArray[np.float64]:
        """The stored values, over the periods of `after`."""
        return _in_step(self.stored, self.after)

    @property
    def first_changed(self) -> date | None:
        return self.after.period(int(self.positions[0])) if len(self.positions) else None


def _in_step(timeline: Timeline | None, other: Timeline) -> NDArray[np.float64]:
    return timeline.between(other.first, other.last).values if timeline else np.full(len(other.values), np.nan)


Changes = dict[Series, Change]


def compare(stored: Timelines, pulled: Timelines, *, until: date | None, complete: bool) -> Changes:
    """A pull speaks for every period from its first on, so one of recent weeks withdraws nothing older."""
    pulled = {series: timeline for series, timeline in pulled.items() if len(timeline.values)}
    if not pulled:
        return {}
    since = date.min if complete else min(timeline.first for timeline in pulled.values())
    changes, spool = {}, Spool()
    for series in {**stored, **pulled}:
        old, new = stored.get(series), pulled.get(series)
        if old and new and old.period(old.index(new.first)) != new.first:
            raise InputError(
                f"the weeks of {series.title} began on {old.first:%A}s and now begin on {new.first:%A}s; "
                "put the week rule back, or give the feed a new name"
            )
        spans = [(timeline.first, timeline.last) for timeline in (old, new) if timeline]
        first, last = min(span[0] for span in spans), max(span[1] for span in spans)
        length = periods.steps_between(first, last, series.cadence) + 1
        stop = periods.periods_ended(first, until, series.cadence) if until else length
        covered = slice(max(periods.steps_between(first, since, series.cadence), 0), max(stop, 0))
        if new and spans[-1] == (first, last) and covered.start == 0 and stop >= length:
            after = new
        else:
            after = Timeline(first, series.cadence, np.full(length, np.nan))
            after.values[:] = _in_step(old, after)
            after.values[covered] = _in_step(new, after)[covered]
        changes[series] = Change.of(old, spool.keep(after), covered)
    return changes


def against(stored: Timelines, changes: Changes) -> Changes:
    """The same outcomes, as changes to these series and not to those that they were found from."""
    return {s: Change.of(stored.get(s), change.after, slice(0, change.covered.stop)) for s, change in changes.items()}


def _versions(changes: Changes, through: date = date.max) -> Iterator[tuple[Floats, Floats]]:
    """For each series, the old and the new value of each covered period that had one."""
    for change in changes.values():
        covered = slice(change.covered.start, min(change.covered.stop, max(change.after.index(through) + 1, 0)))
        old, new = change.before[covered], change.after.values[covered]
        yield old[was_known := ~np.isnan(old)], new[was_known]


def _corrects_nothing(changes: Changes) -> bool:
    return not any(len(change.corrected) for change in changes.values())


def loss(changes: Changes) -> str:
    """Why the pull should be kept out, or nothing."""
    if _corrects_nothing(changes):
        return ""
    rows, kept, old_cases, new_cases = 0, 0, 0.0, 0.0
    worst: list[tuple[float, float, float]] = []
    for old, new in _versions(changes):
        rows, kept = rows + len(old), kept + int(np.count_nonzero(is_kept := ~np.isnan(new)))
        new = np.where(is_kept, new, 0)
        old_cases, new_cases = old_cases + old.sum(), new_cases + new.sum()
        at = (new - old).argsort()[:TYPING_ERRORS]
        worst = sorted([*worst, *zip((new - old)[at], old[at], new[at], strict=True)])[:TYPING_ERRORS]
    if rows >= ENOUGH and 2 * kept < rows:
        return f"it has only {kept:,} of the {rows:,} rows that are stored for the same periods"
    if 2 * new_cases >= old_cases:
        return ""
    # Mending a few typing errors can take most of the cases away, and must not be kept out.
    errors = worst[: rows // 10]
    other_old, other_new = old_cases - sum(e[1] for e in errors), new_cases - sum(e[2] for e in errors)
    if other_old >= ENOUGH and 2 * other_new < other_old:
        return f"it has only {new_cases:,.0f} of the {old_cases:,.0f} cases that are stored for the same periods"
    return ""


def rewriting(changes: Changes, settled_through: date) -> str:
    """What to tell readers if much of the settled past has changed, or nothing."""
    if _corrects_nothing(changes):
        return ""
    rows, changed, old_cases, new_cases = 0, 0, 0.0, 0.0
    for old, new in _versions(changes, settled_through):
        rows, changed = rows + len(old), changed + int(np.count_nonzero(old != new))
        old_cases, new_cases = old_cases + old.sum(), new_cases + np.nansum(new)
    if changed < max(ENOUGH, REWRITTEN_SHARE * rows):
        return ""
    return (
        f"{changed:,} of {rows:,} settled counts changed, and their sum went from {old_cases:,.0f} to "
        f"{new_cases:,.0f}; earlier decisions stand as they were made"
    )


def large_revisions(series: Series, change: Change) -> Iterator[tuple[date, float, float | None]]:
    """Each period that changed by a quarter and by 10 cases, with its old value and its new one, if any."""
    if not len(change.corrected):
        return
    old, new = change.before, change.after.values
    for at in np.flatnonzero(np.abs(np.nan_to_num(new) - old) >= np.maximum(MUCH * old, LEAST_REVISION[series.unit])):
        yield change.after.period(int(at)), float(old[at]), None if np.isnan(new[at]) else float(new[at])

"""What a pull does to the series as they are stored, and whether that looks like a fault."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import NDArray, np
from statsis.series import MUCH, Series, Timeline, Timelines

ENOUGH = 20
"""Fewer rows or cases than this say nothing about a feed's health."""
TYPING_ERRORS = 3
REWRITTEN_SHARE = 0.25
LEAST_REVISION = {"count": 10, "rate": 1}


@dataclass(frozen=True, eq=False)
class Change:
    """One series before and after a pull, over the same periods."""

    before: Timeline
    after: Timeline
    covered: slice
    """The periods that the pull speaks for."""

    @cached_property
    def positions(self) -> NDArray[np.int64]:
        old, new = self.before.values, self.after.values
        return np.flatnonzero((old != new) & ~(np.isnan(old) & np.isnan(new)))

    @property
    def first_changed(self) -> date | None:
        positions = self.positions
        return self.after.period(int(positions[0])) if len(positions) else None


Changes = dict[Series, Change]


def stored_names(pulled: Timelines, stored: Timelines) -> dict[Series, Series]:
    """What each pulled series is stored as: a name in another letter case is the same, and a series keeps its unit.

    Only a count whose figures are now mostly fractions is another series: a rate that had been whole by chance.
    """

    def likeness(s: Series) -> tuple[str, ...]:
        return s.place.casefold(), s.disease.casefold(), s.stratum.casefold(), s.cadence

    def is_live(series: Series) -> tuple[bool, Series]:
        return stored[series].known_span() is not None, series

    known = {likeness(series): series for series in sorted(stored, key=is_live)}
    names = {series: series for series in pulled}
    for series, timeline in pulled.items():
        if same := known.get(likeness(series)):
            figures = timeline.values[timeline.values > 0] if series.unit != same.unit else ()
            has_become_rate = series.unit == "rate" and np.count_nonzero(np.mod(figures, 1)) > max(len(figures) / 2, 3)
            names[series] = replace(
                series,
                place=same.place,
                disease=same.disease,
                stratum=same.stratum,
                unit="rate" if has_become_rate else same.unit,
            )
    return names


def compare(stored: Timelines, pulled: Timelines, *, until: date | None, complete: bool) -> Changes:
    """A pull speaks for every period from its first on, so one of recent weeks withdraws nothing older."""
    pulled = {series: timeline for series, timeline in pulled.items() if len(timeline.values)}
    if not pulled:
        return {}
    since = date.min if complete else min(timeline.first for timeline in pulled.values())
    changes = {}
    for series in {**stored, **pulled}:
        old, new = stored.get(series), pulled.get(series)
        if old and new and old.period(old.index(new.first)) != new.first:
            raise InputError(
                f"the weeks of {series.title} began on {old.first:%A}s and now begin on {new.first:%A}s; "
                "put the week rule back, or give the feed a new name"
            )
        both = [timeline for timeline in (old, new) if timeline]
        first, last = min(t.first for t in both), max(t.last for t in both)
        empty = Timeline(first, series.cadence, np.empty(0))
        before, after = (old or empty).between(first, last), (old or empty).between(first, last)
        stop = before.index(periods.last_ended(first, until, series.cadence)) + 1 if until else len(before.values)
        covered = slice(max(before.index(since), 0), max(stop, 0))
        after.values[covered] = (new or empty).between(first, last).values[covered]
        changes[series] = Change(before, after, covered)
    return changes


def against(stored: Timelines, changes: Changes) -> Changes:
    """The same outcomes, as changes to these series and not to those that they were found from."""

    def rebased(change: Change, old: Timeline | None) -> Change:
        first, last = change.after.first, change.after.last
        before = (old or replace(change.after, values=np.empty(0))).between(first, last)
        return Change(before, change.after, slice(0, change.covered.stop))

    return {series: rebased(change, stored.get(series)) for series, change in changes.items()}


def _versions(changes: Changes, through: date = date.max) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The old and the new value of each covered period that had one."""
    olds, news = [np.empty(0)], [np.empty(0)]
    for change in changes.values():
        covered = slice(change.covered.start, min(change.covered.stop, max(change.before.index(through) + 1, 0)))
        olds.append(change.before.values[covered])
        news.append(change.after.values[covered])
    old, new = np.concatenate(olds), np.concatenate(news)
    return old[~np.isnan(old)], new[~np.isnan(old)]


def loss(changes: Changes) -> str:
    """Why the pull should be kept out, or nothing."""
    old, new = _versions(changes)
    if len(old) >= ENOUGH and 2 * (kept := int((~np.isnan(new)).sum())) < len(old):
        return f"it has only {kept:,} of the {len(old):,} rows that are stored for the same periods"
    if 2 * np.nansum(new) >= old.sum():
        return ""
    # Mending a few typing errors can take most of the cases away, and must not be kept out.
    others = np.argsort(np.nan_to_num(new) - old)[min(TYPING_ERRORS, len(old) // 10) :]
    if old[others].sum() >= ENOUGH and 2 * np.nansum(new[others]) < old[others].sum():
        return f"it has only {np.nansum(new):,.0f} of the {old.sum():,.0f} cases that are stored for the same periods"
    return ""


def rewriting(changes: Changes, settled_through: date) -> str:
    """What to tell readers if much of the settled past has changed, or nothing."""
    old, new = _versions(changes, settled_through)
    if (changed := int((old != new).sum())) < max(ENOUGH, REWRITTEN_SHARE * len(old)):
        return ""
    return (
        f"{changed:,} of {len(old):,} settled counts changed, and their sum went from {old.sum():,.0f} to "
        f"{np.nansum(new):,.0f}; earlier decisions stand as they were made"
    )


def large_revisions(series: Series, change: Change) -> Iterator[tuple[date, float, float | None]]:
    """Each period that changed by a quarter and by 10 cases, with its old value and its new one, if any."""
    old, new = change.before.values, change.after.values
    for at in np.flatnonzero(np.abs(np.nan_to_num(new) - old) >= np.maximum(MUCH * old, LEAST_REVISION[series.unit])):
        yield change.before.period(int(at)), float(old[at]), None if np.isnan(new[at]) else float(new[at])

"""Stored counts that came from another reading of the same file, and what they should have been.

A pull is then compared with the mended counts, so that a correction is not held as a loss, and a loss still is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from statsis import periods
from statsis.feeds.changes import Changes
from statsis.libraries import np
from statsis.reading import renaming
from statsis.reading.assemble import Parsed
from statsis.reading.hints import LABELS
from statsis.series import Series, Timeline, Timelines, with_counts
from statsis.spool import Spool

Mend = tuple[Series, Timeline | None, str]
"""A series, what it should hold or None if it should not be there, and the cause in words."""

FEW = 3


@dataclass
class Rereading:
    stored: Timelines
    retired: set[Series] = field(default_factory=set)
    causes: list[str] = field(default_factory=list)


def reread(stored: Timelines, pulled: Parsed) -> Rereading:
    found = Rereading(dict(stored))
    live, spool = with_counts(stored), Spool()
    for rule in _RULES:
        for series, mended, cause in rule(live, pulled):
            old = found.stored.get(series, mended)
            assert old is not None
            if mended is None:
                found.retired.add(series)
                mended = _emptied(old)
            whole = mended.between(min(old.first, mended.first), max(old.last, mended.last))
            found.stored[series] = spool.keep(whole)
            if cause not in found.causes:
                found.causes.append(cause)
        if found.causes:
            live = with_counts(found.stored)
    return found


def in_words(found: Rereading, changes: Changes, *, is_same_file: bool) -> str:
    """What to tell the operator, or nothing. Where the file has not changed, any correction comes from its reading."""
    if not (found.causes or is_same_file):
        return ""
    if not (corrected := sum(len(change.corrected) for change in changes.values())):
        return ""
    causes = "; ".join(found.causes[:5]) or "the file is the same"
    counts = f"{corrected:,} stored {'count was' if corrected == 1 else 'counts were'}"
    return f"{causes}, so {counts} corrected or withdrawn; earlier decisions stand as they were made"


def _emptied(timeline: Timeline) -> Timeline:
    return replace(timeline, values=np.full(len(timeline.values), np.nan))


def _agreement(old: Timeline, new: Timeline) -> int:
    """In how many periods with cases the two agree."""
    return int(((old.between(new.first, new.last).values == new.values) & (new.values > 0)).sum())


def _renamed_places(stored: Timelines, pulled: Parsed) -> Iterator[Mend]:
    """The new name takes over what is stored, which may reach further back than the file."""
    renamed = pulled.choices.renamed
    heirs = {series: renaming.new_name(series, renamed) for series in stored if renamed and series not in pulled}
    for heir in {heir for heir in heirs.values() if heir in pulled}:
        old = [series for series in heirs if heirs[series] == heir]
        cause = f'"{old[0].place}" is joined to "{heir.place}"'
        yield heir, renaming.added_up([stored[series] for series in (*old, heir) if series in stored]), cause
        yield from ((series, None, cause) for series in old)


def _figures_taken_for_series(stored: Timelines, pulled: Parsed) -> Iterator[Mend]:
    set_aside = {heading.casefold() for heading in pulled.choices.set_aside}
    for series in stored:
        for name in (getattr(series, role) for role in LABELS):
            if name.casefold() in set_aside and series not in pulled:
                yield series, None, f'"{name}" had been taken for cases'


def _totals_taken_for_cases(stored: Timelines, pulled: Parsed) -> Iterator[Mend]:
    if not pulled.choices.are_totals:
        return
    increases = {s: replace(t, values=np.diff(t.values, prepend=np.nan).round(9)) for s, t in stored.items()}
    shared = [series for series in pulled if series in stored]
    as_totals, as_cases = (sum(_agreement(table[s], pulled[s]) for s in shared) for table in (increases, stored))
    if as_totals > as_cases:
        for series, timeline in increases.items():
            yield series, timeline, "running totals had been taken for new cases"


def _rows_taken_for_cases(stored: Timelines, pulled: Parsed) -> Iterator[Mend]:
    """Each row of a table of counts was one case, so that no period has more."""
    for series in () if pulled.is_line_list else filter(stored.__contains__, pulled):
        old, new = stored[series], pulled[series]
        if np.fmax.reduce(old.values) != 1:
            continue
        is_outgrown = (old.between(new.first, new.last).values == 1) & (new.values > 1)
        if is_outgrown.sum() >= max(FEW, (old.values == 1).sum() / 4):
            yield series, _emptied(old), "its rows had been counted as single cases"


def _periods_taken_for_days(stored: Timelines, pulled: Parsed) -> Iterator[Mend]:
    """Weeks or months were stored as days, with nothing between them."""
    if not pulled or (cadence := next(iter(pulled)).cadence) == "day":
        return
    for series, old in stored.items():
        new = pulled.get(replace(series, cadence=cadence)) if series.cadence == "day" else None
        if new is not None:
            with_cases = [new.index(old.period(at)) for at in np.flatnonzero(old.values > 0).tolist()]
            if len(set(with_cases)) == len(with_cases) >= FEW:
                yield series, None, f"its {cadence}s had been taken for days"


def _rows_in_the_wrong_period(stored: Timelines, pulled: Parsed) -> Iterator[Mend]:
    """Beyond either end of the pull, the only stored cases are of rows that it does not believe. Their zeros go too."""
    if not pulled.choices.disowned:
        return
    grid = next(iter(pulled.values()))
    first, last = min(t.first for t in pulled.values()), max(t.last for t in pulled.values())
    alike = {series: timeline for series, timeline in stored.items() if series.cadence == grid.cadence}
    with_cases = {t.period(at) for t in alike.values() for at in np.flatnonzero(t.values > 0).tolist()}
    disowned = {grid.period(grid.index(day)) for day in pulled.choices.disowned}
    before, after = {day for day in with_cases if day < first}, {day for day in with_cases if day > last}
    wrong = [days for days in (before, after) if days and days <= disowned]
    for series, old in alike.items() if wrong else ():
        kept = old.between(first if before in wrong else old.first, last if after in wrong else old.last)
        yield series, kept, f"the cases of {periods.label(min(wrong[0]), grid.cadence)} were no count of that period"


_RULES: tuple[Callable[[Timelines, Parsed], Iterator[Mend]], ...] = (
    _figures_taken_for_series,
    _periods_taken_for_days,
    _renamed_places,
    _totals_taken_for_cases,
    _rows_taken_for_cases,
    _rows_in_the_wrong_period,
)

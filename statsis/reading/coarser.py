"""Add up days into the weeks or months that the user asks for. A part of one is not its count."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import NDArray, np
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints
from statsis.series import Timeline, Timelines


class Coarser(NamedTuple):
    table: Timelines
    parts: list[date]
    """The periods at its ends that the table covers only in part."""
    doubts: list[str]


def with_last_totals(table: Parsed, hints: Hints) -> Parsed:
    """Running totals of odd days have no daily counts to add up, so each week or month takes its last total.

    Not so if they start again, since the cases before the new start would be lost.
    """
    known = [timeline.values[np.isfinite(timeline.values)] for timeline in table.values()]
    has_gaps = sum(map(len, known)) < sum(len(timeline.values) for timeline in table.values())
    if not has_gaps or any((totals[1:] < totals[:-1] / 2).any() for totals in known):
        return table
    whole = at_asked_cadence(table, hints, are_totals=True)
    coarse = table.holding(whole.table)
    if next(iter(coarse)).cadence != next(iter(table)).cadence:
        coarse.notes = [*table.notes, f"the last total of each {hints.asked_cadence}"]
    coarse.warnings = [*table.warnings, *whole.doubts]
    return coarse


def _last_known(days: NDArray[np.float64]) -> float:
    known = days[np.isfinite(days)]
    return float(known[-1]) if len(known) else np.nan


def at_asked_cadence(table: Timelines, hints: Hints, *, are_totals: bool = False) -> Coarser:
    """A period with a missing day is missing, and a rate is averaged. Of totals, it has the last."""
    own, cadence = next(iter(table)).cadence, hints.asked_cadence
    if own != "day" and hints.cadence not in (None, own) and "month" in (own, hints.cadence):
        raise InputError(f"it is by the {own}, which gives no {hints.cadence}s; leave out --cadence")
    if own != "day" or cadence is None or cadence == "day":
        return Coarser(table, [], [])
    rule = (hints.week_rule or "iso") if cadence == "week" else None
    first, last = min(t.first for t in table.values()), max(t.last for t in table.values())
    grid = periods.start_of(first, cadence, rule)
    starts = [periods.shift(grid, n, cadence) for n in range(periods.steps_between(grid, last, cadence) + 1)]
    whole = [start for start in starts if first <= start and periods.last_day(start, cadence) <= last]
    if not whole:
        raise InputError(f"it runs from {first} to {last}, which holds no whole {cadence}; pass --cadence day")
    end, offsets = periods.last_day(whole[-1], cadence), [(start - whole[0]).days for start in whole]
    found = {}
    for series, timeline in table.items():
        days = timeline.between(whole[0], end).values
        if are_totals:
            sums = np.array([_last_known(period) for period in np.split(days, offsets[1:])])
        else:
            sums = np.add.reduceat(np.where(np.isnan(days), 0, days) if hints.absent == "zero" else days, offsets)
            if series.unit == "rate":
                sums /= np.diff(offsets, append=len(days))
        found[replace(series, cadence=cadence, week_rule=rule)] = Timeline(whole[0], cadence, sums)
    parts = sorted(set(starts) - set(whole))
    doubts = [
        f"it {f'begins on {first}' if start < first else f'ends on {last}'}, so "
        f"{periods.label(start, cadence, rule)} is not whole and is left out"
        for start in parts
    ]
    return Coarser(found, parts, doubts)

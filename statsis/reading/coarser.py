"""Add up days into the weeks or months that the user asks for. A part of one is not its count."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from statsis import periods
from statsis.errors import InputError
from statsis.reading.hints import Hints
from statsis.series import Timeline, Timelines


class Coarser(NamedTuple):
    table: Timelines
    parts: list[date]
    """The periods at its ends that the table covers only in part."""
    doubts: list[str]


def at_asked_cadence(table: Timelines, hints: Hints) -> Coarser:
    """A period with a missing day is missing, and a rate is averaged."""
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
        sums = np.add.reduceat(days, offsets)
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

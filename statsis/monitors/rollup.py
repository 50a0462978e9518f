"""Daily series that are really reported once a week, and the roll-up of any daily series into weeks.

Every rule here looks only backwards, and at most `MEMORY_DAYS` far, so no result depends on when it is asked for.
"""

import numpy as np
from numpy.typing import NDArray

from statsis.stats.compiled import Floats, Ints

Flags = NDArray[np.bool_]

MEMORY_DAYS = 35 * 7
HOLDS_WEEKS = 26
"""How long a sign of weekly reporting, or a large week, still counts when only zeros follow."""
LONGEST_GAP = 15
BATCH = 5
"""Two reports of this many cases with six empty days between them are no accident."""
LARGE_WEEK = 20
"""A week of zero after a week of this many cases is a missed report."""


def _latest(flags: Flags) -> Ints:
    """For each position, the last one up to it that is flagged; far back if there is none."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -(10**9)))


def reported_weekly(days: Floats) -> Flags:
    """The days from a sign of weekly reporting until there are three reports in one week again."""
    at = np.flatnonzero(days > 0)
    gap, large = np.diff(at), days[at] >= BATCH
    apart, in_step = (gap >= 6) & (gap <= LONGEST_GAP), (gap == 7) | (gap == 14)
    weekly, daily = np.zeros((2, len(days)), dtype=bool)
    weekly[at[1:][apart & large[1:] & large[:-1]]] = True
    weekly[at[3:][in_step[2:] & in_step[1:-1] & in_step[:-2]]] = True
    daily[at[2:][at[2:] - at[:-2] < 7]] = True
    since = _latest(weekly)
    return (since > _latest(daily)) & (np.arange(len(days)) - since <= 7 * HOLDS_WEEKS)


def spread(days: Floats, weekly: Flags) -> Floats:
    """With each weekly report shared out over the days that it covers: a baseline for when daily reports resume."""
    even = days.copy()
    for day in np.flatnonzero(weekly & (days > 0)).tolist():
        first = day
        while first > max(day - LONGEST_GAP, 0) and weekly[first - 1] and not days[first - 1] > 0:
            first -= 1
        running = np.linspace(0, days[day], day - first + 2)
        even[first : day + 1] = np.diff(running.round() if days[day] % 1 == 0 else running)
    return even


def totals(days: Floats, weekly: Flags) -> Floats:
    """The sums of whole weeks. One with a blank day is missing, unless one report covers it."""
    by_week = days.reshape(-1, 7)
    blank = np.isnan(by_week)
    usable = ~blank.any(axis=1) | (weekly.reshape(-1, 7).any(axis=1) & ~blank.all(axis=1))
    return np.where(usable, np.nansum(by_week, axis=1), np.nan)


def missed_and_catch_up(days: Floats) -> tuple[Flags, Flags]:
    """The weeks whose zero is a missed report, and the first report after each run of them."""
    weeks = np.nansum(days.reshape(-1, 7), axis=1)
    last = _latest(weeks > 0)
    missed = (weeks == 0) & (np.arange(len(weeks)) - last <= HOLDS_WEEKS) & (weeks[last.clip(min=0)] >= LARGE_WEEK)
    return missed, np.r_[False, missed[:-1]] & (weeks > 0)

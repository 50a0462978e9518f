"""Daily series that are really reported once a week, and the roll-up of any daily series into weeks.

Every rule here looks only backwards, and at most `MEMORY_DAYS` far, so no result depends on when it is asked for.
"""

from __future__ import annotations

from statsis.libraries import np
from statsis.stats.compiled import Flags, Floats, Ints

MEMORY_DAYS = 35 * 7
HOLDS_WEEKS = 26
"""How long a sign of weekly reporting, or a large week, still counts when only zeros follow."""
LONGEST_GAP = 15
BATCH = 5
"""Two reports of this many cases with six empty days between them are no accident."""
BACKLOG_SHARE = 0.5
"""A count after blank days may be their total if it is this share of what they would have had."""
LARGE_WEEK = 20
"""A week of zero after a week of this many cases is a missed report."""


def _latest(flags: Flags) -> Ints:
    """For each position, the last one up to it that is flagged; far back if there is none."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -(10**9)))


def _gaps(days: Floats, at: Ints) -> tuple[Flags, Flags]:
    """Between each two reports: whether they are large and a week or two apart, and whether a day is blank."""
    gap, large = np.diff(at), days[at] >= BATCH
    return (gap >= 6) & (gap <= LONGEST_GAP) & large[1:] & large[:-1], np.diff(np.cumsum(np.isnan(days))[at]) > 0


def reported_weekly(days: Floats, *, blanks_are_zeros: bool = False) -> Flags:
    """The days from a sign of weekly reporting until there are three reports in one week again.

    One gap with blank days may only be missing data, so it is a sign only straight after another gap.
    """
    at = np.flatnonzero(days > 0)
    is_sign, has_blanks = _gaps(days, at)
    if not blanks_are_zeros:
        is_sign = is_sign & (~has_blanks | np.r_[False, is_sign][:-1])
    gap = np.diff(at)
    in_step = (gap == 7) | (gap == 14)
    weekly, daily = np.zeros((2, len(days)), dtype=bool)
    weekly[at[1:][is_sign]] = True
    weekly[at[3:][in_step[2:] & in_step[1:-1] & in_step[:-2]]] = True
    daily[at[2:][at[2:] - at[:-2] < 7]] = True
    since = _latest(weekly)
    return (since > _latest(daily)) & (np.arange(len(days)) - since <= 7 * HOLDS_WEEKS)


def backlogs(days: Floats) -> Flags:
    """The counts after a gap of blank days that are large enough to be its total, as a first weekly report is."""
    at, found = np.flatnonzero(days > 0), np.zeros(len(days), dtype=bool)
    is_apart, has_blanks = _gaps(days, at)
    for gap in np.flatnonzero(is_apart & has_blanks).tolist():
        before, after = at[gap], at[gap + 1]
        daily = np.nanmean(days[max(before - 6, 0) : before + 1])
        found[after] = days[after] >= BACKLOG_SHARE * (after - before) * daily
    return found


def borne_out(days: Floats, backlog: Flags) -> Flags:
    """Those of `backlog` that are far above the days after them too. The others may be a rise during the gap."""
    at, found = np.flatnonzero(days > 0), backlog.copy()
    for day in np.flatnonzero(backlog).tolist():
        later, gap = days[day + 1 : day + 8], day - at[np.searchsorted(at, day) - 1]
        found[day] = (later > 0).any() and days[day] >= BACKLOG_SHARE * gap * np.nanmean(later)
    return found


def with_gaps_before(days: Floats, reports: Flags) -> Flags:
    """These reports, each with the days since the report before it."""
    covered, at = reports.copy(), np.flatnonzero(days > 0)
    for gap in np.flatnonzero(reports[at[1:]]).tolist():
        covered[at[gap] + 1 : at[gap + 1]] = True
    return covered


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

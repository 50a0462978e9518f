"""Which releases say nothing about the usual delay: those that were missed, and those that rewrote the past."""

from __future__ import annotations

import math
from typing import NamedTuple

from statsis.libraries import np
from statsis.stats.compiled import Flags, Floats, Ints, kernel

EXPECTED_CASES = 5.0
"""Where a release usually brings fewer, one that brings none may be chance."""
FEWEST_CHANGED = 10.0
REWRITTEN_SHARE = 0.005
"""Of the cases of the older periods."""
UNUSUAL = 8.0
"""How many times its usual size a change must be."""


class Activity(NamedTuple):
    """For each release, in cases. Those of a feed are the sums of its series'."""

    changed: Floats
    removed: Floats
    added: Floats
    changed_in_old: Floats
    old: Floats


class Releases(NamedTuple):
    missed: Ints
    """For each release, how many in a row were missed up to it."""
    rewrites: Flags
    teaches: Flags


@kernel
def activity_of(triangle: Floats) -> Floats:
    """The fields of `Activity`, a row each."""
    found = np.zeros((5, len(triangle)))
    width = triangle.shape[1]
    for r in range(1, len(triangle)):
        for d in range(width):
            before, after = triangle[r - 1, d - 1] if d else np.nan, triangle[r, d]
            change = (0.0 if math.isnan(after) else after) - (0.0 if math.isnan(before) else before)
            found[0, r] += abs(change)
            found[1, r] += max(-change, 0.0)
            found[2, r] += max(change, 0.0)
            if 2 * d >= width and not math.isnan(before):
                found[3, r] += abs(change)
                found[4, r] += before
    return found


@kernel
def rewrites_in(activity: Activity) -> Flags:
    """Releases that took many cases back, or changed the older periods far more than others do."""
    found = np.zeros(len(activity.changed), dtype=np.bool_)
    happened = np.flatnonzero(activity.changed > 0)
    if len(happened):
        shares = activity.changed_in_old / np.maximum(activity.old, 1.0)
        usual_share, usually_removed = np.median(shares[happened]), np.median(activity.removed[happened])
        for r in happened:
            is_restated = shares[r] > max(REWRITTEN_SHARE, UNUSUAL * usual_share)
            is_rolled_back = activity.removed[r] > max(UNUSUAL * usually_removed, 2 * activity.added[r])
            found[r] = (is_restated and activity.changed_in_old[r] >= FEWEST_CHANGED) or (
                is_rolled_back and activity.removed[r] >= FEWEST_CHANGED
            )
    return found


def releases_of_feed(activity: Activity, cycle: int) -> Releases:
    """A day with no release is not missed if the same weekday mostly has none. That is a habit, which is learnt."""
    is_silent = activity.changed == 0
    began = int((~is_silent).argmax())
    missed = np.zeros(len(is_silent), dtype=np.int64)
    for r in np.flatnonzero(is_silent[began:]) + began:
        recent = activity.changed[began:r]
        alike = is_silent[np.arange(began + (r - began) % cycle, r, cycle)]
        is_habit = 2 * alike.sum() > len(alike)
        if missed[r - 1] or (not is_habit and len(recent) and np.median(recent[-7:]) >= EXPECTED_CASES):
            missed[r] = missed[r - 1] + 1
    rewrites = rewrites_in(activity)
    teaches = _without_aftermath(missed > 0, is_silent) & _without_aftermath(rewrites, is_silent)
    teaches[: began + 1] = False
    return Releases(missed, rewrites, teaches)


def releases_of_series(activity: Activity) -> tuple[Flags, Flags]:
    """Those that rewrote one series' past, which need not show in its feed; and those that it can learn from."""
    rewrites = rewrites_in(activity)
    return rewrites, _without_aftermath(rewrites, activity.changed == 0)


@kernel
def _without_aftermath(is_odd: Flags, is_silent: Flags) -> Flags:
    """False for each odd release, and up to the next that brings anything, which catches up."""
    is_ordinary, is_behind = np.ones(len(is_odd), dtype=np.bool_), False
    for r in range(len(is_odd)):
        is_ordinary[r] = not (is_odd[r] or is_behind)
        is_behind = is_odd[r] or (is_behind and is_silent[r])
    return is_ordinary

"""Read a series' counts beside its alert: the figures, and whether it is rising."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.alerts.episodes import EpisodeSummary
from statsis.alerts.situations import Figures, Reason
from statsis.alerts.usual import Usual
from statsis.libraries import np

PLAIN_SHARE = 0.1
"""A drop of less than this is never called a fall."""
SLIGHT_SHARE = 0.05
"""A series is not rising if it is this far below the window before, or has not gained this much of late."""
UNAIDED_SHARE = 0.25
"""With no detector in an episode, it takes this much growth in a window, to a new high, to be rising."""
FEW_CASES = 10
"""With fewer in a window, the counts cannot outvote a detector, and a percentage says little."""


def figures_at(counts: WindowCounts, position: int, usual: Usual, first_day: date) -> Figures:
    """The window that ends at this position, and the peak of the wave that was noticed on `first_day`."""
    day, earlier = counts.day(position), position - counts.width
    peak = counts.highest(peak_sought_from(counts, usual, first_day), day)
    peak = position if peak is None else peak
    comparable = earlier >= 0 and all(
        counts.is_complete(at) and not counts.missing_days[at] for at in (position, earlier)
    )
    low, high = counts.likely_range(position) or (None, None)
    return Figures(
        day=day,
        count=float(counts.reported[position]),
        full_week=float(counts.full_window[position]),
        missing_days=int(counts.missing_days[position]),
        is_settled=position <= counts.settled,
        before=float(counts.reported[earlier]) if comparable else None,
        usual=usual.count,
        noise=usual.noise,
        peak=float(counts.reported[peak]),
        peak_day=counts.day(peak),
        likely_low=low,
        likely_high=high,
    )


def peak_sought_from(counts: WindowCounts, usual: Usual, first_day: date) -> date:
    """`first_day`, unless the counts were high and falling then: a detector may first alarm on a wave's way down."""
    first = position = counts.position(first_day)
    if not (0 <= first < len(counts.reported) and counts.full_window[first] > usual.ceiling):
        return first_day
    while position >= counts.width and counts.plainly_more(
        counts.full_window[position - counts.width], counts.full_window[position], PLAIN_SHARE
    ):
        position -= counts.width
    return first_day if position == first else counts.day(position)


def trend(counts: WindowCounts, figures: Figures, episodes: Sequence[EpisodeSummary]) -> Reason:
    """Why an open alert whose series still reports is rising, or high. The figures outvote the detectors.

    An incomplete count has grown only if the least that is likely has, and has fallen only if the most has.
    """
    position, now, most = counts.position(figures.day), figures.full_week, figures.at_most
    windows = counts.windows_before(position - counts.width + 1, counts.scale.habit)
    recent = windows[~np.isnan(windows)][: counts.scale.recent].tolist() or [figures.usual]
    is_near = most <= figures.near_usual
    if counts.is_whole[position] and most <= recent[0] and counts.plainly_more(max(recent), most, PLAIN_SHARE):
        return "near_usual" if is_near else "falling"

    is_few = counts.series.unit == "count" and recent[0] < FEW_CASES
    has_dipped = not is_few and counts.is_whole[position] and most < (1 - SLIGHT_SHARE) * recent[0]
    running = [episode for episode in episodes if episode.is_running]
    if running and figures.at_least > figures.usual and not has_dipped:
        is_fresh = any(periods.steps_between(e.first_day, figures.day, counts.scale.window) < 1 for e in running)
        has_stalled = not (is_few or counts.plainly_more(now, min(recent), SLIGHT_SHARE))
        if is_fresh or not (is_near or has_stalled):
            return "alarm"
    if is_near:
        return "near_usual"
    is_growing = figures.at_least >= max(recent) and counts.plainly_more(figures.at_least, recent[0], UNAIDED_SHARE)
    return "growing" if is_growing else "level"

"""Whether an episode opens an alert, on which day, and with what usual level."""

from collections.abc import Sequence
from datetime import date

from statsis import periods
from statsis.alerts.closing import steady_windows
from statsis.alerts.counts import WindowCounts
from statsis.alerts.episodes import EpisodeSummary
from statsis.alerts.situations import Alert, Figures
from statsis.alerts.usual import Usual, steady_level, usual_at, usual_before
from statsis.periods import YEAR_DAYS


def opening_day(episode: EpisodeSummary, alerts: Sequence[Alert], counts: WindowCounts) -> date | None:
    """None if the episode only repeats what one of these alerts has said already."""
    if any(alert.is_open and alert.first_day <= episode.first_period for alert in alerts):
        return None
    closed = [alert for alert in alerts if not alert.is_open and alert.first_day <= episode.quiet_on]
    if not closed:
        return episode.first_period
    last = max(closed, key=lambda alert: alert.judged_through)
    day_after = periods.shift(last.judged_through, 1, "day")
    if last.figures is None:  # it closed before schema 0002
        return max(episode.first_period, day_after) if episode.last_day >= day_after else None
    if episode.is_fixed_rule and episode.first_day >= day_after:
        return episode.first_period
    if last.kind == "new level" and (episode.first_day - last.judged_through).days <= YEAR_DAYS:
        level = _level_taken_as_usual(last, last.figures, counts)  # detectors are slow to learn it
        return _first_above(level.ordinary, counts, max(episode.first_period, day_after), episode.last_day)
    if episode.first_day >= day_after:
        return episode.first_period

    # It began within a closed alert. That is something new only if a late report shows a far higher peak there,
    # or if it has run on into a new wave.
    usual = last.figures.baseline
    peaks = [alert.figures.peak for alert in closed if alert.figures and alert.judged_through >= episode.first_day]
    within = max(episode.first_period, last.first_day), min(episode.last_day, last.judged_through)
    late_report = _first_above(2 * max(usual.ordinary, *peaks), counts, *within)
    return late_report or _first_above(usual.ceiling, counts, day_after, episode.last_day)


def usual_at_opening(first_day: date, earlier: Sequence[Alert], counts: WindowCounts) -> Usual:
    """It looks no further back than the start of a new level."""
    new_levels = [
        periods.shift(alert.judged_through, -steady_windows(counts).get(alert.reason, 0), counts.scale.window)
        for alert in earlier
        if alert.kind == "new level" and alert.judged_through < first_day
    ]
    return usual_before(counts, first_day, since=max(new_levels, default=None))


def _level_taken_as_usual(closed: Alert, figures: Figures, counts: WindowCounts) -> Usual:
    position, length = counts.position(closed.judged_through), steady_windows(counts).get(closed.reason)
    steady = steady_level(counts, position, length) if length else None
    return steady or usual_at(
        counts, figures.full_week, counts.windows_before(position + 1, max(counts.scale.usual_look_backs))
    )


def _first_above(limit: float, counts: WindowCounts, first: date, last: date) -> date | None:
    start = max(counts.position(first), 0)
    above = counts.reported[start : max(counts.position(last) + 1, 0)] > limit
    return counts.believed.period(start + int(above.argmax())) if above.any() else None

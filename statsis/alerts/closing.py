"""When an open alert closes: as all clear, as a new level, or as withdrawn."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.alerts.episodes import EpisodeSummary
from statsis.alerts.judging import figures_at, peak_sought_from
from statsis.alerts.situations import Alert, Figures, Reason
from statsis.alerts.usual import NO_CASE, Usual, steady_level
from statsis.libraries import np
from statsis.periods import SCALES, YEAR_DAYS
from statsis.series import MUCH
from statsis.stats.missing import filled

LEFT_OF_WAVE = 0.1
"""A wave with no more than this share of its rise left has passed, even if the counts are not near usual."""


def steady_windows(counts: WindowCounts) -> dict[Reason, int]:
    """How long the counts must have been level for an alert of over a year to close as a new level."""
    return {"level_for_a_year": counts.scale.year, "level_after_wave": counts.scale.level_after_wave}


def is_withdrawn(alert: Alert, now: Figures, counts: WindowCounts, episodes: Sequence[EpisodeSummary]) -> bool:
    """`episodes` are all the series', standing or not. Counts that only vanished were not corrected."""
    if not alert.alert_id or counts.last_day < alert.first_day or now.at_most > now.baseline.ceiling:
        return False
    was = alert.figures
    at_old_peak = counts.highest(was.peak_day, was.peak_day) if was else None
    peak_fell = bool(was and at_old_peak is not None and counts.full_window[at_old_peak] < (1 - MUCH) * was.peak)
    own = [episode for episode in episodes if episode.direction == "rise" and episode.last_day >= alert.first_day]
    if any(not episode.withdrawn and (episode.confirms or alert.level == "signal") for episode in own):
        # A retired detector reviews nothing, and of many detectors one is often in a false episode.
        return peak_fell and now.peak <= now.baseline.ordinary
    return peak_fell or any(episode.corrected for episode in own)


def declared_new_level(alert: Alert, day: date | None, counts: WindowCounts) -> tuple[Reason, int] | None:
    """It closes on the window that the operator saw, so that a later rise is not taken for the new level."""
    if day is None or not alert.alert_id:
        return None
    reported = np.flatnonzero(~np.isnan(counts.reported[: max(counts.position(day) + 1, 0)]))
    return ("operator", int(reported[-1])) if len(reported) else None


def first_closing(
    alert: Alert, now: Figures, counts: WindowCounts, episodes: Sequence[EpisodeSummary]
) -> tuple[Reason, int] | None:
    """An all-clear or a new level, whichever comes first, with its position."""
    clear = _first_all_clear(alert, now.baseline, counts, episodes)
    if clear is not None and alert.alert_id and now.full_week > now.baseline.ceiling:
        cleared_on = counts.day(clear)
        if not any(episode.first_day > cleared_on for episode in episodes):
            clear = None  # it is up again with no alarm, so no new alert would follow the all-clear

    a_year_on = counts.position(periods.shift(alert.first_day, YEAR_DAYS, "day"))
    first = max(a_year_on, min(counts.ended_by(alert.judged_through) + 1, counts.settled))
    for position in reversed(range(counts.settled, first - 1, -counts.width)):
        if (clear is None or position < clear) and (reason := _new_level(alert, now.baseline, counts, position)):
            return reason, position
    return None if clear is None else ("back_to_usual", clear)


def _new_level(alert: Alert, usual: Usual, counts: WindowCounts, position: int) -> Reason | None:
    for reason, length in steady_windows(counts).items():
        level = steady_level(counts, position, length) if counts.is_whole[position] else None
        if level and level.count > usual.ordinary:
            rise = figures_at(counts, position, usual, alert.first_day).peak - usual.count
            if reason == "level_for_a_year" or level.count - usual.count <= LEFT_OF_WAVE * rise:
                return reason
    return None


def _first_all_clear(
    alert: Alert, usual: Usual, counts: WindowCounts, episodes: Sequence[EpisodeSummary]
) -> int | None:
    """The first position that has not been judged yet, or else the last settled one, at which it can close.

    Every window that ends in the quiet gap must be whole, settled and near usual. A detector that is still in an
    episode holds the alert open, unless a real wave has come and gone: some alarm for months after that.
    A fixed rule always does. A window that has a nowcast counts as unsettled, so that can only hold an all-clear back.
    """
    gap, start = counts.scale.quiet_gap, max(counts.position(alert.first_day), 0)
    if usual == NO_CASE and counts.series.unit == "count":
        gap = (counts.scale.case_free - 1) * counts.width + 1
    settled = counts.complete + 1 - start
    if settled <= gap:
        return None

    def offset(day: date) -> int:
        """All the arrays here begin with the alert."""
        return max(counts.ended_by(day) - start, 0)

    lead = start - max(counts.position(peak_sought_from(counts, usual, alert.first_day)), 0)
    windows = counts.full_window[start:]
    peaks = np.maximum.accumulate(filled(counts.reported[start - lead :]))[lead:]
    near = windows <= usual.near(peaks)
    if not alert.alert_id:  # nobody knows of it, and a wave of long ago is not worth a first bulletin
        history = offset(min((episode.first_day for episode in episodes if not episode.is_history), default=date.max))
        near[:history] |= (windows <= usual.count + LEFT_OF_WAVE * (peaks - usual.count))[:history]
    near &= counts.is_whole[start:]

    clear = np.convolve(near[:settled], np.ones(gap))[:settled] == gap
    clear[: min(max(offset(alert.judged_through) + 1, gap), settled - 1)] = False
    clear[-1] &= not (windows[settled:] > max(usual.near(peaks[settled - 1]), windows[settled - 1])).any()
    after_wave = peaks[:settled] > 2 * usual.ordinary
    for episode in episodes:
        begins, quiet = offset(episode.first_day), offset(episode.quiet_on)
        a_gap_on = periods.shift(episode.first_day, SCALES[episode.cadence].quiet_gap, episode.cadence)
        clear[begins : offset(a_gap_on)] = False
        clear[begins:quiet] &= after_wave[begins:quiet] & (not episode.is_fixed_rule)
    return start + int(clear.argmax()) if clear.any() else None

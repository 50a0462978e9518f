"""An alert that a fixed rule has opened. The rule outvotes what is usual, and while cases are few each one counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.alerts.episodes import EpisodeSummary
from statsis.alerts.situations import Figures, Reason
from statsis.alerts.usual import NO_CASE, Usual
from statsis.detectors.threshold.one_case import NOWHERE_ENDEMIC, YEARS, is_ordinarily_zero, listed_as
from statsis.libraries import np


def usual_under(episodes: Sequence[EpisodeSummary], usual: Usual, counts: WindowCounts, first_day: date) -> Usual:
    """Where a rule has alarmed on a series that is ordinarily 0, not even one case is within the noise."""
    if usual == NO_CASE or counts.series.unit == "rate" or not any(episode.is_fixed_rule for episode in episodes):
        return usual
    earlier = counts.windows_before(counts.position(first_day), YEARS * counts.scale.year)[::-1]
    is_absent = listed_as(counts.series.disease) in NOWHERE_ENDEMIC or is_ordinarily_zero(earlier, counts.scale.year)
    return NO_CASE if is_absent else usual


def with_cases(
    figures: Figures, episodes: Sequence[EpisodeSummary], counts: WindowCounts, first_day: date, last_day: date
) -> Figures:
    """With the cases of these days, if they are being counted one by one."""
    is_rule_running = any(episode.is_fixed_rule and episode.is_running for episode in episodes)
    if counts.series.unit == "rate" or not (is_rule_running or figures.baseline == NO_CASE):
        return figures
    if figures.baseline == NO_CASE:  # tracing finds cases from before the first that was known
        first_day = periods.shift(first_day, -counts.scale.case_free, counts.scale.window)
    return replace(figures, cases=float(np.nansum(counts.believed.between(first_day, last_day).values)))


def reason_under(episodes: Sequence[EpisodeSummary], reason: Reason, figures: Figures, counts: WindowCounts) -> Reason:
    """A series that meets a rule in its latest window is high, however usual that is."""
    a_window_ago = periods.shift(figures.day, -1, counts.scale.window)
    is_met = any(episode.is_fixed_rule and episode.last_day > a_window_ago for episode in episodes)
    return "level" if is_met and reason == "near_usual" else reason

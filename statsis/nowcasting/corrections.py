"""What a run keeps of a nowcast: the cases that each incomplete period is likely to gain, and how late a feed is."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal

from statsis import periods
from statsis.libraries import np
from statsis.nowcasting.model import FeedDelays, Nowcast, delays_of_feed, nowcasts
from statsis.nowcasting.settings import SETTINGS
from statsis.nowcasting.triangle import Layout
from statsis.periods import SCALES, Cadence
from statsis.series import Timeline
from statsis.stats.compiled import Flags, Floats

VERSION = 1
"""Stored with each nowcast. Raise it when one would come out otherwise."""
LIKELY = ("q10", "q50", "q90")
LEAST_SHARE = 0.1
"""With less of a period in, its nowcast is only the trend carried on, and no alarm may rest on that."""
COMPLETE_WITHIN = 0.05
"""A count is complete once it is expected to change by no more than this share, or than one case."""

Triangles = Callable[[], Iterable[tuple[int, Floats]]]
"""Each with its series' id. They can be asked for twice, so that they need not all be in memory."""
Gain = Literal["cautious", "low", "median", "high", "week_low", "week_median", "week_high"]


@dataclass(frozen=True)
class Correction:
    """For each period of one series from `first` on, the cases to add to its reported count. They may be negative."""

    first: date
    cadence: Cadence
    gains: Mapping[Gain, Sequence[float]]
    """Those of `week_` are for the 7 days that end with each day. Only a daily series has them.

    `cautious` is what an unsettled period should at least have gained, or lost, when it settles. Alarms rest on that.
    """

    def gain(self, name: Gain, counts: Timeline) -> Floats:
        """In step with these counts."""
        own = Timeline(self.first, self.cadence, np.array(self.gains[name], dtype=float))
        return np.nan_to_num(own.between(counts.first, counts.last).values)

    def applied(self, name: Gain, counts: Timeline) -> Timeline:
        raised = (counts.values + self.gain(name, counts)).clip(min=0)
        return replace(counts, values=np.where(counts.values >= 0, raised, counts.values))

    def likely_gains(self, counts: Timeline, *, by_window: bool) -> Floats:
        """Three rows: the low end of the likely range, the best guess, and the high end."""
        if by_window and self.cadence == "day":
            return np.array([self.gain(name, counts) for name in ("week_low", "week_median", "week_high")])
        return np.array([self.gain(name, counts) for name in ("low", "median", "high")])


def is_incomplete(reported: Floats, gain: Floats) -> Flags:
    return np.abs(gain) > np.maximum(COMPLETE_WITHIN * (reported + gain), 1)


@dataclass(frozen=True)
class Lateness:
    """What is known of the delays of a feed's series of one cadence."""

    cadence: Cadence
    releases: int
    taught_by: int
    """How many of those it could learn from."""
    shares: Sequence[float]
    """How much of its final count a period has, from the newest one back. Empty if no count has been revised."""

    @property
    def is_learnt(self) -> bool:
        return self.taught_by >= SETTINGS[self.cadence].least_releases

    @property
    def mean_delay(self) -> float:
        return sum(1 - share for share in self.shares)

    def share(self, lag: int) -> float:
        return self.shares[lag] if lag < len(self.shares) else 1.0

    def periods_until_within(self, error: float) -> int:
        """How many of the newest periods are further than that from their final counts."""
        return max((lag + 1 for lag, share in enumerate(self.shares) if abs(share - 1) > error), default=0)


@dataclass(frozen=True, eq=False)
class Reporting:
    """How the series of one feed, cadence and grid were reported up to some day."""

    layout: Layout
    newest_day: date
    """The last that has a count."""
    releases: int
    triangles: Triangles | None
    """None if no count has been revised."""
    is_by_report_dates: bool = False
    """Whether a line list's two dates say so, and not the snapshots."""

    @property
    def newest_lag(self) -> int:
        return max(-periods.steps_between(self.layout.last, self.newest_day, self.layout.cadence), 0)

    @cached_property
    def delays(self) -> FeedDelays | None:
        if self.triangles is None:
            return None
        return delays_of_feed(self.layout, (triangle for _, triangle in self.triangles()))

    @property
    def late_from(self) -> date:
        """The first period whose change in the newest release is known to be ordinary late reporting; maybe none."""
        if (
            self.delays is None
            or self.is_by_report_dates
            or not self.lateness.is_learnt
            or self.delays.releases.rewrites[-1]
        ):
            return date.max
        return periods.shift(self.layout.last, -self.layout.max_delay, self.layout.cadence)

    @cached_property
    def lateness(self) -> Lateness:
        cadence, delays = self.layout.cadence, self.delays
        if delays is None:
            return Lateness(cadence, self.releases, max(self.releases - 1, 0), [])
        return Lateness(cadence, self.releases, len(delays.taught), delays.shares[self.newest_lag :].round(3).tolist())


def corrections_of(reportings: Iterable[Reporting], settle: int) -> tuple[list[Lateness], dict[int, Correction]]:
    """A series has a correction only if its feed's delays are learnt, and some of its counts are likely to change."""
    lateness, corrections = [], {}
    for reporting in reportings:
        feed = reporting.delays
        lateness.append(reporting.lateness)
        if feed and reporting.triangles and lateness[-1].is_learnt:
            spans = sorted({1, SCALES[reporting.layout.cadence].periods_in_window})
            waits = max(settle, 1)  # a period that is still running is never settled
            unsettled, share_when_settled = reporting.newest_lag + waits, lateness[-1].share(waits)
            for series_id, triangle in reporting.triangles():
                each, *weeks = nowcasts(feed, triangle, spans)
                if correction := _correction(each, weeks, _cautious_gains(each, unsettled, share_when_settled)):
                    corrections[series_id] = correction
    return lateness, corrections


def _cautious_gains(each: Nowcast, unsettled: int, share_when_settled: float) -> Floats:
    """A provisional alarm foretells the settled decision. That will see the count of its day, not the final one."""
    low, _, high = (each.quantile(level) for level in LIKELY)
    gains = low * share_when_settled - each.reported
    is_too_high = (high < each.reported) & is_incomplete(each.reported, high - each.reported)
    gains = np.where(is_too_high, gains, gains.clip(min=0))
    gains[:-unsettled] = 0
    return np.where(each.share >= LEAST_SHARE, gains.round(), 0.0)


def _correction(each: Nowcast, weeks: Sequence[Nowcast], cautious: Floats) -> Correction | None:
    """`weeks` has the nowcast of the 7-day sums, for a daily series."""

    def likely_gains(nowcast: Nowcast) -> list[Floats]:
        return [(nowcast.quantile(level) - nowcast.reported).round(2) for level in LIKELY]

    gains: dict[Gain, Floats] = {"cautious": cautious}
    gains["low"], gains["median"], gains["high"] = likely_gains(each)
    for sums in weeks:
        gains["week_low"], gains["week_median"], gains["week_high"] = likely_gains(sums)
    changing = np.flatnonzero(np.any(list(gains.values()), axis=0))
    if not len(changing):
        return None
    kept = slice(changing[0], changing[-1] + 1)
    listed = {name: [int(x) if x.is_integer() else x for x in own[kept].tolist()] for name, own in gains.items()}
    return Correction(periods.shift(each.first, int(changing[0]), each.cadence), each.cadence, listed)

"""A series as its readers think of it, without the zeros that only mean that nothing was reported.

Its figures are for a window: a week, or on a monthly series a month.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache

from statsis import periods
from statsis.libraries import NDArray, np
from statsis.monitors import rollup
from statsis.nowcasting.corrections import Correction, is_incomplete
from statsis.periods import SCALES, Scale
from statsis.series import Series, Timeline
from statsis.stats.compiled import Flags, Floats
from statsis.stats.missing import filled

TOO_MANY = 20
"""A collapse is doubted after this many cases in a window; and zeros after half as many, if they are rare."""
OFTEN = 0.25
"""The share of windows at zero in a series that is often at zero."""
COLLAPSE_SHARE = 0.05
"""No outbreak falls to this share of itself, and to a quarter of what is ordinary, from one window to the next."""
SUSTAINED = 5
"""A window after one with this many cases is part of a wave. After fewer it may be a cluster, which can end at once."""
WHOLE_SHARE = 0.7
"""A week is whole if it has this share of the days on which its series usually reports."""


@dataclass(frozen=True, eq=False)
class WindowCounts:
    """For each period up to the last believable count, the window that ends with it. A rate is averaged."""

    series: Series
    believed: Timeline
    reported: Floats
    """The cases that were reported in the window; NaN if there was no report."""
    full_window: Floats
    """`reported`, scaled up for the days that are missing, and raised to the least that is likely."""
    missing_days: NDArray[np.int8]
    is_whole: Flags
    settled_through: date
    ends_in_sudden_zeros: bool
    is_reported_weekly: bool
    likely: Floats
    """Three rows, NaN where a window has no nowcast: the low end of its likely range, the best guess, the high end."""
    likely_by_period: Floats

    @property
    def is_empty(self) -> bool:
        return not len(self.reported)

    @property
    def scale(self) -> Scale:
        return SCALES[self.series.cadence]

    @property
    def reporting_scale(self) -> Scale:
        """That of the cadence at which counts arrive now."""
        return SCALES["week"] if self.is_reported_weekly else self.scale

    @property
    def width(self) -> int:
        """The periods in a window."""
        return self.scale.periods_in_window

    @cached_property
    def last_day(self) -> date:
        return self.day(len(self.reported) - 1)

    @cached_property
    def settled(self) -> int:
        """The position of the last settled period; -1 if there is none."""
        return max(min(self.ended_by(self.settled_through), len(self.reported) - 1), -1)

    @cached_property
    def latest(self) -> int:
        """The position of the window to speak of. An unsettled one counts if it is higher, or is likely to end so."""
        first, at_least = max(self.settled, 0), np.where(np.isnan(self.likely[0]), self.reported, self.likely[0])
        newest_first = filled(at_least[first:], -1)[::-1]
        return len(self.reported) - 1 - int(newest_first.argmax())

    @cached_property
    def complete(self) -> int:
        """The position of the last settled period before any that has a nowcast; -1 if there is none."""
        return min(self.settled, int(np.flatnonzero(~np.isnan(self.likely[0])).min(initial=len(self.reported))) - 1)

    def likely_range(self, position: int) -> tuple[float, float] | None:
        low, _, high = self.likely[:, position].tolist()
        return None if math.isnan(low) else (low, high)

    def is_complete(self, position: int) -> bool:
        """Settled, and with few reports still to come."""
        return position <= self.settled and self.likely_range(position) is None

    def day(self, position: int) -> date:
        return periods.last_day(self.believed.period(position), self.series.cadence)

    def position(self, day: date) -> int:
        """That of the period that holds the day. It may lie outside the counts."""
        return self.believed.index(day)

    def ended_by(self, day: date) -> int:
        return periods.steps_between(self.day(0), day, self.series.cadence)

    def windows_before(self, position: int, number: int) -> Floats:
        """Up to that many that end before the position and do not overlap, newest first; NaN unless whole."""
        at = np.arange(position - 1, -1, -self.width)[:number]
        at = at[at < len(self.reported)]
        return np.where(self.is_whole[at], self.full_window[at], np.nan)

    def highest(self, first: date, last: date) -> int | None:
        """The position of the highest window that ends in the periods of these days."""
        start = max(self.position(first), 0)
        windows = filled(self.reported[start : max(self.position(last) + 1, 0)], -1)
        return start + int(windows.argmax()) if windows.max(initial=-1) >= 0 else None

    def plainly_more(self, more: float, less: float, share: float) -> bool:
        """By that share of the lesser, and by twice what chance does to a difference of counts."""
        chance = 2 * (more + less) ** 0.5 if self.series.unit == "count" else 0.0
        return bool(more - less > max(share * less, chance))


def window_counts(
    series: Series, parts: Sequence[Timeline], settled_through: date, corrections: Sequence[Correction] = ()
) -> WindowCounts:
    """`parts` is the series' own timeline, or those of the places that it sums; and `corrections` are theirs."""
    cleaned = [_believable(series, part) for part in parts]
    if len(cleaned) == 1:
        timeline, doubted, weekly = cleaned[0]
    else:
        timeline, doubted, weekly = _sum_of_places([timeline for timeline, _, _ in cleaned]), False, False
    known = np.flatnonzero(~np.isnan(timeline.values))
    timeline = replace(timeline, values=timeline.values[: known.max(initial=-1) + 1])

    scale = SCALES[series.cadence]
    width = scale.periods_in_window
    days = _moving_sum(~np.isnan(timeline.values), width)
    if width == 1:  # one array does for all, which counts where thousands of series have an alert
        habit, reported, full_window = 1.0, timeline.values, timeline.values
    else:
        sums = np.where(days > 0, _moving_sum(filled(timeline.values), width), np.nan)
        recent = days[::-width][: scale.habit]
        habit = float(np.ceil(np.median(recent[recent > 0]))) if len(recent) else 1.0
        if series.unit == "rate":
            reported = full_window = sums / np.maximum(days, 1)
        else:
            reported, full_window = sums, sums * np.maximum(habit / np.maximum(days, 1), 1)
    likely = _likely(reported, timeline, corrections, settled_through, by_window=True)
    return WindowCounts(
        series=series,
        believed=timeline,
        reported=reported,
        full_window=np.fmax(full_window, likely[0]) if corrections else full_window,
        missing_days=np.maximum(habit - days, 0).astype(np.int8),
        is_whole=days >= WHOLE_SHARE * habit,
        settled_through=settled_through,
        ends_in_sudden_zeros=doubted,
        is_reported_weekly=weekly or series.cadence == "week",
        likely=likely,
        likely_by_period=_likely(timeline.values, timeline, corrections, settled_through, by_window=False),
    )


def _likely(
    reported: Floats, timeline: Timeline, corrections: Sequence[Correction], settled_through: date, *, by_window: bool
) -> Floats:
    """A settled count has a nowcast only if it is far from complete, as when its feed's `settle` is too short."""
    if not (corrections and len(reported)):
        return _no_nowcast(len(reported))
    gains = np.sum([correction.likely_gains(timeline, by_window=by_window) for correction in corrections], axis=0)
    is_unsettled = np.arange(len(reported)) >= len(timeline.until(max(settled_through, timeline.period(-1))).values)
    has_nowcast = gains.any(axis=0) & (is_unsettled | is_incomplete(reported, gains[1]))
    return np.where(has_nowcast, (reported + gains).clip(min=0), np.nan)


@lru_cache(100)
def _no_nowcast(length: int) -> Floats:
    """Series share it, so it takes no memory and cannot be changed."""
    return np.broadcast_to(np.nan, (3, length))


def _moving_sum(values: Floats | Flags, width: int) -> Floats:
    if width == 1 or not len(values):
        return values.astype(float)
    return np.convolve(values, np.ones(width))[: len(values)]


def _believable(series: Series, timeline: Timeline) -> tuple[Timeline, bool, bool]:
    """The counts; whether they end in zeros that are not believed; and whether days are now reported by the week."""
    values = np.where(timeline.values < 0, np.nan, timeline.values)
    by_week = np.zeros(len(values), dtype=bool)
    if series.cadence == "day":
        by_week = rollup.reported_weekly(values)
        caught_up = rollup.with_gaps_before(values, rollup.borne_out(values, rollup.backlogs(values) & ~by_week))
        values = rollup.spread(values, by_week | caught_up)
    is_weekly = bool(by_week[-1:].any())
    if is_weekly and len(values) - (awaited := np.flatnonzero(values > 0)[-1] + 1) < 7:
        values[awaited:] = np.nan  # the next report will cover these days
    scale, is_rate = SCALES[series.cadence], series.unit == "rate"
    sudden = _sudden_zeros(values, scale, is_rate=is_rate) | _collapses(values, scale, is_rate=is_rate)
    last_known = np.flatnonzero(~np.isnan(values))[-1:]
    return replace(timeline, values=np.where(sudden, np.nan, values)), bool(sudden[last_known].any()), is_weekly


def _sudden_zeros(values: Floats, scale: Scale, *, is_rate: bool) -> Flags:
    """Runs of zeros in a wave, where the same periods of the window before had too many cases for that."""
    width = scale.periods_in_window
    sudden, positive = np.zeros(len(values), dtype=bool), values > 0
    if not (values == 0).any() or not positive.any():
        return sudden
    cases = filled(values)
    if is_rate:  # only a rate that is often 0 shows what one case is
        is_sparse = np.mean(values[: np.flatnonzero(positive)[-1] + 1] == 0) >= OFTEN
        cases /= values[positive].min() * (1 if is_sparse else 1 / TOO_MANY)
    edges = np.diff(np.r_[True, positive, True].astype(int))
    starts, stops = np.flatnonzero(edges < 0), np.flatnonzero(edges > 0)
    running = np.r_[0, np.cumsum(cases)]
    expected = running[np.minimum(stops - width, starts).clip(min=0)] - running[(starts - width).clip(min=0)]
    for run in np.flatnonzero(expected >= TOO_MANY / 2).tolist():
        start, stop = int(starts[run]), int(stops[run])
        last_window = max(start - width, 0)
        if stop - start < width and cases[stop : stop + 1].sum() >= expected[run] / 2 + cases[stop - width]:
            continue  # the next report brought the backlog, so the window is whole
        if positive[last_window:start].sum() < 3 and cases[max(last_window - width, 0) : last_window].sum() < SUSTAINED:
            continue
        year = values[max(start - scale.year * width, 0) : start]
        often_zero = np.mean(_moving_sum(year == 0, width) == width) >= OFTEN
        is_plausible = expected[run] < scale.cases_before_doubted_zeros or stop - start > scale.doubted_zeros * width
        if not (often_zero and is_plausible):
            sudden[start:stop] = values[start:stop] == 0
    return sudden


def _collapses(values: Floats, scale: Scale, *, is_rate: bool) -> Flags:
    """A fall within a window to next to nothing, and to far below the series' ordinary level: it hardly reports."""
    width = scale.periods_in_window
    collapsed, cases = np.zeros(len(values), dtype=bool), filled(values)
    windows = _moving_sum(cases, width)
    before, after = windows[width - 1 : -width], windows[2 * width - 1 :]
    has_fallen = (after > 0) & (after <= COLLAPSE_SHARE * before) & (is_rate | (before >= TOO_MANY))
    for start in (np.flatnonzero(has_fallen) + width).tolist():
        ordinary = np.median(windows[max(start - scale.year * width, 0) : start])
        most = min(2 * COLLAPSE_SHARE * windows[start - 1], ordinary / 4)
        if windows[start + width - 1] <= most:
            is_back = np.r_[windows[start + width - 1 :] > most, True]
            stop = start + min(int(is_back.argmax()) + width - 1, scale.habit * width)
            collapsed[start:stop] = ~np.isnan(values[start:stop])
    return collapsed


def _sum_of_places(places: Sequence[Timeline]) -> Timeline:
    """Missing where the places that have not reported last had over a quarter of the cases."""
    first, last = min(place.first for place in places), max(place.last for place in places)
    values = np.array([place.between(first, last).values for place in places])
    positions, scale = np.arange(values.shape[1]), SCALES[places[0].cadence]
    reported_at = np.maximum.accumulate(np.where(np.isnan(values), 0, positions), axis=1)
    awaited = positions - reported_at <= scale.habit * scale.periods_in_window
    expected = np.nansum(np.take_along_axis(values, reported_at, axis=1) * awaited, axis=0)
    total = np.nansum(values, axis=0)
    is_known = (total >= 0.75 * expected) & ~np.isnan(values).all(axis=0)
    return Timeline(first, places[0].cadence, np.where(is_known, total, np.nan))

"""A series as its readers think of it: cases a week, without the zeros that only mean that nothing was reported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from statsis import periods
from statsis.monitors import rollup
from statsis.monitors.rollup import Flags
from statsis.series import Series, Timeline
from statsis.stats.compiled import Floats

TOO_MANY = 20
"""After this many cases, zeros on the same days of the next week are doubted; after half, if zeros are rare."""
OFTEN = 0.25
"""The share of weeks at zero in a series that is often at zero."""
COLLAPSE_SHARE = 0.05
"""No outbreak falls to this share of itself, and to a quarter of what is ordinary, from one week to the next."""
SUSTAINED = 5
"""A week after one with this many cases is part of a wave. After fewer it may be a cluster, which can end at once."""
DOUBTED_WEEKS = 13
"""How long sudden zeros are doubted in a series that is often at zero. In any other they are never believed."""
WHOLE_SHARE = 0.7
"""A week is whole if it has this share of the days on which its series usually reports."""
HABIT_WEEKS = 26
"""How far back a series' way of reporting is looked for."""


@dataclass(frozen=True, eq=False)
class WeeklyCounts:
    """For each period up to the last believable count, the week that ends with it. A rate is averaged, not summed."""

    series: Series
    believed: Timeline
    reported: Floats
    """The cases that were reported in the week; NaN if there was no report."""
    full_week: Floats
    """`reported`, scaled up for the days that are missing."""
    missing_days: Floats
    is_whole: Flags
    settled_through: date
    ends_in_sudden_zeros: bool
    is_reported_weekly: bool

    @property
    def is_empty(self) -> bool:
        return not len(self.reported)

    @property
    def week(self) -> int:
        """The periods in a week."""
        return periods.PER_WEEK[self.series.cadence]

    @property
    def last_day(self) -> date:
        return self.day(len(self.reported) - 1)

    @property
    def settled(self) -> int:
        """The position of the last settled period; -1 if there is none."""
        return max(min(self.ended_by(self.settled_through), len(self.reported) - 1), -1)

    @property
    def latest(self) -> int:
        """The position of the week to speak of. A count that is not complete can only grow, so it counts if higher."""
        first = max(self.settled, 0)
        newest_first = np.nan_to_num(self.reported[first:], nan=-1)[::-1]
        return len(self.reported) - 1 - int(newest_first.argmax())

    def day(self, position: int) -> date:
        return periods.last_day(self.believed.period(position), self.series.cadence)

    def position(self, day: date) -> int:
        """That of the period that holds the day. It may lie outside the counts."""
        return self.believed.index(day)

    def ended_by(self, day: date) -> int:
        return periods.steps_between(self.day(0), day, self.series.cadence)

    def weeks_before(self, position: int, number: int) -> Floats:
        """Up to that many weeks that end before the position and do not overlap, newest first; NaN unless whole."""
        at = np.arange(position - 1, -1, -self.week)[:number]
        at = at[at < len(self.reported)]
        return np.where(self.is_whole[at], self.full_week[at], np.nan)

    def highest(self, first: date, last: date) -> int | None:
        """The position of the highest week that ends in the periods of these days."""
        start = max(self.position(first), 0)
        weeks = np.nan_to_num(self.reported[start : max(self.position(last) + 1, 0)], nan=-1)
        return start + int(weeks.argmax()) if weeks.max(initial=-1) >= 0 else None

    def plainly_more(self, more: float, less: float, share: float) -> bool:
        """By that share of the lesser, and by twice what chance does to a difference of counts."""
        chance = 2 * (more + less) ** 0.5 if self.series.unit == "count" else 0.0
        return bool(more - less > max(share * less, chance))


def weekly_counts(series: Series, parts: Sequence[Timeline], settled_through: date) -> WeeklyCounts:
    """`parts` is the series' own timeline, or those of the places that it sums."""
    cleaned = [_believable(series, part) for part in parts]
    if len(cleaned) == 1:
        timeline, doubted, weekly = cleaned[0]
    else:
        timeline, doubted, weekly = _sum_of_places([timeline for timeline, _, _ in cleaned]), False, False
    known = np.flatnonzero(~np.isnan(timeline.values))
    timeline = replace(timeline, values=timeline.values[: known.max(initial=-1) + 1])

    week = periods.PER_WEEK[series.cadence]
    days = _moving_sum(~np.isnan(timeline.values), week)
    sums = np.where(days > 0, _moving_sum(np.nan_to_num(timeline.values), week), np.nan)
    recent = days[::-week][:HABIT_WEEKS]
    habit = float(np.ceil(np.median(recent[recent > 0]))) if week > 1 and len(recent) else 1.0
    if series.unit == "rate":
        reported = full_week = sums / np.maximum(days, 1)
    else:
        reported, full_week = sums, sums * np.maximum(habit / np.maximum(days, 1), 1)
    return WeeklyCounts(
        series=series,
        believed=timeline,
        reported=reported,
        full_week=full_week,
        missing_days=np.maximum(habit - days, 0),
        is_whole=days >= WHOLE_SHARE * habit,
        settled_through=settled_through,
        ends_in_sudden_zeros=doubted,
        is_reported_weekly=weekly or series.cadence == "week",
    )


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
        values = rollup.spread(values, by_week)
    is_weekly = bool(by_week[-1:].any())
    if is_weekly and len(values) - (awaited := np.flatnonzero(values > 0)[-1] + 1) < 7:
        values[awaited:] = np.nan  # the next report will cover these days
    week, is_rate = periods.PER_WEEK[series.cadence], series.unit == "rate"
    sudden = _sudden_zeros(values, week, is_rate=is_rate) | _collapses(values, week, is_rate=is_rate)
    last_known = np.flatnonzero(~np.isnan(values))[-1:]
    return replace(timeline, values=np.where(sudden, np.nan, values)), bool(sudden[last_known].any()), is_weekly


def _sudden_zeros(values: Floats, week: int, *, is_rate: bool) -> Flags:
    """Runs of zeros in a wave, where the same days of the week before had too many cases for that."""
    sudden, positive = np.zeros(len(values), dtype=bool), values > 0
    if not (values == 0).any() or not positive.any():
        return sudden
    cases = np.nan_to_num(values)
    if is_rate:  # only a rate that is often 0 shows what one case is
        is_sparse = np.mean(values[: np.flatnonzero(positive)[-1] + 1] == 0) >= OFTEN
        cases /= values[positive].min() * (1 if is_sparse else 1 / TOO_MANY)
    edges = np.diff(np.r_[True, positive, True].astype(int))
    starts, stops = np.flatnonzero(edges < 0), np.flatnonzero(edges > 0)
    running = np.r_[0, np.cumsum(cases)]
    expected = running[np.minimum(stops - week, starts).clip(min=0)] - running[(starts - week).clip(min=0)]
    for run in np.flatnonzero(expected >= TOO_MANY / 2).tolist():
        start, stop = int(starts[run]), int(stops[run])
        last_week = max(start - week, 0)
        if stop - start < week and cases[stop : stop + 1].sum() >= expected[run] / 2 + cases[stop - week]:
            continue  # the next report brought the backlog, so the week is whole
        if positive[last_week:start].sum() < 3 and cases[max(last_week - week, 0) : last_week].sum() < SUSTAINED:
            continue
        year = values[max(start - 52 * week, 0) : start]
        often_zero = np.mean(_moving_sum(year == 0, week) == week) >= OFTEN
        if not (often_zero and (expected[run] < TOO_MANY or stop - start > DOUBTED_WEEKS * week)):
            sudden[start:stop] = values[start:stop] == 0
    return sudden


def _collapses(values: Floats, week: int, *, is_rate: bool) -> Flags:
    """A fall within a week to next to nothing, and to far below the series' ordinary level: it hardly reports."""
    collapsed, cases = np.zeros(len(values), dtype=bool), np.nan_to_num(values)
    weeks = _moving_sum(cases, week)
    before, after = weeks[week - 1 : -week], weeks[2 * week - 1 :]
    has_fallen = (after > 0) & (after <= COLLAPSE_SHARE * before) & (is_rate | (before >= TOO_MANY))
    for start in (np.flatnonzero(has_fallen) + week).tolist():
        ordinary = np.median(weeks[max(start - 52 * week, 0) : start])
        most = min(2 * COLLAPSE_SHARE * weeks[start - 1], ordinary / 4)
        if weeks[start + week - 1] <= most:
            is_back = np.r_[weeks[start + week - 1 :] > most, True]
            stop = start + min(int(is_back.argmax()) + week - 1, HABIT_WEEKS * week)
            collapsed[start:stop] = ~np.isnan(values[start:stop])
    return collapsed


def _sum_of_places(places: Sequence[Timeline]) -> Timeline:
    """Missing where the places that have not reported last had over a quarter of the cases."""
    first, last = min(place.first for place in places), max(place.last for place in places)
    values = np.array([place.between(first, last).values for place in places])
    positions = np.arange(values.shape[1])
    reported_at = np.maximum.accumulate(np.where(np.isnan(values), 0, positions), axis=1)
    awaited = positions - reported_at <= HABIT_WEEKS * periods.PER_WEEK[places[0].cadence]
    expected = np.nansum(np.take_along_axis(values, reported_at, axis=1) * awaited, axis=0)
    total = np.nansum(values, axis=0)
    is_known = (total >= 0.75 * expected) & ~np.isnan(values).all(axis=0)
    return Timeline(first, places[0].cadence, np.where(is_known, total, np.nan))

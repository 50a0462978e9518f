"""A series' newest counts as they stood once in each recent period. This is all that a nowcast reads."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from statsis import periods
from statsis.libraries import np
from statsis.nowcasting.settings import SETTINGS
from statsis.periods import Cadence
from statsis.series import Reports
from statsis.stats.compiled import Floats, Ints

NOMINAL_DAYS: dict[Cadence, int] = {"day": 1, "week": 7, "month": 30}
RECENT_RELEASES = 10


@dataclass(frozen=True, eq=False)
class Layout:
    """What the triangles of one feed share.

    A triangle has a row for each *release*, one a period and the newest last, and a column for each lag. So
    `triangle[r, d]` is the count, after release r, of the period that was then d periods old. NaN is not known.
    """

    cadence: Cadence
    last: date
    """The period that holds the day of the nowcast."""
    max_delay: int
    width: int
    """The number of lags. Those beyond `max_delay` show the trend."""
    cutoffs: Ints
    """For each release, the last day of report that belongs to it."""

    @property
    def first(self) -> date:
        """The oldest period in a triangle."""
        return periods.shift(self.last, 2 - len(self.cutoffs) - self.width, self.cadence)

    @cached_property
    def _starts(self) -> Ints:
        steps = range(len(self.cutoffs) + self.width)
        return np.array([periods.shift(self.first, step, self.cadence).toordinal() for step in steps])

    @cached_property
    def _cells(self) -> tuple[Ints, Ints]:
        """For each cell of a triangle, its release and its period."""
        releases = np.arange(len(self.cutoffs))[:, None]
        return releases, releases + self.width - 1 - np.arange(self.width)

    def _placed(self, period: Ints, reported: Ints) -> tuple[Ints, Ints]:
        """The entries that a triangle has room for, and the place of each in a table of releases by periods."""
        column, row = np.searchsorted(self._starts, period, "right") - 1, np.searchsorted(self.cutoffs, reported)
        kept = np.flatnonzero((column >= 0) & (column < len(self._starts) - 1) & (row < len(self.cutoffs)))
        return kept, row[kept] * len(self._starts) + column[kept]

    def of_reports(self, reports: Reports, first_period: int, first_report: int) -> Floats:
        """Nothing is known of the time before those two days, on which the feed began. After them, no report is 0.

        What came later than `max_delay` is left out, unless it is the history that the first release brought.
        """
        kept, places = self._placed(reports.period, reports.reported)
        reported, size = reports.reported[kept], len(self._starts)
        lags = np.searchsorted(self._starts, reported, "right") - 1 - places % size
        is_counted = (lags <= self.max_delay) | (reported == first_report)
        added = np.bincount(places, reports.count[kept] * is_counted, len(self.cutoffs) * size).astype(float)
        table = added.reshape(-1, size).cumsum(axis=0)
        table[self.cutoffs < first_report] = table[:, self._starts < first_period] = np.nan
        return table[self._cells]

    def of_versions(self, period: Ints, reported: Ints, values: Floats) -> Floats:
        """Each entry replaces the earlier ones of its period. They come oldest first."""
        kept, places = self._placed(period, reported)
        latest = np.zeros(len(self.cutoffs) * len(self._starts), dtype=np.int64)
        np.maximum.at(latest, places, kept + 1)
        latest = np.maximum.accumulate(latest.reshape(len(self.cutoffs), -1), axis=0)
        return np.concatenate(([np.nan], np.where(values < 0, np.nan, values)))[latest[self._cells]]


def layout_of(cadence: Cadence, grid: date, as_of: date, release_days: Ints, max_delay: int, span: int = 1) -> Layout:
    """`grid` is any period. `release_days` are those on which anything was reported: distinct, sorted, none later.

    Each earlier period is looked at on the same day of it as this one. For a feed with one release a period, that is
    the day of its last release, give or take half a period: a release that comes a day late is still that week's.
    """
    settings, length = SETTINGS[cadence], NOMINAL_DAYS[cadence]
    last = periods.shift(grid, periods.steps_between(grid, as_of, cadence), cadence)
    gaps, day, leeway = np.diff(release_days[-RECENT_RELEASES:]), as_of, 0
    if cadence != "day" and len(gaps) and np.median(gaps) > length / 2:
        released = date.fromordinal(int(release_days[-1]))
        day, leeway = periods.shift(released, -periods.steps_between(last, released, cadence), cadence), length // 2
    releases = settings.memory + max_delay
    cutoffs = np.array([periods.shift(day, step, cadence).toordinal() + leeway for step in range(1 - releases, 1)])
    cutoffs[-1] = as_of.toordinal()
    width = max(max_delay + span + 1, settings.trend_periods)
    return Layout(cadence, last, max_delay, width, cutoffs.clip(max=as_of.toordinal()))

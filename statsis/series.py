"""What is counted (`Series`) and the counts themselves (`Timeline`)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from statsis import periods
from statsis.libraries import NDArray, np
from statsis.periods import Cadence, WeekRule

Unit = Literal["count", "rate"]

MUCH = 0.25
"""The share by which a count must be revised for that to matter."""


@dataclass(frozen=True, order=True)
class Series:
    feed: str
    place: str
    disease: str
    stratum: str = ""
    cadence: Cadence = "day"
    unit: Unit = "count"
    week_rule: WeekRule | None = field(default=None, compare=False)
    aggregate: bool = field(default=False, compare=False)
    """A sum of other places (World, Asia): never part of "all places"."""
    population: float | None = field(default=None, compare=False)

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.disease, self.place, self.stratum))) or self.feed

    def per_100k(self, value: float) -> float | None:
        """So many cases as a rate. None without a population, or if the series is a rate already."""
        return value * 100_000 / self.population if self.population and self.unit == "count" else None


@dataclass(frozen=True, eq=False)
class Timeline:
    """One value for each period from `first` on. NaN is missing, which is not zero."""

    first: date
    cadence: Cadence
    values: NDArray[np.float64]

    @property
    def last(self) -> date:
        return self.period(len(self.values) - 1)

    @property
    def total(self) -> float:
        """Of the values that are known."""
        total = float(self.values.sum())
        return float(np.nansum(self.values)) if math.isnan(total) else total

    def period(self, index: int) -> date:
        return periods.shift(self.first, index, self.cadence)

    def all_periods(self) -> list[date]:
        """The first day of each, in step with `values`."""
        return [self.period(index) for index in range(len(self.values))]

    def index(self, day: date) -> int:
        return periods.steps_between(self.first, day, self.cadence)

    def between(self, first: date, last: date) -> Timeline:
        """A copy that runs over exactly these periods, missing where this one does not reach."""
        own, start, stop = self.values, self.index(first), self.index(last) + 1
        if 0 <= start <= stop <= len(own):
            return Timeline(self.period(start), self.cadence, own[start:stop].copy())
        values = np.full(max(stop - start, 0), np.nan)
        low, high = max(start, 0), min(stop, len(own))
        if low < high:
            values[low - start : high - start] = own[low:high]
        return Timeline(self.period(start), self.cadence, values)

    def until(self, day: date | None) -> Timeline:
        """Without the periods that end after that day."""
        return self if day is None else self._first_periods(periods.periods_ended(self.first, day, self.cadence))

    def begun_by(self, day: date) -> Timeline:
        """Without the periods that begin after that day."""
        return self._first_periods(self.index(day) + 1)

    def _first_periods(self, number: int) -> Timeline:
        values = self.values
        return self if number >= len(values) else Timeline(self.first, self.cadence, values[: max(number, 0)])

    def known_span(self) -> tuple[date, date] | None:
        """The first and last periods that have a value."""
        values = self.values
        if len(values) and not math.isnan(values.item(0) + values.item(-1)):
            return self.first, self.period(len(values) - 1)
        known = np.flatnonzero(~np.isnan(values))
        return (self.period(int(known[0])), self.period(int(known[-1]))) if known.size else None

    def last_counted_day(self) -> date | None:
        """The last day of the last period that has a value."""
        span = self.known_span()
        return periods.last_day(span[1], self.cadence) if span else None


Timelines = dict[Series, Timeline]


def with_counts(table: Timelines) -> Timelines:
    """Without the series whose every value is missing, as when they were withdrawn."""
    return {series: timeline for series, timeline in table.items() if timeline.known_span()}


@dataclass(frozen=True, eq=False)
class Reports:
    """When the cases of one series became known. Each entry adds `count`, which may be negative, to a period.

    Days are ordinals (`date.toordinal`). Entries are in any order, and several may have the same two days.
    """

    period: NDArray[np.int64]
    """The first day of the period."""
    reported: NDArray[np.int64]
    count: NDArray[np.float64]

    def only(self, at: NDArray[np.bool_] | NDArray[np.intp]) -> Reports:
        return Reports(self.period[at], self.reported[at], self.count[at])

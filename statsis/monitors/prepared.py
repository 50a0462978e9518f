"""A series' counts at the cadence of a decision, without what is not a count."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from statsis import periods
from statsis.libraries import np
from statsis.monitors import rollup
from statsis.periods import Cadence
from statsis.series import Series, Timeline
from statsis.stats.compiled import Flags, Floats

NEGATIVE = "a negative correction, not a count"
REPORTED_WEEKLY = "reported once a week; decided on the weekly roll-up"
BACKLOG = "the first count after missing days, and large enough to be their total"
MISSED = "a missed report, not a count of zero"
CATCH_UP = "a catch-up after a missed report"


@dataclass(frozen=True)
class Prepared:
    counts: Floats
    """As reported, for the record."""
    values: Floats
    """As fit for a model."""
    weekly: Flags
    passed_over: Mapping[str, Flags]


def as_reported(timeline: Timeline, first: date, last: date) -> Prepared:
    """Only negative corrections are passed over."""
    counts = timeline.between(first, periods.last_day(last, timeline.cadence)).values
    negative = counts < 0
    if not np.count_nonzero(negative):
        return Prepared(counts, counts, np.zeros(len(counts), dtype=bool), {})
    return Prepared(counts, np.where(negative, np.nan, counts), np.zeros_like(negative), {NEGATIVE: negative})


def prepare_counts(
    series: Series, timeline: Timeline, cadence: Cadence, first: date, last: date, *, blanks_are_zeros: bool = False
) -> Prepared:
    if series.cadence != "day":
        return as_reported(timeline, first, last)
    lead = rollup.MEMORY_DAYS
    reported = as_reported(timeline, periods.shift(first, -lead, "day"), periods.last_day(last, cadence))
    counts, values, negative = reported.counts, reported.values, reported.counts < 0
    weekly = rollup.reported_weekly(values, blanks_are_zeros=blanks_are_zeros)
    if cadence == "day":
        backlog = rollup.backlogs(values) & ~weekly
        passed_over = {REPORTED_WEEKLY: weekly[lead:], BACKLOG: backlog[lead:], NEGATIVE: negative[lead:]}
        days = np.where(backlog, np.nan, rollup.spread(values, weekly))
        return Prepared(counts[lead:], days[lead:], weekly[lead:], passed_over)
    weeks = rollup.totals(values, weekly)[lead // 7 :] / (7 if series.unit == "rate" else 1)
    missed, catch_up = (flags[lead // 7 :] for flags in rollup.missed_and_catch_up(values))
    by_week = np.any(weekly[lead:].reshape(-1, 7), axis=1)
    return Prepared(weeks, np.where(missed | catch_up, np.nan, weeks), by_week, {MISSED: missed, CATCH_UP: catch_up})


def prepared_weeks(series: Series, timeline: Timeline) -> Timeline | None:
    """The weeks of a daily or weekly series from its first count to its last, as fit for a model."""
    if (span := timeline.known_span()) is None:
        return None
    first, last = map(periods.sunday_of, span) if series.cadence == "day" else span
    return Timeline(first, "week", prepare_counts(series, timeline, "week", first, last).values)

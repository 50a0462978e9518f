"""Gather parsed rows into series."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from operator import itemgetter
from typing import Literal

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import np
from statsis.reading import limits
from statsis.reading.cells import Cells, distinct, groups
from statsis.reading.hints import Role
from statsis.series import Reports, Series, Timeline, Timelines

ODD_SHARE = 0.1
WITHHELD = math.inf
"""While a table is read: a count that is missing although there may have been cases.

`with_withheld_missing` makes it NaN.
"""


@dataclass(frozen=True)
class Choices:
    """What was decided in reading a table, where its stored series may have been read otherwise."""

    figures: Sequence[str] = ()
    set_aside: Sequence[str] = ()
    """The headings of the counts, and of the other figures."""
    guessed_labels: Collection[Role] = ()
    """Those that neither the user nor the plainest headings gave."""
    are_totals: bool | None = None
    """None if nothing says that they are or are not."""
    is_dated_by_ends: bool = False
    disowned: Collection[date] = ()
    """Days that some rows seem to be of, and are not."""
    renamed: Mapping[str, str] = field(default_factory=dict)


class Parsed(Timelines):
    """The series of a file, and what its reader can say about it."""

    columns: Sequence[str] = ()
    """The file's layout, to notice when a publisher changes it."""
    notes: Sequence[str] = ()
    """How it was understood."""
    warnings: Sequence[str] = ()
    question: str = ""
    """What the user must answer before the series are used, unless their stored history does."""
    is_line_list = False
    withheld: Mapping[Series, Timeline] = {}
    """NaN in the periods whose counts must stay missing, even in a table that leaves out its zeros."""
    reports: Mapping[Series, Reports] = {}
    """Of a line list that also has a date of report: when its cases became known."""
    choices = Choices()
    sum_stratum: str | None = None
    """The stratum that holds, or may hold, the cases of the others."""
    populations_from: Literal["column", "rates"] | None = None
    """Where the file has its populations, even if it gave none this time."""

    def holding(self, table: Timelines) -> Parsed:
        """Other series, with the same said about them."""
        other = Parsed(table)
        vars(other).update(vars(self))
        return other


class Conflict(InputError):
    """Two rows give one period different counts."""


def assemble(like: Series, period: Cells, value: Cells, *, add_up: bool = False, **labels: Cells) -> Parsed:
    """One series for each combination of `labels` (place, disease, ...), otherwise as `like`.

    A timeline runs from the first period that its rows list to the last, blank or not. With `add_up`, rows
    are cases: each timeline spans the whole file, and a period without a row is 0.
    """
    if period.empty:
        raise InputError("it has no rows with counts")
    codes, listed = distinct(period.to_numpy())
    ordinals = np.array([day.toordinal() for day in listed])[codes]
    values, rows = value.to_numpy(), value.index
    low, high = int(ordinals.argmin()), int(ordinals.argmax())
    try:
        limits.SPAN_DAYS.check(span := int(ordinals[high] - ordinals[low]))
    except InputError as error:
        ends = f"{period.iloc[low]} and {period.iloc[high]}"
        raise InputError(f"rows {rows[low]} and {rows[high]} are dated {ends}: {error}") from None
    serials = np.array([periods.serial(day, like.cadence) for day in listed])[codes]
    length = int(serials[high] - serials[low]) + 1
    names = {label: cells.to_numpy() for label, cells in labels.items()}
    group = groups(labels.values(), len(rows))
    limits.SERIES.check(int(group.max()) + 1)
    limits.VALUES.check((int(group.max()) + 1) * length)
    order = np.argsort(group * (span + 1) + ordinals, kind="stable")
    table = Parsed()
    for at in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        series = replace(like, **{label: column[at[0]] for label, column in names.items()})
        limits.NAME.check(len(series.title))
        days, counts = ordinals[at], values[at]
        first = low if add_up else at[0]
        steps = serials[at] - serials[first]
        if add_up:
            filled = np.bincount(steps, counts, length).astype(float)
        else:
            same = (counts[1:] == counts[:-1]) | (np.isnan(counts[1:]) & np.isnan(counts[:-1]))
            if (differ := (days[1:] == days[:-1]) & ~same).any():
                one, other = at[differ.argmax() :][:2]
                raise Conflict(
                    f"rows {rows[one]} and {rows[other]} give different counts for {series.title} in "
                    f"{periods.label(period.iloc[one], series.cadence, series.week_rule)}; keep one"
                )
            filled = np.full(steps[-1] + 1, np.nan)
            filled[steps] = counts
        series = replace(series, aggregate=bool(series.aggregate))
        table[series] = Timeline(date.fromordinal(ordinals[first]), series.cadence, filled)
    return Parsed(sorted(table.items(), key=itemgetter(0)))


def with_units(table: Timelines, *, all_rates: bool = False) -> Parsed:
    """A series with fractions is a rate, unless they are a few odd cells among many counts."""

    def is_rate(timeline: Timeline) -> bool:
        values = timeline.values[np.isfinite(timeline.values)]
        return bool(np.count_nonzero(values % 1 > 0) > ODD_SHARE * np.count_nonzero(values > 0))

    return Parsed(
        (replace(series, unit="rate") if all_rates or is_rate(timeline) else series, timeline)
        for series, timeline in table.items()
    )


def with_withheld_missing(table: Timelines) -> Parsed:
    """With each withheld count missing, and listed as such."""
    parsed, withheld = Parsed(table), {}
    for series, timeline in table.items():
        if (at := timeline.values == WITHHELD).any():
            parsed[series] = replace(timeline, values=np.where(at, np.nan, timeline.values))
            withheld[series] = replace(timeline, values=np.where(at, np.nan, 0))
    parsed.withheld = withheld
    return parsed

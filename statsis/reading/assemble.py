"""Gather parsed rows into series."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from operator import itemgetter

import numpy as np

from statsis import periods
from statsis.errors import InputError
from statsis.reading import limits
from statsis.reading.cells import Cells, convert, distinct
from statsis.series import Series, Timeline, Timelines

ODD_SHARE = 0.1


class Parsed(Timelines):
    """The series of a file, and what its reader can say about it."""

    columns: Sequence[str] = ()
    """The file's layout, to notice when a publisher changes it."""
    notes: Sequence[str] = ()
    """How it was understood."""
    warnings: Sequence[str] = ()
    is_line_list = False


class Conflict(InputError):
    """Two rows give one period different counts."""


def assemble(like: Series, period: Cells, value: Cells, *, add_up: bool = False, **labels: Cells) -> Parsed:
    """One series for each combination of `labels` (place, disease, ...), otherwise as `like`.

    A timeline runs from the first period that its rows list to the last, blank or not. With `add_up`, rows
    are cases: each timeline spans the whole file, and a period without a row is 0.
    """
    if period.empty:
        raise InputError("it has no rows with counts")
    ordinals = convert(period, date.toordinal, int).to_numpy()
    values, rows = value.to_numpy(), value.index
    low, high = int(ordinals.argmin()), int(ordinals.argmax())
    try:
        limits.SPAN_DAYS.check(span := int(ordinals[high] - ordinals[low]))
    except InputError as error:
        ends = f"{period.iloc[low]} and {period.iloc[high]}"
        raise InputError(f"rows {rows[low]} and {rows[high]} are dated {ends}: {error}") from None
    serials = convert(period, lambda day: periods.serial(day, like.cadence), int).to_numpy()
    length = int(serials[high] - serials[low]) + 1
    names = {label: cells.to_numpy() for label, cells in labels.items()}
    group = np.zeros(len(rows), dtype=np.intp)
    for column in names.values():
        codes, found = distinct(column)
        group = distinct(group * len(found) + codes)[0]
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


def with_units(table: Parsed, *, all_rates: bool = False) -> Parsed:
    """A series with fractions is a rate, unless they are a few odd cells among many counts."""

    def is_rate(timeline: Timeline) -> bool:
        fractions = np.count_nonzero(timeline.values % 1 > 0)
        return bool(fractions > ODD_SHARE * np.count_nonzero(timeline.values > 0))

    return Parsed(
        (replace(series, unit="rate") if all_rates or is_rate(timeline) else series, timeline)
        for series, timeline in table.items()
    )

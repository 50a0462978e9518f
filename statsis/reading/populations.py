"""The population of each series, from a column of populations or from one of rates per 100,000."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from statsis.libraries import np, pd
from statsis.reading import cells
from statsis.reading.assemble import Parsed
from statsis.reading.cells import Cells
from statsis.series import Series, Timelines

ByLabels = dict[tuple[Any, ...], float]
"""A population for each combination of labels, like ("Bayern", "60+")."""

ACCURACY = 0.01
"""The share by which a population that is worked out from rates may be off."""
NEWEST_ROWS = 9
MOST_DECIMALS = 6


def from_column(table: Parsed, period: Cells, sizes: Cells, **labels: Cells) -> Parsed:
    """Each series has the latest that its rows give."""
    found = table.holding(with_populations(table, latest(period, sizes, labels), *labels))
    found.populations_from = "column"
    return found


def from_rates(table: Parsed, period: Cells, counts: Cells, rates: Cells, **labels: Cells) -> Parsed:
    """Each series has cases / rate to three digits, if its newest rows with a precise rate agree on that."""
    is_precise = (rates >= _rounding_step(rates) / ACCURACY) & np.isfinite(counts)
    sizes: ByLabels = {}
    for names, estimates in _newest(period, (100_000 * counts / rates).where(is_precise), labels, NEWEST_ROWS).items():
        median = float(np.median(estimates))
        if sum(abs(estimate / median - 1) <= ACCURACY for estimate in estimates) > len(estimates) / 2:
            sizes[names] = float(f"{median:.3g}")
    found = table.holding(with_populations(table, sizes, *labels))
    found.populations_from = "rates"
    return found


def latest(period: Cells, sizes: Cells, labels: Mapping[str, Cells]) -> ByLabels:
    return {names: newest[-1] for names, newest in _newest(period, sizes, labels, 1).items()}


def latest_of_added_rows(period: Cells, sizes: Cells, labels: Mapping[str, Cells]) -> ByLabels:
    """Where the rows of a period are added up, those that differ in population are parts, like age groups.

    Their sum is the whole only if no part can be missing: if every period has as many rows, each with a population.
    """
    sizes = sizes.reset_index(drop=True)
    series = cells.groups(labels.values(), len(sizes))
    of_period = sizes.groupby(cells.groups([period, *labels.values()], len(sizes)))
    has_parts = (of_period.transform("nunique") > 1).groupby(series).transform("any")
    rows = of_period.transform("size")
    is_whole = (rows.groupby(series).transform("nunique") == 1) & (of_period.transform("count") == rows)
    return latest(period, sizes.mask(has_parts, of_period.transform("sum").where(is_whole)), labels)


def with_populations(table: Timelines, sizes: ByLabels, *roles: str) -> Timelines:
    """`roles` says what the labels of `sizes` are."""

    def sized(series: Series) -> Series:
        return replace(series, population=sizes.get(tuple(getattr(series, role) for role in roles)))

    return {sized(series): timeline for series, timeline in table.items()}


def _newest(period: Cells, sizes: Cells, labels: Mapping[str, Cells], rows: int) -> dict[tuple[Any, ...], list[float]]:
    """For each combination of labels, the positive sizes in so many of its rows, the newest last."""
    values = sizes.to_numpy()
    given = np.flatnonzero(values > 0)
    given = given[np.argsort(cells.convert(period, date.toordinal, int).to_numpy()[given], kind="stable")]
    series = cells.groups(labels.values(), len(values))[given]
    names = [column.to_numpy() for column in labels.values()]
    found: dict[tuple[Any, ...], list[float]] = {}
    for at in pd.Series(given).groupby(series).tail(rows).tolist():
        found.setdefault(tuple(column[at] for column in names), []).append(float(values[at]))
    return found


def _rounding_step(rates: Cells) -> float:
    """0.01 for rates with two decimals. A few cells with more do not make the others precise."""
    given = rates[rates > 0]
    for decimals in range(MOST_DECIMALS):
        if ((given - given.round(decimals)).abs() < 1e-9).sum() > 0.75 * len(given):
            return 10.0**-decimals
    return 10.0**-MOST_DECIMALS

"""What was understood of a table, and what is odd about it, in words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from statsis import periods
from statsis.libraries import NDArray, np
from statsis.reading import totals
from statsis.reading.assemble import Parsed
from statsis.series import Series, Timeline, Timelines


def understood(table: Parsed) -> str:
    """Like: Read 2 weekly series from 2024-01-01 to 2024-04-01, in ISO weeks (477 cases in all; ...)."""
    some = next(iter(table))
    rule = f", in {some.week_rule.upper()} weeks" if some.week_rule else ""
    first, last = min(t.first for t in table.values()), max(t.last for t in table.values())
    span = " to ".join(periods.label(day, "month") if some.cadence == "month" else str(day) for day in (first, last))
    details = "; ".join([*_amounts(table), *table.notes])
    return f"Read {len(table):,} {periods.ADJECTIVE[some.cadence]} series from {span}{rule} ({details})."


def _amounts(table: Parsed) -> list[str]:
    """A series that sums others is not counted beside them."""
    counts = {series: timeline for series, timeline in table.items() if series.unit == "count"}
    parts = {series: timeline for series, timeline in counts.items() if not series.aggregate} or counts
    total, found = _total(parts, table.sum_stratum), []
    if counts and all(np.isnan(timeline.values).all() for timeline in parts.values()):
        found.append("every count is missing")
    elif counts:
        cases = f"{total:,.0f} {'case' if total == 1 else 'cases'} in {'a line list' if table.is_line_list else 'all'}"
        found.append(cases if len(parts) == len(counts) else f"{cases}, without the series that are sums")
    rates = np.concatenate([[], *(timeline.values for series, timeline in table.items() if series not in counts)])
    if not np.isnan(rates).all():
        found.append(f"rates of {np.nanmin(rates):,.4g} to {round(float(np.nanmax(rates)), 2):,}")
    return found


def _total(table: Timelines, sum_stratum: str | None) -> float:
    """In each period, the stratum that may hold the others counts only for what it has beyond them."""
    total = sum(timeline.total for timeline in table.values())
    if sum_stratum is None:
        return total
    others: dict[Series, list[Timeline]] = defaultdict(list)
    for series, timeline in table.items():
        if series.stratum != sum_stratum:
            others[replace(series, stratum=sum_stratum)].append(timeline)
    for series in others.keys() & table.keys():
        whole = table[series]
        in_others = np.nansum([part.between(whole.first, whole.last).values for part in others[series]], axis=0)
        total -= float(np.nansum(np.minimum(whole.values, in_others)))
    return total


def warnings(parsed: Parsed, table: Timelines | None = None) -> list[str]:
    """What is odd about counts that were read correctly. `table` has them as they are stored, if they are."""
    found, table = list(parsed.warnings), parsed if table is None else table
    if negative := _where(table, lambda series, values: values < 0):
        cause = "totals that were corrected downwards give negative counts, which" if parsed.choices.are_totals else ""
        found.append(f"{cause or 'negative counts'} are kept from the detectors ({negative})")
    if fractions := _where(table, lambda series, values: (np.floor(values) < values) & (series.unit == "count")):
        found.append(f"counts that are not whole numbers are taken as they are; check them ({fractions})")
    never_fall = sum(_only_rises(timeline.values) for timeline in table.values()) > len(table) / 2
    if never_fall and parsed.choices.are_totals is None and totals.DOUBT not in found:
        found.append(totals.DOUBT)
    return found


def _only_rises(values: NDArray[np.float64]) -> bool:
    known = values[~np.isnan(values)]
    return bool(not np.count_nonzero(known[1:] < known[:-1]) and np.count_nonzero(known[1:] > known[:-1]) > 30)


def _where(table: Timelines, is_odd: Callable[[Series, NDArray[np.float64]], NDArray[np.bool_]]) -> str:
    """How many values are odd, and the first of them; nothing if none is."""
    odd = {series: is_odd(series, timeline.values).nonzero()[0] for series, timeline in table.items()}
    for series, positions in odd.items():
        if len(positions):
            number = sum(map(len, odd.values()))
            return f"{number:,}, as in {series.title} on {table[series].period(int(positions[0]))}"
    return ""

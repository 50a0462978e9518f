"""Weeks that are given by year and number: which rule counts them, and which year those at the turn belong to."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import np, pd
from statsis.periods import WeekRule
from statsis.reading import cells, headings
from statsis.reading.cells import Cells
from statsis.reading.hints import Hints
from statsis.reading.sheet import key
from statsis.reading.spellings import Week


class Weeks(NamedTuple):
    starts: Cells
    rule: WeekRule | None
    note: str
    moved: Mapping[Week, Week]


def read(weeks: Cells, heading: str, hints: Hints, series: Mapping[str, Cells] | None) -> Weeks:
    """`weeks` holds `Week`s. `series` has the labels of each row, or is None if rows are cases."""
    some: Week = weeks.iloc[0]
    if len({week.rule or week.begins_midweek for week in weeks.unique()} - {False}) > 1:
        raise InputError("its weeks begin on different weekdays; keep one kind")
    rule: WeekRule | None = hints.week_rule or some.rule or ("mmwr" if headings.says_sunday_weeks(heading) else "iso")
    is_stated = hints.week_rule or key(heading).startswith(("iso", "mmwr")) or some.mark in ("sunw", "kw")
    note = "" if is_stated else "--week-rule changes the weeks"
    moved: dict[Week, Week] = {}
    if some.begins_midweek:
        rule, note = None, f"each week begins on a {some.start(None):%A}"
    elif rule and series is not None:
        weeks, moved = _in_their_own_years(weeks, rule, series)
    try:
        return Weeks(cells.convert(weeks, lambda week: week.start(rule)), rule, note, moved)
    except InputError as error:
        raise InputError(f"{error}; correct it, or pass --week-rule") from None


def _in_their_own_years(weeks: Cells, rule: WeekRule, series: Mapping[str, Cells]) -> tuple[Cells, dict[Week, Week]]:
    """Tables often give a week the calendar year of one of its days: 2024-52, then 2024-1, then 2025-2."""
    codes, found = cells.distinct(weeks.to_numpy())
    serials = np.array([100 * week.year + week.number for week in found])[codes]
    group = cells.groups(series.values(), len(weeks))
    # One entry for each week of each series, in the order of the file.
    order = np.argsort(group, kind="stable")
    begins = np.r_[True, (np.diff(serials[order]) != 0) | (np.diff(group[order]) != 0)]
    entries, owners = serials[order][begins], group[order][begins]
    steps = np.diff(entries)[np.diff(owners) == 0]
    direction = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    is_in_order = (steps * direction > 0).sum() >= 0.8 * len(steps) or (np.abs(steps) == 1).sum() >= 0.6 * len(steps)

    def neighbour(at: int, distance: int) -> int | None:
        other = at + direction * distance
        is_there = is_in_order and 0 <= other < len(entries) and owners[other] == owners[at]
        return int(entries[other]) if is_there else None

    listed, shifts = set(entries.tolist()), np.zeros(len(entries), dtype=int)
    for at in np.flatnonzero((entries % 100 == 1) | (entries % 100 >= 52)).tolist():
        around = (neighbour(at, -2), neighbour(at, -1), neighbour(at, 1), neighbour(at, 2))
        shifts[at] = _years_off(int(entries[at]), around, listed, rule)
    by_row = np.empty(len(weeks), dtype=int)
    by_row[order] = shifts[np.cumsum(begins) - 1]

    fixed, moved = weeks.to_numpy().copy(), {}
    for at in np.flatnonzero(by_row).tolist():
        week = fixed[at]
        fixed[at] = moved[week] = week._replace(year=week.year + int(by_row[at]))
    return pd.Series(fixed, weeks.index, dtype=object), moved


def _years_off(serial: int, around: tuple[int | None, ...], listed: set[int], rule: WeekRule) -> int:
    """Weeks are written here as 202401. `around` has the two before it in its series, and the two after."""
    (year, number), (earlier, before, after, later) = divmod(serial, 100), around

    def last_of(year: int) -> int:
        return 100 * year + periods.weeks_in(year, rule)

    if number == 1:
        follows_last_week = before == last_of(year) and earlier in (None, before - 1, before - 2)
        if follows_last_week and after == serial + 1:
            if earlier is None:
                return 0  # it is the last week that is in the wrong year
            raise InputError(f"weeks 1 and 2 of {year} come after its last week; give each week its own year")
        fills_a_hole = {last_of(year), serial + 101} <= listed and not {serial + 100, serial + 1} & listed
        is_astride = periods.week_start(year + 1, 1, rule).year == year
        return int(is_astride and (follows_last_week or fills_a_hole))
    if number != periods.weeks_in(year - 1, rule) or periods.week_start(year, 1, rule) <= date(year, 1, 1):
        return 0
    leads_week_1 = after == 100 * year + 1 and later in (None, after + 1) and before in (None, serial - 101)
    fills_a_hole = {serial - 101, 100 * year + 1} <= listed and not {serial - 100, serial - 1} & listed
    return -int(leads_week_1 or fills_a_hole)

"""Public holidays, on which few cases are reported."""

from __future__ import annotations

import re
from datetime import date
from functools import cache

from statsis import periods
from statsis.errors import suggestion
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Floats


def country_code(name: str) -> str:
    """The two-letter code of a country that is given by its code or its English name."""
    from holidays.registry import COUNTRIES

    def spelling(text: str) -> str:
        return re.sub(r"[\W_]", "", text).casefold()

    for key, names in COUNTRIES.items():
        if spelling(name) in map(spelling, (key, *names)):
            return str(names[1])
    hint = suggestion(name, (key.replace("_", " ").title() for key in COUNTRIES)) or "; give a code like KR or SG"
    raise ValueError(f'no holidays are known for "{name}"{hint}')


def closed_shares(country: str, first: date, length: int, cadence: Cadence) -> Floats:
    """The share of each period's days that are holidays."""
    step = periods.DAYS[cadence]
    closed = np.zeros(length * step)
    for year in range(first.year, periods.shift(first, length, cadence).year + 1):
        for day in _holidays(country, year):
            if 0 <= (at := periods.steps_between(first, day, "day")) < len(closed):
                closed[at] = 1
    return np.asarray(closed.reshape(length, step).mean(axis=1))


@cache
def _holidays(country: str, year: int) -> tuple[date, ...]:
    from holidays import country_holidays

    return tuple(country_holidays(country, years=year))

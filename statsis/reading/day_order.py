"""Whether a column's dates have the day or the month first."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from datetime import date

from statsis.errors import InputError
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.reading import spellings

Reading = dict[str, date]
NEARBY_DAYS = 14


def likely_readings(texts: Iterable[str], cadence: Cadence | None) -> list[Reading]:
    """The date of each text that has one: by one order, or by both if the column does not tell them apart."""
    meant = {text: spellings.days(text) for text in texts}
    both = [{text: day for text, days in meant.items() if (day := days[order])} for order in (0, 1)]
    readings = [reading for reading in both if len(reading) == max(map(len, both))]
    certain = [days[0] for days in meant.values() if days[0] and days[0] == days[1]]
    if len(readings) == 1:
        _refuse_if_half_swapped(readings[0], meant)
    elif readings[0] != readings[1]:
        readings = [r for r in readings if _is_regular(r.values(), cadence)] or readings
        if len(certain) > len(meant) / 2:
            readings = [r for r in readings if _span(r.values()) <= _span(certain) + NEARBY_DAYS] or readings
    return readings


def _span(days: Collection[date]) -> int:
    return (max(days) - min(days)).days


def _is_regular(days: Collection[date], cadence: Cadence | None) -> bool:
    """Read the wrong way round, a run of days, weeks or months falls apart. Twelve can be days or months."""
    gaps = set(np.diff(sorted({day.toordinal() for day in days})).tolist())
    is_monthly = {day.day for day in days} == {1}
    if cadence in ("day", "month") and len(days) <= 12:
        return is_monthly if cadence == "month" else gaps == {1}
    return len(days) > 12 and (gaps in ({1}, {7}) or is_monthly)


def _refuse_if_half_swapped(reading: Reading, meant: dict[str, tuple[date | None, date | None]]) -> None:
    """A spreadsheet that expects the other order turns the 1st to the 12th round, and leaves the rest as text."""
    as_text = {text: day for text, day in reading.items() if meant[text][0] != meant[text][1]}
    typed = {text: day for text, day in reading.items() if text not in as_text}
    if len(typed) < 3 or not as_text or max(d.day for d in typed.values()) > 12:
        return
    turned_back = [date(day.year, day.day, day.month) for day in typed.values()]
    if min(d.day for d in as_text.values()) > 12 and _span([*turned_back, *as_text.values()]) < _span(reading.values()):
        example = next(text for text, day in typed.items() if day.day != day.month)
        raise InputError(
            f'its dates up to the 12th, like "{example}", seem to have had day and month swapped by a spreadsheet, '
            f'unlike "{next(iter(as_text))}"; import them again in the right order'
        )

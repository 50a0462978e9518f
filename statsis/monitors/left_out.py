"""Stretches of time that a watch leaves out of every baseline. They are still decided, and still charted."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import date

from statsis import periods
from statsis.detectors.base import Detector
from statsis.errors import InputError
from statsis.libraries import np
from statsis.periods import SCALES, Cadence
from statsis.stats.compiled import Flags

Stretch = tuple[date, date]
"""Its first and last day."""
_DAY = r"\d{4}-\d\d-\d\d"


def stretches(written: object) -> tuple[Stretch, ...]:
    """From one or a list of 2019, "2020-03" and "2020-03-15..2022-06"; in order, and joined where they touch."""
    listed = written if isinstance(written, Iterable) and not isinstance(written, str | dict) else [written]
    texts = [str(text) for text in listed]
    if len(texts) == 2 and all(re.fullmatch(_DAY, text) for text in texts):
        one, other = texts
        raise InputError(
            f'two days may be meant as a stretch: write "{one}..{other}" for that, or "{one}..{one}" for a single day'
        )
    joined: list[Stretch] = []
    for first, last in sorted(map(_stretch, texts)):
        if joined and (first - joined[-1][1]).days <= 1:
            first, earlier_last = joined.pop()
            last = max(last, earlier_last)
        joined.append((first, last))
    return tuple(joined)


def _stretch(text: str) -> Stretch:
    start, dots, end = text.partition("..")
    try:
        first, last = _year_month_or_day(start)[0], _year_month_or_day(end if dots else start)[1]
    except (ValueError, OverflowError):
        raise InputError(f'"{text}" cannot be left out: write it like 2019 or "2020-03..2022-06-30"') from None
    if last < first:
        raise InputError(f'"{text}" cannot be left out: it ends before it begins')
    return first, last


def _year_month_or_day(text: str) -> Stretch:
    if re.fullmatch(r"\d{4}", text := text.strip()):
        return date(int(text), 1, 1), date(int(text), 12, 31)
    if re.fullmatch(r"\d{4}-\d\d", text):
        first = date.fromisoformat(f"{text}-01")
        return first, periods.last_day(first, "month")
    if not re.fullmatch(_DAY, text):
        raise ValueError(text)
    return date.fromisoformat(text), date.fromisoformat(text)


def flags(left_out: Sequence[Stretch], first: date, length: int, cadence: Cadence) -> Flags:
    """Which of that many periods from `first` have a day that is left out."""
    found = np.zeros(length, dtype=bool)
    for stretch in left_out:
        start, last = (periods.steps_between(first, day, cadence) for day in stretch)
        found[max(start, 0) : max(last + 1, 0)] = True
    return found


def hidden(left_out: Sequence[Stretch], detector: Detector, period: date, cadence: Cadence) -> Flags:
    """Which periods of the look-back of a decision are missing to it."""
    back = detector.look_back(cadence)
    found = flags(left_out, periods.shift(period, -back, cadence), back, cadence)
    found[max(back - detector.latest_periods(cadence), 0) :] = False
    return found


def making_up_for(left_out: Sequence[Stretch], detector: Detector, period: date, cadence: Cadence) -> Detector:
    """The detector, with another year for each that is hidden from its decision on this period."""
    year = SCALES[cadence].windows_in_year * SCALES[cadence].periods_in_window
    more, further = 0, detector
    while round(hidden(left_out, further, period, cadence).sum() / year) > more:
        more += 1
        further = detector.with_more_years(more)
    return further


def alike_spans(
    left_out: Sequence[Stretch], detector: Detector, start: date, last: date, cadence: Cadence
) -> list[tuple[date, date, Detector]]:
    """The periods in runs that can share a block: those from which the same is hidden, with the same detector."""
    if not left_out:
        return [(start, last, detector)]
    length = periods.steps_between(start, last, cadence) + 1
    newly_hidden = flags(
        left_out, periods.shift(start, -detector.latest_periods(cadence) - 1, cadence), length, cadence
    )
    spans: list[tuple[date, date, Detector]] = []
    for at in range(length):
        period = periods.shift(start, at, cadence)
        own = making_up_for(left_out, detector, period, cadence)
        if spans and not newly_hidden[at] and own == spans[-1][2]:
            spans[-1] = spans[-1][0], period, own
        else:
            spans.append((period, period, own))
    return spans

"""Which cases of a line list are believed, and the days that it speaks for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import NDArray, np, pd
from statsis.reading import spellings
from statsis.reading.cells import Cells
from statsis.reading.hints import Hints
from statsis.series import Timeline, Timelines

FEW_SHARE = 0.1
"""Of the cases. If more cannot be read, it is the column that is not understood."""
FAR_DAYS = 60
FEW_STRAYS = 3
"""More cases than this, close together, are an outbreak however far off they are; unless it is decades."""
LONGEST_SILENCE_DAYS = 730
EDGE_ROWS = 3


class Credible(NamedTuple):
    kept: NDArray[np.bool_]
    last: date
    """The day that the list runs to."""
    note: str
    doubts: list[str]
    far_off: set[date]


def credible(days: Cells, texts: Cells, title: str) -> Credible:
    """`days` has None where `texts` could not be read."""
    unread, doubts = days.isna().to_numpy(), []
    if unread.any():
        row, text = days.index[unread][0], texts[unread].iloc[0]
        if unread.sum() > max(FEW_SHARE * len(days), min(2, len(days) // 4)):
            raise InputError(f'row {row}: "{text}" is not a date like the others; correct it, or pass --date-format')
        doubts.append(f'cases whose date cannot be read are left out ({_rows(days.index[unread])}, as in "{text}")')
    dated = days[~unread]
    stated = sorted(_dates_in(title), key=lambda meant: meant[0])
    far_off, lone = far_off_days(dated)
    if len(stated) > 1 or (stated and stated[-1][0] > max(set(dated) - far_off)):  # the title vouches for its span
        low = stated[0][0] if len(stated) > 1 else min(set(dated) - far_off)
        far_off, lone = ({day for day in days_ if not low <= day <= stated[-1][-1]} for days_ in (far_off, lone))
    is_far = days.isin(far_off).to_numpy()
    if far_off:
        example = days[is_far].iloc[0]
        doubts.append(f"cases dated far from all others are left out ({_rows(days.index[is_far])}, as on {example})")
    for day in sorted(lone):
        doubts.append(f"row {days.index[(days == day).to_numpy()][0]} is dated {day}, far from every other; check it")

    kept = ~unread & ~is_far
    last, note = max(days[kept]), ""
    # Where day and month could be swapped, the earlier date claims less.
    ends = [min(later) for meant in stated if (later := [day for day in meant if day >= last])]
    if ends and (max(ends) - last).days <= LONGEST_SILENCE_DAYS:
        last, note = max(ends), f"it runs to {max(ends)}, as its title says"
    elif (
        stated
        and not ends
        and re.search(r"\b(up to|as of|until|through|hasta|ate|bis|stand|au)\b", spellings.plain(title))
    ):
        doubts.append(f"it has cases up to {last}, which is later than its title says")
    return Credible(kept, last, note, doubts, far_off)


def _rows(numbers: pd.Index[int]) -> str:
    named = ", ".join(f"row {number}" for number in numbers[:5])
    return f"{named} and {len(numbers) - 5:,} more" if len(numbers) > 5 else named


def _dates_in(title: str) -> Iterator[list[date]]:
    """For each date in the text, the days that it may mean."""
    parts = list(re.finditer(r"\d+|[a-z]{3,}", spellings.plain(title)))
    at = 0
    while at < len(parts) - 2:
        three = [part[0] for part in parts[at : at + 3]]
        words = spellings.plain(title)[parts[at].start() : parts[at + 2].end()]
        is_joined_up = any(len(part) == 4 and part.isdigit() for part in three) or " " not in words
        is_of_weeks = re.search(r"\d ?주|\dw\d", words)
        meant = sorted({day for day in spellings.days(" ".join(three)) if day})
        if meant and is_joined_up and not is_of_weeks and not _begins_a_date(parts[at + 2 : at + 5], three):
            yield meant
            at += 2
        at += 1


def _begins_a_date(following: Sequence[re.Match[str]], three: Sequence[str]) -> bool:
    """In "1 May to 14 June 2024", the 14 is no year."""
    return len(three[2]) == 2 and len(three[0]) != 4 and len(following) > 1 and following[1][0] in spellings.MONTHS


def far_off_days(days: Cells) -> tuple[set[date], set[date]]:
    """The few dates, beyond a long silence at either end, that are taken for mistakes; and those that may be true."""
    tally: Counter[date] = Counter(days)
    distinct = sorted(tally)
    clusters = [[distinct[0]]]
    for before, day in pairwise(distinct):
        if (day - before).days > FAR_DAYS:
            clusters.append([])
        clusters[-1].append(day)
    middle: date = sorted(days)[len(days) // 2]

    def is_stray(cluster: list[date]) -> bool:
        return sum(tally[day] for day in cluster) <= FEW_STRAYS or abs(cluster[0].year - middle.year) >= 20

    bulk = [day for cluster in clusters if not is_stray(cluster) for day in cluster]
    if not bulk:
        return set(), set()
    longest_gap = max(((b - a).days for a, b in pairwise(bulk)), default=0)
    far = max(FAR_DAYS, 3 * longest_gap, min((bulk[-1] - bulk[0]).days, 300))
    beyond: set[date] = set()
    for outwards in ([d for d in distinct if d >= bulk[-1]], [d for d in distinct if d <= bulk[0]][::-1]):
        leap = next((at for at, (a, b) in enumerate(pairwise(outwards), 1) if abs((b - a).days) > far), len(outwards))
        beyond |= set(outwards[leap:])
    if sum(tally[day] for day in beyond) > max(FEW_SHARE * len(days), min(2, len(days) // 6)):
        return set(), set()
    lone = {day for day in beyond if _may_be_true(day, days, bulk)}
    return beyond - lone, lone


def _may_be_true(day: date, days: Cells, bulk: Sequence[date]) -> bool:
    """A new case after a silence is entered at the end of the list, and is no slip for a date beside it."""
    at = np.flatnonzero((days == day).to_numpy())
    is_ascending = days.iloc[: len(days) // 2].sort_values().iloc[len(days) // 4] <= sorted(days)[len(days) // 2]
    at_bottom = (day > bulk[-1]) == is_ascending
    if not (at >= len(days) - EDGE_ROWS if at_bottom else at < EDGE_ROWS).all():
        return False
    nearest = bulk[-1] if day > bulk[-1] else bulk[0]
    slips = [periods.shift(day, 12 * years, "month") for years in (-2, -1, 1, 2)]
    is_slip = any(abs((meant - nearest).days) <= 45 for meant in slips)
    if day.day <= 12:
        is_slip |= abs((date(day.year, day.day, day.month) - nearest).days) <= 7
    return not is_slip and abs((day - nearest).days) <= LONGEST_SILENCE_DAYS


def with_quiet_ends(table: Timelines, days: Cells, last: date, hints: Hints) -> Timelines:
    """With zeros up to `last`; and to the ends of the weeks or months asked for, where those days had no case."""
    some = next(iter(table.values()))
    first, cadence = some.first, hints.asked_cadence
    if some.cadence != "day":
        last = max(some.last, periods.last_ended(first, last, some.cadence))
    elif cadence:
        start, latest = (periods.start_of(day, cadence, hints.week_rule) for day in (first, last))
        first, last = _widened(Counter(days), start, last, periods.last_day(latest, cadence))

    def widen(own: Timeline) -> Timeline:
        wider = own.between(first, last)
        wider.values[: wider.index(own.first)] = wider.values[wider.index(own.last) + 1 :] = 0
        return wider

    return {series: widen(timeline) for series, timeline in table.items()}


def _widened(tally: Mapping[date, int], start: date, last: date, end: date) -> tuple[date, date]:
    """A list begins with its first case, unless cases are so many that it must have been cut there.

    It has reached the end of its last period if only weekdays are left on which it never has a case.
    """
    first = min(tally)
    is_long = sum(tally.values()) >= 30 and (last - first).days >= 28
    closed = set(range(7)) - {day.weekday() for day in tally} if is_long else set()

    def open_days(first: date, last: date) -> int:
        return sum((first.weekday() + n) % 7 not in closed for n in range((last - first).days + 1))

    a_day = median(tally.get(periods.shift(first, n, "day"), 0) for n in range(7))
    was_cut = min(a_day, tally[first]) * open_days(start, periods.shift(first, -1, "day")) >= 10
    return first if was_cut else start, last if open_days(periods.shift(last, 1, "day"), end) else end

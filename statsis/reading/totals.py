"""Running totals: telling them from new cases, and turning them into new cases."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date
from typing import Literal, NamedTuple

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import NDArray, np
from statsis.reading import headings
from statsis.reading.assemble import WITHHELD, Choices, Parsed
from statsis.series import Series, Timeline, Timelines
from statsis.stats.compiled import Floats

Movement = Literal["up and down", "like totals", "steep rise", "either", "too little"]

FEW_RISES = 5
DOUBTED_RISES, ENOUGH_RISES = 7, 10
"""In all the series that move like totals: for a note, and for a question."""
LONG_RISE = 20
"""New cases seldom rise so many times without one fall, so it takes clear evidence that they did."""
STEEP = 0.07
"""The growth in each period of a steep rise."""
CLEAR_LOG_ODDS = 5
SMALL_TOTAL = 20
"""One that is no larger can start again without falling."""

QUESTION = "its figures hardly ever fall, like running totals; pass --cumulative if they are, or --no-cumulative"
DOUBT = "the figures never fall: if they are running totals, pass --cumulative"


class Verdict(NamedTuple):
    are_totals: bool | None
    """None if nothing shows it."""
    question: str = ""
    """Why the figures must not be used as they are, until the user has said what they are."""
    doubt: str = ""


def as_counts(
    table: Parsed,
    names: Collection[str],
    title: str = "",
    *,
    are_totals: bool | None = None,
    gaps_are_zero: bool = False,
) -> Parsed:
    """The table, with new cases in the place of any running totals. `are_totals` is the user's word."""
    verdict = judge(table, names, title) if are_totals is None else Verdict(are_totals)
    counts, doubts = table.holding(table), [verdict.doubt] if verdict.doubt else []
    if verdict.are_totals:
        yearly = any(map(headings.says_year_to_date, (*names, title)))
        increases, doubts = _new_cases(table, yearly=yearly, gaps_are_zero=gaps_are_zero)
        counts = table.holding(increases)
        counts.notes = [*table.notes, "taken as running totals" + ("" if are_totals else ", as with --cumulative")]
    counts.question, counts.warnings = verdict.question, [*table.warnings, *doubts]
    counts.choices = Choices(are_totals=verdict.are_totals)
    return counts


def judge(table: Timelines, names: Collection[str], title: str) -> Verdict:
    """`names` are the headings of the figures. A title can only back up what the figures show."""
    movements = _movements(table)
    rising = movements["like totals"] + movements["either"] + movements["steep rise"]
    if all(map(headings.says_running_total, names)):
        if movements["up and down"] > rising and _fall_often(table):
            raise InputError(
                f'"{next(iter(names))}" says that it holds running totals, but they often fall; '
                "pass --cumulative if they are, or --no-cumulative"
            )
        return Verdict(True)
    if all(map(headings.says_new, names)):
        return Verdict(None)
    is_hinted = all(map(headings.says_total, names)) or headings.says_running_total(title)
    like_counts = movements["up and down"] + movements["steep rise"] / 4  # the totals of a steep rise are one too
    if movements["like totals"] >= max(ENOUGH_RISES, like_counts):
        return Verdict(True) if is_hinted and not headings.says_new(title) else Verdict(None, QUESTION)
    if is_hinted and rising > movements["up and down"]:
        return Verdict(None, QUESTION)
    may_be_totals = movements["like totals"] + movements["either"] >= max(DOUBTED_RISES, like_counts)
    return Verdict(None, doubt=DOUBT if may_be_totals else "")


def go_up_and_down(table: Timelines) -> bool:
    movements = _movements(table)
    return movements["up and down"] > movements["like totals"]


def _movements(table: Timelines) -> Counter[Movement]:
    """How many rises there are in the series that move in each way. A long, slow climb counts for more."""
    found: Counter[Movement] = Counter()
    for series, timeline in table.items():
        is_known = np.isfinite(all_values := timeline.values)
        values, years = all_values[is_known], (timeline.last - timeline.first).days // periods.YEAR_DAYS + 1
        ups, downs = np.count_nonzero(values[1:] > values[:-1]), np.count_nonzero(values[1:] < values[:-1])
        if downs - years > ups / 10:  # as nearly all do: too many falls, whichever of them are restarts
            found["up and down"] += int(ups)
            continue
        year_starts = np.searchsorted(
            np.flatnonzero(is_known), list(map(timeline.index, _year_starts(series, timeline)))
        )
        may_restart = (values[:-1] > SMALL_TOTAL) | np.isin(np.arange(1, len(values)), year_starts)
        restarts = may_restart & (values[1:] < values[:-1] / 2)
        movement: Movement = "up and down" if restarts.sum() > years else _movement(values, restarts)
        rises = np.flatnonzero(np.diff(values) > 0)
        found[movement] += max(len(rises), int(np.ptp(rises)) // 4 if movement == "like totals" else 0)
    return found


def _fall_often(table: Timelines) -> bool:
    steps = np.concatenate([np.diff(t.values[np.isfinite(t.values)]) for t in table.values()])
    return bool((steps < 0).sum() >= max(FEW_RISES, (steps > 0).sum() / 3))


def _movement(values: Floats, restarts: NDArray[np.bool_]) -> Movement:
    """Counts go up and down. So figures are like totals if they do not, and their differences do."""
    steps = np.diff(values)
    rises = np.flatnonzero(steps > 0)
    corrections = steps[(steps < 0) & ~restarts]
    if len(corrections) > len(rises) / 10 or -corrections.sum() > steps[rises].sum() / 5:
        return "up and down"
    if len(rises) < FEW_RISES:
        return "too little"
    moving = steps[rises[0] : rises[-1] + 1]
    slowings = (np.diff(moving) < -1) | ((moving[1:] == 0) & (moving[:-1] > 0))  # a step of 1 may be rounding
    early, late = np.array_split(rises, 2)
    is_steep = np.median(steps[late] / np.maximum(values[late], 1)) >= STEEP
    is_speeding_up = steps[late].mean() >= 1.5 * steps[early].mean()
    if slowings.sum() < len(rises) / 10:
        is_within_chance = np.median(steps[rises] ** 2 / np.maximum(values[rises], 1)) < 0.25  # so counts would fall
        return "either" if is_within_chance and not (steps < 0).any() else "steep rise"
    if not (is_steep and is_speeding_up) or restarts.any():
        return "like totals"
    if (steps < 0).any():
        return "steep rise"
    rise = values[rises[0] : rises[-1] + 2]
    odds_of_totals = _fit_as_counts(np.diff(rise)) - _fit_as_counts(rise[1:])
    if len(rises) >= LONG_RISE:
        has_stalled = (moving[len(moving) // 2 :] == 0).any()  # as totals do on a day without a report
        return "either" if odds_of_totals < -CLEAR_LOG_ODDS and not has_stalled else "like totals"
    return "like totals" if odds_of_totals > CLEAR_LOG_ODDS else "either" if odds_of_totals > 0 else "steep rise"


def _fit_as_counts(values: Floats) -> float:
    """The log-likelihood of a smooth curve with independent noise about it, which is at least that of chance."""
    time, logs = np.linspace(-1, 1, len(values)), np.log(values + 0.5)

    def fit(extra_noise: float) -> float:
        spread = np.sqrt(1 / (values + 0.5) + extra_noise**2)
        errors = (logs - np.polyval(np.polyfit(time, logs, 2, w=1 / spread), time)) / spread
        return float(-np.sum(errors**2 / 2 + np.log(spread) + logs))

    return max(map(fit, (0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)))


def _new_cases(table: Timelines, *, yearly: bool, gaps_are_zero: bool) -> tuple[Timelines, list[str]]:
    """The increase in each period, and what is odd. A correction downwards gives a negative count.

    `yearly` says that they start again each year, where the figures may not show it.
    """
    known = {series: _believable(timeline.values) for series, timeline in table.items()}
    yearly = yearly or _start_again_each_year(table, known)
    restarts = _other_restarts(table, known)
    counts, unplaced, first = {}, 0, min(timeline.first for timeline in table.values())
    for series, timeline in table.items():
        starts = {*restarts, *(_year_starts(series, timeline) if yearly else ())}
        values = _increases(timeline, known[series], [timeline.index(day) for day in starts], gaps_are_zero)
        unplaced += int((values[known[series][1:]] == WITHHELD).sum())
        # The table does not speak for the period of its first total, whose count an earlier pull may have had.
        skip = int(timeline.first == first and len(values) > 1 and not np.isfinite(values[0]))
        counts[series] = Timeline(timeline.period(skip), timeline.cadence, values[skip:])
    if not any(np.isfinite(timeline.values).any() for timeline in counts.values()):
        raise InputError("its running totals give no count, which takes the totals of two periods in a row")

    doubts = []
    if unplaced:
        doubts.append(f"a total that follows a gap gives no count, as its cases are of several periods ({unplaced:,})")
    for series, timeline in table.items():
        if slips := sorted(set(np.flatnonzero(np.isfinite(timeline.values)).tolist()) - set(known[series].tolist())):
            doubts.append(f"the total of {series.title} on {timeline.period(slips[0])} is out of line, and left out")
            break
    if odd := sorted(day for day in restarts if not (yearly and day.month in (12, 1))):
        doubts.append(f"the totals start again on {', '.join(map(str, odd[:3]))}")
    return counts, doubts


def _believable(values: Floats) -> NDArray[np.intp]:
    """The positions of the totals, without those that leap far away and straight back: they are typing errors."""
    at = np.flatnonzero(np.isfinite(values))
    steps = np.diff(values[at])
    is_slip = np.zeros(len(at), dtype=bool)
    for fall in np.flatnonzero(steps < -10).tolist():
        nearby = np.abs(steps[max(fall - 7, 0) : fall + 8])
        if -steps[fall] > 5 * np.median(nearby):
            if fall + 1 < len(steps) and steps[fall + 1] >= -steps[fall]:
                is_slip[fall + 1] = True
            elif fall > 0 and steps[fall - 1] >= -steps[fall]:
                is_slip[fall] = True
    return at[~is_slip]


def _year_starts(series: Series, timeline: Timeline) -> Iterator[date]:
    """The first period of each year. Without a rule, a week belongs to the year that has most of it."""
    for year in range(timeline.first.year, timeline.last.year + 2):
        if series.week_rule:
            yield periods.week_start(year, 1, series.week_rule)
        else:
            yield timeline.period(timeline.index(date(year, 1, 4 if series.cadence == "week" else 1)))


def _start_again_each_year(table: Timelines, known: dict[Series, NDArray[np.intp]]) -> bool:
    votes = 0
    for series, timeline in table.items():
        totals = timeline.values[known[series]]
        for at in set(np.searchsorted(known[series], [timeline.index(d) for d in _year_starts(series, timeline)])):
            if 0 < at < len(totals) and totals[at - 1] > 0:
                has_restarted = totals[at] < 0.8 * totals[at - 1]
                votes += 1 if has_restarted else -int(totals[at - 1] > SMALL_TOTAL)
    return votes > 0


def _other_restarts(table: Timelines, known: dict[Series, NDArray[np.intp]]) -> set[date]:
    """The periods in which most totals fall to about one period's cases, as when a season begins."""
    falls: Counter[date] = Counter()
    for series, timeline in table.items():
        totals = timeline.values[known[series]]
        for at in (np.flatnonzero((totals[1:] < totals[:-1] / 4) & (totals[:-1] > SMALL_TOTAL)) + 1).tolist():
            follows_a_total = known[series][at] - known[series][at - 1] == 1
            if follows_a_total and totals[at] <= 3 * np.diff(totals[: at + 3]).max(initial=0):
                falls[timeline.period(int(known[series][at]))] += 1

    def running(day: date) -> int:
        before = periods.shift(day, -1, next(iter(table)).cadence)
        return sum(SMALL_TOTAL < timeline.between(before, before).values[0] < WITHHELD for timeline in table.values())

    return {day for day, number in falls.items() if number > running(day) / 2}


def _increases(timeline: Timeline, at: NDArray[np.intp], starts: Collection[int], gaps_are_zero: bool) -> Floats:
    totals, counts = timeline.values[at], np.full(len(timeline.values), WITHHELD)
    steps, gaps = np.diff(totals), np.diff(at)
    # A gap that comes every week is the publisher's habit: the next report has the cases of those days.
    gap_before = np.zeros(len(counts) + 14, dtype=int)
    gap_before[at[1:] + 7] = gaps
    is_habit = (timeline.cadence == "day") & ((gap_before[at[1:]] == gaps) | (gap_before[at[1:] + 14] == gaps))
    is_placed = (gaps == 1) | (steps == 0) | is_habit | gaps_are_zero
    counts[at[1:][is_placed]] = steps[is_placed].round(9)
    for step in np.flatnonzero((gaps > 1) & is_placed).tolist():
        counts[at[step] + 1 : at[step + 1]] = 0 if steps[step] == 0 or gaps_are_zero else np.nan
    for start in starts:
        after = int(np.searchsorted(at, start))
        if after < len(at) and (after == 0 or totals[after] < totals[after - 1] or totals[after - 1] <= SMALL_TOTAL):
            if at[after] == start:
                counts[start] = totals[after]
            elif after > 0:
                counts[at[after - 1] + 1 : at[after] + 1] = WITHHELD
    return counts

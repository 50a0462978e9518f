"""Days, weeks and months. A period is named by its first day; all calendar arithmetic is here."""

from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Literal

from epiweeks import Week

Cadence = Literal["day", "week", "month"]
WeekRule = Literal["mmwr", "iso", "kdca"]

DAYS: dict[Cadence, int] = {"day": 1, "week": 7}
DECIDED_BY: dict[Cadence, tuple[Cadence, ...]] = {"day": ("day", "week"), "week": ("week",), "month": ("month",)}
"""The cadences at which a series can be decided: its own, and for days their weekly roll-up."""
ADJECTIVE: dict[Cadence, str] = {"day": "daily", "week": "weekly", "month": "monthly"}
YEAR_DAYS = 365


@dataclass(frozen=True)
class Scale:
    """How the series of one cadence are judged and shown. A length is in windows, unless it says otherwise."""

    window: Cadence
    """What a reader's figures are for: a week, or a month."""
    periods_in_window: int
    windows_in_year: float
    quiet_gap: int
    """The periods without an alarm that end an episode, and those near usual that end an alert."""
    case_free: int
    """How long a disease that is ordinarily absent must be so again for an all-clear: 42 days, as for Ebola."""
    usual_look_backs: tuple[int, ...]
    """Usual is the lowest of their medians. An earlier wave can fill one of them, but seldom all."""
    foot: int
    """The bottom of a trough between two waves."""
    recent: int
    """What a count is compared with, to tell whether it is rising or falling."""
    habit: int
    """How far back a series' way of reporting is looked for, and how long a missing report is awaited."""
    doubted_zeros: int
    """How long sudden zeros are doubted in a series that is often at zero. In any other they are never believed."""
    cases_before_doubted_zeros: int
    """In a series that is often at zero, the fewest cases in a window after which zeros are sudden."""
    level_after_wave: int
    """How long counts must be level after a wave to be a new level. It is judged in quarters."""
    stopped_after_days: int
    """How much further than before a series must fall behind its feed to have stopped: the quiet gap."""
    stale_after_days: int
    """The age at which the newest count is overdue, unless its feed is set otherwise."""
    charted: int
    most_charted: int
    """A chart goes further back than `charted`, to this at most, to show the peak."""

    @property
    def year(self) -> int:
        return round(self.windows_in_year)


_WEEKLY = Scale(
    window="week",
    periods_in_window=1,
    windows_in_year=365.25 / 7,
    quiet_gap=2,
    case_free=6,
    usual_look_backs=(8, 26, 52),
    foot=3,
    recent=3,
    habit=26,
    doubted_zeros=13,
    cases_before_doubted_zeros=20,
    level_after_wave=12,
    stopped_after_days=14,
    stale_after_days=21,
    charted=52,
    most_charted=104,
)
SCALES: dict[Cadence, Scale] = {
    "day": replace(_WEEKLY, periods_in_window=7, quiet_gap=7, stopped_after_days=7, charted=13),
    "week": _WEEKLY,
    "month": Scale(
        window="month",
        periods_in_window=1,
        windows_in_year=12,
        quiet_gap=2,  # one low month may only be an incomplete return
        case_free=2,
        usual_look_backs=(6, 12, 24),  # a median of fewer months is mostly chance
        foot=2,
        recent=1,
        habit=6,
        doubted_zeros=3,
        cases_before_doubted_zeros=80,  # as many a week as above: a season can end within a month
        level_after_wave=4,
        stopped_after_days=58,  # the least by which three months are longer than one
        stale_after_days=75,  # the next month, and six weeks to report it
        charted=36,
        most_charted=60,
    ),
}


@lru_cache(10_000)  # a run asks the same of thousands of series
def shift(period: date, steps: int, cadence: Cadence) -> date:
    """The last day of a month goes to the last day of another."""
    if cadence != "month":
        return date.fromordinal(period.toordinal() + steps * DAYS[cadence])
    year, month = divmod(serial(period, cadence) + steps, 12)
    length = monthrange(year, month + 1)[1]
    is_last_day = period.day == monthrange(period.year, period.month)[1]
    return date(year, month + 1, length if is_last_day else min(period.day, length))


def steps_between(first: date, day: date, cadence: Cadence) -> int:
    """How many periods after `first` the period that holds `day` comes."""
    if cadence != "month":
        return (day - first).days // DAYS[cadence]
    steps = serial(day, cadence) - serial(first, cadence)
    return steps if shift(first, steps, cadence) <= day else steps - 1


def steps_in_years(period: date, years: int, cadence: Cadence) -> int:
    """How many periods ago this date fell that many years earlier, to the nearest period."""
    if cadence == "month":
        return 12 * years
    month = period.replace(day=1)
    return round((month - month.replace(year=period.year - years)).days / DAYS[cadence])


def serial(period: date, cadence: Cadence) -> int:
    """A number for the period, which is one higher for the next."""
    return period.year * 12 + period.month - 1 if cadence == "month" else period.toordinal() // DAYS[cadence]


def start_of(day: date, cadence: Cadence, rule: WeekRule | None = None) -> date:
    """The first day of the period that holds `day`. Without a rule, weeks are ISO's."""
    if cadence == "week":
        return monday_of(day) if rule in ("iso", None) else sunday_of(day)
    return day.replace(day=1) if cadence == "month" else day


@lru_cache(10_000)
def last_day(period: date, cadence: Cadence) -> date:
    return shift(shift(period, 1, cadence), -1, "day")


@lru_cache(10_000)
def last_ended(grid: date, day: date, cadence: Cadence) -> date:
    """The latest period, in step with the period `grid`, whose last day is `day` or earlier."""
    return shift(grid, steps_between(last_day(grid, cadence), day, cadence), cadence)


def periods_ended(first: date, day: date, cadence: Cadence) -> int:
    """How many periods, from `first` on, have ended by that day. Below 0 if `first` is later still."""
    return steps_between(last_day(first, cadence), day, cadence) + 1


def sunday_of(day: date) -> date:
    """The first day of the MMWR or KDCA week that holds `day`."""
    return day - timedelta(days=day.isoweekday() % 7)


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


@cache
def _first_week(year: int, rule: WeekRule) -> date:
    if rule == "kdca":
        return sunday_of(date(year, 1, 1))
    start: date = Week(year, 1, "iso" if rule == "iso" else "cdc").startdate()
    return start


def week_start(year: int, week: int, rule: WeekRule) -> date:
    """The first day of a numbered week; ValueError if that year has no such week."""
    start = shift(_first_week(year, rule), week - 1, "week")
    if week < 1 or start >= _first_week(year + 1, rule):
        raise ValueError(f"{year} has no week {week} by the {rule.upper()} rule")
    return start


def weeks_in(year: int, rule: WeekRule) -> int:
    return steps_between(_first_week(year, rule), _first_week(year + 1, rule), "week")


def week_of(day: date, rule: WeekRule) -> tuple[int, int]:
    """The year and number of the week that holds `day`."""
    year = next(y for y in (day.year + 1, day.year, day.year - 1) if _first_week(y, rule) <= day)
    return year, steps_between(_first_week(year, rule), day, "week") + 1


def label(period: date, cadence: Cadence, rule: WeekRule | None = None) -> str:
    """A period as a reader names it: "20 Aug 2020", "2020-W33 (from 9 Aug 2020)" or "Aug 2020"."""
    day = f"{period.day} {period:%b %Y}"
    if cadence == "day":
        return day
    if cadence == "month":
        return f"{period:%b %Y}"
    if rule is None:
        return f"the week from {day}"
    year, week = week_of(period, rule)
    return f"{year}-W{week:02} (from {day})"


def window_label(day: date, cadence: Cadence) -> str:
    """The window of a series of that cadence that ends on this day: "the week to 20 Aug 2020", or "Aug 2020"."""
    return label(day, "month") if cadence == "month" else f"the week to {label(day, 'day')}"


def span(steps: int, cadence: Cadence) -> str:
    """A number of periods in words: "1 week", "30 days"."""
    return f"{steps:,} {cadence}{'' if steps == 1 else 's'}"


def ago(days: int) -> str:
    """An age as it is said: "12 days ago", "5 months ago"."""
    if days < 60:
        return f"{span(days, 'day')} ago"
    return f"{round(days / 30.44)} months ago" if days < 700 else f"{round(days / 365.25)} years ago"

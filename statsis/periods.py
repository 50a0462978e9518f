"""Days, weeks and months. A period is named by its first day; all calendar arithmetic is here."""

from calendar import monthrange
from datetime import date, timedelta
from typing import Literal

from epiweeks import Week

Cadence = Literal["day", "week", "month"]
WeekRule = Literal["mmwr", "iso", "kdca"]

DAYS: dict[Cadence, int] = {"day": 1, "week": 7}
PER_WEEK: dict[Cadence, int] = {"day": 7, "week": 1}
QUIET_GAP: dict[Cadence, int] = {"day": 7, "week": 2}
"""The periods without an alarm that end an episode, and those near usual that end an alert."""
ADJECTIVE: dict[Cadence, str] = {"day": "daily", "week": "weekly", "month": "monthly"}
YEAR_DAYS = 365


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


def serial(period: date, cadence: Cadence) -> int:
    """A number for the period, which is one higher for the next."""
    return period.year * 12 + period.month - 1 if cadence == "month" else period.toordinal() // DAYS[cadence]


def start_of(day: date, cadence: Cadence, rule: WeekRule | None = None) -> date:
    """The first day of the period that holds `day`. Without a rule, weeks are ISO's."""
    if cadence == "week":
        return monday_of(day) if rule in ("iso", None) else sunday_of(day)
    return day.replace(day=1) if cadence == "month" else day


def last_day(period: date, cadence: Cadence) -> date:
    return shift(shift(period, 1, cadence), -1, "day")


def last_ended(grid: date, day: date, cadence: Cadence) -> date:
    """The latest period, in step with the period `grid`, whose last day is `day` or earlier."""
    return shift(grid, steps_between(last_day(grid, cadence), day, cadence), cadence)


def sunday_of(day: date) -> date:
    """The first day of the MMWR or KDCA week that holds `day`."""
    return day - timedelta(days=day.isoweekday() % 7)


def monday_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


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


def span(steps: int, cadence: Cadence) -> str:
    """A number of periods in words: "1 week", "30 days"."""
    return f"{steps:,} {cadence}{'' if steps == 1 else 's'}"


def ago(days: int) -> str:
    """An age as it is said: "12 days ago", "5 months ago"."""
    if days < 60:
        return f"{span(days, 'day')} ago"
    return f"{round(days / 30.44)} months ago" if days < 700 else f"{round(days / 365.25)} years ago"

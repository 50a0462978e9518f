"""The dates under a chart, each by its position, which is a day's ordinal."""

from collections.abc import Sequence
from datetime import date

from statsis import periods
from statsis.periods import Cadence, WeekRule

MOST_BARS = 150
"""With more periods than this, bars would be too fine to tell apart, or to label."""
MOST_LABELS = 7


def middle_of(period: date, cadence: Cadence) -> float:
    return (period.toordinal() + periods.shift(period, 1, cadence).toordinal()) / 2


def date_labels(days: Sequence[date], cadence: Cadence, rule: WeekRule | None) -> dict[float, str]:
    """For the periods that begin on these days. A label under a bar counts back from the latest one."""
    if not days:
        return {}
    end = periods.shift(days[-1], 1, cadence)
    if rule and len(days) <= MOST_BARS:  # numbered as their publisher does
        chosen = days[:: -max(len(days) // 4, 1)]
        labels = ["{}-W{:02}\n{} {:%b}".format(*periods.week_of(day, rule), day.day, day) for day in chosen]
    elif cadence == "month" and len(days) <= MOST_BARS:
        chosen = days[:: -_step(len(days), (1, 3, 6, 12, 24))]
        labels = [day.strftime("%b\n%Y") for day in chosen]
    elif (end - days[0]).days < 92:
        chosen = days[:: -_step(len(days), (1, 2, 7, 14))]
        labels = [day.strftime("%d %b\n%Y") for day in chosen]
    else:
        return _first_days_of_months(days[0], end)
    return {middle_of(day, cadence): label for day, label in reversed(list(zip(chosen, labels, strict=True)))}


def _step(length: int, steps: Sequence[int]) -> int:
    return next((step for step in steps if length <= MOST_LABELS * step), steps[-1])


def _first_days_of_months(first: date, end: date) -> dict[float, str]:
    months = range(12 * first.year + first.month - (first.day == 1), 12 * end.year + end.month)
    step = _step(len(months), (1, 2, 3, 4, 6, 12, 24, 60, 120, 240, 600))
    days = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
    form = "%d %b\n%Y" if step == 1 else "%b\n%Y"
    return {day.toordinal(): day.strftime(form) for day in days}

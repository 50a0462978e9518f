"""How a series stands. An alert lasts from its first alarm until its situation is usual again.

Reasons are stored, so their codes never change. `words.py` makes sentences of them.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from statsis.alerts.usual import NO_CASE, Usual
from statsis.series import Series

Level = Literal["signal", "confirmed"]
LEVELS: tuple[Level, ...] = ("signal", "confirmed")
Situation = Literal["usual", "rising", "high", "unknown"]
Kind = Literal[
    "rise",
    "still high",
    "near usual",
    "no data",
    "all clear",
    "withdrawn",
    "new level",
    "no longer watched",
    "ended",
    "past rise",
    "decline",
]
Reason = Literal[
    "alarm",
    "growing",
    "level",
    "falling",
    "near_usual",
    "no_reports",
    "sudden_zeros",
    "back_to_usual",
    "corrected",
    "nowcast_too_high",
    "level_for_a_year",
    "level_after_wave",
    "operator",
    "unwatched",
    "series_ended",
    "alarms_stopped",
]
MEANING: dict[Reason, tuple[Situation, Kind]] = {
    "alarm": ("rising", "rise"),
    "growing": ("rising", "rise"),
    "level": ("high", "still high"),
    "falling": ("high", "still high"),
    "near_usual": ("high", "near usual"),
    "no_reports": ("unknown", "no data"),
    "sudden_zeros": ("unknown", "no data"),
    "back_to_usual": ("usual", "all clear"),
    "corrected": ("usual", "withdrawn"),
    "nowcast_too_high": ("usual", "withdrawn"),
    "level_for_a_year": ("usual", "new level"),
    "level_after_wave": ("usual", "new level"),
    "operator": ("usual", "new level"),
    "unwatched": ("usual", "no longer watched"),
    "series_ended": ("usual", "no longer watched"),
    "alarms_stopped": ("usual", "ended"),  # only of alerts that ended before schema 0002
}


@dataclass(frozen=True)
class Figures:
    """One window of a series (a week, or a month), beside what is usual and the peak of its alert."""

    day: date
    """The last of the window."""
    count: float
    full_week: float
    """The count, scaled up for `missing_days` and raised to `likely_low`. It has this name also for a month."""
    missing_days: int
    is_settled: bool
    before: float | None
    """The window before, if the two can be compared."""
    usual: float
    noise: float
    peak: float
    peak_day: date
    cases: float | None = None
    """All since the alert opened, while a fixed rule has them counted one by one."""
    likely_low: float | None = None
    likely_high: float | None = None
    """Where the count is likely to end, if it is incomplete and has a nowcast."""

    @property
    def likely(self) -> tuple[float, float] | None:
        return None if self.likely_low is None or self.likely_high is None else (self.likely_low, self.likely_high)

    @property
    def at_least(self) -> float:
        """The count, or the least that it is likely to become."""
        return self.count if self.likely_low is None else self.likely_low

    @property
    def at_most(self) -> float:
        return max(self.full_week, self.likely_high or 0)

    @property
    def is_case_by_case(self) -> bool:
        """Whether it is of a disease that is ordinarily absent."""
        return self.cases is not None and self.baseline == NO_CASE

    @property
    def baseline(self) -> Usual:
        return Usual(self.usual, self.noise)

    @property
    def near_usual(self) -> float:
        return float(self.baseline.near(self.peak))

    @property
    def excess(self) -> float:
        return self.full_week - self.usual


@dataclass(frozen=True)
class Alert:
    series_id: int
    series: Series
    level: Level
    first_day: date
    last_day: date
    """Of its first and its latest alarm."""
    began_run_id: int
    reason: Reason
    figures: Figures | None
    """None until a run has judged it, as after an upgrade. Once it has closed, they are those of that moment."""
    judged_through: date
    """The last settled day that was looked at; once it has closed, the day on which it did."""
    least_lag_days: int | None = None
    """The least that the series has been behind its feed, so that one that is always late has not "stopped"."""
    provisional: bool = False
    """Whether every alarm behind it is on a period that is still being counted."""
    alert_id: int = 0
    """0 until it is stored."""
    ended_run_id: int | None = None
    ended_on: date | None = None
    acknowledged_by: str | None = None
    acknowledgement: str | None = None
    is_history: bool = False
    """Not stored: whether this run found it in a first pass over history, and it is over or has no alarm any more."""

    @property
    def situation(self) -> Situation:
        return MEANING[self.reason][0]

    @property
    def kind(self) -> Kind:
        return MEANING[self.reason][1]

    @property
    def is_open(self) -> bool:
        return self.situation != "usual"

    @property
    def is_over(self) -> bool:
        """Closed, or back near usual and waiting out the quiet gap."""
        return not self.is_open or self.kind == "near usual"

    @property
    def is_case_by_case(self) -> bool:
        return self.figures is not None and self.figures.is_case_by_case

    @property
    def gravity(self) -> tuple[bool, bool, float]:
        """Sorts the gravest last: those not over, the confirmed, and then by the excess in units of noise."""
        excess = self.figures.excess / (self.figures.noise or 0.1 * self.figures.usual or 1) if self.figures else 0.0
        if self.figures and self.is_case_by_case:  # before any epidemic of an ordinary disease
            excess = 1e9 * (self.figures.cases or 0)
        return not self.is_over, self.level == "confirmed", excess


def leading(alerts: list[Alert]) -> list[Alert]:
    """The one open alert that stands for each series, gravest first. Bulletins, the site and commands all use it."""
    by_gravity = sorted((alert for alert in alerts if alert.is_open), key=lambda alert: alert.gravity, reverse=True)
    gravest = {alert.series_id: alert for alert in reversed(by_gravity)}
    return [alert for alert in by_gravity if gravest[alert.series_id] is alert]

"""What a bulletin says, before it is laid out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

from statsis import periods
from statsis.detectors.base import number
from statsis.periods import Cadence
from statsis.series import Series, Timeline

Level = Literal["signal", "confirmed"]
Status = Literal["new", "past", "continuing", "eased", "ended", "decline"]
NEWS: tuple[Status, ...] = ("new", "past", "eased", "ended")


def when(series: Series, period: date, cadence: Cadence) -> str:
    return periods.label(period, cadence, series.week_rule if series.cadence == "week" else "mmwr")


@dataclass(frozen=True)
class FeedHealth:
    feed: str
    topic: Literal["feed", "detectors", "columns", "history"]
    state: str
    message: str
    is_new: bool

    @property
    def is_failure(self) -> bool:
        return self.state in ("failed", "held")

    @property
    def headline(self) -> str:
        what = f"Detection on {self.feed}" if self.topic == "detectors" else f"Feed {self.feed}"
        return f"{what} {({'ok': 'recovered', 'stale': 'is stale', 'held': 'is held'}).get(self.state, self.state)}"


@dataclass(frozen=True)
class EpisodeSummary:
    """One detector's episode, with the reason of its latest alarm."""

    detector: str
    confirms: bool
    cadence: Cadence
    first_period: date
    last_period: date
    reason: str
    provisional: bool
    is_over: bool


@dataclass(frozen=True)
class Detail:
    confirming: Collection[date]
    alarmed: Collection[date]
    deciding: Sequence[str]
    undecided: Sequence[str]


@dataclass(frozen=True, eq=False)
class SeriesNews:
    series: Series
    series_id: int
    level: Level
    status: Status
    alarms: Sequence[EpisodeSummary]
    """Those still on come first, and among them the latest."""
    counts: Timeline
    settled_through: date
    age: str
    """How old its series' newest count is, if too old for it to be taken for today's."""
    credit: str
    acknowledged_by: str = ""

    @property
    def kind(self) -> str:
        if self.status in ("eased", "ended", "decline"):
            return {"eased": "Confirmed rise ended", "ended": "All clear", "decline": "Decline"}[self.status]
        if self.status == "past" or self.age:
            return "Past confirmed rise" if self.level == "confirmed" else "Past signal"
        return "Confirmed rise" if self.level == "confirmed" else "Signal of a rise"

    @cached_property
    def evidence(self) -> list[EpisodeSummary]:
        """The latest episode of each detector that speaks for it, those that confirm first."""
        over = self.status == "past" or self.alarms[0].is_over
        fitting = [alarm for alarm in self.alarms if alarm.is_over == over] or self.alarms
        latest = {alarm.detector: alarm for alarm in reversed(fitting)}
        return sorted((a for a in fitting if latest[a.detector] is a), key=lambda alarm: not alarm.confirms)

    @property
    def explanations(self) -> list[EpisodeSummary]:
        return [alarm for alarm in self.evidence if alarm.confirms] or self.evidence[:1]

    @property
    def detectors(self) -> list[str]:
        return [alarm.detector for alarm in self.evidence]

    @property
    def provisional(self) -> bool:
        deciding = [alarm for alarm in self.evidence if alarm.confirms or self.level == "signal"]
        return self.status in ("new", "continuing") and all(
            periods.last_day(alarm.first_period, alarm.cadence) > self.settled_through for alarm in deciding
        )

    @cached_property
    def _weeks(self) -> tuple[date, float, float]:
        """The last day of the week to speak of, its cases and those of the week before; NaN if one is missing."""
        alarm = self.evidence[0] if self.status == "past" else self.alarms[0]
        last = periods.last_day(alarm.last_period, alarm.cadence)
        if self.status != "past" and (span := self.counts.until(self.settled_through).known_span()):
            last = max(last, periods.last_day(span[1], self.counts.cadence))
        last = periods.last_day(periods.last_ended(self.counts.first, last, self.counts.cadence), self.counts.cadence)
        values = self.counts.between(
            periods.shift(last, -13 if self.counts.cadence == "day" else -7, "day"), last
        ).values
        before, now = values.reshape(2, -1).sum(axis=1) / (len(values) / 2 if self.series.unit == "rate" else 1)
        return last, float(now), float(before)

    @property
    def change(self) -> str:
        """Like "+38% in a week", or nothing where there are too few cases for a percentage."""
        _, now, before = self._weeks
        enough = before >= 10 or (before > 0 and self.series.unit == "rate")
        return f"{now / before - 1:+,.0%} in a week" if enough and now >= 0 else ""

    @property
    def growth(self) -> str:
        last, now, before = self._weeks
        if not now >= 0:
            return ""
        what = f"A rate of {number(now)}" if self.series.unit == "rate" else f"{number(now)} case{'s' * (now != 1)}"
        change = f" ({self.change.split()[0]})" if self.change else ""
        against = f", against {number(before)} the week before{change}" if before >= 0 else ""
        return f"{what} in the week to {periods.label(last, 'day')}{against}."

    def when(self, alarm: EpisodeSummary) -> str:
        return when(self.series, alarm.last_period, alarm.cadence)

    def urgency(self) -> tuple[bool, bool, int, float]:
        _, now, before = self._weeks
        excess = (now - before) / (before + 1) ** 0.5 if now >= 0 and before >= 0 else 0.0
        return not (self.status == "past" or self.age), self.level == "confirmed", len(self.evidence), excess


@dataclass(frozen=True)
class Revision:
    series: Series
    period: date
    old: float
    new: float | None
    behind_alarm: bool

    @property
    def words(self) -> str:
        change = "was withdrawn" if self.new is None else f"became {number(self.new)}"
        alarm = ", a count behind an alarm" * self.behind_alarm
        return f"{when(self.series, self.period, self.series.cadence)}: {number(self.old)} {change}{alarm}"


@dataclass(frozen=True)
class Bulletin:
    day: date
    signals: Sequence[SeriesNews]
    """Most urgent first."""
    revisions: Sequence[Revision]
    conditions: Sequence[FeedHealth]
    credits: Sequence[str]
    silenced: Sequence[str] = ()
    summary: str = ""
    """In a weekly summary, the week in a sentence."""

    def having(self, *statuses: Status) -> list[SeriesNews]:
        return [signal for signal in self.signals if signal.status in statuses]

    @property
    def has_news(self) -> bool:
        return bool(self.having(*NEWS) or self.revisions or any(c.is_new for c in self.conditions))

    @property
    def subject(self) -> str:
        parts = []
        if news := self.having("new", "past") or self.having("eased", "ended"):
            lead = news[0]
            headline = ", ".join(filter(None, (lead.series.title[:120], lead.age or lead.change)))
            more = f", and {len(news) - 1:,} more" if len(news) > 1 else ""
            parts.append(f"{lead.kind}{' (provisional)' * lead.provisional}: {headline}{more}")
        parts += [c.headline for c in self.conditions if c.is_new and (c.is_failure or not news)][:3]
        if self.revisions and not parts:
            parts.append(f"Counts revised: {self.revisions[0].series.title[:120]}")
        if not parts:
            rising = len(self.having("continuing"))
            broken = any(c.state not in ("ok", "ended", "skipped") for c in self.conditions)
            quiet = "nothing is rising, but a feed needs attention" if broken else "all quiet"
            parts.append(f"Weekly summary: {f'{rising:,} still rising' if rising else quiet}")
        # "=?" would begin an encoded word, which can hide a line break.
        printable = "".join(letter if letter.isprintable() else " " for letter in "; ".join(parts))
        return " ".join(printable.replace("=?", "= ?").split())

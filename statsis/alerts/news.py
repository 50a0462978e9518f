"""News is the difference between what a reader was last told of a series and how it stands now.

That one rule serves a new reader, wider places, the end of a silence and a bulletin that never arrived.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.alerts.episodes import EpisodeSummary
from statsis.alerts.judging import FEW_CASES, UNAIDED_SHARE, figures_at
from statsis.alerts.life_cycle import Moment, SeriesFacts
from statsis.alerts.situations import MEANING, Alert, Figures, Kind, Level, leading
from statsis.libraries import np

Why = Literal[
    "not_told",
    "level_changed",
    "situation_changed",
    "doubled",
    "new_peak",
    "more_cases",
    "fewer_cases",
    "rule_met",
    "closed",
    "missed",
]
OPEN_KINDS = {kind for situation, kind in MEANING.values() if situation != "usual"}


@dataclass(frozen=True)
class Told:
    alert_id: int
    level: Level
    kind: Kind
    day: date
    """The last of the window that the count is of."""
    count: float | None
    peak: float | None
    """Like `count`, None if it was told before schema 0002. Then `day` is how far the feed had come at the upgrade."""
    cases: float | None = None


@dataclass(frozen=True)
class Memory:
    """What one reader knows of one series."""

    told: Told | None = None
    """The last news that reached them, past rises aside."""
    past_peaks: Mapping[int, float] = field(default_factory=dict)
    """By alert: the peaks that they have heard of since, as past rises."""
    missed: Collection[int] = ()
    """The alerts of news that was held back or refused, since anything last reached them."""

    def after(self, news: Told, *, has_arrived: bool) -> Memory:
        if not has_arrived:
            return replace(self, missed={*self.missed, news.alert_id})
        if news.kind == "past rise":
            return Memory(self.told, {**self.past_peaks, news.alert_id: news.peak or 0.0})
        return Memory(news)

    @property
    def awaited(self) -> set[int]:
        """The alerts that they have yet to hear the end of, or to hear of at all."""
        return {*self.missed, self.open_alert.alert_id} if self.open_alert else set(self.missed)

    @property
    def open_alert(self) -> Told | None:
        """What they were told, if that was of an open alert."""
        return self.told if self.told and self.told.kind in OPEN_KINDS else None


@dataclass(frozen=True)
class SeriesNews:
    alert: Alert
    kind: Kind
    why: Why
    figures: Figures | None
    """The count as it is now, with the alert's usual level and peak."""

    def as_told(self) -> Told:
        alert, figures = self.alert, self.figures
        if figures is None:
            return Told(alert.alert_id, alert.level, self.kind, alert.last_day, count=0.0, peak=0.0)
        peak = max(figures.peak, figures.at_least)
        return Told(alert.alert_id, alert.level, self.kind, figures.day, figures.full_week, peak, figures.cases)


def news_for(facts: SeriesFacts, levels: Collection[Level], memory: Memory, moment: Moment) -> list[SeriesNews]:
    """How the series stands, and each rise that came and went unseen."""
    alerts = [alert for alert in facts.alerts if alert.level in levels]
    told = memory.open_alert if memory.open_alert and memory.open_alert.level in levels else None
    known = next((alert for alert in alerts if told and alert.alert_id == told.alert_id), None)
    current = next((alert for alert in leading(alerts) if not alert.is_over), None)

    news = []
    if counted := _change_in_cases(told, leading(alerts), facts.counts, memory, moment):
        news.append(counted)
        current = counted.alert
    elif current:
        if why := _difference(told, known, current, facts.counts) or _rule_newly_met(told, current, facts.episodes):
            news.append(SeriesNews(current, current.kind, why, current.figures))
    elif told and known and (ending := _ending(told, known, alerts, facts.counts)):
        news.append(ending)
    if told and told.count is None and known and _is_as_at_upgrade(told, known, facts, moment):
        news = []
    # A feed that comes back after years brings waves that are history.
    a_year_ago = date.min if facts.counts.is_empty else periods.shift(facts.counts.last_day, -periods.YEAR_DAYS, "day")
    recent = [alert for alert in alerts if alert.judged_through >= a_year_ago]
    for past in _unseen_rises(recent, known, current, memory, moment):
        news.append(SeriesNews(past, "past rise", "missed", _figures_now(past, facts.counts)))
    return news


def _change_in_cases(
    told: Told | None, open_alerts: Sequence[Alert], counts: WindowCounts, memory: Memory, moment: Moment
) -> SeriesNews | None:
    """While a fixed rule's cases are few, each is news: also one that is reported too late to show in the window."""
    now = next((alert for alert in open_alerts if alert.figures and alert.figures.cases is not None), None)
    if now is None or now.figures is None or now.kind == "no data":
        return None
    cases = now.figures.cases or 0.0
    if told is None or told.alert_id != now.alert_id:
        if not (cases and now.is_over and now is open_alerts[0]):
            return None  # it is news as every alert is
        is_new = (now.began_run_id == moment.run_id and not now.is_history) or now.alert_id in memory.missed
        return SeriesNews(now, "rise" if is_new else now.kind, "not_told", now.figures)
    if min(now.figures.count, told.count or 0) >= FEW_CASES:
        return None
    heard = told.cases
    if heard is None:  # they were told before the rule alarmed
        heard = cases - float(np.nansum(counts.believed.values[max(counts.ended_by(told.day) + 1, 0) :]))
    if cases > heard:
        return SeriesNews(now, "rise" if now.is_over else now.kind, "more_cases", now.figures)
    return SeriesNews(now, now.kind, "fewer_cases", now.figures) if cases < heard else None


def _rule_newly_met(told: Told | None, now: Alert, episodes: Sequence[EpisodeSummary]) -> Why | None:
    """As when a series that has passed an alert threshold goes on to pass the epidemic one."""
    if told is None or now.figures is None:
        return None
    began = (e.first_day for e in episodes if e.is_fixed_rule and e.stands and e.is_running)
    return "rule_met" if any(told.day < day <= now.figures.day for day in began) else None


def _difference(told: Told | None, known: Alert | None, now: Alert, counts: WindowCounts) -> Why | None:
    if told is None or known is None or (not known.is_open and now.first_day > known.judged_through):
        return "not_told"
    if told.level != now.level and (now.level == "confirmed" or known.kind == "withdrawn"):
        return "level_changed"
    if _has_doubled(told, now, counts):
        return "doubled"
    has_turned = (told.kind, now.kind) == ("still high", "rise")
    if has_turned and told.peak and now.figures and counts.plainly_more(now.figures.at_least, told.peak, UNAIDED_SHARE):
        return "new_peak"
    return None if _is_still_true(told, now) else "situation_changed"


def _is_still_true(told: Told, now: Alert) -> bool:
    """A series that wavers must not mail each time, and need not: one that rises a little is still high."""
    if told.kind == "near usual" and now.level == "signal" and now.kind != "no data" and now.figures:
        return now.figures.full_week <= now.figures.baseline.ceiling
    return told.kind == now.kind or (told.kind, now.kind) == ("still high", "rise")


def _has_doubled(told: Told, now: Alert, counts: WindowCounts) -> bool:
    """A rising count is measured from its lowest since they were told, or a second wave would have to top the first."""
    if now.figures is None or counts.is_empty:
        return False
    told_at, count, lowest = counts.ended_by(told.day), now.figures.at_least, told.count
    if lowest is None:  # they were told before the upgrade, so it is measured from then
        at_upgrade = counts.highest(min(periods.shift(told.day, -1, counts.scale.window), counts.last_day), told.day)
        lowest = np.inf if at_upgrade is None else float(counts.full_window[at_upgrade])
    if now.kind == "rise":
        since = slice(max(told_at + 1, 0), max(counts.settled + 1, 0))
        trough = counts.full_window[since][counts.is_whole[since]].min(initial=np.inf)
        lowest = min(lowest, max(trough, now.figures.baseline.ordinary))
    return count >= 2 * lowest and count > now.figures.near_usual and counts.plainly_more(count, lowest, 0)


def _ending(told: Told, known: Alert, alerts: Sequence[Alert], counts: WindowCounts) -> SeriesNews | None:
    """What to say of an alert that they know and that is over. Mostly that waits for the all-clear."""
    figures = _figures_now(known, counts)
    if known.is_open:
        return SeriesNews(known, known.kind, "situation_changed", figures) if told.kind == "no data" else None
    lingering = [alert for alert in alerts if alert.is_open and alert.first_day <= known.judged_through]
    if known.kind == "all clear" and lingering:  # one of its two levels has cleared
        return SeriesNews(lingering[0], "near usual", "level_changed", lingering[0].figures)
    if (
        known.kind == "all clear"
        and figures
        and not counts.is_empty
        and counts.full_window[counts.latest] > figures.baseline.ceiling
    ):
        return None  # it has gone up again since, with no alarm so far
    return SeriesNews(known, known.kind, "closed", figures)


def _is_as_at_upgrade(told: Told, known: Alert, facts: SeriesFacts, moment: Moment) -> bool:
    """New rules on the same counts are no news. They speak when the feed moves on, or someone acts."""
    if known.kind == "withdrawn" or known.reason in ("operator", "unwatched"):
        return False
    if told.kind == "no data":
        return facts.counts.is_empty or facts.counts.last_day <= told.day
    newest = max(facts.counts.settled_through, date.min if facts.counts.is_empty else facts.counts.last_day)
    return min(newest, moment.today) <= told.day and (moment.today - told.day).days <= facts.stale_after_days


def _unseen_rises(
    alerts: Sequence[Alert], known: Alert | None, current: Alert | None, memory: Memory, moment: Moment
) -> list[Alert]:
    """Each wave or spike that was over before they could be told, or told how high it went."""
    unseen = []
    for alert in alerts:
        figures = alert.figures
        if (
            figures is None
            or figures.peak <= figures.usual + figures.noise / 2
            or alert.kind in ("withdrawn", "new level")
        ):
            continue
        heard = [memory.past_peaks.get(alert.alert_id), memory.told.peak if memory.told and alert is known else None]
        if peaks := [peak for peak in heard if peak is not None]:
            if figures.peak > 2 * max(*peaks, figures.baseline.ordinary, figures.full_week):
                unseen.append(alert)
        elif alert.is_over and alert is not known and not alert.is_history:
            is_owed = alert.began_run_id == moment.run_id or alert.alert_id in memory.missed
            if is_owed and not any(other and _is_part_of(alert, other) for other in (known, current)):
                unseen.append(alert)
    return [alert for alert in unseen if not any(_is_part_of(alert, other) for other in unseen)]


def _is_part_of(alert: Alert, other: Alert) -> bool:
    """Whether a signal is only the other level's view of the same wave."""
    overlaps = alert.first_day <= other.judged_through and other.first_day <= alert.judged_through
    return overlaps and (alert.level, other.level) == ("signal", "confirmed")


def _figures_now(alert: Alert, counts: WindowCounts) -> Figures | None:
    if alert.figures is None or counts.is_empty or alert.is_open or alert.kind == "new level":
        return alert.figures
    is_guess = counts.likely_range(counts.latest) and counts.complete >= 0  # no ending is told by a nowcast
    now = figures_at(counts, counts.complete if is_guess else counts.latest, alert.figures.baseline, alert.first_day)
    return replace(now, peak=alert.figures.peak, peak_day=alert.figures.peak_day, cases=alert.figures.cases)

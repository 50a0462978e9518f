"""Bring a series' alerts up to its episodes and its counts as now known.

A pull may bring one period or a year of them, so alerts are opened and closed along the counts, not along the runs.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

from statsis import periods
from statsis.alerts import rules
from statsis.alerts.closing import declared_new_level, first_closing, is_withdrawn
from statsis.alerts.counts import WindowCounts
from statsis.alerts.episodes import EpisodeSummary
from statsis.alerts.judging import figures_at, trend
from statsis.alerts.opening import opening_day, usual_at_opening
from statsis.alerts.situations import LEVELS, Alert, Level, Reason
from statsis.alerts.usual import usual_before
from statsis.periods import YEAR_DAYS


@dataclass(frozen=True)
class SeriesFacts:
    series_id: int
    counts: WindowCounts
    episodes: Sequence[EpisodeSummary]
    """Those of its open alerts, and those that are running or have changed since the last report."""
    alerts: Sequence[Alert]
    """Those that are open or that closed in the last year, and any that a reader has yet to hear the end of."""
    is_watched: bool
    is_newly_watched: bool
    stale_after_days: int
    new_level_day: date | None
    """If an operator has declared an open alert a new level: the last day of the window that they saw."""
    named_detectors: Collection[str] = ()

    def is_no_news(self, episode: EpisodeSummary) -> bool:
        """Of a detector that is new to a watched series: what is over; and, if nobody asked for it, all old counts.

        So an upgrade that brings new default detectors, or a new version of any detector, announces nothing until
        they alarm on a new count.
        """
        was_asked_for = episode.detector in self.named_detectors and not episode.is_of_new_version
        is_unasked = episode.is_on_old_counts and not was_asked_for
        return (episode.is_history or is_unasked) and not self.is_newly_watched

    def has_changed_in(self, run_id: int) -> bool:
        """Whether an auditor could ask who was told: of a new alarm, or of an alert that closed."""
        return any(e.is_new and not e.is_history for e in self.episodes) or any(
            run_id in (alert.began_run_id, alert.ended_run_id) for alert in self.alerts
        )


@dataclass(frozen=True)
class Moment:
    run_id: int
    today: date


def update_alerts(facts: SeriesFacts, moment: Moment) -> list[Alert]:
    """The series' alerts as they stand now, with any new ones."""
    return [alert for level in LEVELS for alert in _update_level(facts, level, moment)]


def episodes_of(level: Level, episodes: Sequence[EpisodeSummary]) -> list[EpisodeSummary]:
    """The episodes of rise that stand, and that count at this level."""
    return [e for e in episodes if e.direction == "rise" and e.stands and (e.confirms or level == "signal")]


def _update_level(facts: SeriesFacts, level: Level, moment: Moment) -> list[Alert]:
    episodes = sorted(episodes_of(level, facts.episodes), key=lambda episode: episode.first_day)
    alerts = sorted((alert for alert in facts.alerts if alert.level == level), key=lambda alert: alert.alert_id)
    if alerts and alerts[-1].reason == "unwatched" and facts.is_watched:
        alerts[-1] = replace(alerts[-1], reason="level", ended_run_id=None, ended_on=None)
    alerts = [_advance(alert, facts, episodes, moment) if alert.is_open else alert for alert in alerts]
    if facts.counts.is_empty or not facts.is_watched:
        return alerts

    for episode in episodes:
        if not episode.is_new or facts.is_no_news(episode):
            continue
        if (first_day := opening_day(episode, alerts, facts.counts)) is None:
            continue
        at = next((i for i, alert in enumerate(alerts) if alert.is_open), None)
        new = _advance(_opened(first_day, level, alerts, facts, moment), facts, episodes, moment)
        if at is None or not new.is_open:
            alerts.append(new)
        elif first_day < alerts[at].first_day and (episode.is_fixed_rule or not episode.backfill):
            # A review has found that it began earlier.
            alerts[at] = _advance(replace(alerts[at], first_day=first_day), facts, episodes, moment)
    # History is not stored, unless a running episode would open it again.
    running_since = min((episode.first_day for episode in episodes if episode.is_running), default=date.max)
    return [alert for alert in alerts if alert.is_open or not alert.is_history or running_since <= alert.judged_through]


def _opened(first_day: date, level: Level, earlier: Sequence[Alert], facts: SeriesFacts, moment: Moment) -> Alert:
    counts, usual = facts.counts, usual_at_opening(first_day, earlier, facts.counts)
    return Alert(
        series_id=facts.series_id,
        series=counts.series,
        level=level,
        first_day=first_day,
        last_day=first_day,
        began_run_id=moment.run_id,
        reason="alarm",
        figures=figures_at(counts, counts.latest, usual, first_day),
        judged_through=periods.shift(first_day, -1, "day"),
    )


def _advance(alert: Alert, facts: SeriesFacts, episodes: Sequence[EpisodeSummary], moment: Moment) -> Alert:
    """An open alert as it stands now, or as it stood when it closed."""
    counts = facts.counts
    if counts.is_empty:
        age = (moment.today - (alert.figures.day if alert.figures else alert.last_day)).days
        reason = _end_of_watching(facts, age) or ("operator" if facts.new_level_day else "no_reports")
        return _ended_if_closed(replace(alert, reason=reason), moment)

    own = [episode for episode in episodes if episode.quiet_on > alert.first_day]
    usual = alert.figures.baseline if alert.figures else usual_before(counts, alert.first_day)
    usual = rules.usual_under(own, usual, counts, alert.first_day)
    figures = figures_at(counts, counts.latest, usual, alert.first_day)
    figures = rules.with_cases(figures, own, counts, alert.first_day, counts.last_day)
    lag = max((counts.settled_through - counts.last_day).days, 0)
    least_lag = lag if alert.least_lag_days is None else min(lag, alert.least_lag_days)
    through, age = counts.day(counts.complete), (moment.today - counts.last_day).days

    if not facts.is_watched:
        reason = "unwatched"
    elif is_withdrawn(alert, figures, counts, facts.episodes):
        taken_back = [e for e in facts.episodes if e.withdrawn and e.last_day >= alert.first_day]
        was_on_nowcast = bool(taken_back) and all(episode.is_on_nowcast for episode in taken_back)
        reason, through = "nowcast_too_high" if was_on_nowcast else "corrected", counts.last_day
    elif closing := declared_new_level(alert, facts.new_level_day, counts) or first_closing(
        alert, figures, counts, own
    ):
        reason, position = closing
        figures, through = figures_at(counts, position, usual, alert.first_day), counts.day(position)
        own = [episode for episode in own if episode.first_day <= through]
        figures = rules.with_cases(figures, own, counts, alert.first_day, through)
    elif ended := _end_of_watching(facts, age):
        reason, through = ended, counts.last_day
    elif age > facts.stale_after_days or lag - least_lag >= counts.reporting_scale.stopped_after_days:
        reason = "sudden_zeros" if counts.ends_in_sudden_zeros else "no_reports"
    else:
        reason = rules.reason_under(own, trend(counts, figures, own), figures, counts)

    is_over = reason in ("back_to_usual", "near_usual")
    advanced = replace(
        alert,
        reason=reason,
        figures=figures,
        last_day=max((episode.last_day for episode in own), default=alert.last_day),
        judged_through=through,
        least_lag_days=least_lag,
        provisional=bool(own) and all(episode.first_day > counts.settled_through for episode in own),
        is_history=not alert.alert_id and all(e.is_history or (is_over and e.backfill and e.is_running) for e in own),
    )
    return _ended_if_closed(advanced, moment)


def _ended_if_closed(alert: Alert, moment: Moment) -> Alert:
    return alert if alert.is_open else replace(alert, ended_run_id=moment.run_id, ended_on=moment.today)


def _end_of_watching(facts: SeriesFacts, age_days: int) -> Reason | None:
    if not facts.is_watched:
        return "unwatched"
    return "series_ended" if age_days > max(YEAR_DAYS, facts.stale_after_days) else None

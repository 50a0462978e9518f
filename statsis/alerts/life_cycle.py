"""Bring a series' alerts up to its episodes and its counts as now known.

A pull may bring one period or a year of them, so alerts are opened and closed along the counts, not along the runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from statsis import periods
from statsis.alerts.counts import WeeklyCounts
from statsis.alerts.episodes import EpisodeSummary
from statsis.alerts.judging import LEFT_OF_WAVE, figures_at, first_all_clear, trend
from statsis.alerts.situations import LEVELS, Alert, Figures, Level, Reason
from statsis.alerts.usual import Usual, steady_level, usual_at, usual_before
from statsis.periods import QUIET_GAP, YEAR_DAYS
from statsis.series import MUCH

STEADY_WEEKS: dict[Reason, int] = {"level_for_a_year": 52, "level_after_wave": 12}
"""How long the counts must have been level for an alert of over a year to close as a new level."""


@dataclass(frozen=True)
class SeriesFacts:
    series_id: int
    counts: WeeklyCounts
    episodes: Sequence[EpisodeSummary]
    """Those of its open alerts, and those that are running or have changed since the last report."""
    alerts: Sequence[Alert]
    """Those that are open or that closed in the last year, and any that a reader has yet to hear the end of."""
    is_watched: bool
    is_newly_watched: bool
    stale_after_days: int
    is_new_level: bool
    """Whether an operator has said, of an alert that is still open, that its level is usual from now on."""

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
        if not episode.is_new or (episode.is_history and not facts.is_newly_watched):
            continue
        if (first_day := _opening_day(episode, alerts, facts.counts)) is None:
            continue
        at = next((i for i, alert in enumerate(alerts) if alert.is_open), None)
        new = _advance(_opened(first_day, level, alerts, facts, moment), facts, episodes, moment)
        if at is None or not new.is_open:
            alerts.append(new)
        elif first_day < alerts[at].first_day and not episode.backfill:  # a review has found that it began earlier
            alerts[at] = _advance(replace(alerts[at], first_day=first_day), facts, episodes, moment)
    return [alert for alert in alerts if alert.is_open or not alert.is_history]


def _opening_day(episode: EpisodeSummary, alerts: Sequence[Alert], counts: WeeklyCounts) -> date | None:
    """When the episode opens an alert; None if it only repeats what an alert has said already."""
    if any(alert.is_open and alert.first_day <= episode.first_period for alert in alerts):
        return None
    closed = [alert for alert in alerts if not alert.is_open and alert.first_day <= episode.quiet_on]
    if not closed:
        return episode.first_period
    last = max(closed, key=lambda alert: alert.judged_through)
    day_after = periods.shift(last.judged_through, 1, "day")
    if last.figures is None:
        return max(episode.first_period, day_after) if episode.last_day >= day_after else None

    if last.kind == "new level":  # detectors take years to learn it
        limit = _new_level(counts, last).ordinary
        if (episode.first_day - last.judged_through).days <= YEAR_DAYS:
            return _first_above(limit, counts, max(episode.first_period, day_after), episode.last_day)
    if episode.first_day >= day_after:
        return episode.first_period
    known_peak = max(
        alert.figures.peak for alert in closed if alert.figures and alert.judged_through >= episode.first_day
    )
    late_report = 2 * max(known_peak, last.figures.baseline.ordinary)
    first = max(episode.first_period, last.first_day)
    return _first_above(late_report, counts, first, min(episode.last_day, last.judged_through)) or _first_above(
        last.figures.baseline.ceiling, counts, day_after, episode.last_day
    )


def _new_level(counts: WeeklyCounts, closed: Alert) -> Usual:
    """What is usual after an alert has closed as a new level."""
    assert closed.figures
    position = counts.position(closed.judged_through)
    steady = steady_level(counts, position, STEADY_WEEKS[closed.reason]) if closed.reason in STEADY_WEEKS else None
    return steady or usual_at(counts, closed.figures.full_week, counts.weeks_before(position + 1, 52))


def _first_above(limit: float, counts: WeeklyCounts, first: date, last: date) -> date | None:
    start = max(counts.position(first), 0)
    above = counts.reported[start : max(counts.position(last) + 1, 0)] > limit
    return counts.believed.period(start + int(above.argmax())) if above.any() else None


def _opened(first_day: date, level: Level, earlier: Sequence[Alert], facts: SeriesFacts, moment: Moment) -> Alert:
    counts = facts.counts
    declared = [
        periods.shift(alert.judged_through, -STEADY_WEEKS.get(alert.reason, 0), "week")
        for alert in earlier
        if alert.kind == "new level" and alert.judged_through < first_day
    ]
    usual = usual_before(counts, first_day, since=max(declared, default=None))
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
        reason = _end_of_watching(facts, age) or ("operator" if facts.is_new_level else "no_reports")
        return _ended_if_closed(replace(alert, reason=reason), moment)

    own = [episode for episode in episodes if episode.quiet_on > alert.first_day]
    usual = alert.figures.baseline if alert.figures else usual_before(counts, alert.first_day)
    figures = figures_at(counts, counts.latest, usual, alert.first_day)
    lag = max((counts.settled_through - counts.last_day).days, 0)
    least_lag = lag if alert.least_lag_days is None else min(lag, alert.least_lag_days)
    through, age = counts.day(counts.settled), (moment.today - counts.last_day).days

    if not facts.is_watched:
        reason = "unwatched"
    elif _is_withdrawn(alert, figures, facts, own):
        reason, through = "corrected", counts.last_day
    elif facts.is_new_level and alert.alert_id:
        reason, through = "operator", counts.last_day
    elif closing := _first_closing(alert, figures, counts, own):
        reason, position = closing
        figures, through = figures_at(counts, position, usual, alert.first_day), counts.day(position)
        own = [episode for episode in own if episode.first_day <= through]
    elif ended := _end_of_watching(facts, age):
        reason, through = ended, counts.last_day
    elif age > facts.stale_after_days or lag - least_lag >= _days_until_stopped(counts):
        reason = "sudden_zeros" if counts.ends_in_sudden_zeros else "no_reports"
    else:
        reason = trend(counts, figures, own)

    advanced = replace(
        alert,
        reason=reason,
        figures=figures,
        last_day=max((episode.last_day for episode in own), default=alert.last_day),
        judged_through=through,
        least_lag_days=least_lag,
        provisional=bool(own) and all(episode.first_day > counts.settled_through for episode in own),
        is_history=not alert.alert_id and all(episode.is_history for episode in own),
    )
    return _ended_if_closed(advanced, moment)


def _ended_if_closed(alert: Alert, moment: Moment) -> Alert:
    return alert if alert.is_open else replace(alert, ended_run_id=moment.run_id, ended_on=moment.today)


def _end_of_watching(facts: SeriesFacts, age_days: int) -> Reason | None:
    if not facts.is_watched:
        return "unwatched"
    return "series_ended" if age_days > max(YEAR_DAYS, facts.stale_after_days) else None


def _days_until_stopped(counts: WeeklyCounts) -> int:
    return 7 * QUIET_GAP["week"] if counts.is_reported_weekly else QUIET_GAP["day"]


def _is_withdrawn(alert: Alert, now: Figures, facts: SeriesFacts, standing: Sequence[EpisodeSummary]) -> bool:
    """Counts that vanish were not corrected, so the series must have reported since the alert began."""
    if not alert.alert_id or facts.counts.last_day < alert.first_day or now.full_week > now.baseline.ceiling:
        return False
    was = alert.figures
    at_old_peak = facts.counts.highest(was.peak_day, was.peak_day) if was else None
    peak_fell = bool(was and at_old_peak is not None and facts.counts.full_week[at_old_peak] < (1 - MUCH) * was.peak)
    if standing:  # some detector is always in a false episode, which must not keep a typing error alive
        return peak_fell and now.peak <= now.baseline.ordinary
    return peak_fell or any(episode.corrected and episode.last_day >= alert.first_day for episode in facts.episodes)


def _first_closing(
    alert: Alert, now: Figures, counts: WeeklyCounts, episodes: Sequence[EpisodeSummary]
) -> tuple[Reason, int] | None:
    """An all-clear or a new level, whichever comes first, with its position."""
    usual = now.baseline
    clear = first_all_clear(counts, usual, alert.first_day, alert.judged_through, episodes, is_new=not alert.alert_id)
    is_up_again = clear is not None and alert.alert_id and now.full_week > usual.ceiling
    if is_up_again and not any(episode.first_day > counts.day(clear or 0) for episode in episodes):
        clear = None  # no new alert would say so, and its readers would be given an all-clear beside a high count
    a_year_on = counts.position(periods.shift(alert.first_day, YEAR_DAYS, "day"))
    first = max(a_year_on, min(counts.ended_by(alert.judged_through) + 1, counts.settled))
    for position in reversed(range(counts.settled, first - 1, -counts.week)):
        if clear is not None and position >= clear:
            break
        for reason, length in STEADY_WEEKS.items():
            level = steady_level(counts, position, length) if counts.is_whole[position] else None
            if level is None or level.count <= usual.ordinary:
                continue
            rise = figures_at(counts, position, usual, alert.first_day).peak - usual.count
            if reason == "level_for_a_year" or level.count - usual.count <= LEFT_OF_WAVE * rise:
                return reason, position
    return None if clear is None else ("back_to_usual", clear)

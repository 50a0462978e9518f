"""Turn the news since the last report into bulletins in the outbox, and deliver what is due."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

import sqlalchemy as sa

from statsis import periods
from statsis.alerts import health, levels, news
from statsis.alerts.content import NEWS, Bulletin, FeedHealth, SeriesNews
from statsis.alerts.routing import route, silence_of, wants
from statsis.config import Interests
from statsis.errors import describe
from statsis.notify import delivery
from statsis.pipeline.context import Run
from statsis.reports.bulletin import compose
from statsis.series import Series
from statsis.store import alerts, decisions, episodes, monitors, outbox, runs, snapshots


def report(run: Run) -> None:
    """One transaction marks the news as told and queues it, so a crash can neither lose nor repeat it."""
    config = run.config
    with run.writing() as connection:
        after, after_snapshot = runs.reported(connection)
        silences = alerts.silences(connection, run.now())
        rows = news.recent_episodes(connection, config, after)
        events = levels.update_alerts(
            connection, run.run_id, run.today, rows, after, lambda s: bool(silence_of(s, silences))
        )
        signals = news.signals(connection, config, rows, run.today)
        alarmed = {row.series_id for row in rows if row.last_batch_id > after}
        revisions = [
            r for r in news.revisions(connection, config, after_snapshot) if not silence_of(r.series, silences)
        ]
        conditions = health.conditions(connection, config, list(config.feeds), run.today)
        credits = list(dict.fromkeys(feed.credit for feed in config.feeds.values()))
        _mark_told(connection, run, conditions)

        editions, routings = _Editions(connection, run), []
        for channel, recipient, reader in [
            ("file", "file", Interests()),
            *((*s.address, s) for s in config.subscribers),
        ]:
            routes = {s.series_id: route(s, events[s.series_id], reader, config, silences) for s in signals}
            bulletin = Bulletin(
                run.today,
                sorted((r.signal for r in routes.values() if r.signal), key=SeriesNews.urgency, reverse=True),
                [
                    r
                    for r in revisions
                    if wants(reader, r.series, config) and (r.behind_alarm or reader.level == "signal")
                ],
                sorted(conditions, key=lambda c: c.state == "ok" and not c.is_new),
                credits,
                [f"{', '.join(s.scope.values())} until {periods.label(s.expires_at.date(), 'day')}" for s in silences],
            )
            week = periods.week_start(*periods.week_of(run.today, "iso"), "iso")
            sums_up = reader.weekly_summary and not outbox.has_summary(connection, recipient, week)
            if sums_up:
                bulletin = replace(bulletin, summary=_week_in_a_sentence(connection, run, reader))
            can_go = channel != "email" or config.email is not None
            bulletin_id = None
            if can_go and (bulletin.has_news or sums_up):
                bulletin_id = editions.queue(bulletin, channel, recipient, week if sums_up else None)
            routings += [
                {"run_id": run.run_id, "series_id": series_id, "recipient": recipient}
                | {"bulletin_id": bulletin_id if r.signal else None}
                | {"news": r.signal.kind if r.signal and r.signal.status in NEWS else ""}
                | {"reason": r.reason or ("" if can_go else "no mail server is set under [email]")}
                for series_id, r in routes.items()
                if series_id in alarmed or (r.signal and r.signal.status in NEWS)
            ]
        alerts.add_routings(connection, routings)


def _mark_told(connection: sa.Connection, run: Run, conditions: Sequence[FeedHealth]) -> None:
    for c in conditions:
        if c.is_new:
            runs.add_notice(connection, run.run_id, c.feed, c.topic, c.state, c.message)
    last_batch = decisions.last_batch(connection)
    episodes.close_retired(connection, last_batch)
    runs.change(connection, run.run_id, reported_through=last_batch, reported_snapshot=snapshots.last_id(connection))


def _week_in_a_sentence(connection: sa.Connection, run: Run, reader: Interests) -> str:
    def is_theirs(series: Series) -> bool:
        return series.feed in run.config.feeds and wants(reader, series, run.config)

    ended = [a for a in alerts.ended_since(connection, periods.shift(run.today, -7, "day")) if is_theirs(a.series)]
    titles = list(dict.fromkeys(row.series.title[:120] for row in ended if row.level == reader.level))
    listed = "; ".join(titles[:10]) + (f"; and {len(titles) - 10:,} more" if len(titles) > 10 else "")
    watched = f"{sum(map(is_theirs, monitors.watched_series(connection))):,} series are watched for you."
    return f"{watched} Rises that ended in the last 7 days: {listed or 'none'}."


class _Editions:
    """Readers who are told the same share one stored bulletin."""

    def __init__(self, connection: sa.Connection, run: Run) -> None:
        self.connection, self.run = connection, run
        self.detail = cache(lambda signal: news.detail(connection, signal))
        self.stored: dict[Any, int] = {}

    def queue(self, bulletin: Bulletin, channel: str, recipient: str, summary_week: date | None) -> int:
        run = self.run
        content = (*((s.series_id, s.status, s.level) for s in bulletin.signals), *bulletin.revisions, bulletin.summary)
        if content not in self.stored:
            message = self._message(bulletin)
            self.stored[content] = outbox.add_bulletin(
                self.connection, run.run_id, run.now(), bulletin.subject, message
            )
        bulletin_id = self.stored[content]
        name = f"bulletin-{run.today}-{bulletin_id:04}" if channel == "file" else recipient
        outbox.enqueue(self.connection, bulletin_id, channel, name, delivery.sender(run.config), summary_week)
        return bulletin_id

    def _message(self, bulletin: Bulletin) -> bytes:
        if folder := self.run.config.templates:
            try:
                return compose(bulletin, self.run.now(), self.detail, folder).as_bytes()
            except Exception as error:  # the news matters more than its looks
                problem = f"the templates in {folder} failed, so the built-in ones were used: {describe(error)}"
                runs.add_problems(self.connection, self.run.run_id, "", [problem])
        return compose(bulletin, self.run.now(), self.detail).as_bytes()


def deliver(run: Run) -> None:
    delivery.deliver(run.database, run.config, run.now, run.run_id)

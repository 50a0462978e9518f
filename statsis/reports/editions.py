"""Gather each reader's bulletin from what has been decided."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from statsis import periods
from statsis.alerts.health import FeedHealth
from statsis.alerts.judging import figures_at
from statsis.alerts.life_cycle import SeriesFacts
from statsis.alerts.readers import Reader, Route, Silence
from statsis.alerts.revisions import Revision
from statsis.alerts.situations import Alert
from statsis.alerts.usual import usual_before
from statsis.reports.content import Bulletin, Item
from statsis.series import Series
from statsis.store.zones import Bands


@dataclass(frozen=True)
class Background:
    """What a bulletin has besides the news of its series."""

    today: date
    silences: Sequence[Silence]
    revisions: Sequence[Revision]
    feeds: Sequence[FeedHealth]
    known: Collection[Series]
    watched: Collection[Series]
    sums: Collection[Series]
    closed_lately: Sequence[Alert]
    summary_is_due: Collection[str]
    """The recipients who want one each week, and have not had this week's."""
    bands: Mapping[int, Sequence[Bands]]
    """By series: the latest zones of the detectors that have them."""


@dataclass(frozen=True)
class Edition:
    """What one run has for one reader."""

    routes: Mapping[int, Route]
    bulletin: Bulletin | None
    """None if there is nothing to send, or no way to send it."""


def edition_for(
    reader: Reader, facts: Sequence[SeriesFacts], routes: Mapping[int, Route], background: Background
) -> Edition:
    bulletin = _bulletin(reader, facts, routes, background)
    return Edition(routes, bulletin if reader.is_reachable and (bulletin.has_news or bulletin.summary) else None)


def _bulletin(
    reader: Reader, facts: Sequence[SeriesFacts], routes: Mapping[int, Route], background: Background
) -> Bulletin:
    feeds = _feeds_followed(reader, background.known)

    def hears_of(series: Series) -> bool:
        return reader.follows(series) and not any(silence.covers(series) for silence in background.silences)

    silences = [s for s in background.silences if any(s.covers(x) and reader.follows(x) for x in background.known)]
    return Bulletin(
        day=background.today,
        items=[item for own in facts for item in _items(reader, own, routes[own.series_id], background)],
        revisions=[
            r for r in background.revisions if hears_of(r.series) and (r.behind_confirmed or "signal" in reader.levels)
        ],
        conditions=sorted(
            (c for c in background.feeds if c.feed in feeds), key=lambda c: c.state == "ok" and not c.is_new
        ),
        credits=list(dict.fromkeys(feed.credit for name, feed in reader.config.feeds.items() if name in feeds)),
        sums=background.sums,
        silenced=[f"{', '.join(s.scope.values())} until {periods.label(s.expires_at.date(), 'day')}" for s in silences],
        summary=_week_in_a_sentence(reader, background) if reader.recipient in background.summary_is_due else "",
    )


def _feeds_followed(reader: Reader, known: Collection[Series]) -> set[str]:
    """A feed that has never been read is followed by those whose places and diseases its watches allow."""
    read, followed = {series.feed for series in known}, {series.feed for series in known if reader.follows(series)}
    return followed | {feed for feed in reader.config.feeds if feed not in read and reader.may_follow(feed, known)}


def _items(reader: Reader, facts: SeriesFacts, route: Route, background: Background) -> list[Item]:
    if route.code in ("silenced", "not_followed"):
        return []
    counts, feed = facts.counts, reader.config.feeds.get(facts.counts.series.feed)
    days = 0 if counts.is_empty else (background.today - counts.last_day).days
    old_after_days = feed.old_after(counts.series.cadence) if feed else facts.stale_after_days
    credit, age = feed.credit if feed else "", periods.ago(days) if days > old_after_days else ""
    bands = background.bands.get(facts.series_id, ())
    items = [Item(facts, news.alert, news.kind, news.figures, news.why, credit, age, bands) for news in route.news]
    if route.shown and not (items and (route.shown.is_over or any(item.kind != "past rise" for item in items))):
        items.append(Item(facts, route.shown, route.shown.kind, route.shown.figures, None, credit, age, bands))
    declines = [e.first_period for e in facts.episodes if e.direction == "decline" and e.is_running and e.stands]
    if declines and not (items or age or counts.is_empty) and "signal" in reader.levels:
        figures = figures_at(counts, counts.latest, usual_before(counts, min(declines)), min(declines))
        if figures.before is not None and figures.count < figures.before:
            items.append(Item(facts, None, "decline", figures, None, credit))
    return items


def _week_in_a_sentence(reader: Reader, background: Background) -> str:
    watched = sum(map(reader.follows, background.watched))
    closed = {a.series_id for a in background.closed_lately if a.level in reader.levels and reader.follows(a.series)}
    verb = "is" if watched == 1 else "are"
    return f"{watched:,} series {verb} watched for you. Alerts that closed in the last 7 days: {len(closed) or 'none'}."

"""Load what `alerts/` decides from."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.counts import WindowCounts, window_counts
from statsis.alerts.health import FeedFacts
from statsis.alerts.life_cycle import SeriesFacts
from statsis.alerts.overview import sums_among, sums_of_strata
from statsis.alerts.situations import Alert
from statsis.config import Config
from statsis.periods import YEAR_DAYS, Cadence
from statsis.series import Series
from statsis.store import actions, alerts, episodes, monitors, nowcasts, observations, runs, snapshots
from statsis.store import tables as t
from statsis.store.observations import Catalogue


def of_series(
    connection: sa.Connection, config: Config, today: date, among: range, remembered: Collection[int]
) -> list[SeriesFacts]:
    """Each series among these that has an open or remembered alert, or a running or changed episode."""
    after_batch, after_snapshot = runs.reported(connection)
    known_through = snapshots.newest_days(connection, after_snapshot)
    a_year_ago = periods.shift(today, -YEAR_DAYS, "day")
    summaries = episodes.summaries(connection, among, after_batch, known_through, a_year_ago)
    changed = {i: [e.first_period for e in own if e.is_new] for i, own in summaries.items()}
    stored = alerts.in_play(connection, among, {i: min(days) for i, days in changed.items() if days}, remembered)
    with_history = {i for i, own in summaries.items() if any(e.is_on_old_counts for e in own)}
    newly_watched = with_history - monitors.decided_by_batch(connection, with_history, after_batch)
    watched = monitors.watched_among(connection, list(config.feeds), among)
    new_levels = actions.new_levels(connection)
    named = {feed: config.named_detectors(feed) for feed in config.feeds}
    return [
        SeriesFacts(
            series_id=series_id,
            counts=counts,
            episodes=summaries.get(series_id, ()),
            alerts=stored.get(series_id, ()),
            is_watched=series_id in watched,
            is_newly_watched=series_id in newly_watched,
            stale_after_days=_stale_after_days(config, counts.series),
            new_level_day=new_levels.get(series_id),
            named_detectors=named.get(counts.series.feed, ()),
        )
        for series_id, counts in sorted(counts_of(connection, {*stored, *(summaries.keys() & watched)}).items())
    ]


def _stale_after_days(config: Config, series: Series) -> int:
    feed = config.feeds.get(series.feed)
    return feed.stale_after(series.cadence) if feed else YEAR_DAYS


def counts_of(connection: sa.Connection, series_ids: Collection[int]) -> dict[int, WindowCounts]:
    """The counts of these series as now known; for a group, the sum of its places."""
    asked = observations.catalogue_of(connection, series_ids)
    places = monitors.places_of(connection, [record.series_id for record in asked.values() if not record.first_period])
    known = asked | observations.catalogue_of(connection, {i for ids in places.values() for i in ids})
    timelines = observations.current(connection, known)
    by_id = {record.series_id: series for series, record in known.items()}
    pulls = snapshots.latest(connection, {series.feed for series in asked}, "ok")
    corrections = nowcasts.in_force(connection, by_id)
    found = {}
    for series, record in asked.items():
        members = {by_id[i]: timelines[by_id[i]] for i in places.get(record.series_id, [record.series_id])}
        counted_twice = sums_among(members) if len(members) > 1 else set()
        parts = [timeline for member, timeline in members.items() if member not in counted_twice]
        pull = pulls[series.feed]
        last_day = max(filter(None, (part.last_counted_day() for part in parts)), default=None)
        # After a replay of earlier days, the store holds more than the last pull spoke for.
        is_ahead = last_day and pull.until and last_day > pull.until
        ids = (known[member].series_id for member in members if member not in counted_twice)
        settled_through = last_day if last_day and is_ahead else pull.settled_through
        found[record.series_id] = window_counts(
            series, parts, settled_through, [corrections[i] for i in ids if i in corrections]
        )
    return found


def sums(connection: sa.Connection, config: Config, known: Catalogue, shown: Sequence[Alert]) -> set[Series]:
    """The series that add up others, among the diseases that have alerts on several series."""
    alerted = {alert.series for alert in shown}
    strata: dict[tuple[str, str], list[str]] = defaultdict(list)
    for series in alerted:
        strata[series.feed, series.disease].append(series.stratum)

    distinct = {disease: set(own) for disease, own in strata.items() if len(own) > 1}

    def is_compared(series: Series) -> bool:
        """A sum of strata is a place like any other, as long as no other stratum is shown beside it."""
        of_disease = distinct.get((series.feed, series.disease), ())
        return len(of_disease) > 1 or series.stratum in of_disease

    alike = {series: record for series, record in known.items() if is_compared(series)}
    sum_strata = {name: feed.sum_stratum for name, feed in config.feeds.items()}
    return sums_among(observations.current(connection, alike)) | sums_of_strata(alerted, sum_strata)


def of_feeds(connection: sa.Connection, feeds: Sequence[str], untold_since_run: int | None = None) -> list[FeedFacts]:
    """Those that have been tried."""
    told, latest = runs.told(connection, untold_since_run), snapshots.latest(connection, feeds)
    remarks = snapshots.remarks(connection, runs.reported(connection, untold_since_run)[1])
    return [
        FeedFacts(
            feed=name,
            outcome=pull.outcome,
            message=pull.message,
            newest_day=pull.newest_day,
            cadence=_cadence_of_newest_count(connection, name),
            problems=runs.problems(connection, pull.run_id, name),
            remarks=[(remark.topic, remark.message) for remark in remarks if remark.feed == name],
            told={topic: state for (feed, topic), state in told.items() if feed == name},
        )
        for name in feeds
        if (pull := latest.get(name))
    ]


def _cadence_of_newest_count(connection: sa.Connection, feed: str) -> Cadence:
    """Of counts that end on the same day, the one whose next is due first."""
    cadences = connection.scalars(sa.select(t.series.c.cadence).where(t.series.c.feed == feed).distinct()).all()
    if len(cadences) == 1:  # as in most feeds, whose counts need not be loaded
        only: Cadence = cadences[0]
        return only
    timelines = observations.current(connection, observations.catalogue(connection, feed)).values()
    newest = [(span[1], timeline.cadence) for timeline in timelines if (span := timeline.known_span())]
    return max(newest, key=lambda count: (periods.last_day(*count), count[0]))[1] if newest else "day"

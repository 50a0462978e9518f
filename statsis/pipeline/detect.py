"""Decide the new periods of every monitor, and review those whose counts have changed, a shard at a time."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import attrgetter

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.episodes import Episode, update_episodes
from statsis.config import Watch
from statsis.detectors import DETECTORS
from statsis.errors import describe
from statsis.feeds.base import Feed
from statsis.garbage import fewer_collections
from statsis.monitors.advance import advance
from statsis.monitors.nowcast_alarms import with_nowcast_alarms
from statsis.monitors.plan import Monitor, choose, places_to_pool, plan
from statsis.monitors.pools import Pools, kin_of, pools_of
from statsis.monitors.review import first_to_review, with_reviews
from statsis.monitors.steps import Step, StoredMonitor, Verdicts
from statsis.periods import SCALES
from statsis.pipeline.context import Run
from statsis.series import Series, Timeline
from statsis.store import decisions, episodes, monitors, nowcasts, observations, runs, snapshots
from statsis.store.bulk import chunks
from statsis.store.monitors import ActiveMonitor
from statsis.store.observations import Catalogue

SHARD_MONITORS = 1000
BACKFILL_WEIGHT = 25
"""A monitor with all history before it fills a shard as fast as this many that are up to date."""


@dataclass(frozen=True)
class Shard:
    """Monitors that are decided and committed together. A stopped run keeps the shards that it finished."""

    feed: str
    snapshot_id: int
    settled_through: date
    monitor_ids: tuple[int, ...]
    pools: Pools
    """Those of its series. They are made once, so that no shard has to load the whole feed."""
    detectors: frozenset[str]
    decisions: int
    """About how many it will make."""


def shards(run: Run) -> list[Shard]:
    """Bring the stored monitors into line with the watches, and divide them up."""
    found = []
    with run.writing() as connection:
        known = observations.in_use(connection)
        accepted = snapshots.latest(connection, run.feeds, "ok")
        for feed in filter(accepted.__contains__, run.feeds):
            problems: list[str] = []
            active = monitors.sync(connection, feed, _plan(run, feed, known, problems), known)
            runs.add_problems(connection, run.run_id, feed, problems)
            by_id = {stored.series_id: series for series, stored in known.items() if series.feed == feed}
            borrowing = {by_id[row.series_id] for row in active if DETECTORS[row.detector].borrows_from_places}
            pools, snapshot = _pools(connection, borrowing, known, run.until), accepted[feed]
            for part in _divided(active):
                wanted = {kin_of(by_id[row.series_id]) for row in part if pools and row.series_id in by_id}
                shard = Shard(
                    feed=feed,
                    snapshot_id=snapshot.snapshot_id,
                    settled_through=snapshot.settled_through,
                    monitor_ids=tuple(row.monitor_id for row in part),
                    pools={key: pool for key, pool in pools.items() if key[0] in wanted},
                    detectors=frozenset(row.detector for row in part),
                    decisions=sum(row.periods_behind(snapshot.settled_through) for row in part),
                )
                found.append(shard)
    return found


def _divided(active: Sequence[ActiveMonitor]) -> list[list[ActiveMonitor]]:
    """The monitors of one series stay together."""
    parts: list[list[ActiveMonitor]] = []
    weight = SHARD_MONITORS
    for _, of_series in groupby(active, attrgetter("series_id")):
        if weight >= SHARD_MONITORS:
            parts.append([])
            weight = 0
        for row in of_series:
            parts[-1].append(row)
            weight += 1 if row.decided_through else BACKFILL_WEIGHT
    return parts


def _pools(connection: sa.Connection, borrowing: Collection[Series], known: Catalogue, until: date | None) -> Pools:
    def timelines() -> Iterator[tuple[Series, Timeline]]:
        for chunk in chunks(places_to_pool(borrowing, known), SHARD_MONITORS):
            yield from observations.current(connection, {series: known[series] for series in chunk}, until).items()

    return pools_of(timelines())


def _plan(run: Run, name: str, known: Catalogue, problems: list[str]) -> Iterator[Monitor]:
    feed = run.config.feeds[name]
    has_counts = {series: bool(stored.first_period) for series, stored in known.items() if series.feed == name}
    counted = [series for series, stored in known.items() if stored.first_period]
    for watch in run.config.watches(name):
        chosen, unmatched = watched_series(feed, watch, has_counts)
        problems += unmatched
        yield from plan(
            chosen,
            watch.detectors,
            watch.params,
            problems=problems,
            since=watch.since,
            left_out=watch.leave_out,
            chosen_places=watch.places and list(map(feed.place_name, watch.places)),
            known=counted,
        )


def watched_series(feed: Feed, watch: Watch, has_counts: Mapping[Series, bool]) -> tuple[list[Series], list[str]]:
    """Those of the feed's series that a watch decides on, and a message for each of its names that matches none."""
    places = watch.places and list(map(feed.place_name, watch.places))
    diseases = watch.diseases and list(map(feed.disease_name, watch.diseases))
    chosen, unmatched = choose(has_counts, places, diseases, watch.strata)
    chosen = [series for series in chosen if has_counts[series]]
    if not watch.strata and feed.watches_strata_on_request:
        chosen = [series for series in chosen if not series.stratum] or chosen
    if not watch.places:
        chosen = [series for series in chosen if not series.aggregate] or chosen
    return chosen, unmatched


@fewer_collections()  # also on a Dask worker
def detect(run: Run, shard: Shard) -> None:
    with run.database.connect() as connection:
        watched, known = monitors.load(connection, shard.monitor_ids)
        timelines = observations.current(connection, known, run.until)
        by_id = nowcasts.in_force(connection, [record.series_id for record in known.values()])
        stored_episodes, verdicts = _load_for_reviews(connection, watched)

    corrections = {series: by_id[record.series_id] for series, record in known.items() if record.series_id in by_id}
    watched = [stored.with_pools(shard.pools) for stored in watched]
    drafts, problems = [], []
    for stored in watched:
        monitor, monitor_id = stored.monitor, stored.monitor_id
        try:
            step = Step(stored, *advance(monitor, stored.checkpoint, timelines, shard.settled_through))
            if correction := corrections.get(monitor.series):
                step = with_nowcast_alarms(step, verdicts.get(monitor_id, {}), timelines, correction)
            if monitor_id in verdicts:
                spans = [(e.first_period, e.last_period) for e in stored_episodes[monitor_id] if e.direction == "rise"]
                step = with_reviews(step, verdicts[monitor_id], spans, timelines, run.until)
            if step.decided or step.checkpoint != stored.checkpoint:
                drafts.append(decisions.Draft(step))
        except Exception as error:  # its state stays put, so the next run tries the same periods again
            problems.append(f"{monitor.detector.name} failed on {monitor.series.title}: {describe(error)}")

    with run.writing() as connection:
        runs.add_problems(connection, run.run_id, shard.feed, problems)
        if drafts:
            batch_id = decisions.add_batch(connection, run.run_id, shard.snapshot_id, run.now(), drafts)
            moved = []
            for step in (draft.step for draft in drafts):
                monitor_id = step.stored.monitor_id
                moved += update_episodes(step, stored_episodes[monitor_id], verdicts.get(monitor_id, {}), batch_id)
            episodes.save(connection, batch_id, moved)


def _load_for_reviews(
    connection: sa.Connection, watched: Sequence[StoredMonitor]
) -> tuple[dict[int, list[Episode]], dict[int, Verdicts]]:
    """The episodes that a step may touch, and the verdicts of each monitor that may have to take one back."""
    changed_from = {s.monitor_id: day for s in watched if (day := first_to_review(s.monitor, s.checkpoint))}
    windows = {s.monitor_id: SCALES[s.monitor.cadence].window for s in watched}
    a_gap_earlier = {
        i: periods.shift(day, -SCALES[windows[i]].quiet_gap, windows[i]) for i, day in changed_from.items()
    }
    stored_episodes = episodes.of_monitors(connection, [s.monitor_id for s in watched], a_gap_earlier)
    since = {}
    for stored in watched:
        checkpoint, changed = stored.checkpoint, changed_from.get(stored.monitor_id)
        rises = [episode for episode in stored_episodes[stored.monitor_id] if episode.direction == "rise"]
        has_provisional = any(episode.last_period > (checkpoint.decided_through or date.min) for episode in rises)
        if changed or checkpoint.doubted_until or has_provisional:
            since[stored.monitor_id] = min([changed or date.max, *(episode.first_period for episode in rises)])
    return stored_episodes, decisions.verdicts(connection, since)

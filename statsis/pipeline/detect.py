"""Decide the new periods of every monitor, a shard at a time."""

from dataclasses import dataclass
from datetime import date
from itertools import groupby
from operator import attrgetter

from statsis.alerts.episodes import update_episodes
from statsis.errors import describe
from statsis.monitors.advance import advance
from statsis.monitors.plan import Monitor, choose, plan
from statsis.pipeline.context import Run, fewer_collections
from statsis.store import decisions, episodes, monitors, observations, runs, snapshots
from statsis.store.decisions import Step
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


def shards(run: Run) -> list[Shard]:
    """Bring the stored monitors into line with the watches, and divide them up."""
    found = []
    with run.writing() as connection:
        known = observations.catalogue(connection)
        accepted = snapshots.latest(connection, run.feeds, "ok")
        for feed in filter(accepted.__contains__, run.feeds):
            planned, problems = _plan(run, feed, known)
            runs.add_problems(connection, run.run_id, feed, problems)
            parts: list[list[int]] = []
            weight = SHARD_MONITORS
            for _, of_series in groupby(monitors.sync(connection, feed, planned, known), attrgetter("series_id")):
                if weight >= SHARD_MONITORS:
                    parts.append([])
                    weight = 0
                for row in of_series:
                    parts[-1].append(row.monitor_id)
                    weight += 1 if row.decided_through else BACKFILL_WEIGHT
            snapshot = accepted[feed]
            found += [Shard(feed, snapshot.snapshot_id, snapshot.settled_through, tuple(ids)) for ids in parts]
    return found


def _plan(run: Run, feed: str, known: Catalogue) -> tuple[list[Monitor], list[str]]:
    of_feed = [series for series in known if series.feed == feed]
    counted = [series for series, stored in known.items() if stored.first_period]
    planned, problems = [], []
    for watch in run.config.watches(feed):
        diseases = watch.diseases and [run.config.feeds[feed].disease_name(name) for name in watch.diseases]
        chosen, unmatched = choose(of_feed, watch.places, diseases)
        problems += unmatched
        chosen = [s for s in chosen if known[s].first_period]
        if not watch.places:
            chosen = [s for s in chosen if not s.aggregate] or chosen
        planned += plan(
            chosen,
            watch.detectors,
            watch.params,
            problems=problems,
            since=watch.since,
            chosen_places=watch.places,
            known=counted,
        )
    return planned, problems


@fewer_collections()  # also on a Dask worker
def detect(run: Run, shard: Shard) -> None:
    with run.database.connect() as connection:
        watched, known = monitors.load(connection, shard.monitor_ids)
        timelines = observations.current(connection, known, run.until)

    steps, problems = [], []
    for stored in watched:
        monitor = stored.monitor
        try:
            decided, checkpoint = advance(monitor, stored.checkpoint, timelines, shard.settled_through)
        except Exception as error:  # its state stays put, so the next run tries the same periods again
            problems.append(f"{monitor.detector.name} failed on {monitor.series.title}: {describe(error)}")
            continue
        if checkpoint != stored.checkpoint:
            steps.append(Step(stored, decided, checkpoint))

    with run.writing() as connection:
        runs.add_problems(connection, run.run_id, shard.feed, problems)
        if steps:
            batch_id = decisions.add_batch(connection, run.run_id, shard.snapshot_id, run.now(), steps)
            were_open = episodes.open_of(connection, shard.monitor_ids)
            moved = [e for step in steps for e in update_episodes(step, were_open[step.stored.monitor_id], batch_id)]
            episodes.save(connection, batch_id, moved)

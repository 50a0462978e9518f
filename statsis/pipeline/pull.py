"""Pull one feed into a snapshot and observations. A pull that fails, or is held, stores no observation."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from statsis import periods
from statsis.errors import InputError, storable
from statsis.feeds import changes, populations, rereading, stopped, stored_names, unfetched, zeros
from statsis.feeds.base import Feed, FeedSkipped
from statsis.pipeline import fetching
from statsis.pipeline.context import Run
from statsis.pipeline.nowcast import nowcast
from statsis.reading import account, totals
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints, in_keys
from statsis.reading.sheet import key
from statsis.series import Series, Timeline, Timelines
from statsis.store import monitors, observations, snapshots
from statsis.store.snapshots import Snapshot


def pull(run: Run, name: str) -> None:
    with run.database.connect() as connection:
        known = observations.catalogue(connection, name)
        stored = observations.current(connection, known)
        previous = snapshots.latest(connection, [name], "ok").get(name)
    feed, pulled_at = run.config.feeds[name].with_purpose(run.config.purpose(name, stored)), run.now()
    today = fetching.publishers_day(feed, pulled_at)
    snapshot: dict[str, Any] = {"run_id": run.run_id, "pulled_at": pulled_at, "url": fetching.safe_address(feed)}
    try:
        parsed, snapshot["sha256"] = fetching.fetch_and_read(feed, name, today)
        if isinstance(feed, Hints):
            snapshot["understood"] = storable(in_keys(account.understood(parsed)))
        parsed = stored_names.as_stored(parsed, stored)
        if feed.is_narrowed_by_watch:
            stored = {series: timeline for series, timeline in stored.items() if series in parsed}
        own_populations = populations.from_feed(parsed, stored)
        if feed.is_fetched_in_parts:
            parsed = unfetched.with_stored_periods(parsed, stored)
        reread = rereading.reread(stored, parsed)
        table = fetching.to_be_stored(feed, parsed, reread.stored, today, run.until)
        configured, of_populations = populations.configured(feed, table, stored)
        table = populations.applied(table, own_populations | configured)
        found = _changes(feed, parsed, table, reread.stored, run.until)
        # A file of recent weeks may only rise; what is stored before them shows that they are no totals.
        if parsed.question and not (previous and totals.go_up_and_down({s: c.after for s, c in found.items()})):
            raise InputError(parsed.question)
        stopped_now, newly_stopped = _stopped(run, name, feed, found, previous, min(today, run.until or today))
        notes = storable("; ".join(filter(None, [*fetching.doubts(feed, parsed, table), *of_populations, stopped_now])))
        extent = _extent(feed, table, today) | {"layout": [storable(heading) for heading in parsed.columns]}
    except Exception as error:  # whatever is wrong with this feed, the others go on
        message = fetching.cause_of_failure(feed, error)
        with run.writing() as connection:
            outcome = "skipped" if isinstance(error, FeedSkipped) else "failed"
            snapshots.record(connection, name, outcome=outcome, message=message, **snapshot)
        return

    with run.writing() as connection:
        if (loss := _loss(feed, found)) and name not in run.accepted:
            message = f"this pull was kept out: {loss}; if it is right, use `statsis run --accept {name}`"
            snapshots.record(connection, name, outcome="held", message=message, **snapshot)
            return
        snapshot_id = snapshots.record(connection, name, outcome="ok", message=notes, **snapshot, **extent)
        known = observations.register(connection, known, table)
        history = changes.rewriting(found, previous.settled_through) if previous else ""
        if reread.causes:
            found = changes.against(stored, found)
            observations.retire(connection, [known[series] for series in reread.retired])
        observations.add(connection, snapshot_id, known, found)
        late_from = nowcast(connection, feed, snapshot_id, known, parsed.reports)
        if previous:
            changed_from = {known[series].series_id: day for series, c in found.items() if (day := c.first_changed)}
            monitors.ask_for_reviews(connection, name, changed_from)
            snapshots.add_revisions(connection, snapshot_id, known, found, previous.settled_through)
            is_only_late = all(day >= late_from for day in changed_from.values())
            is_same_file = previous.sha256 == snapshot["sha256"]
            reading = storable(rereading.in_words(reread, found, is_same_file=is_same_file))
            columns = storable(_column_changes(feed, previous.layout, parsed))
            remarks = {
                "columns": columns,
                "history": "" if is_same_file or is_only_late else history,
                "reading": reading,
            }
            remarks["stopped"] = storable(newly_stopped)
            snapshots.add_remarks(connection, snapshot_id, remarks)


def _changes(feed: Feed, parsed: Parsed, table: Timelines, stored: Timelines, until: date | None) -> changes.Changes:
    found = changes.compare(stored, table, until=until, complete=feed.complete)
    if fetching.leaves_out_zeros(feed, parsed) and not feed.complete:
        return zeros.with_empty_past(found, stored)
    return found


def _stopped(
    run: Run, name: str, feed: Feed, found: changes.Changes, previous: Snapshot | None, today: date
) -> tuple[str, str]:
    """In words: what the watches name and has stopped, and what of that had not at the last pull."""

    def stopped_by(day: date, table: Mapping[Series, Timeline]) -> dict[str, date | None]:
        return stopped.stopped(feed, {series: timeline.until(day) for series, timeline in table.items()}, names, day)

    names = run.config.named_in_watches(name, "place", "disease")
    stored = feed.purpose.stored
    now = stopped_by(today, {**stored, **{series: c.after for series, c in found.items()}}) if names else {}
    known = {}
    if now and previous:
        known = stopped_by(min(fetching.publishers_day(feed, previous.pulled_at), previous.until or date.max), stored)
    return stopped.in_words(now), stopped.in_words({s: day for s, day in now.items() if day and s not in known})


def _loss(feed: Feed, found: changes.Changes) -> str:
    """Where each disease is asked for by itself, one may go amiss by itself."""
    if (loss := changes.loss(found)) or not feed.is_narrowed_by_watch:
        return loss
    of_diseases: dict[str, changes.Changes] = defaultdict(dict)
    for series, change in found.items():
        of_diseases[series.disease][series] = change
    return next((f"for {disease}, {loss}" for disease, own in of_diseases.items() if (loss := changes.loss(own))), "")


def _column_changes(feed: Feed, before: Sequence[str], parsed: Parsed) -> str:
    def missing(these: Sequence[str], those: Sequence[str]) -> str:
        there = set(map(key, those))
        names = [name for name in these if key(name) not in there]
        return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")

    parts = {"new": missing(parsed.columns, before), "gone": missing(before, parsed.columns)}
    is_another_source = not isinstance(feed, Hints) and set(map(key, before)).isdisjoint(map(key, parsed.columns))
    if is_another_source or not any(parts.values()):
        return ""
    said = "; ".join([*(f"{word}: {names}" for word, names in parts.items() if names), *parsed.notes[:1]])
    return f"it could still be read ({said})"


def _extent(feed: Feed, table: Timelines, today: date) -> dict[str, date | None]:
    listed = [timeline for timeline in table.values() if len(timeline.values)]
    settled = (periods.last_day(periods.shift(tl.last, -feed.settle, tl.cadence), tl.cadence) for tl in listed)
    counted = filter(None, (tl.last_counted_day() for tl in listed))
    yesterday = periods.shift(today, -1, "day")  # a period that is still running is never settled
    newest = max(counted, default=None)
    return {
        "settled_through": min(max(settled, default=date.min), yesterday),
        "newest_day": newest and min(newest, today),
    }

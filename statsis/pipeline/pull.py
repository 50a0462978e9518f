"""Pull one feed into a snapshot and observations. A pull that fails, or is held, stores no observation."""

import hashlib
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zoneinfo import ZoneInfo

from statsis import periods
from statsis.errors import InputError, describe, storable
from statsis.feeds import changes, rereading, shown_address, stored_names, zeros
from statsis.feeds.base import Feed, FeedSkipped
from statsis.feeds.http import Http
from statsis.pipeline.context import Run
from statsis.reading import absent, account, totals
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints, in_keys, with_keys
from statsis.reading.sheet import key
from statsis.redaction import public_url, without_parts_of
from statsis.series import Timelines
from statsis.store import monitors, observations, snapshots

LATE_CASES = "cases that are entered late raise no alarm until you set `settle` to the periods that they can take"
SETTINGS = "in the feed's settings"


def pull(run: Run, name: str) -> None:
    feed, pulled_at = run.config.feeds[name], run.now()
    today = pulled_at.astimezone(ZoneInfo(feed.time_zone)).date()
    url = shown_address(feed.url) if feed.url else feed.address
    snapshot: dict[str, Any] = {"run_id": run.run_id, "pulled_at": pulled_at, "url": url}
    with run.database.connect() as connection:
        known = observations.catalogue(connection, name)
        stored = observations.current(connection, known)
        previous = snapshots.latest(connection, [name], "ok").get(name)
    try:
        with TemporaryDirectory() as scratch:
            http = Http(feed.timeout_seconds, feed.retries, deadline_seconds=feed.deadline_seconds)
            with http.session:
                path = feed.fetch(http, today, Path(scratch) / "download")
            parsed = feed.parse(path, name)
            with path.open("rb") as file:
                snapshot["sha256"] = hashlib.file_digest(file, "sha256").hexdigest()
        if isinstance(feed, Hints):
            snapshot["understood"] = storable(in_keys(account.understood(parsed)))
        parsed = stored_names.as_stored(parsed, stored)
        reread = rereading.reread(stored, parsed)
        table, found = _compare(feed, parsed, reread.stored, today, run.until)
        # A file of recent weeks may only rise; what is stored before them shows that they are no totals.
        if parsed.question and not (previous and totals.go_up_and_down({s: c.after for s, c in found.items()})):
            raise InputError(parsed.question)
        doubts = _doubts(feed, parsed, table)
        extent = _extent(feed, table, today) | {"layout": [storable(heading) for heading in parsed.columns]}
    except Exception as error:  # whatever is wrong with this feed, the others go on
        message = without_parts_of(
            feed.url or "", with_keys(describe(error), SETTINGS) if isinstance(feed, Hints) else describe(error)
        )
        if isinstance(error, InputError) and public_url(feed.address) not in message:
            message = f"{url}: {message}"
        with run.writing() as connection:
            outcome = "skipped" if isinstance(error, FeedSkipped) else "failed"
            snapshots.record(connection, name, outcome=outcome, message=message, **snapshot)
        return

    with run.writing() as connection:
        if (loss := changes.loss(found)) and name not in run.accepted:
            message = f"this pull was kept out: {loss}; if it is right, use `statsis run --accept {name}`"
            snapshots.record(connection, name, outcome="held", message=message, **snapshot)
            return
        snapshot_id = snapshots.record(connection, name, outcome="ok", message=doubts, **snapshot, **extent)
        known = observations.register(connection, known, table)
        history = changes.rewriting(found, previous.settled_through) if previous else ""
        if reread.causes:
            found = changes.against(stored, found)
            observations.retire(connection, [known[series] for series in reread.retired])
        observations.add(connection, snapshot_id, known, found)
        if previous:
            changed_from = {known[series].series_id: day for series, c in found.items() if (day := c.first_changed)}
            monitors.ask_for_reviews(connection, name, changed_from)
            snapshots.add_revisions(connection, snapshot_id, known, found, previous.settled_through)
            is_same_file = previous.sha256 == snapshot["sha256"]
            reading = storable(rereading.in_words(reread, found, is_same_file=is_same_file))
            columns = storable(_column_changes(previous.layout, parsed))
            remarks = {"columns": columns, "history": "" if is_same_file else history, "reading": reading}
            snapshots.add_remarks(connection, snapshot_id, remarks)


def _compare(
    feed: Feed, parsed: Parsed, stored: Timelines, today: date, until: date | None
) -> tuple[Timelines, changes.Changes]:
    """The pulled series, without the periods that begin after today or end after `until`; and what they change."""
    table: Timelines = parsed
    leaves_out_zeros = feed.absent == "zero" or parsed.is_line_list
    if leaves_out_zeros:
        table = zeros.with_zeros(table, stored, today, until, is_line_list=parsed.is_line_list)
        table = absent.still_missing(table, parsed.withheld)
    table = {series: line.between(line.first, min(line.last, today)).until(until) for series, line in table.items()}
    found = changes.compare(stored, table, until=until, complete=feed.complete)
    return table, zeros.with_empty_past(found, stored) if leaves_out_zeros and not feed.complete else found


def _doubts(feed: Feed, parsed: Parsed, table: Timelines) -> str:
    doubts = [with_keys(doubt, SETTINGS) for doubt in account.warnings(parsed, table)]
    if parsed.is_line_list and "settle" not in feed.model_fields_set:
        doubts.append(LATE_CASES)
    return storable("; ".join(doubts))


def _column_changes(before: Sequence[str], parsed: Parsed) -> str:
    def missing(these: Sequence[str], those: Sequence[str]) -> str:
        there = set(map(key, those))
        names = [name for name in these if key(name) not in there]
        return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")

    parts = {"new": missing(parsed.columns, before), "gone": missing(before, parsed.columns)}
    if not any(parts.values()):
        return ""
    said = "; ".join([*(f"{word}: {names}" for word, names in parts.items() if names), *parsed.notes[:1]])
    return f"it could still be read ({said})"


def _extent(feed: Feed, table: Timelines, today: date) -> dict[str, date | None]:
    listed = [timeline for timeline in table.values() if len(timeline.values)]
    settled = (periods.last_day(periods.shift(tl.last, -feed.settle, tl.cadence), tl.cadence) for tl in listed)
    counted = (periods.last_day(span[1], tl.cadence) for tl in listed if (span := tl.known_span()))
    yesterday = periods.shift(today, -1, "day")  # a period that is still running is never settled
    newest = max(counted, default=None)
    return {
        "settled_through": min(max(settled, default=date.min), yesterday),
        "newest_day": newest and min(newest, today),
    }

"""Fetch and read one feed. A pull and `statsis feeds check` both do it this way, so that one foretells the other."""

import hashlib
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

from statsis import periods
from statsis.errors import InputError, describe
from statsis.feeds import shown_address, zeros
from statsis.feeds.base import Feed
from statsis.feeds.http import Http
from statsis.reading import absent, account
from statsis.reading.assemble import Parsed
from statsis.reading.hints import Hints, with_keys
from statsis.redaction import public_url, without_parts_of
from statsis.series import Timelines
from statsis.spool import Spool

LATE_CASES = "cases that are entered late raise no alarm until you set `settle` to the periods that they can take"
RECENT_PERIODS = 4
SETTINGS = "in the feed's settings"


def publishers_day(feed: Feed, now: datetime) -> date:
    return now.astimezone(ZoneInfo(feed.time_zone)).date()


def safe_address(feed: Feed) -> str:
    """Only one that the user has set can hold a secret."""
    return shown_address(feed.address) if feed.url else feed.address


def fetch_and_read(feed: Feed, name: str, today: date) -> tuple[Parsed, str]:
    """Its series, and the SHA-256 of the file that they came from."""
    with TemporaryDirectory() as scratch:
        http = Http(feed.timeout_seconds, feed.retries, deadline_seconds=feed.deadline_seconds)
        with closing(http):
            path = feed.fetch(http, today, Path(scratch) / "download")
        parsed = feed.parse(path, name)
        with path.open("rb") as file:
            return parsed, hashlib.file_digest(file, "sha256").hexdigest()


def to_be_stored(feed: Feed, parsed: Parsed, stored: Timelines, today: date, until: date | None) -> Timelines:
    """The pulled series with any zeros filled in, without the periods that begin after today or end after `until`."""
    table: Timelines = parsed
    if leaves_out_zeros(feed, parsed):
        table = zeros.with_zeros(table, stored, today, until, is_line_list=parsed.is_line_list)
        table = absent.still_missing(table, parsed.withheld)
    spool = Spool()
    return {series: spool.keep(timeline.begun_by(today).until(until)) for series, timeline in table.items()}


def leaves_out_zeros(feed: Feed, parsed: Parsed) -> bool:
    return feed.absent == "zero" or parsed.is_line_list


def doubts(feed: Feed, parsed: Parsed, table: Timelines) -> list[str]:
    if parsed.choices.are_totals and not isinstance(feed, Hints):  # a publisher's old corrections are nothing to act on
        table = {s: t.between(periods.shift(t.last, 1 - RECENT_PERIODS, t.cadence), t.last) for s, t in table.items()}
    found = [without_tokens(feed, with_keys(d, SETTINGS)) for d in account.warnings(parsed, table)]
    if parsed.is_line_list and "settle" not in feed.model_fields_set:
        found.append(LATE_CASES)
    return found


def without_tokens(feed: Feed, text: str) -> str:
    """A server may quote the address that it was asked for, and that may be a share link."""
    for address in feed.addresses.values():
        text = without_parts_of(address, text)
    return text


def cause_of_failure(feed: Feed, error: Exception) -> str:
    """In words that are safe to store and to pass on."""
    message = with_keys(describe(error), SETTINGS) if isinstance(feed, Hints) else describe(error)
    message = without_tokens(feed, message)
    if isinstance(error, InputError) and public_url(feed.address) not in message:
        return f"{safe_address(feed)}: {message}"
    return message

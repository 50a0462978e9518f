"""Try the feeds as a run would pull them, and store nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from multiprocessing.pool import ThreadPool

from statsis.alerts.health import freshness
from statsis.config import Config
from statsis.errors import InputError
from statsis.feeds import SOURCES, populations, stopped
from statsis.feeds.base import FeedSkipped
from statsis.pipeline import fetching
from statsis.pipeline.detect import watched_series
from statsis.reading import account
from statsis.reading.hints import in_keys
from statsis.series import Timelines

AT_ONCE = 6
"""Most of a pull is waiting, and a feed that is down must not keep its user from the others' results."""


@dataclass(frozen=True)
class FeedCheck:
    name: str
    source: str
    address: str
    state: str
    message: str
    understood: str = ""
    watched: Timelines = field(default_factory=dict)
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()
    """The names in its watches that it does not have."""

    @property
    def is_failure(self) -> bool:
        return self.state == "failed" or bool(self.problems)


def check_feeds(config: Config, names: Sequence[str], now: datetime) -> Iterator[FeedCheck]:
    """In that order."""
    with ThreadPool(AT_ONCE) as pool:
        yield from pool.imap(lambda name: _check(config, name, now), names)


def _check(config: Config, name: str, now: datetime) -> FeedCheck:
    feed = config.feeds[name].with_purpose(config.purpose(name, {}))
    today, known = fetching.publishers_day(feed, now), (name, feed.source, fetching.safe_address(feed))
    try:
        parsed, _ = fetching.fetch_and_read(feed, name, today)
        if parsed.question:
            raise InputError(parsed.question)
        table = fetching.to_be_stored(feed, parsed, {}, today, None)
    except Exception as error:  # as in a run
        state = "skipped" if isinstance(error, FeedSkipped) else "failed"
        return FeedCheck(*known, state, fetching.cause_of_failure(feed, error))

    configured, of_populations = populations.configured(feed, table, ())
    table = populations.applied(table, populations.from_feed(parsed, ()) | configured)
    has_counts = {series: bool(timeline.known_span()) for series, timeline in table.items()}
    watched: Timelines = {}
    problems = []
    for watch in config.watches(name):
        chosen, unmatched = watched_series(feed, watch, has_counts)
        watched |= {series: table[series] for series in chosen}
        problems += unmatched
    ends = [(day, timeline.cadence) for timeline in table.values() if (day := timeline.last_counted_day())]
    newest_day, cadence = max(ends) if ends else (None, next(iter(table)).cadence)
    state, message = freshness(feed, newest_day and min(newest_day, today), cadence, today)
    names = {label for series in watched for label in (series.place, series.disease)}
    names |= config.named_in_watches(name, "place", "disease")
    notes = [*fetching.doubts(feed, parsed, table), stopped.in_words(stopped.stopped(feed, table, names, today))]
    notes += of_populations
    notes += [f'source = "{key}" carries it on' for key, source in SOURCES.items() if source.continues == feed.source]
    understood = in_keys(account.understood(parsed))
    return FeedCheck(*known, state, message, understood, watched, list(filter(None, notes)), problems)

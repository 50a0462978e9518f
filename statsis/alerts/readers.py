"""Who follows what, and what becomes of each series for a reader: news, a line among the open ones, or nothing."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from statsis.alerts.life_cycle import Moment, SeriesFacts, episodes_of
from statsis.alerts.news import Memory, SeriesNews, news_for
from statsis.alerts.situations import LEVELS, Alert, Level, leading
from statsis.config import Config, Interests
from statsis.errors import suggestion
from statsis.feeds.base import Part
from statsis.monitors.plan import ALL_PLACES
from statsis.series import Series

RouteCode = Literal[
    "news",
    "already_told",
    "not_followed",
    "silenced",
    "below_level",
    "held",
    "old_counts",
    "decline",
    "over",
    "no_mail_server",
    "not_repeated",
]


@dataclass(frozen=True)
class Reader:
    channel: str
    recipient: str
    interests: Interests
    config: Config

    @property
    def levels(self) -> tuple[Level, ...]:
        return LEVELS[LEVELS.index(self.interests.level) :]

    @property
    def is_reachable(self) -> bool:
        return self.channel != "email" or self.config.email is not None

    def follows(self, series: Series) -> bool:
        places, diseases = self.interests.places, self.interests.diseases
        if places and not any(_is_named(series, "place", name, self.config) for name in places):
            return False
        return not diseases or any(_is_named(series, "disease", name, self.config) for name in diseases)

    def may_follow(self, unread_feed: str, known: Collection[Series]) -> bool:
        """Whether a feed with no series yet could have some of theirs: not if other feeds have all that they name."""
        names = [*(self.interests.places or ()), *(self.interests.diseases or ())]
        watched = _names_in_watches(self.config, [unread_feed])
        return not names or bool(watched & set(map(str.casefold, names)) or unknown_names(self, known, ()))


@dataclass(frozen=True)
class Silence:
    action_id: int
    who: str
    reason: str
    scope: Mapping[str, str]
    """The parts that a series must have."""
    expires_at: datetime

    def covers(self, series: Series) -> bool:
        """The sum of all places would tell of a silenced one, so it is covered too."""
        scope = {part: name for part, name in self.scope.items() if (part, series.place) != ("place", ALL_PLACES)}
        return all(getattr(series, part).casefold() == name.casefold() for part, name in scope.items())


@dataclass(frozen=True)
class Route:
    """What becomes of one series for one reader."""

    code: RouteCode
    news: Sequence[SeriesNews] = ()
    """It goes out only if the code is "news"."""
    shown: Alert | None = None
    """The open alert that their bulletin has, news or not."""
    silence: Silence | None = None


def readers_of(config: Config) -> list[Reader]:
    """The reports folder, which follows everything, and then the subscribers."""
    subscribers = [Reader(*subscriber.address, subscriber, config) for subscriber in config.subscribers]
    return [Reader("file", "file", Interests(), config), *subscribers]


def unreachable_warnings(config: Config) -> list[str]:
    """A line on the subscribers to whom nothing can be mailed, if there are any."""
    unreachable = [reader.recipient for reader in readers_of(config) if not reader.is_reachable]
    if not unreachable:
        return []
    more = f" and {len(unreachable) - 1:,} more" if len(unreachable) > 1 else ""
    return [f"Nothing is mailed to {unreachable[0]}{more}: no mail server is set under [email]."]


def route(facts: SeriesFacts, reader: Reader, memory: Memory, silences: Sequence[Silence], moment: Moment) -> Route:
    series = facts.counts.series
    if not reader.follows(series):
        return Route("not_followed")
    news = news_for(facts, reader.levels, memory, moment)
    if silence := next((silence for silence in silences if silence.covers(series)), None):
        return Route("silenced", news, silence=silence)
    if not reader.is_reachable:
        return Route("no_mail_server")
    shown = next(iter(leading([alert for alert in facts.alerts if alert.level in reader.levels])), None)
    if news:
        return Route("news", news, shown)
    if shown:
        return Route("already_told" if memory.open_alert or memory.past_peaks else "over", shown=shown)
    if any(e.is_running and facts.is_no_news(e) for e in episodes_of(reader.interests.level, facts.episodes)):
        return Route("old_counts")
    if any(alert.is_open for alert in facts.alerts):
        return Route("held" if any(e.is_held and e.is_running for e in facts.episodes) else "below_level")
    changed = {episode.direction for episode in facts.episodes if episode.is_new}
    return Route("decline" if changed == {"decline"} else "over")


def unknown_names(reader: Reader, known: Collection[Series], unread_feeds: Collection[str]) -> list[str]:
    """Why a reader can never hear of a place or disease. A name that a feed without data is to watch may yet come."""
    config, problems = reader.config, []
    places, diseases = {series.place for series in known}, {series.disease for series in known}
    expected = _names_in_watches(config, unread_feeds)
    for name in reader.interests.places or ():
        if name.casefold() not in expected and not any(_is_named(series, "place", name, config) for series in known):
            problems.append(f'follows the place "{name}", which no feed has{suggestion(name, places)}')
    for name in reader.interests.diseases or ():
        if name.casefold() not in expected and not any(_is_named(series, "disease", name, config) for series in known):
            problems.append(f'follows the disease "{name}", which no feed has{suggestion(name, diseases)}')
    if known and not (problems or unread_feeds or any(map(reader.follows, known))):
        problems.append("follows no series: no feed has any of their diseases in any of their places")
    return [f"the subscriber {reader.recipient} {problem}" for problem in problems]


def _names_in_watches(config: Config, feeds: Collection[str]) -> set[str]:
    """The places and diseases that the watches of these feeds name, in lower case."""
    watches = [watch for feed in feeds for watch in config.watches(feed)]
    return {name.casefold() for watch in watches for name in (*(watch.places or ()), *(watch.diseases or ()))}


def _is_named(series: Series, part: Part, name: str, config: Config) -> bool:
    """By any name that its feed knows."""
    feed = config.feeds.get(series.feed)
    return str(getattr(series, part)).casefold() == (feed.stored_name(part, name) if feed else name).casefold()

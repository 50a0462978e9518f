"""Who hears of a signal, as what; and if they do not, why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from statsis.alerts.content import Level, SeriesNews, Status
from statsis.alerts.levels import Events
from statsis.config import Config, Interests
from statsis.series import Series
from statsis.store.alerts import Action

_STATUS: dict[str, Status] = {"began": "new", "past": "past", "ended": "ended"}


@dataclass(frozen=True)
class Route:
    signal: SeriesNews | None
    """As this reader's bulletin would show it."""
    reason: str = ""
    """Why it is no news to them."""


def wants(reader: Interests, series: Series, config: Config) -> bool:
    feed = config.feeds[series.feed]
    places = [place.casefold() for place in reader.places or [series.place]]
    diseases = [feed.disease_name(name).casefold() for name in reader.diseases or [series.disease]]
    return series.place.casefold() in places and series.disease.casefold() in diseases


def silence_of(series: Series, silences: Sequence[Action]) -> Action | None:
    def covers(silence: Action) -> bool:
        return all(getattr(series, part).casefold() == name.casefold() for part, name in silence.scope.items())

    return next(filter(covers, silences), None)


def route(signal: SeriesNews, events: Events, reader: Interests, config: Config, silences: Sequence[Action]) -> Route:
    if not wants(reader, signal.series, config):
        return Route(None, "not among their places and diseases")
    if silence := silence_of(signal.series, silences):
        return Route(None, f"silenced by {silence.who} until {silence.expires_at:%Y-%m-%d %H:%M} UTC: {silence.reason}")
    if signal.status == "decline":
        return Route(signal, "a decline is shown, but is no news by itself")
    levels: tuple[Level, ...] = ("confirmed", "signal") if reader.level == "signal" else ("confirmed",)
    for event, level in (
        *(("began", level) for level in levels),
        *(("past", level) for level in levels),
        *(("ended", level) for level in levels),
    ):
        if events.get(level) == event:
            # Those who hear of every signal get no all-clear while any detector still fires.
            eased = event == "ended" and signal.status == "continuing" and reader.level == "signal"
            return Route(replace(signal, level=level, status="eased" if eased else _STATUS[event]))
    if signal.level not in levels:
        return Route(None, "below their level: no calibrated detector confirms it")
    if signal.status != "continuing":
        return Route(None, "it was over, or no longer watched, before it could be told")
    return Route(None if signal.age else signal, "part of a rise that was already announced")

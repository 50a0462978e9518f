"""Which population a pulled series is stored with: the configuration's, or else its feed's own."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from statsis.errors import nearest_name, suggestion
from statsis.feeds.base import Feed
from statsis.reading.assemble import Parsed
from statsis.reading.populations import ACCURACY
from statsis.reading.sheet import tidy
from statsis.series import Series, Timelines

Populations = dict[Series, float]

MOST_NAMED = 3


def from_feed(parsed: Parsed, stored: Collection[Series]) -> Populations:
    """The feed's own figures. Detectors depend on them, so neither a gap nor rounding changes one that is stored."""
    found = {series: series.population for series in stored if series.population and parsed.populations_from}
    for series in parsed:
        old, new = found.get(series), series.population
        if new and not (old and parsed.populations_from == "rates" and abs(new - old) <= ACCURACY * max(new, old)):
            found[series] = new
    return found


def applied(table: Timelines, populations: Mapping[Series, float]) -> Timelines:
    """Any other series has none."""
    return {
        series if series.population == (size := populations.get(series)) else replace(series, population=size): timeline
        for series, timeline in table.items()
    }


def configured(feed: Feed, pulled: Collection[Series], stored: Collection[Series]) -> tuple[Populations, list[str]]:
    """What the key `populations` gives the series, and notes on what it names in vain."""
    if not isinstance(feed.populations, dict):
        return _of_the_only_place(feed.populations, pulled)
    if not feed.populations:
        return {}, []
    known = {*pulled, *stored}
    by_name: dict[tuple[str, str], list[Series]] = {}
    for series in known:
        by_name.setdefault((series.place.casefold(), series.stratum.casefold()), []).append(series)
    found: Populations = {}
    first_names: dict[tuple[str, str], str] = {}
    unmatched, notes = [], []
    for name, size in feed.populations.items():
        meant = next((reading for reading in _readings(feed, name) if reading in by_name), None)
        if meant is None:
            unmatched.append(name)
        elif first_names.setdefault(meant, name) == name:
            found |= dict.fromkeys(by_name[meant], size)
        else:
            notes.append(f'`populations` has both "{first_names[meant]}" and "{name}"; the first is used')
    names, unnamed = set(map(_name, known)), {_name(series) for series in known if series not in found}
    # A place that was not downloaded may be right, unless it looks like a misspelling of one that was.
    unmatched = [name for name in unmatched if _was_downloaded(feed, name) or nearest_name(name, unnamed)]
    notes += [
        f'`populations` has "{name}", which is no series{suggestion(name, names)}' for name in unmatched[:MOST_NAMED]
    ]
    if len(unmatched) > MOST_NAMED:
        notes.append(f"{len(unmatched) - MOST_NAMED:,} more of its names match no series")
    return found, notes


def _of_the_only_place(size: float, known: Collection[Series]) -> tuple[Populations, list[str]]:
    whole = [series for series in known if not series.stratum]
    places = {series.place for series in known}
    if whole and len(places) == 1:
        return dict.fromkeys(whole, size), []
    cause = f"there are {len(places):,} places" if len(places) > 1 else "every series is of a stratum"
    way_out = f'give it a name for each, like "{max(map(_name, known), default="")}"'
    return {}, [f"`populations` is one number, but {cause}, so it is not used; {way_out}"]


def _name(series: Series) -> str:
    return ", ".join(filter(None, (series.place, series.stratum)))


def _readings(feed: Feed, name: str) -> Iterator[tuple[str, str]]:
    """Each place and stratum that a name may mean, in lower case. Both may hold commas; the longest place first."""
    parts = tidy(name).split(",")
    for length in range(len(parts), -1, -1):
        place, stratum = ",".join(parts[:length]).strip(), ",".join(parts[length:]).strip()
        yield feed.place_name(place).casefold(), stratum.casefold()


def _was_downloaded(feed: Feed, name: str) -> bool:
    if not feed.is_narrowed_by_watch or feed.is_saved_file or feed.purpose.places is None:
        return True
    watched = {place.casefold() for place in feed.purpose.places}
    return any(place in watched for place, _ in _readings(feed, name))

"""How things stand, by disease: what a subject, the top of a bulletin and the site's first page say."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.alerts.situations import Alert, Kind
from statsis.alerts.words import likely
from statsis.detectors.base import number
from statsis.libraries import np
from statsis.monitors.plan import ALL_PLACES
from statsis.nowcasting.corrections import is_incomplete
from statsis.periods import SCALES, Cadence
from statsis.series import Series, Timelines

NAMED_PLACES = 2
LONGEST_NAME = 60
SUM_WINDOWS, SUM_TOLERANCE = 8, 0.03
_PHRASES: dict[Kind, str] = {
    "rise": "rising in",
    "still high": "still high in",
    "no data": "no data from",
    "near usual": "near usual in",
    "past rise": "past rise in",
    "withdrawn": "alert withdrawn in",
    "new level": "new level in",
    "no longer watched": "no longer watched in",
    "all clear": "all clear in",
}


@dataclass(frozen=True)
class Disease:
    """The alerts of one disease in one feed, whose figures are all for a week or all for a month."""

    name: str
    window: Cadence
    places: Sequence[tuple[Kind, Alert]]
    """Most cases above usual first."""
    whole: Alert | None
    """The alert of a series that sums the places, like a country's."""
    counts: Mapping[int, WindowCounts]
    """By series."""

    @cached_property
    def gravity(self) -> tuple[bool, bool, float]:
        alerts = [alert for _, alert in self.places]
        gravest = max(alert.gravity for alert in alerts)
        return gravest[0], gravest[1], sum(max(a.gravity[2], 0) for a in alerts if a.gravity[:2] == gravest[:2])

    @property
    def confirmed(self) -> int:
        return sum(alert.level == "confirmed" for _, alert in self.places)

    @property
    def is_case_by_case(self) -> bool:
        alerts = [*(alert for _, alert in self.places), *filter(None, [self.whole])]
        return all(alert.is_case_by_case for alert in alerts)

    @property
    def noun(self) -> str:
        return "places" if len({alert.series.place for _, alert in self.places}) == len(self.places) else "series"

    @property
    def phrase(self) -> str:
        """Like "rising in 31 places, still high in 14", or "rising in Bonn"."""
        return self.words()

    def words(self, *, with_names: bool = True, unsaid: str = "") -> str:
        """Places are named where they are few. The place `unsaid` needs no naming."""
        most_named = NAMED_PLACES if len(self.places) <= NAMED_PLACES else 1
        parts, noun = [], self.noun
        for kind, phrase in _PHRASES.items():
            names = [place_name(alert.series) for of_kind, alert in self.places if of_kind == kind]
            if names and (len(names) > most_named or not with_names):
                parts.append(
                    f"{phrase} {len(names):,} {noun.replace('places', 'place') if len(names) == 1 else noun}".strip()
                )
                noun = ""
            elif names == [ALL_PLACES]:
                parts.append(f"{phrase.rpartition(' ')[0]} overall")
            elif names in ([""], [unsaid]):
                parts.append(phrase.rpartition(" ")[0])
            elif names:
                parts.append(f"{phrase} {' and '.join(names)}")
        return ", ".join(parts)

    @cached_property
    def _added_up(self) -> list[Alert]:
        """None at all where adding up would mislead."""
        alerts = [self.whole] if self.whole else [alert for _, alert in self.places]
        alerts = [alert for alert in alerts if alert.kind not in ("no data", "near usual")] or alerts
        units, places, strata = ({getattr(a.series, part) for a in alerts} for part in ("unit", "place", "stratum"))
        if len(alerts) > 1 and ("rate" in units or min(len(places), len(strata)) > 1):
            return []
        return alerts

    @property
    def totals(self) -> tuple[float, float] | None:
        """The cases in a window and the usual number."""
        figures = [alert.figures for alert in self._added_up if alert.figures]
        return (sum(f.count for f in figures), sum(f.usual for f in figures)) if figures else None

    @property
    def _nowcast(self) -> tuple[float, float, float] | None:
        """Of the newest window, if it is far from complete: the cases so far, and the ends of the likely range.

        The alerts' own figures may then be of different windows, and their sum would be that of none.
        """
        own = [self.counts.get(alert.series_id) for alert in self._added_up if alert.kind in ("rise", "still high")]
        listed = [counts for counts in own if counts and not counts.is_empty]
        if len(listed) != len(self._added_up) or len({counts.last_day for counts in listed}) != 1:
            return None
        reported = np.array([counts.reported[-1] for counts in listed])
        ranges = np.array([counts.likely[:, -1] for counts in listed])
        low, best, high = np.where(np.isnan(ranges), reported[:, None], ranges).sum(axis=0)
        return (reported.sum(), low, high) if is_incomplete(reported.sum(), best - reported.sum()) else None

    @property
    def amount(self) -> str:
        """Like "42,600 a week"; or, of a disease that is ordinarily absent, "2 cases in all"."""
        if self.totals is None:
            return ""
        if self.is_case_by_case:
            alerts = [self.whole] if self.whole else [alert for _, alert in self.places]
            cases = sum(alert.figures.cases or 0 for alert in alerts if alert.figures)
            where = f" in {place_name(self.whole.series)}" if self.whole else ""
            return f"{number(cases)} {'case' if cases == 1 else 'cases'} in all{where}"
        lead = self.whole or self.places[0][1]
        nowcast = self._nowcast
        total = number(nowcast[0] if nowcast else self.totals[0])
        amount = f"rate {total}" if lead.series.unit == "rate" else f"{total} a {self.window}"
        if self.whole:
            amount += f" in {place_name(self.whole.series)}"
        elif (
            len(self.places) == NAMED_PLACES
            and len({kind in ("no data", "near usual") for kind, _ in self.places}) == 1
        ):
            amount += " together"
        if nowcast:
            amount += f" so far, {likely(*nowcast)}"
        return f"last seen at {amount}" if all(kind == "no data" for kind, _ in self.places) else amount


def place_name(series: Series) -> str:
    return ", ".join(filter(None, (series.place, series.stratum)))[:LONGEST_NAME]


def by_disease(
    alerts: Sequence[tuple[Kind, Alert]], sums: Collection[Series], counts: Mapping[int, WindowCounts]
) -> list[Disease]:
    """Gravest first. `sums` are series that add up others, which must not be counted beside them."""
    groups: dict[tuple[str, str, Cadence], list[tuple[Kind, Alert]]] = defaultdict(list)
    for kind, alert in sorted(alerts, key=lambda pair: pair[1].figures.excess if pair[1].figures else 0, reverse=True):
        groups[alert.series.disease, alert.series.feed, SCALES[alert.series.cadence].window].append((kind, alert))
    windows = Counter((disease, feed) for disease, feed, _ in groups)
    feeds = Counter(disease for disease, _ in windows)
    found = []
    for (disease, feed, window), members in groups.items():
        members = [(k, a) for k, a in members if not _is_group(a.series)] or members
        parts = [(kind, alert) for kind, alert in members if not (alert.series.aggregate or alert.series in sums)]
        wholes = [alert for _, alert in members if alert.series.aggregate or alert.series in sums]
        name = f"{disease} ({feed})" if disease and feeds[disease] > 1 else disease or feed
        name = name[:LONGEST_NAME] + (f" by {window}" if windows[disease, feed] > 1 else "")
        whole = wholes[0] if wholes and len(members) > 1 else None
        found.append(Disease(name, window, parts if len(parts) > NAMED_PLACES else members, whole, counts))
    return sorted(found, key=lambda disease: disease.gravity, reverse=True)


def sums_among(timelines: Timelines) -> set[Series]:
    """The series that equal the sum of the other places, or other strata, though their feed does not say so."""
    found = set()
    for shared in ("stratum", "place"):
        groups, likeness = defaultdict(list), attrgetter("feed", "disease", "cadence", shared)
        for series in timelines:
            if series.unit == "count" and not series.aggregate:
                groups[likeness(series)].append(series)
        for members in (members for members in groups.values() if len(members) > NAMED_PLACES + 1):
            last = max(timelines[series].last for series in members)
            first = periods.shift(last, -SUM_WINDOWS, SCALES[members[0].cadence].window)
            totals = np.array([timelines[series].between(first, last).total for series in members])
            largest = totals.max()
            if largest and abs(2 * largest - totals.sum()) <= SUM_TOLERANCE * largest:
                found.add(members[int(totals.argmax())])
    return found


def sums_of_strata(shown: Collection[Series], sum_strata: Mapping[str, str | None]) -> set[Series]:
    """Those that are shown beside another stratum of their place, and may hold its cases. `sum_strata` is by feed."""
    likeness = attrgetter("feed", "place", "disease", "cadence", "unit")
    tally = Counter(map(likeness, shown))
    return {s for s in shown if s.stratum == sum_strata.get(s.feed) and tally[likeness(s)] > 1}


def _is_group(series: Series) -> bool:
    return series.aggregate and series.place == ALL_PLACES

"""Work out the monitors that a set of series should have."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property, partial
from typing import Any

from statsis import detectors
from statsis.detectors.base import Detector
from statsis.errors import InputError, suggestion
from statsis.monitors.left_out import Stretch
from statsis.monitors.pools import Pools, kin_of
from statsis.periods import ADJECTIVE, DECIDED_BY, Cadence
from statsis.series import Series

ALL_PLACES = "all places"
UNDIVIDED = "total"
"""How a watch names the series that has no stratum."""


@dataclass(frozen=True)
class Monitor:
    series: Series
    detector: Detector
    cadence: Cadence
    since: date | None = None
    others: Mapping[str, Series] = field(default_factory=dict)
    """The places of a group, or the covariates."""
    chosen_places: tuple[str, ...] = ()
    """What a group was limited to. An unlimited group takes in new places and stays the same monitor."""
    blanks_are_zeros: bool = False
    """Whether one gap of blank days shows weekly reporting, as in version 0.1.0. Only the audit sets it."""
    left_out: tuple[Stretch, ...] = ()
    """Of its baseline."""
    pools: Pools = field(default_factory=dict, compare=False)
    """Not stored: `with_pools` gives it those of the counts that it is about to decide on."""

    def with_pools(self, pools: Pools) -> "Monitor":
        return replace(self, pools=pools) if self.detector.borrows_from_places else self

    @property
    def inputs(self) -> list[Series]:
        return [*self.others.values()] if self.detector.over_group else [self.series, *self.others.values()]

    @property
    def is_weekly_fallback(self) -> bool:
        """Whether it decides a daily series by the week only while that is how the series is reported."""
        return self.cadence != self.series.cadence and self.series.cadence in self.detector.cadences

    @property
    def params(self) -> dict[str, Any]:
        return self.detector.model_dump(mode="json")

    @cached_property
    def key(self) -> str:
        """The same for the same series, detector, version and parameters, in any database or none."""
        s = self.series
        identity = [s.feed, s.place, s.disease, s.stratum, s.cadence, s.unit, self.cadence, str(self.since)]
        identity += [f"{first}..{last}" for first, last in self.left_out]
        return hashlib.sha256(
            "\x1f".join([*identity, *self.chosen_places, self.detector.identity]).encode()
        ).hexdigest()[:16]


def choose(
    known: Collection[Series],
    places: Sequence[str] | None,
    diseases: Sequence[str] | None,
    strata: Sequence[str] | None = None,
) -> tuple[list[Series], list[str]]:
    """The series so named, in any letter case, and a message for each name that matches none."""

    def label(series: Series, kind: str) -> str:
        return (series.stratum or UNDIVIDED) if kind == "stratum" else str(getattr(series, kind))

    chosen, unmatched = sorted(known), []
    for kind, wanted in (("place", places), ("disease", diseases), ("stratum", strata)):
        if wanted is not None:
            present = {label(series, kind) for series in known}
            unmatched += [
                f'there is no {kind} "{name}"{suggestion(name, present)}'
                for name in wanted
                if name.casefold() not in map(str.casefold, present)
            ]
            chosen = [s for s in chosen if label(s, kind).casefold() in map(str.casefold, wanted)]
    return chosen, unmatched


def choose_or_refuse(
    known: Collection[Series], places: Sequence[str] | None, diseases: Sequence[str] | None
) -> list[Series]:
    """For a command, where a name that matches no series is an error."""
    chosen, unmatched = choose(known, places, diseases)
    if unmatched:
        raise InputError(unmatched[0])
    return chosen


def plan(
    chosen: Sequence[Series],
    names: Sequence[str] | None = None,
    params: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    problems: list[str] | None = None,
    since: date | None = None,
    left_out: tuple[Stretch, ...] = (),
    chosen_places: Sequence[str] | None = None,
    known: Collection[Series] = (),
) -> Iterator[Monitor]:
    """Monitors of the named detectors, or else of the default ones and those with `params`, where they suit.

    Covariates are looked for among `known`. A monitor that cannot be made is an error, or, given a list of
    `problems`, a line in that list.
    """
    params_of = {detectors.find(name): values for name, values in (params or {}).items()}
    kinds = list(dict.fromkeys(map(detectors.find, names or [*default_names(), *(params or {})])))

    def complain(message: str) -> None:
        if problems is None:
            raise InputError(message)
        problems.append(message)

    for own in sorted({series.cadence for series in chosen}) if names else ():
        if unable := [kind.name for kind in kinds if not _cadences(kind, own)]:
            complain(_cannot_take(unable, own))
    for kind in kinds:
        create = cache(partial(_create, kind, params_of.get(kind, {})))
        subjects = _groups(chosen) if kind.over_group else {series: {} for series in chosen}
        limit = tuple(sorted(map(str.casefold, chosen_places or ()))) if kind.over_group else ()
        for series, members in subjects.items():
            if not names and series.unit == "rate" and not kind.takes_rates:
                continue
            for cadence in _cadences(kind, series.cadence):
                try:
                    detector = create(series.cadence, cadence, series.disease).for_series(series)
                    if detector.is_idle and not names:
                        continue
                    others = members or {name: _covariate(name, series, known) for name in detector.covariate_names()}
                    hidden = () if kind.follows_trend else left_out
                    yield Monitor(series, detector, cadence, since, others, limit, left_out=hidden)
                except InputError as error:
                    complain(str(error))
        if chosen and kind.is_fixed_rule:
            for message in kind.create("week", params=params_of.get(kind)).unknown_names({s.disease for s in chosen}):
                complain(message)


def places_to_pool(borrowing: Collection[Series], known: Collection[Series]) -> list[Series]:
    """The places of each disease that has several, and of which a monitor of some series borrows."""
    wanted = set(map(kin_of, borrowing)) - {None}
    by_kin = defaultdict(list)
    for series in known if wanted else ():
        by_kin[kin_of(series)].append(series)
    return [series for kin, places in by_kin.items() if kin in wanted and len(places) > 1 for series in places]


def default_names() -> list[str]:
    return [name for name, kind in detectors.DETECTORS.items() if not kind.on_request]


def _cadences(kind: type[Detector], own: Cadence) -> list[Cadence]:
    """Those at which the detector decides a series of this cadence."""
    wanted = (own,) if kind.is_fixed_rule else DECIDED_BY[own]  # a rule does not wait for the week to end
    return [cadence for cadence in kind.cadences if cadence in wanted]


def _cannot_take(unable: Sequence[str], cadence: Cadence) -> str:
    able = ", ".join(name for name, other in detectors.DETECTORS.items() if _cadences(other, cadence))
    return f"{', '.join(unable)} cannot take {ADJECTIVE[cadence]} series; those that can are {able}"


def _create(kind: type[Detector], params: Mapping[str, Any], own: Cadence, cadence: Cadence, disease: str) -> Detector:
    if cadence != own and own in kind.cadences:  # a window that the user gave in days is not one in weeks
        params = {key: value for key, value in params.items() if key not in kind.defaults(own, disease)}
    return kind.create(cadence, disease, params)


def _groups(chosen: Sequence[Series]) -> dict[Series, dict[str, Series]]:
    groups: dict[Series, dict[str, Series]] = defaultdict(dict)
    for series in chosen:
        if not series.aggregate:
            groups[replace(series, place=ALL_PLACES, aggregate=True, population=None)][series.place] = series
    return {whole: members for whole, members in groups.items() if len(members) > 1}


def _covariate(name: str, series: Series, known: Collection[Series]) -> Series:
    """The series most like `series` that has each of the names in "feed/place/disease", or in a part of it."""

    def labels(s: Series) -> list[str]:
        return [s.feed.casefold(), s.place.casefold(), s.disease.casefold(), s.stratum.casefold()]

    parts = {part.strip().casefold() for part in name.split("/")}
    likeness = {
        other: sum(a == b for a, b in zip(labels(other), labels(series), strict=True))
        for other in known
        if other.cadence == series.cadence and parts <= set(labels(other))
    }
    best = [other for other, alike in likeness.items() if alike == max(likeness.values())]
    if len(best) != 1:
        raise InputError(
            f'the covariate "{name}" of {series.title} names {len(best) or "no"} series counted by the '
            f'{series.cadence}; write it as "feed/place/disease"'
        )
    return best[0]

"""What one reader's bulletin says, before it is laid out."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from statsis import periods
from statsis.alerts import words
from statsis.alerts.counts import WindowCounts
from statsis.alerts.episodes import EpisodeSummary
from statsis.alerts.health import FeedHealth
from statsis.alerts.life_cycle import SeriesFacts, episodes_of
from statsis.alerts.news import Why
from statsis.alerts.overview import Disease, by_disease, place_name
from statsis.alerts.revisions import Revision
from statsis.alerts.situations import Alert, Figures, Kind, Level
from statsis.libraries import np
from statsis.series import Series
from statsis.store.zones import Bands

CHARTS = 8
SUBJECT_DISEASES, SUBJECT_LENGTH = 3, 110
"""A subject describes this many diseases at most, and begins no further one once it is this long."""
_CHARTED: tuple[Kind, ...] = ("rise", "still high", "no data", "past rise", "all clear")
_ORDER: tuple[Kind, ...] = (*_CHARTED[:4], "near usual", "withdrawn", "new level", "no longer watched", "all clear")


@dataclass(frozen=True, eq=False)
class Item:
    """One series in a bulletin."""

    facts: SeriesFacts
    alert: Alert | None
    """None for a decline."""
    kind: Kind
    figures: Figures | None
    why: Why | None = None
    """Why it is news, if it is."""
    credit: str = ""
    age: str = ""
    """How old its series' newest count is, if too old to be taken for today's."""
    bands: Sequence[Bands] = ()
    """Of each detector with zones that watches it."""

    @property
    def series(self) -> Series:
        return self.facts.counts.series

    @property
    def level(self) -> Level:
        return self.alert.level if self.alert else "signal"

    @property
    def headline(self) -> str:
        return words.headline(self.kind, self.level)

    @property
    def provisional(self) -> bool:
        return bool(self.alert and self.alert.provisional and self.kind == "rise")

    @property
    def acknowledged_by(self) -> str:
        return (self.alert and self.alert.acknowledged_by) or ""

    @property
    def remarks(self) -> str:
        """What stands beside its headline."""
        # Beside an all-clear, a bare "acknowledged" would seem to be said of the all-clear.
        acknowledged = "acknowledged" if self.kind in ("rise", "still high") else "its alert had been acknowledged"
        found = {
            "unconfirmed": self.level == "signal" and self.kind in ("still high", "past rise", "no data"),
            "provisional": self.provisional,
            "above its earlier peak": self.why == "new_peak",
            "doubled since your last news": self.why == "doubled",
            "more cases since your last news": self.why == "more_cases",
            "reported late": self.kind == "rise" and bool(self.alert and self.alert.is_over),
            "a fixed rule is newly met": self.why == "rule_met",
            "now confirmed": self.why == "level_changed" and (self.kind, self.level) == ("still high", "confirmed"),
            "corrected to fewer cases": self.why == "fewer_cases",
            self.age: bool(self.age),
            f"{acknowledged} by {' '.join(self.acknowledged_by.split())[:60]}": bool(self.acknowledged_by),
        }
        return ", ".join(remark for remark, holds in found.items() if holds)

    @cached_property
    def description(self) -> str:
        sentences = [words.describe(self.series, self.kind, self.alert.reason if self.alert else None, self.figures)]
        if self.figures and self.kind in ("rise", "still high"):
            sentences += [bands.in_words(self.figures) for bands in self.bands]
        if self.kind in ("rise", "still high", "near usual"):
            sentences.append(words.newest_nowcast(self.facts.counts, self.figures))
        if self.kind == "rise" and self.level == "signal" and any(episode.is_held for episode in self.evidence):
            sentences.append("Among so many series, the evidence is too weak to confirm it.")
        return " ".join(filter(None, sentences))

    @cached_property
    def evidence(self) -> list[EpisodeSummary]:
        """The latest episode of each detector that speaks for it, those that confirm first."""
        episodes = episodes_of("signal", self.facts.episodes)
        if self.alert is None:
            episodes = [e for e in self.facts.episodes if e.direction == "decline" and e.is_running]
        elif self.kind == "past rise":
            first, last = self.alert.first_day, self.alert.last_day
            episodes = [e for e in episodes if first <= e.last_day and e.first_period <= last]
        else:
            since = self.alert.first_day  # a case may be reported after its episode has ended
            episodes = [e for e in episodes if e.is_running or (e.is_fixed_rule and e.last_day >= since)]
            if self.kind == "still high" and self.figures and self.why in ("not_told", "level_changed", "rule_met"):
                episodes = [e for e in episodes if e.confirms and e.last_day >= self.figures.day]
            elif self.kind not in ("rise", "no data"):
                episodes = []
        latest = {episode.detector: episode for episode in sorted(episodes, key=lambda episode: episode.last_day)}
        rules_met = [e for e in episodes if e.is_fixed_rule and e.last_day == latest[e.detector].last_day]
        chosen = dict.fromkeys([*latest.values(), *rules_met])  # a series may meet two rules at once
        return sorted(chosen, key=lambda episode: (episode.confirms, episode.is_held, episode.last_day), reverse=True)

    @property
    def detectors(self) -> list[str]:
        return list(dict.fromkeys(episode.detector for episode in self.evidence))

    @property
    def explanations(self) -> list[EpisodeSummary]:
        """A group's reason names places, and only an item's own line may put a kind beside one."""
        chosen = [episode for episode in self.evidence if episode.confirms] or self.evidence[:1]

        def reason(episode: EpisodeSummary) -> str:
            """Any growth that a detector sees in an incomplete count is too low, and must not pass for the true one."""
            is_incomplete = episode.provisional and not (episode.is_on_nowcast or episode.is_fixed_rule)
            caveat = " (going only by what has been reported so far)" if is_incomplete else ""
            return re.sub(r"\brise\b", "increase", episode.reason) + caveat

        return [replace(episode, reason=reason(episode)) for episode in chosen]

    @property
    def chart_start(self) -> date:
        """Far enough back to show the time before its peak, within a limit."""
        assert self.figures
        scale, last = self.facts.counts.reporting_scale, self.facts.counts.last_day
        usual, earliest = (periods.shift(last, -back, scale.window) for back in (scale.charted, scale.most_charted))
        start = max(min(usual, periods.shift(self.figures.peak_day, -6, scale.window)), earliest)
        return self.facts.counts.believed.period(self.facts.counts.position(start))

    def when(self, episode: EpisodeSummary) -> str:
        return words.when(self.series, episode.last_period, episode.cadence)


@dataclass(frozen=True)
class Bulletin:
    day: date
    items: Sequence[Item]
    revisions: Sequence[Revision]
    conditions: Sequence[FeedHealth]
    credits: Sequence[str]
    sums: Collection[Series] = ()
    silenced: Sequence[str] = ()
    summary: str = ""
    """In a weekly summary, the week in a sentence."""

    @property
    def has_news(self) -> bool:
        return bool(self.news or self.revisions or any(condition.is_new for condition in self.conditions))

    @property
    def has_nowcast(self) -> bool:
        return any(not np.isnan(item.facts.counts.likely).all() for item in self.items)

    @cached_property
    def diseases(self) -> list[Disease]:
        """Everything that is open, news or not."""
        return by_disease(self._open_alerts, self.sums, self.counts)

    @property
    def _open_alerts(self) -> list[tuple[Kind, Alert]]:
        return [(i.kind, i.alert) for i in self.items if i.alert and i.alert.is_open and i.kind != "past rise"]

    @cached_property
    def news(self) -> list[Item]:
        """By disease, gravest first."""
        return self._in_order([item for item in self.items if item.why])

    @property
    def gravest_news(self) -> list[Item]:
        """Across diseases: what is rising or high before what is over, and confirmed before signals."""

        def rank(item: Item) -> tuple[bool, bool, int]:
            return item.kind not in ("rise", "still high", "no data"), item.level == "signal", _ORDER.index(item.kind)

        return sorted(self.news, key=rank)

    @cached_property
    def still_open(self) -> list[Item]:
        return self._in_order([item for item in self.items if item.alert and not item.why])

    @property
    def declines(self) -> list[Item]:
        return [item for item in self.items if item.kind == "decline"]

    @cached_property
    def charted(self) -> list[Item]:
        """The gravest news, but not an alert that someone has acknowledged, unless it has doubled."""
        worthy = [i for i in self.news if i.kind in _CHARTED and i.figures and not i.facts.counts.is_empty]
        worthy = [
            item for item in worthy if item.why in ("doubled", "new_peak", "more_cases") or not item.acknowledged_by
        ]
        return sorted(worthy, key=lambda item: (item.kind == "all clear", item.level == "signal"))[:CHARTS]

    @property
    def counts(self) -> Mapping[int, WindowCounts]:
        return {item.facts.series_id: item.facts.counts for item in self.items}

    def _in_order(self, items: list[Item]) -> list[Item]:
        gravest: dict[tuple[str, str], tuple[bool, bool, float]] = {}
        for item in self.items:
            if item.alert:
                disease = item.series.disease, item.series.feed
                gravest[disease] = max(gravest.get(disease, item.alert.gravity), item.alert.gravity)

        def rank(item: Item) -> tuple[object, ...]:
            disease = item.series.disease, item.series.feed
            size = 0 if item.figures is None else item.figures.peak if item.kind == "past rise" else item.figures.excess
            return gravest[disease], disease, item.level == "confirmed", -_ORDER.index(item.kind), size

        return sorted(items, key=rank, reverse=True)

    @cached_property
    def subject(self) -> str:
        """How things stand. It names an end only when nothing is rising or high."""
        grave: list[tuple[Kind, Alert]] = [
            (kind, alert) for kind, alert in self._open_alerts if kind != "near usual" or alert.is_case_by_case
        ]
        if not any(kind in ("rise", "still high") for kind, _ in grave):
            told = {item.facts.series_id: item for item in reversed(self.news) if item.kind != "no data"}
            grave = [(kind, alert) for kind, alert in grave if kind == "no data" or alert.series_id not in told]
            grave += [(item.kind, replace(item.alert, figures=item.figures)) for item in told.values() if item.alert]
        diseases = by_disease(grave, self.sums, self.counts)
        parts: list[str] = []
        places = {place_name(alert.series) for _, alert in grave}
        only_place = places.pop() if len(places) == 1 else ""
        while diseases and len(parts) < SUBJECT_DISEASES and len("; ".join(parts)) < SUBJECT_LENGTH:
            parts.append(self._in_subject(diseases.pop(0), unsaid=only_place if parts else ""))
        if diseases:
            names = ", ".join(disease.name for disease in diseases[:SUBJECT_DISEASES])
            more = len(diseases[SUBJECT_DISEASES:])
            parts.append(f"also {names}" + (f" and {more:,} more" if more else ""))

        parts += [c.headline for c in self.conditions if c.is_new and (c.is_failure or not self.news)][:3]
        if self.revisions and not (self.news or any(c.is_new for c in self.conditions)):
            parts.append("counts revised" if parts else f"Counts revised: {self.revisions[0].series.title[:120]}")
        if not self.has_news:
            broken = any(c.state not in ("ok", "ended", "skipped") for c in self.conditions)
            quiet = "nothing is rising, but a feed needs attention" if broken else "all quiet"
            quiet += ", silences aside" if self.silenced else ""
            parts = [f"Weekly summary: {'; '.join(parts) or quiet}"]
        # "=?" would begin an encoded word, which can hide a line break.
        printable = "".join(letter if letter.isprintable() else " " for letter in "; ".join(parts))
        return " ".join(printable.replace("=?", "= ?").split())

    def _in_subject(self, disease: Disease, unsaid: str) -> str:
        kinds, alerts = {kind for kind, _ in disease.places}, [alert for _, alert in disease.places]
        is_open = bool(kinds & {"rise", "still high"})
        has_amount = is_open or kinds <= {"no data", "all clear", "new level"} or disease.is_case_by_case
        notes = [disease.amount] if has_amount else []
        if kinds == {"past rise"} and len(alerts) == 1 and (figures := alerts[0].figures):
            notes.append(f"peak in {periods.window_label(figures.peak_day, disease.window)}")
        if is_open and not disease.confirmed:
            notes.append("unconfirmed")
        if is_open and all(alert.provisional for alert in alerts):
            notes.append("provisional")
        note = ", ".join(filter(None, notes))
        return f"{disease.name}: {disease.words(unsaid=unsaid)}" + (f" ({note})" if note else "")

"""The variables of the first release's templates, so that a user's copy of them still renders and stays true.

Those templates explain every card as a rise, or as one that has stopped. So only rises get cards, and anything
else gets a line, where the template prints our words and adds none of its own.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from statsis.alerts import words
from statsis.alerts.situations import Alert
from statsis.reports.content import Bulletin, Item
from statsis.store.details import Detail


@dataclass(frozen=True)
class Signal:
    """An item under its old names. Whatever is not here is the item's own."""

    item: Item

    def __getattr__(self, name: str) -> Any:
        return getattr(self.item, name)

    @property
    def kind(self) -> str:
        return self.item.headline

    @property
    def status(self) -> str:
        return status_of(self.item)

    @property
    def growth(self) -> str:
        return self.item.description

    @property
    def change(self) -> str:
        percent = words.change(self.item.series, self.item.kind, self.item.figures)
        return f"{percent} in a {self.item.facts.counts.scale.window}" if percent else ""


@dataclass(frozen=True)
class Card:
    signal: Signal
    cid: str
    quiet: Sequence[str]
    undecided: Sequence[str]


@dataclass(frozen=True)
class Section:
    title: str
    cards: Sequence[Card]
    listed: Sequence[Signal]
    more: int


def status_of(item: Item) -> str:
    """The templates show "ended" in green, so it is kept for good news."""
    if item.kind in ("all clear", "withdrawn"):
        return "ended"
    return {"past rise": "past", "decline": "decline"}.get(item.kind, "new" if item.why else "continuing")


def sections(bulletin: Bulletin, cids: Mapping[Item, str], details: Mapping[int, Detail], most: int) -> list[Section]:
    def card(item: Item) -> Card:
        detail = details[item.facts.series_id]
        return Card(Signal(item), cids[item], detail.quiet(item.detectors), detail.undecided(item.detectors))

    parts: dict[str, Collection[Item]] = {
        "New": [item for item in bulletin.news if status_of(item) != "ended"],
        "Continuing": bulletin.still_open,
        "Closed": [item for item in bulletin.news if status_of(item) == "ended"],
        "Declines": bulletin.declines,
    }
    found = []
    for title, items in parts.items():
        in_full = [item for item in items if item in cids and item.kind in ("rise", "past rise") and item.evidence]
        rest = [Signal(item) for item in items if item not in in_full]
        if items:
            found.append(Section(title, list(map(card, in_full)), rest[:most], len(rest[most:])))
    return found


def site_variables(alert: Alert | None) -> dict[str, Any]:
    """The site's templates call an `alert` a rise, unless it has an `age`: then they call it past, and print that."""
    is_rise = alert is None or alert.kind == "rise"
    return {"alert": alert, "age": "" if alert is None or is_rise else f"now: {words.standing(alert).lower()}"}

"""Lay a bulletin out as a mail with HTML, plain text and charts."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from email.message import EmailMessage
from pathlib import Path
from typing import Any

import css_inline
import jinja2

from statsis import periods, resources
from statsis.alerts.content import Bulletin, Detail, SeriesNews
from statsis.notify.messages import blank_mail
from statsis.reports.export import write_csv

IN_FULL, LISTED = 8, 15
HTML_BYTES = 80_000
"""Gmail cuts a mail off at 102 kB, and the transfer encoding adds to this."""


@dataclass(frozen=True)
class Card:
    """A signal that is shown in full."""

    signal: SeriesNews
    detail: Detail
    cid: str

    @property
    def quiet(self) -> list[str]:
        return [name for name in self.detail.deciding if name not in self.signal.detectors]

    @property
    def undecided(self) -> list[str]:
        return [name for name in self.detail.undecided if name not in self.signal.detectors]


@dataclass(frozen=True)
class Section:
    title: str
    cards: list[Card]
    listed: list[SeriesNews]
    more: int


def environment(overrides: Path | None = None) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader([*filter(None, [overrides]), resources.path("templates")]),
        autoescape=jinja2.select_autoescape(),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def compose(
    bulletin: Bulletin, now: datetime, detail_of: Callable[[SeriesNews], Detail], overrides: Path | None = None
) -> EmailMessage:
    from statsis.reports import charts  # matplotlib is slow to import, and most runs have no news

    templates, in_full, listed = environment(overrides), IN_FULL, LISTED
    while True:
        sections = _sections(bulletin, detail_of, in_full, listed)
        context = {
            "bulletin": bulletin,
            "day": periods.label(bulletin.day, "day"),
            "sections": sections,
            "most": listed,
        }
        html = _inlined(templates.get_template("bulletin.html").render(context))
        if len(html.encode()) <= HTML_BYTES or listed == 1:
            break
        in_full, listed = max(in_full // 2, 1), listed // 2
    message = blank_mail(bulletin.subject, now)
    message.set_content(templates.get_template("bulletin.txt").render(context))
    message.add_alternative(html, subtype="html")
    page: Any = message.get_body(("html",))
    for card in (card for section in sections for card in section.cards):
        chart = charts.signal_chart(card.signal, card.detail)
        page.add_related(chart, "image", "png", cid=f"<{card.cid}>", disposition="inline")
    if any(section.listed or section.more for section in sections):
        message.add_attachment(_as_csv(bulletin), "text", "csv", filename="signals.csv", params={"charset": "utf-8"})
    return message


def _sections(
    bulletin: Bulletin, detail_of: Callable[[SeriesNews], Detail], in_full: int, listed: int
) -> list[Section]:
    """Charts go to the most urgent, and not to a continuing signal that someone has acknowledged."""
    sections = []
    for title, signals in {
        "New": bulletin.having("new", "past"),
        "Continuing": bulletin.having("continuing"),
        "Ended": bulletin.having("eased", "ended"),
        "Declines": bulletin.having("decline"),
    }.items():
        worthy = [s for s in signals if title != "Declines" and not (title == "Continuing" and s.acknowledged_by)]
        cards = [Card(signal, detail_of(signal), f"chart{signal.series_id}@statsis") for signal in worthy[:in_full]]
        in_full -= len(cards)
        rest = [signal for signal in signals if signal not in worthy[: len(cards)]]
        if signals:
            sections.append(Section(title, cards, rest[:listed], len(rest[listed:])))
    return sections


def _inlined(html: str) -> str:
    html = css_inline.inline(html, load_remote_stylesheets=False)
    # The inliner writes < and > bare inside attributes. That is valid, but mail clients' parsers vary.
    return re.sub(r' alt="[^"]*"', lambda alt: alt[0].replace("<", "&lt;").replace(">", "&gt;"), html)


def _as_csv(bulletin: Bulletin) -> bytes:
    rows = [
        {name: getattr(s.series, name) for name in ("feed", "place", "disease", "stratum")}
        | {"status": s.status, "level": s.level, "last_alarm": s.alarms[0].last_period, "provisional": s.provisional}
        | {"growth": s.growth, "detectors": " ".join(s.detectors), "reason": s.evidence[0].reason}
        for s in bulletin.signals
    ]
    text = io.StringIO()
    write_csv(rows, list(rows[0]), text)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles Korean names

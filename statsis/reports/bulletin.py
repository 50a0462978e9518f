"""Lay a bulletin out as a mail with HTML, plain text and charts, and as a short text for chat."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from email.message import EmailMessage
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import css_inline
import jinja2

from statsis import periods
from statsis.notify import chat
from statsis.notify.messages import blank_mail
from statsis.reports import released
from statsis.reports.content import CHARTS, Bulletin, Item
from statsis.reports.export import write_csv
from statsis.reports.heat_map import heat_maps
from statsis.reports.templates import environment
from statsis.store.details import Detail

HTML_BYTES = 80_000
"""Gmail cuts a mail off at 102 kB, and the transfer encoding adds to this."""
LIKELY_COLUMNS = ["likely_low", "likely_high"]
TEXT_ITEMS = 2000
CHAT_LENGTH = chat.LONGEST - chat.LONGEST_TITLE - 120
"""This leaves room for the number of lines left out, and for the audit head."""


@dataclass(frozen=True)
class Room:
    """How much of each kind the HTML shows."""

    charts: int = CHARTS
    lines: int = 15
    map_rows: int = 56

    def halved(self) -> "Room":
        return Room(max(self.charts // 2, 1), self.lines // 2, self.map_rows // 2)


@cache
def _built_in_templates() -> jinja2.Environment:
    """Compiled once, and not for each reader."""
    return environment()


def compose(
    bulletin: Bulletin,
    details: Mapping[int, Detail],
    chart_of: Callable[[Item], bytes | None],
    now: datetime,
    overrides: Path | None = None,
) -> EmailMessage:
    templates, room = environment(overrides) if overrides else _built_in_templates(), Room()
    while True:
        charts = {item: chart for item in bulletin.charted[: room.charts] if (chart := chart_of(item))}
        cids = {item: f"chart{at}@statsis" for at, item in enumerate(charts)}
        context = _context(bulletin, details, cids, room)
        html = _inlined(templates.get_template("bulletin.html").render(context))
        if len(html.encode()) <= HTML_BYTES or room.lines == 1:
            break
        room = room.halved()
    message = blank_mail(bulletin.subject, now)
    message.set_content(text := templates.get_template("bulletin.txt").render(context))
    message.add_alternative(html, subtype="html")
    page: Any = message.get_body(("html",))
    for item, cid in cids.items():
        if f"cid:{cid}" in html:
            page.add_related(charts[item], "image", "png", cid=f"<{cid}>", disposition="inline")
    if len(bulletin.items) > len(cids) or "signals.csv" in html + text:
        message.add_attachment(_as_csv(bulletin), "text", "csv", filename="signals.csv", params={"charset": "utf-8"})
    return message


def chat_text(bulletin: Bulletin) -> str:
    """A line for each piece of news, gravest first, and then trouble with feeds. The subject says what else is open."""
    lines = [
        f"{i.headline}{f' ({i.remarks})' if i.remarks else ''}: {i.series.title[:120]}. {i.description}"
        for i in bulletin.gravest_news
    ]
    lines += [f"Revised: {revision.series.title[:120]}, {revision.words}." for revision in bulletin.revisions]
    ending = [f"{c.headline}: {c.message[:150]}." for c in bulletin.conditions if c.is_new][:3]
    ending += filter(None, [bulletin.summary])
    shown: list[str] = []
    while len(shown) < len(lines) and chat.length("\n".join([*lines[: len(shown) + 1], *ending])) <= CHAT_LENGTH:
        shown.append(lines[len(shown)])
    if left := len(lines) - len(shown):
        shown.append(f"And {left:,} more, in the full bulletin.")
    return "\n".join([*shown, *ending]) + "\n"


def _context(bulletin: Bulletin, details: Mapping[int, Detail], cids: Mapping[Item, str], room: Room) -> dict[str, Any]:
    uncharted = [item for item in bulletin.news if item not in cids]
    shown = {*cids, *uncharted[: 2 * room.lines]}
    return {
        "bulletin": bulletin,
        "day": periods.label(bulletin.day, "day"),
        "heat_maps": heat_maps(bulletin.diseases, bulletin.counts, room.map_rows),
        "news": _by_disease([item for item in bulletin.news if item in shown]),
        "more_news": len(bulletin.news) - len(shown),
        "cids": cids,
        "details": details,
        "most": room.lines,
        "most_in_text": TEXT_ITEMS,
        "sections": released.sections(bulletin, cids, details, room.lines),
    }


def _by_disease(items: Sequence[Item]) -> list[tuple[str, list[Item]]]:
    return [(name, list(group)) for name, group in groupby(items, lambda item: item.series.disease or item.series.feed)]


def _inlined(html: str) -> str:
    html = css_inline.inline(html, load_remote_stylesheets=False)
    # The inliner writes < and > bare inside attributes. That is valid, but mail clients' parsers vary.
    return re.sub(r' alt="[^"]*"', lambda alt: alt[0].replace("<", "&lt;").replace(">", "&gt;"), html)


def _as_csv(bulletin: Bulletin) -> bytes:
    names = ("feed", "place", "disease", "stratum")
    columns = [*names, "status", "level", "last_alarm", "provisional", "growth", "detectors", "reason"]
    items = (*bulletin.news, *bulletin.still_open, *bulletin.declines)
    # Each kind of window has its own column, so that a month's count cannot be taken for a week's.
    windows = sorted({item.facts.counts.scale.window for item in items}, reverse=True)
    columns += ["kind", *(f"{window}_to" for window in windows), "count", "usual", "peak"]
    has_rates = any(item.series.per_100k(0) is not None for item in items)
    rows = []
    for item in items:
        figures, lead = item.figures, next(iter(item.evidence), None)
        last_alarm = lead.last_period if lead else item.alert and item.alert.last_day
        values = [*(getattr(item.series, name) for name in names), released.status_of(item), item.level, last_alarm]
        values += [item.provisional, item.description, " ".join(item.detectors), lead and lead.reason, item.kind]
        values += [figures.day if figures and w == item.facts.counts.scale.window else None for w in windows]
        values += [figures.count, figures.usual, figures.peak] if figures else [None] * 3
        rate = item.series.per_100k(figures.count) if figures else None
        likely = dict(zip(LIKELY_COLUMNS, (figures and figures.likely) or (None, None), strict=True))
        rows.append(dict(zip(columns, values, strict=True)) | {"per_100k": rate and float(f"{rate:.4g}"), **likely})
    columns += ["per_100k"] if has_rates else []
    columns += LIKELY_COLUMNS if any(item.figures and item.figures.likely for item in items) else []
    text = io.StringIO()
    write_csv(rows, columns, text)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles Korean names

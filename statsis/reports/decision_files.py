"""A series' decisions, as scripts that its page loads. A browser lets a page on a disk load nothing else.

Decisions are most of the site, and never change. So they are split by their number into stretches, long ones for the
old and short ones for the new, and a report after a new period writes only the last.
"""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

import sqlalchemy as sa

from statsis.reports.site_folder import SiteFolder
from statsis.store import site
from statsis.store.monitors import MonitorRecord
from statsis.store.selection import Selection

LENGTHS = (256, 16)
"""Of a stretch, in decisions of each monitor."""


def write(
    connection: sa.Connection, monitors: Sequence[MonitorRecord], selection: Selection, folder: SiteFolder
) -> list[str]:
    """Gives the names of the files, oldest first. Each is named by its fingerprint, so no browser keeps a stale one."""
    ranges = list(_ranges(max(monitor.length for monitor in monitors)))
    digests = site.digests(connection, [m.monitor_id for m in monitors], [last for _, last in ranges])
    names = []
    for first, last in ranges:
        heads = {m.monitor_id: digests.get((m.monitor_id, last), bytes(m.head)) for m in monitors if m.length >= first}
        stretch = site.Stretch(tuple(heads), first, last, selection.since or date.min, selection.until or date.max)
        fingerprint = folder.fingerprint(site.DECISION_FIELDS, stretch, heads)
        names.append(f"decisions/{fingerprint}.js")
        folder.write_unless_current(names[-1], fingerprint, partial(_script, connection, stretch))
    return names


def _ranges(decisions: int) -> Iterator[tuple[int, int]]:
    """The first and last number of each stretch."""
    done = 0
    for length in LENGTHS:
        while done + length <= decisions:
            yield done + 1, done + length
            done += length
    if done < decisions:
        yield done + 1, decisions


def _script(connection: sa.Connection, stretch: site.Stretch) -> str:
    found = {
        monitor_id: {name: _shortened(name, values) for name, values in fields.items()}
        for monitor_id, fields in site.decisions_by_field(connection, stretch).items()
    }
    return f"addDecisions({json.dumps(found, separators=(',', ':'))});"


def _shortened(name: str, values: Sequence[Any]) -> Any:
    """A list, or one value if they are all the same. `number` is always a list, and so gives the length."""
    if name == "period":
        values = list(map(date.isoformat, values))
    elif name in ("score", "threshold"):
        values = [value and float(f"{value:.5g}") for value in values]
    return values[0] if name != "number" and values.count(values[0]) == len(values) else values

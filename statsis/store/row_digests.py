"""A digest of each sealed row, the same on SQLite and PostgreSQL. This encoding is part of the stored format.

Most rows are final at once, and have one hash. Those of `_MAY_CHANGE` have two: one of the cells that never change,
and one of the rest, joined by "+" while the rest still may, and by "." once it is final.

An empty cell is left out of a digest. So a migration may add a column only if it is empty in the rows that are there,
and may not change a sealed value.
"""

import hashlib
import json
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

import sqlalchemy as sa

from statsis.store import tables as t

Key = tuple[Any, ...]
"""A row's primary key, as JSON values."""

_CHECKED_OTHERWISE = ("observations", "decisions", "timelines", "ledger")
_NOT_SEALED = {
    "series": ("head",),
    "monitors": ("length", "head", "state", "decided_through", "tail", "review_from", "doubted_until"),
}
"""These change for every series in every run. docs/audit.md says what checks each instead."""

SEALED_COLUMNS = {
    name: [column.name for column in table.c if column.name not in _NOT_SEALED.get(name, ())]
    for name, table in t.metadata.tables.items()
    if name not in _CHECKED_OTHERWISE
}
_MAY_CHANGE: dict[str, tuple[tuple[str, ...], Callable[[Mapping[str, Any]], bool]]] = {
    "runs": (("started_at", "until", "version"), lambda row: row["outcome"] != "running"),
    "series": (("feed", "place", "disease", "stratum", "cadence", "unit", "week_rule", "aggregate"), lambda row: False),
    "monitors": (
        ("key", "series_id", "cadence", "detector", "version", "params", "since", "left_out"),
        lambda row: False,
    ),
    "episodes": (("direction", "began_batch_id"), lambda row: False),
    "alerts": (
        ("series_id", "level", "began_run_id"),
        lambda row: "ended_run_id" in row and row["reason"] != "unwatched",
    ),
    "outbox": (
        ("bulletin_id", "channel", "recipient", "message_id", "summary_week", "role", "is_requested"),
        lambda row: row["status"] == "sent",
    ),
}
"""By table: the columns that never change, and whether a row has become final."""

KEYS_IN_A_QUERY = 500

_to_json = json.JSONEncoder(separators=(",", ":"), sort_keys=True, default=str).encode


def plain(value: Any) -> Any:
    """A cell as a JSON value, in the spelling that SQLite gives it."""
    if value is None or type(value) in (int, str):
        return value
    if isinstance(value, float):
        return value + 0.0  # SQLite has no negative zero
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, datetime):
        return value.astimezone(UTC).replace(tzinfo=None).isoformat(" ", "microseconds")
    if isinstance(value, date):
        return value.isoformat()
    return {"sha256": hashlib.sha256(value).hexdigest()} if isinstance(value, bytes) else value


def of_rows(connection: sa.Connection, table: sa.Table, *where: sa.ColumnElement[bool]) -> Iterator[tuple[Key, str]]:
    """Cells are read as the driver gives them, so that one which no longer fits its type is still found."""
    names = SEALED_COLUMNS[table.name]
    json_names = [name for name in names if isinstance(table.c[name].type, sa.JSON)]
    columns = [
        sa.cast(table.c[name], sa.Text) if name in json_names else sa.type_coerce(table.c[name], sa.types.NullType())
        for name in names
    ]
    key_names = [column.name for column in table.primary_key]
    rows_at_once = 20 if table is t.bulletins else 5000
    for row in connection.execute(sa.select(*columns).where(*where).execution_options(yield_per=rows_at_once)):
        cells = {name: plain(value) for name, value in zip(names, row, strict=True) if value is not None}
        for name in cells.keys() & json_names:
            with suppress(ValueError):
                cells[name] = json.loads(cells[name])
        yield tuple(cells[name] for name in key_names), _digest(table.name, cells)


def _digest(table: str, cells: Mapping[str, Any]) -> str:
    if table not in _MAY_CHANGE:
        return _hash(cells)
    fixed_names, is_final = _MAY_CHANGE[table]
    fixed = {name: value for name, value in cells.items() if name in fixed_names}
    rest = {name: value for name, value in cells.items() if name not in fixed_names}
    return _hash(fixed) + ("." if is_final(cells) else "+") + _hash(rest)


def _hash(cells: Mapping[str, Any]) -> str:
    return hashlib.sha256(_to_json(cells).encode()).hexdigest()[:32]


def may_become(before: str, after: str) -> bool:
    """Whether statsis ever makes such a change. Anyone who can write could append an entry that claims another."""
    fixed, is_open, _ = before.partition("+")
    return bool(is_open) and after.startswith(fixed)


def of_keys(connection: sa.Connection, table: sa.Table, keys: Collection[Key]) -> dict[Key, str]:
    """A list for each number in the key can use the index, where a list of whole keys would not."""
    found: dict[Key, str] = {}
    in_order = sorted(keys)
    for start in range(0, len(in_order), KEYS_IN_A_QUERY):
        parts = zip(table.primary_key, zip(*in_order[start : start + KEYS_IN_A_QUERY], strict=True), strict=True)
        where = [column.in_(set(values)) for column, values in parts if isinstance(column.type, sa.Integer)]
        found |= {key: digest for key, digest in of_rows(connection, table, *where) if key in keys}
    return found

"""Writing rows. Every write goes through here, which is how the ledger learns of it.

Many at once go straight to the driver, since SQLAlchemy's work on each would be most of a run.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache
from operator import itemgetter
from typing import Any, TypeVar

import pydantic_core
import sqlalchemy as sa

from statsis.errors import StatsisError
from statsis.store import ledger
from statsis.store.postgres import explain
from statsis.store.row_digests import SEALED_COLUMNS

Item = TypeVar("Item")
Rows = Sequence[Mapping[str, Any]]

iso = lru_cache(50_000)(date.isoformat)


def to_json(value: Any) -> str:
    """pydantic's encoder is several times faster on numbers. The standard one has the last word on anything odd."""
    try:
        text = pydantic_core.to_json(value).decode()
    except ValueError:
        text = ""
    is_ordinary = text and text.isascii() and "NaN" not in text and "Infinity" not in text
    return text if is_ordinary else json.dumps(value, separators=(",", ":"), allow_nan=False)


def chunks(items: Sequence[Item], size: int = 5000) -> Iterator[Sequence[Item]]:
    """Pieces small enough for one IN list."""
    return (items[start : start + size] for start in range(0, len(items), size))


def add(connection: sa.Connection, table: sa.Table, **values: Any) -> int:
    """Insert one row and give its id."""
    (key,) = table.primary_key
    row_id = int(connection.execute(table.insert().values(values).returning(key)).scalar_one())
    ledger.note_added(connection, table, [{key.name: row_id}])
    return row_id


def add_all(connection: sa.Connection, table: sa.Table, rows: Rows) -> None:
    """Insert rows, all with the same keys."""
    if not rows:
        return
    key = table.primary_key.columns[0]
    if key.name in rows[0]:
        _insert(connection, table, rows)
        ledger.note_added(connection, table, rows)
    else:  # the database numbers them
        last_id = connection.scalar(sa.select(sa.func.max(key))) or 0
        _insert(connection, table, rows)
        ledger.note_added(connection, table, connection.execute(sa.select(key).where(key > last_id)).mappings())


def _insert(connection: sa.Connection, table: sa.Table, rows: Rows) -> None:
    names = list(rows[0])
    _insert_cells(connection, table, names, _values(connection, table, names, rows))


def append(connection: sa.Connection, table: sa.Table, names: Sequence[str], rows: list[tuple[Any, ...]]) -> None:
    """For a table with its own hash chain. Cells are as the driver takes them: days as text, and flags as 0 or 1."""
    assert table.name not in SEALED_COLUMNS
    if rows:
        _insert_cells(connection, table, names, rows)


def _insert_cells(
    connection: sa.Connection, table: sa.Table, names: Sequence[str], values: list[tuple[Any, ...]]
) -> None:
    columns = ", ".join(f'"{name}"' for name in names)
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(
            f"INSERT INTO {table.name} ({columns}) VALUES ({', '.join('?' * len(names))})", values
        )
        return
    try:
        cursor: Any = connection.connection.cursor()
        with cursor, cursor.copy(f"COPY {table.name} ({columns}) FROM STDIN") as copy:
            for row in values:
                copy.write_row(row)
    except connection.dialect.loaded_dbapi.Error as error:
        raise StatsisError(f"the database did not take the {table.name}: {explain(error)}") from None


def change_all(connection: sa.Connection, table: sa.Table, rows: Rows) -> None:
    """Update rows, each given as its primary key and the new values, all with the same keys."""
    if not rows:
        return
    keys = [column.name for column in table.primary_key]
    names = [name for name in rows[0] if name not in keys]
    if set(names) & set(SEALED_COLUMNS.get(table.name, ())):
        ledger.note_changing(connection, table, rows)
    mark = "?" if connection.dialect.name == "sqlite" else "%s"
    changes = ", ".join(f'"{name}" = {mark}' for name in names)
    where = " AND ".join(f'"{key}" = {mark}' for key in keys)
    statement = f"UPDATE {table.name} SET {changes} WHERE {where}"
    connection.exec_driver_sql(statement, _values(connection, table, names + keys, rows))


def _values(connection: sa.Connection, table: sa.Table, names: list[str], rows: Rows) -> list[tuple[Any, ...]]:
    columns = []
    for name in names:
        column, adapt = map(itemgetter(name), rows), _adapter(table.c[name].type, connection.dialect)
        columns.append([None if value is None else adapt(value) for value in column] if adapt else list(column))
    return list(zip(*columns, strict=True))


def _adapter(kind: Any, dialect: sa.Dialect) -> Callable[[Any], Any] | None:
    if isinstance(kind, sa.JSON):
        return to_json
    if isinstance(kind, sa.Date):
        return iso
    return kind.dialect_impl(dialect).bind_processor(dialect) if isinstance(kind, sa.TypeDecorator) else None

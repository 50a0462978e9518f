"""Open a database, bring its schema up to date, and hold the lock that lets one run work at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import sqlalchemy as sa
from filelock import FileLock, Timeout

from statsis import resources
from statsis.errors import InputError, StatsisError
from statsis.store import ledger, postgres
from statsis.store.bulk import to_json


@cache
def engine(url: str) -> sa.Engine:
    """The database, made or migrated if need be."""
    try:
        made = _create_engine(url)
        _migrate(made)
    except ModuleNotFoundError:
        raise InputError('PostgreSQL needs a driver; install statsis with its "postgres" extra') from None
    except (sa.exc.DBAPIError, OSError) as error:
        cause = " ".join(str(getattr(error, "orig", error)).split())
        raise StatsisError(f"the database {_called(sa.make_url(url))} cannot be opened: {cause}") from None
    return made


def _called(url: sa.URL) -> str:
    """Its address without the login or the options, which may hold a password."""
    return unquote(str(sa.URL.create(url.drivername, host=url.host, port=url.port, database=url.database)))


def existing(url: str) -> sa.Engine:
    """For commands that only read: a mistyped path must not look like an empty history."""
    if url.startswith("sqlite") and not Path(path := sa.make_url(url).database or "").exists():
        raise InputError(f"there is no database at {path} yet; `statsis run` makes it, or pass --config")
    return engine(url)


@contextmanager
def writing(database: sa.Engine) -> Iterator[sa.Connection]:
    """A transaction that changes something, and seals it in the ledger. Only one is open at a time."""
    # SQLite's own wait gives up after a minute, and among several busy processes one could lose every turn for so long.
    turn = lock(database, "write") if database.dialect.name == "sqlite" else nullcontext()
    with turn, database.connect().execution_options(writes=True) as connection, connection.begin():
        if database.dialect.name == "postgresql":
            postgres.wait_for_turn_to_write(connection)
        yield connection
        ledger.seal(connection)


def frozen(database: sa.Engine) -> sa.Connection:
    """A connection that sees one state of the database, whatever a run commits meanwhile, as SQLite's always do."""
    connection = database.connect()
    return (
        connection
        if database.dialect.name == "sqlite"
        else connection.execution_options(isolation_level="REPEATABLE READ")
    )


def _create_engine(url: str) -> sa.Engine:
    # No pool: a run makes few connections, and none can go stale between scheduled runs.
    made = sa.create_engine(
        url,
        poolclass=sa.NullPool,
        hide_parameters=True,
        json_serializer=to_json,
        connect_args={} if url.startswith("sqlite") else postgres.CONNECT_ARGUMENTS,
    )
    if made.dialect.name == "postgresql":
        postgres.prepare(made)
    else:
        Path(made.url.database or "").parent.mkdir(parents=True, exist_ok=True)

        @sa.event.listens_for(made, "connect")
        def configure(connection: Any, _: Any) -> None:
            connection.isolation_level = None  # the driver would not put reads or DDL in the transaction
            for setting in ("busy_timeout=60000", "journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
                connection.execute(f"PRAGMA {setting}")

        @sa.event.listens_for(made, "begin")
        def begin(connection: sa.Connection) -> None:
            # A writer that began as a reader would fail at once, and not wait, if another had written meanwhile.
            connection.exec_driver_sql(
                "BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN"
            )

    return made


def upgrade(connection: sa.Connection, revision: str = "head") -> None:
    from alembic import command  # slow to import, and seldom needed
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(resources.path("sql")).replace("%", "%%"))
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def _revision(connection: sa.Connection) -> str | None:
    """The last migration that was applied. Each one's file begins with this number."""
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _migrate(database: sa.Engine) -> None:
    known = sorted((file.name[:4] for file in resources.path("sql").glob("versions/[0-9]*.py")), reverse=True)

    def up_to_date() -> bool:
        with database.connect() as connection:
            current = _revision(connection)
            if current is None and database.dialect.name == "postgresql":  # one that is in use must still open
                postgres.require_utf8(connection, _called(database.url))
        if current and current not in known:
            raise InputError(
                f"the database {_called(database.url)} was written by a newer statsis "
                f"(schema {current}; this one knows up to {known[0]}); upgrade statsis"
            )
        return current == known[0]

    if up_to_date():
        return
    with lock(database, "migrate"):
        if not up_to_date():
            with writing(database) as connection:
                had_ledger = sa.inspect(connection).has_table("ledger")
                upgrade(connection)
                if not had_ledger:
                    ledger.seal_all(connection)


@contextmanager
def lock(
    database: sa.Engine, name: str, on_wait: Callable[[], None] = lambda: None, *, wait: bool = True
) -> Iterator[bool]:
    """Yields whether it is held. An open file or connection holds it, so it ends however its process dies."""
    if database.dialect.name == "sqlite":
        file = FileLock(f"{database.url.database}.{name}-lock", thread_local=False)
        try:
            file.acquire(blocking=False)
        except Timeout:
            if wait:
                on_wait()
                file.acquire(poll_interval=0.01)
        try:
            yield file.is_locked
        finally:
            file.release()
    else:
        with postgres.lock(database, name, on_wait, wait=wait) as held:
            yield held

"""What every stage is told about the run that it is part of."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime

import sqlalchemy as sa

from statsis.config import Config
from statsis.errors import StatsisError, describe
from statsis.garbage import fewer_collections
from statsis.notify import operator
from statsis.store import database, runs

Clock = Callable[[], datetime]


def utc_now() -> datetime:
    return datetime.now(UTC)


class AlreadyDone(Exception):
    """Another run has done this one's work since it was due."""


@dataclass(frozen=True)
class Run:
    config: Config
    run_id: int
    feeds: tuple[str, ...]
    until: date | None
    now: Clock
    accepted: tuple[str, ...] = ()
    """The feeds whose pull is to be stored even if it has lost most of its rows or cases."""

    @property
    def database(self) -> sa.Engine:
        return database.engine(self.config.database)

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A run that lost its lock with its connection, and was taken for dead by the next, writes no more."""
        with database.writing(self.database) as connection:
            if not runs.is_running(connection, self.run_id):
                raise StatsisError(f"run {self.run_id} lost its lock on the database, and another has taken over")
            yield connection

    @property
    def today(self) -> date:
        """The day from which ages are judged."""
        return min(self.until or date.max, self.now().date())


@contextmanager
def started(
    config: Config,
    feeds: Sequence[str],
    until: date | None,
    now: Clock = utc_now,
    accept: Sequence[str] = (),
    due_at: datetime | None = None,
) -> Iterator[Run]:
    """Hold the run lock and record a run of these feeds, or of all. A scheduled run gives the time that it was due."""
    names = config.feed_names(feeds)
    config.feed_names(accept)
    try:
        engine = database.engine(config.database)
        with database.lock(engine, "run", lambda: print("Waiting for another run to finish.", file=sys.stderr)):
            with database.writing(engine) as connection:
                served = runs.last_served(connection, now()) if due_at else {}
                if due_at and all(name in served and served[name] >= due_at for name in names):
                    raise AlreadyDone
                operator.bury_dead_runs(connection, config, now())
                run_id = runs.begin(connection, now(), until)
            with fewer_collections():
                yield Run(config, run_id, names, until, now, tuple(accept))
    except AlreadyDone:
        raise
    except Exception as error:
        operator.tell_directly(config, now(), describe(error))
        raise

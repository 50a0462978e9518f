"""Immutable decisions, written in batches together with the states that they lead to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from statsis.errors import InputError
from statsis.monitors.advance import Checkpoint, Decided
from statsis.periods import Cadence
from statsis.series import Series
from statsis.store import chains, snapshots
from statsis.store import tables as t
from statsis.store.bulk import add, add_all, change_all
from statsis.store.monitors import StoredMonitor
from statsis.store.records import SERIES_COLUMNS, read
from statsis.store.selection import Selection


@dataclass(frozen=True)
class Step:
    """What one monitor did in one run."""

    stored: StoredMonitor
    decided: Sequence[Decided]
    checkpoint: Checkpoint

    @property
    def backfill(self) -> bool:
        return self.stored.checkpoint == Checkpoint()

    def numbered(self) -> Iterator[tuple[int, Decided]]:
        return enumerate(self.decided, self.stored.length + 1)


@dataclass(frozen=True)
class Batch:
    batch_id: int
    last_snapshot_id: int
    decisions: int
    heads: bytes
    until: date | None


@dataclass(frozen=True)
class DecisionRecord:
    monitor_id: int
    number: int
    batch_id: int
    snapshot_id: int
    period: date
    provisional: bool
    backfill: bool
    count: float | None
    score: float | None
    threshold: float | None
    status: str
    direction: str | None
    reason: str
    evidence: str
    digest: bytes


@dataclass(frozen=True)
class ListedDecision(DecisionRecord):
    """A decision with its series, monitor and batch."""

    series: Series
    decided_by: Cadence
    detector: str
    run_id: int
    decided_at: datetime
    last_snapshot_id: int


def add_batch(
    connection: sa.Connection, run_id: int, snapshot_id: int, decided_at: datetime, steps: Sequence[Step]
) -> int:
    batch = {"run_id": run_id, "decided_at": decided_at, "last_snapshot_id": snapshots.last_id(connection)}
    batch_id = add(connection, t.batches, **batch, decisions=0, heads=b"")
    rows, moved, heads = [], [], {}
    for step in steps:
        monitor_id, head, backfill = step.stored.monitor_id, step.stored.head, step.backfill
        for number, decided in step.numbered():
            row = {
                "monitor_id": monitor_id,
                "number": number,
                "batch_id": batch_id,
                "snapshot_id": snapshot_id,
                "backfill": backfill,
                **decided.columns(),
            }
            head = heads[monitor_id] = row["digest"] = chains.link(head, row, chains.DECISION_FIELDS)
            rows.append(row)
        length = step.stored.length + len(step.decided)
        moved.append({"monitor_id": monitor_id, **vars(step.checkpoint), "length": length, "head": head})
    add_all(connection, t.decisions, rows)
    change_all(connection, t.monitors, moved)
    change_all(connection, t.batches, [{"batch_id": batch_id, "decisions": len(rows), "heads": chains.seal(heads)}])
    return batch_id


def last_batch(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(t.batches.c.batch_id))) or 0


def count_of_run(connection: sa.Connection, run_id: int) -> int:
    b = t.batches.c
    return connection.scalar(sa.select(sa.func.sum(b.decisions)).where(b.run_id == run_id)) or 0


def batches(connection: sa.Connection) -> list[Batch]:
    return read(Batch, connection.execute(sa.select(t.batches, t.runs.c.until).join(t.runs)))


def chain(connection: sa.Connection, monitor_id: int) -> list[DecisionRecord]:
    d = t.decisions.c
    return read(
        DecisionRecord, connection.execute(sa.select(t.decisions).where(d.monitor_id == monitor_id).order_by(d.number))
    )


def name_of(monitor_id: int, number: int) -> str:
    return f"D{monitor_id}-{number}"


def named(name: str) -> Selection:
    if not (found := re.fullmatch(r"D?(\d{1,9})-(\d{1,9})", name.strip(), re.IGNORECASE)):
        raise InputError(f'"{name}" does not name a decision, like D12-345; `statsis audit list` shows them')
    return Selection(monitor_id=int(found[1]), number=int(found[2]))


def _select(selection: Selection, *columns: sa.ColumnElement[Any]) -> sa.Select[Any]:
    b = t.batches.c
    return (
        sa.select(*columns, t.monitors.c.detector, b.run_id, b.decided_at, b.last_snapshot_id)
        .select_from(t.decisions.join(t.monitors).join(t.series).join(t.batches))
        .where(*selection.of_monitors(), *selection.of_decisions())
    )


def latest(connection: sa.Connection, selection: Selection, limit: int) -> list[ListedDecision]:
    d = t.decisions.c
    query = _select(selection, *d, *SERIES_COLUMNS, t.monitors.c.cadence.label("decided_by"))
    newest_first = query.order_by(d.period.desc(), d.monitor_id, d.number.desc())
    return read(ListedDecision, connection.execute(newest_first.limit(limit)))


def export(connection: sa.Connection, selection: Selection) -> Iterator[Mapping[Any, Any]]:
    """Each decision under the names of the output columns."""
    s, m, d = t.series.c, t.monitors.c, t.decisions.c
    own = (column for column in d if column is not d.digest)
    query = _select(selection, s.feed, s.place, s.disease, s.stratum, m.cadence, m.key.label("monitor"), *own)
    for row in connection.execute(query.order_by(d.monitor_id, d.number).execution_options(yield_per=5000)):
        yield {**row._mapping, "decision": name_of(row.monitor_id, row.number)}


def rises(connection: sa.Connection, series_id: int, cadence: str, since: date) -> list[tuple[date, str]]:
    """The periods on which the series' monitors alarmed a rise, each with the detector."""
    d, m = t.decisions.c, t.monitors.c
    query = sa.select(d.period, m.detector).join_from(t.decisions, t.monitors).distinct()
    where = m.series_id == series_id, m.active, m.cadence == cadence, d.period >= since, d.direction == "rise"
    return [(period, detector) for period, detector in connection.execute(query.where(*where))]


def latest_by_detector(connection: sa.Connection, series_id: int) -> dict[str, str]:
    """The status of each detector's latest decision on a series. Deciding on the roll-up counts as deciding."""
    d, m = t.decisions.c, t.monitors.c
    query = (
        sa.select(m.detector, d.status)
        .join_from(t.monitors, t.decisions, (d.monitor_id == m.monitor_id) & (d.number == m.length))
        .where(m.series_id == series_id, m.active)
    )
    found: dict[str, str] = {}
    for row in connection.execute(query.order_by(m.monitor_id)):
        if found.get(row.detector, "skipped") == "skipped":
            found[row.detector] = row.status
    return found

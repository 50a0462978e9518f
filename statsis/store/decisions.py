"""Immutable decisions and reviews, written in batches together with the states that they lead to."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from statsis.detectors.base import Decision, Direction, Status
from statsis.errors import InputError
from statsis.monitors.advance import Decided
from statsis.monitors.steps import Step, Verdicts
from statsis.periods import Cadence
from statsis.series import Series
from statsis.store import bulk, chains, snapshots
from statsis.store import tables as t
from statsis.store.bulk import add, change_all, chunks
from statsis.store.records import SERIES_COLUMNS, read
from statsis.store.selection import Selection


@dataclass(frozen=True)
class Batch:
    batch_id: int
    last_snapshot_id: int
    decisions: int
    reviews: int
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
    status: Status
    direction: Direction | None
    reason: str
    evidence: str
    digest: bytes
    review: bool


@dataclass(frozen=True)
class ListedDecision(DecisionRecord):
    """A decision with its series, monitor and batch."""

    series: Series
    decided_by: Cadence
    detector: str
    run_id: int
    decided_at: datetime
    last_snapshot_id: int


@dataclass(frozen=True)
class Skip:
    """An active monitor, and why it skipped its latest period."""

    series: Series
    detector: str
    params: dict[str, Any]
    decided_by: Cadence
    reason: str | None
    """None if it did not."""


class Draft:
    """A step's rows, as far as they can be made before their batch has a number.

    That is most of the work of writing them, and this way other processes need not wait for it.
    """

    def __init__(self, step: Step) -> None:
        self.step = step
        self.rows: list[tuple[tuple[Any, ...], str]] = []
        """The cells from `period` to `review`, and the text of those of them that are hashed."""
        backfill = step.backfill
        for decided in step.decided:
            decision, period, provisional = decided.decision, bulk.iso(decided.period), decided.provisional
            outcome = (
                *(decided.count, decision.score, decision.threshold, decision.status, decision.direction),
                *(decision.reason, decided.evidence_as_json()),
            )
            hashed = (period, provisional, backfill, *outcome, True)
            text = chains.text_of(hashed if decided.review else hashed[:-1])
            self.rows.append(((period, int(provisional), int(backfill), *outcome, int(decided.review)), text))


def add_batch(
    connection: sa.Connection, run_id: int, snapshot_id: int, decided_at: datetime, drafts: Sequence[Draft]
) -> int:
    batch = {"run_id": run_id, "decided_at": decided_at, "last_snapshot_id": snapshots.last_id(connection)}
    batch_id = add(connection, t.batches, **batch, decisions=0, reviews=0, heads=b"")
    rows, moved, heads = [], [], {}
    of_batch, separator = chains.text_of((batch_id, snapshot_id)), chains.SEPARATOR
    for draft in drafts:
        stored = draft.step.stored
        monitor_id, head = stored.monitor_id, stored.head
        for number, (cells, text) in enumerate(draft.rows, stored.length + 1):
            head = chains.link_text(head, separator.join((str(monitor_id), str(number), of_batch, text)))
            rows.append((monitor_id, number, batch_id, snapshot_id, *cells, head))
        if draft.rows:
            heads[monitor_id] = head
        length = stored.length + len(draft.rows)
        moved.append({"monitor_id": monitor_id, **vars(draft.step.checkpoint), "length": length, "head": head})
    bulk.append(connection, t.decisions, (*chains.REVIEW_FIELDS, "digest"), rows)
    change_all(connection, t.monitors, moved)
    reviews = sum(decided.review for draft in drafts for decided in draft.step.decided)
    totals = {"decisions": len(rows) - reviews, "reviews": reviews}
    change_all(connection, t.batches, [{"batch_id": batch_id, **totals, "heads": chains.seal(heads)}])
    return batch_id


def last_batch(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(t.batches.c.batch_id))) or 0


def count_of_run(connection: sa.Connection, run_id: int) -> tuple[int, int]:
    """How many decisions it made, and how many reviews."""
    b = t.batches.c
    query = sa.select(sa.func.sum(b.decisions), sa.func.sum(b.reviews)).where(b.run_id == run_id)
    made, reviewed = connection.execute(query).one()
    return made or 0, reviewed or 0


def undecided(connection: sa.Connection, feeds: Collection[str], detectors: Collection[str]) -> list[Skip]:
    """The monitors of each series whose latest period none of these detectors decided. Groups are left out."""
    m, d, s = t.monitors.c, t.decisions.c, t.series.c
    is_latest_skip = sa.and_(
        d.monitor_id == m.monitor_id, d.number == m.length, d.period == m.decided_through, d.status == "skipped"
    )
    watching = (
        sa.select(*SERIES_COLUMNS, m.detector, m.params, m.cadence.label("decided_by"), d.reason)
        .select_from(t.monitors.join(t.series).outerjoin(t.decisions, is_latest_skip))
        .where(m.active, s.feed.in_(feeds), s.first_period.is_not(None))
    )
    has_decided = sa.and_(m.detector.in_(detectors), m.length > 0, d.reason.is_(None))
    deciding = sa.func.count(sa.case((has_decided, 1)))
    series_ids = watching.with_only_columns(m.series_id).group_by(m.series_id).having(deciding == 0).correlate(None)
    return read(Skip, connection.execute(watching.where(m.series_id.in_(series_ids))))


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
    return Selection(monitor_id=int(found[1]), number=int(found[2]), with_reviews=True)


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


def verdicts(connection: sa.Connection, since: Mapping[int, date]) -> dict[int, Verdicts]:
    """For each monitor, the last word on each period from its date on. Evidence is left out."""
    d, by_day = t.decisions.c, defaultdict(list)
    for monitor_id, day in since.items():
        by_day[day].append(monitor_id)
    query = sa.select(
        *(d.monitor_id, d.number, d.period, d["count"], d.provisional, d.review),
        *(d.status, d.direction, d.score, d.threshold),
    ).order_by(d.monitor_id, d.number)
    found: dict[int, dict[date, tuple[int, Decided]]] = {monitor_id: {} for monitor_id in since}
    for day, ids in by_day.items():
        for chunk in chunks(ids):
            rows: Any = connection.execute(query.where(d.monitor_id.in_(chunk), d.period >= day))
            for monitor_id, number, period, count, provisional, review, *outcome in rows:
                found[monitor_id][period] = number, Decided(period, count, Decision(*outcome), provisional, review)
    return dict(found)


def of_period(connection: sa.Connection, monitor_id: int, period: date) -> list[ListedDecision]:
    """Every decision and review of one period, oldest first."""
    return latest(connection, Selection(monitor_id=monitor_id, since=period, until=period, with_reviews=True), 100)[
        ::-1
    ]

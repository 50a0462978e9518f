"""Check the ledger and the hash chains, and decide everything again from the observations as known at the time."""

from __future__ import annotations

import json
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, lru_cache
from itertools import groupby

import sqlalchemy as sa

from statsis import periods, progress
from statsis.alerts.screening import SCREENED_DETECTORS
from statsis.audit.nowcasts import PastNowcasts
from statsis.audit.screenings import bar_faults, evidence_faults
from statsis.audit.seals import LedgerFindings, check_ledger
from statsis.detectors.base import State
from statsis.errors import describe
from statsis.libraries import np
from statsis.monitors.advance import Decided, decide_span
from statsis.monitors.nowcast_alarms import NOWCAST, nowcast_alarms
from statsis.monitors.plan import Monitor
from statsis.monitors.pools import Pools, kin_of, pools_of
from statsis.monitors.review import decide_again
from statsis.nowcasting.corrections import Correction
from statsis.series import Series, Timelines
from statsis.store import chains, decisions, monitors, observations, snapshots
from statsis.store.decisions import DecisionRecord, name_of
from statsis.store.ledger import Head
from statsis.store.observations import Versions
from statsis.store.selection import Selection

_Mismatch = tuple[DecisionRecord, str]
"""A stored decision, and how it differs when it is made again."""


@dataclass
class Findings:
    ledger: LedgerFindings
    observations: int = 0
    decisions: int = 0
    reviews: int = 0
    recomputed: int = 0
    """Of the decisions and the reviews."""
    nowcasts: int = 0
    """The snapshots whose nowcasts were made again, because a decision had used one."""
    faults: list[str] = field(default_factory=list)


@dataclass
class _Seals:
    """What each snapshot or batch must have recorded, gathered from the chains that it lengthened."""

    heads: dict[int, dict[int, bytes]] = field(default_factory=lambda: defaultdict(dict))
    rows: Counter[int] = field(default_factory=Counter)

    def add(self, sealer: int, chain: int, digest: bytes) -> None:
        self.heads[sealer][chain] = digest
        self.rows[sealer] += 1

    def faults(self, kind: str, recorded: dict[int, tuple[int, bytes]]) -> Iterator[str]:
        for number in sorted({*recorded, *self.rows}):
            if number not in recorded:
                yield f"{kind} {number} is missing"
            elif recorded[number] != (self.rows[number], chains.seal(self.heads[number])):
                yield f"{kind} {number} sealed {recorded[number][0]:,} rows, and its {self.rows[number]:,} do not match"


def verify(connection: sa.Connection, selection: Selection, kept_heads: Collection[Head] = ()) -> Findings:
    """The connection must see one state of the database throughout. Chains are checked whole, whatever the dates."""
    ledger = check_ledger(connection, kept_heads)
    found = Findings(ledger, faults=list(ledger.faults))
    try:
        _check_chains(connection, selection, found)
    except (ValueError, TypeError, LookupError, OverflowError) as error:  # SQLite takes anything in any column
        found.faults.append(f"observations and decisions could not all be read: {describe(error)}")
    return found


def _check_chains(connection: sa.Connection, selection: Selection, found: Findings) -> None:
    pulls, batches = _Seals(), _Seals()
    past, known = _Past(connection), observations.catalogue(connection)
    for series, stored in progress.track([item for item in known.items() if selection.has(item[0])], "Observations"):
        history = observations.history(connection, stored.series_id)
        found.observations += len(history)
        found.faults += _observation_faults(connection, series, stored, history)
        for observation in history:
            pulls.add(observation.snapshot_id, stored.series_id, observation.digest)
    for stored_monitor in progress.track(monitors.selected(connection, selection), "Decisions"):
        rows = decisions.chain(connection, stored_monitor.monitor_id)
        found.decisions += sum(not row.review for row in rows)
        found.reviews += sum(row.review for row in rows)
        faults = list(_decision_faults(stored_monitor, rows))
        if not faults and rows and monitors.is_current(stored_monitor):
            faults = list(past.replay(stored_monitor, rows))
            found.recomputed += len(rows)
        about = f"{stored_monitor.detector} on {stored_monitor.series.title}"
        found.faults += [f"{about}: {fault}" for fault in faults]
        for row in rows:
            batches.add(row.batch_id, row.monitor_id, row.digest)
    found.faults += past.nowcasts.faults()
    found.nowcasts = len(past.nowcasts.checked)
    if selection.is_every_chain:
        found.faults += [
            f"the observation of {row.period} in snapshot {row.snapshot_id} is of no series; it says {row.series_id}"
            for row in observations.strays(connection)
        ]
        found.faults += bar_faults(connection)
        pulled = {row.snapshot_id: (row.changes, row.heads) for row in past.snapshots.values() if row.outcome == "ok"}
        found.faults += pulls.faults("snapshot", pulled)
        found.faults += batches.faults(
            "batch", {n: (row.decisions + row.reviews, row.heads) for n, row in past.batches.items()}
        )


def _observation_faults(
    connection: sa.Connection,
    series: Series,
    stored: observations.SeriesRecord,
    rows: Sequence[observations.Observation],
) -> Iterator[str]:
    head = b""
    for row in rows:
        if chains.link(head, vars(row), chains.OBSERVATION_FIELDS) != row.digest:
            yield (
                f"{series.title}: the observation of {row.period} in snapshot {row.snapshot_id} was altered, "
                "or the one before it was deleted"
            )
        head = row.digest
    if head != stored.head:
        yield f"{series.title}: its last observations were deleted, or the head of its chain was altered"
    kept = observations.current(connection, {series: stored}).get(series)
    if stored.first_period and kept is None:
        yield f"{series.title}: its row in timelines was deleted"
    elif stored.first_period and kept:
        logged = Versions(series, stored.first_period, rows).after(2**62)
        last = max(kept.last, logged.last)
        a, b = (timeline.between(kept.first, last).values for timeline in (kept, logged))
        for at in np.flatnonzero((a != b) & ~(np.isnan(a) & np.isnan(b))).tolist():
            says = "is gone" if np.isnan(b[at]) else f"says {b[at]:g}"
            yield f"{series.title}: the observation of {kept.period(at)} {says}, but the series holds {a[at]:g}"


def _decision_faults(monitor: monitors.MonitorRecord, rows: Sequence[DecisionRecord]) -> Iterator[str]:
    head, number, period = b"", 0, None
    for row in [*rows, None]:
        following = row.number if row else monitor.length + 1
        if following > number + 1:
            first, last = name_of(monitor.monitor_id, number + 1), name_of(monitor.monitor_id, following - 1)
            which = f"decision {first} was" if first == last else f"decisions {first} to {last} were"
            yield f"{which} deleted, {f'after that of {period}' if period else 'at the start'}"
        elif row and chains.link(head, vars(row), _hashed_fields(row)) != row.digest:
            yield f"decision {name_of(row.monitor_id, row.number)} of {row.period} was altered"
        elif not row and (head, number) != (monitor.head, monitor.length):
            yield "its chain does not end where the monitor says"
        if row:
            head, number, period = row.digest, row.number, row.period


def _hashed_fields(row: DecisionRecord) -> tuple[str, ...]:
    return chains.REVIEW_FIELDS if row.review else chains.DECISION_FIELDS


class _Past:
    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self.batches = {row.batch_id: row for row in decisions.batches(connection)}
        self.snapshots = {row.snapshot_id: row for row in snapshots.every(connection)}
        self.versions = lru_cache(1000)(lambda series, stored: observations.versions(connection, series, stored))
        self.nowcasts = PastNowcasts(connection, self.snapshots.values())
        self.pools = lru_cache(10_000)(self._pools)

    @cached_property
    def places(self) -> dict[Series | None, observations.Catalogue]:
        """The series of each pool."""
        found: dict[Series | None, observations.Catalogue] = defaultdict(dict)
        for series, stored in observations.catalogue(self.connection).items():
            if stored.first_period:
                found[kin_of(series)][series] = stored
        return found

    def _pools(self, kin: Series | None, snapshot_id: int, until: date | None) -> Pools:
        places = self.places[kin].items() if kin else ()
        return pools_of((s, self.versions(s, stored).after(snapshot_id).until(until)) for s, stored in places)

    def replay(self, stored: monitors.MonitorRecord, rows: Sequence[DecisionRecord]) -> Iterator[str]:
        """The first decision that comes out otherwise; later ones would only repeat the fault."""
        try:
            (loaded,), known = monitors.load(self.connection, [stored.monitor_id])
            monitor = loaded.monitor
            if not monitor.detector.over_group and monitor.key != stored.key:
                yield "its series or parameters were altered"
                return
            versions = {series: self.versions(series, known[series]) for series in monitor.inputs}
            mismatch = self._first_mismatch(monitor, stored.series_id, versions, rows, blanks_were_zeros=False)
            if mismatch and monitor.series.cadence == "day":
                mismatch = self._first_mismatch(monitor, stored.series_id, versions, rows, blanks_were_zeros=True)
            if mismatch:
                row, difference = mismatch
                called = name_of(row.monitor_id, row.number)
                yield f"decision {called} of {row.period} comes out otherwise: {difference}"
            if monitor.detector.name in SCREENED_DETECTORS:
                yield from evidence_faults(
                    self.connection, stored.monitor_id, monitor, versions[monitor.series], self.nowcasts
                )
        except Exception as error:  # damage can take any shape, and the other monitors must still be checked
            yield f"its decisions cannot be made again: {describe(error)}"

    def _first_mismatch(
        self,
        loaded: Monitor,
        series_id: int,
        versions: Mapping[Series, Versions],
        rows: Sequence[DecisionRecord],
        *,
        blanks_were_zeros: bool,
    ) -> _Mismatch | None:
        """With `blanks_were_zeros`, the chain may begin under that older rule, and change to today's once.

        Nothing records when a database was upgraded, so each rule and state that fits the rows so far is followed.
        """
        fitting: list[tuple[bool, State]] = [(blanks_were_zeros, {})]
        through = None
        for (batch_id, part), group in groupby(rows, _part_of_step):
            made, batch = list(group), self.batches[batch_id]
            table = {series: v.after(batch.last_snapshot_id) for series, v in versions.items()}
            monitor = _as_it_was(loaded, table)
            if monitor.detector.borrows_from_places:
                monitor = monitor.with_pools(self.pools(kin_of(monitor.series), batch.last_snapshot_id, batch.until))
            correction = None
            if any(map(_is_on_nowcast, made)):
                correction = self.nowcasts.used(monitor.series.feed, series_id, batch.last_snapshot_id)
            table = {series: timeline.until(batch.until) for series, timeline in table.items()}
            tries = [(is_old, state) for was_old, state in fitting for is_old in sorted({False, was_old})]
            fitting, mismatches = [], []
            for is_old, state in tries:
                again, after = self._again(
                    replace(monitor, blanks_are_zeros=is_old), table, part, made, state, through, correction
                )
                if mismatch := _mismatch(made, again):
                    mismatches.append(mismatch)
                elif (is_old, after) not in fitting:
                    fitting.append((is_old, after))
            if not fitting:
                return max(mismatches, key=lambda mismatch: mismatch[0].number)
            if part == "settled":
                through = made[-1].period
        return None

    def _again(
        self,
        monitor: Monitor,
        table: Timelines,
        part: str,
        made: Sequence[DecisionRecord],
        state: State,
        through: date | None,
        correction: Correction | None,
    ) -> tuple[list[Decided], State]:
        """One part of a step, and the state after it."""
        first, last = made[0].period, made[-1].period
        if part == "reviews":
            return decide_again(monitor, table, first, last, has_state=bool(state)), state
        if part == "provisional":
            start = self._first_unsettled(monitor, made[0], through)
            drafts, _ = decide_span(monitor, table, start, last, state)
            raised = nowcast_alarms(monitor, table, correction, start, last, state) if correction else []
            return [*raised, *(draft for draft in drafts if draft.is_rise)], state  # these take precedence
        return decide_span(monitor, table, first, last, state)

    def _first_unsettled(self, monitor: Monitor, first: DecisionRecord, through: date | None) -> date:
        def on_grid(day: date) -> date:
            return periods.shift(
                first.period, periods.steps_between(first.period, day, monitor.cadence), monitor.cadence
            )

        settled = self.snapshots[first.snapshot_id].settled_through
        bounds = (
            periods.shift(settled, 1, "day"),
            monitor.since,
            through and periods.shift(through, 1, monitor.cadence),
        )
        return min(on_grid(max(filter(None, bounds))), first.period)


def _part_of_step(row: DecisionRecord) -> tuple[int, str]:
    if row.review:
        return row.batch_id, "reviews"
    return row.batch_id, "provisional" if row.provisional else "settled"


def _is_on_nowcast(row: DecisionRecord) -> bool:
    return row.provisional and NOWCAST in json.loads(row.evidence)


def _as_it_was(monitor: Monitor, table: Timelines) -> Monitor:
    """A group without the places that had not reported yet."""
    if not monitor.detector.over_group:
        return monitor
    return replace(
        monitor, others={name: series for name, series in monitor.others.items() if len(table[series].values)}
    )


def _mismatch(made: Sequence[DecisionRecord], again: Sequence[Decided]) -> _Mismatch | None:
    by_period = {decided.period: decided for decided in again}
    return next(((row, why) for row in made if (why := _difference(row, by_period.get(row.period)))), None)


def _difference(row: DecisionRecord, again: Decided | None) -> str:
    if again is None:
        return "it is not made at all"
    for name, value in again.columns().items():
        stored = getattr(row, name)
        # Another machine's logarithms can differ in their last bits.
        close = isinstance(value, float) and isinstance(stored, float) and math.isclose(value, stored, abs_tol=1e-12)
        if name not in ("provisional", "evidence") and not (close or value == stored):
            return f"{name} {value!r}, not {stored!r}"
    return ""

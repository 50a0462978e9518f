"""Move a monitor through the periods that it has not decided yet."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from typing import Any

import pydantic_core

from statsis import periods
from statsis.detectors.base import Decision, State
from statsis.monitors.left_out import alike_spans
from statsis.monitors.plan import Monitor
from statsis.monitors.view import own_timeline, view
from statsis.periods import Cadence
from statsis.series import Series, Timeline

_SPELT_OTHERWISE = re.compile(r"\de|0\.0000|\d{16}")
"""Very small and very large numbers, which pydantic and the standard library write in different ways."""


@dataclass(frozen=True)
class Checkpoint:
    """All that is kept of a monitor between runs."""

    state: State = field(default_factory=dict)
    decided_through: date | None = None
    tail: str = ""
    """A digest of the unsettled periods as they were last decided."""
    review_from: date | None = None
    """The first period whose count has changed since it was decided. A pull sets it, and a review clears it."""
    doubted_until: date | None = None
    """The state still remembers a count that was corrected, so alarms up to this period are reviewed too."""


@dataclass(frozen=True, slots=True)
class Decided:
    period: date
    count: float | None
    decision: Decision
    provisional: bool = False
    review: bool = False

    @property
    def is_rise(self) -> bool:
        return self.decision.direction == "rise"

    def evidence_as_json(self) -> str:
        """The standard library's text, which is hashed. pydantic's is nearly always the same, and much faster."""
        if not _SPELT_OTHERWISE.search(text := pydantic_core.to_json(self.decision.evidence).decode()):
            return text
        return json.dumps(self.decision.evidence, separators=(",", ":"), ensure_ascii=False)

    def columns(self) -> dict[str, Any]:
        """As the store and the exports have it."""
        decision = self.decision
        return {
            "period": self.period,
            "count": self.count,
            "status": decision.status,
            "direction": decision.direction,
            "provisional": self.provisional,
            "score": decision.score,
            "threshold": decision.threshold,
            "reason": decision.reason,
            "evidence": self.evidence_as_json(),
        }


def advance(
    monitor: Monitor,
    checkpoint: Checkpoint,
    timelines: Mapping[Series, Timeline],
    settled_through: date | None = None,
) -> tuple[list[Decided], Checkpoint]:
    """The new decisions and checkpoint. Periods that end after `settled_through` are still being counted.

    Without `settled_through` the data is final, and every listed period is decided. With it, blanks at the
    end are left until they are filled or a later count passes them.
    """
    own, cadence = own_timeline(monitor, timelines), monitor.cadence
    grid = own.first if cadence == own.cadence else periods.sunday_of(periods.shift(own.first, 6, "day"))
    if checkpoint.decided_through:
        start = periods.shift(checkpoint.decided_through, 1, cadence)
    else:
        start = periods.shift(grid, max(0, periods.steps_between(grid, monitor.since or grid, cadence)), cadence)
    if (span := (own.first, own.last) if settled_through is None else own.known_span()) is None:
        return [], checkpoint
    end = periods.last_day(span[1], own.cadence)
    last = periods.last_ended(grid, end, cadence)
    settled = periods.last_ended(grid, max(min(end, settled_through or end), periods.shift(grid, -1, "day")), cadence)

    decided: list[Decided] = []
    if start <= settled:
        decided, state = decide_span(monitor, timelines, start, settled, checkpoint.state)
        checkpoint = Checkpoint(state, settled, "", checkpoint.review_from, checkpoint.doubted_until)
        start = periods.shift(settled, 1, cadence)
    if start <= last:
        seen = b"".join(
            timelines[s].between(start, periods.last_day(last, cadence)).values.tobytes() for s in monitor.inputs
        )
        if (tail := hashlib.sha256(seen).hexdigest()[:16]) != checkpoint.tail:
            # A partial count can only grow, so a rise means something here and a decline does not.
            drafts, _ = decide_span(monitor, timelines, start, last, checkpoint.state)
            decided += [replace(d, provisional=True) for d in drafts if d.is_rise]
            checkpoint = replace(checkpoint, tail=tail)
    return decided, checkpoint


def decide_span(
    monitor: Monitor,
    timelines: Mapping[Series, Timeline],
    start: date,
    last: date,
    state: State,
    *,
    every_period: bool = False,
) -> tuple[list[Decided], State]:
    """A weekly fallback leaves out the weeks that were reported day by day, unless `every_period` is asked for."""
    decided = []
    for first, until, detector in alike_spans(monitor.left_out, monitor.detector, start, last, monitor.cadence):
        own = monitor if detector is monitor.detector else replace(monitor, detector=detector)
        in_block, state = _decide_block(own, timelines, first, until, state, every_period=every_period)
        decided += in_block
    return decided, state


def _decide_block(
    monitor: Monitor, timelines: Mapping[Series, Timeline], start: date, last: date, state: State, *, every_period: bool
) -> tuple[list[Decided], State]:
    block, counts, to_decide = view(monitor, timelines, start, last)
    if every_period:
        to_decide = [True] * len(counts)
    if not any(to_decide):
        return [], state
    decisions, state = monitor.detector.decide(block, state)
    listed = zip(
        _periods(block.period(block.start), len(counts), monitor.cadence),
        counts.tolist(),
        decisions,
        to_decide,
        strict=True,
    )
    return [
        Decided(period, None if math.isnan(count) else count + 0.0, _storable(decision))
        for period, count, decision, is_wanted in listed
        if is_wanted
    ], state


@lru_cache(100)  # the monitors of a feed mostly decide the same ones
def _periods(first: date, number: int, cadence: Cadence) -> list[date]:
    return [periods.shift(first, step, cadence) for step in range(number)]


def _storable(decision: Decision) -> Decision:
    if decision.status == "skipped" and not decision.evidence:
        return decision
    score, threshold = _finite(decision.score), _finite(decision.threshold)
    return Decision(decision.status, decision.direction, score, threshold, decision.reason, _short(decision.evidence))


def _finite(number: float | None) -> float | None:
    if number is None:
        return None
    if not math.isfinite(number):
        raise ArithmeticError(f"the detector computed {number}")
    return float(number) + 0.0  # SQLite does not keep the sign of -0.0


def _short(evidence: Any) -> Any:
    """Six digits explain a decision as well as seventeen, in half the disk."""
    if isinstance(evidence, float):
        return float(f"{_finite(evidence):.6g}")
    if isinstance(evidence, dict):
        return {name: _short(value) for name, value in evidence.items()}
    return [_short(value) for value in evidence] if isinstance(evidence, list | tuple) else evidence

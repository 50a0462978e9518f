"""A monitor between runs, and what it does in one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from statsis.monitors.advance import Checkpoint, Decided
from statsis.monitors.plan import Monitor
from statsis.monitors.pools import Pools

Verdicts = Mapping[date, tuple[int, Decided]]
"""The last word on each period, be it a decision or a review, with its number in the monitor's chain."""
_NEVER_RUN = Checkpoint()


@dataclass(frozen=True)
class StoredMonitor:
    monitor_id: int
    monitor: Monitor
    checkpoint: Checkpoint
    length: int
    head: bytes

    def with_pools(self, pools: Pools) -> "StoredMonitor":
        monitor = self.monitor.with_pools(pools)
        return self if monitor is self.monitor else replace(self, monitor=monitor)


@dataclass(frozen=True)
class Step:
    """What one monitor did in one run: its decisions, and then its reviews."""

    stored: StoredMonitor
    decided: Sequence[Decided]
    checkpoint: Checkpoint

    @property
    def backfill(self) -> bool:
        return self.stored.checkpoint == _NEVER_RUN

    @property
    def settled(self) -> date:
        return self.checkpoint.decided_through or date.min

    def numbered(self) -> Iterator[tuple[int, Decided]]:
        return enumerate(self.decided, self.stored.length + 1)

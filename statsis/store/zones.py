"""The bands of the detectors that have zones, from their stored decisions."""

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from statsis import periods
from statsis.alerts.situations import Figures
from statsis.detectors import DETECTORS
from statsis.detectors.base import Decision, Detector
from statsis.periods import Cadence
from statsis.store import tables as t
from statsis.store.bulk import chunks


@dataclass(frozen=True)
class Bands:
    """A monitor's zones through time."""

    detector: type[Detector]
    cadence: Cadence
    decisions: Mapping[date, Decision]
    """The last word on each period, without those that were skipped. There is at least one."""
    settled_through: date | None = None
    """For a stored monitor, the last period that it has decided on a settled count."""

    def in_words(self, figures: Figures) -> str:
        """The zone of a week's or month's count; nothing if that period has no bands."""
        decision = self.decisions.get(periods.last_ended(min(self.decisions), figures.day, self.cadence))
        if decision is None:
            return ""
        zone = self.detector.zones[bisect_left(self.detector.zone_edges(decision), figures.full_week)]
        return f"{self.detector.zone_caption}: {zone}{'' if figures.is_settled else ' so far'}."


@dataclass(frozen=True)
class _ZonedMonitor:
    series_id: int
    detector: type[Detector]
    cadence: Cadence
    decided_through: date | None


def bands(connection: sa.Connection, since: Mapping[int, date]) -> dict[int, list[Bands]]:
    """By series: of each active monitor with zones that has decided the period that holds its day, or a later one."""
    d, found = t.decisions.c, defaultdict(list)
    query = sa.select(d.period, d.status, d.direction, d.score, d.threshold, d.evidence).order_by(d.number)
    for monitor_id, monitor in _zoned_monitors(connection, since).items():
        is_wanted = d.period > periods.shift(since[monitor.series_id], -1, monitor.cadence)
        last_words = {row.period: row for row in connection.execute(query.where(d.monitor_id == monitor_id, is_wanted))}
        decided = {
            period: Decision(row.status, row.direction, row.score, row.threshold, evidence=json.loads(row.evidence))
            for period, row in last_words.items()
            if row.status != "skipped"
        }
        if decided:
            found[monitor.series_id].append(Bands(monitor.detector, monitor.cadence, decided, monitor.decided_through))
    return found


def _zoned_monitors(connection: sa.Connection, series_ids: Collection[int]) -> dict[int, _ZonedMonitor]:
    """By id, in the order of the registry. The evidence of another version may not give edges, so it is left out."""
    m, names = t.monitors.c, [name for name, kind in DETECTORS.items() if kind.zones]
    query = sa.select(m.monitor_id, m.series_id, m.detector, m.version, m.cadence, m.decided_through)
    query = query.where(m.active, m.detector.in_(names))
    rows = [
        row for chunk in chunks(list(series_ids)) for row in connection.execute(query.where(m.series_id.in_(chunk)))
    ]
    return {
        row.monitor_id: _ZonedMonitor(row.series_id, DETECTORS[row.detector], row.cadence, row.decided_through)
        for row in sorted(rows, key=lambda row: (names.index(row.detector), row.monitor_id))
        if row.version == DETECTORS[row.detector].version
    }

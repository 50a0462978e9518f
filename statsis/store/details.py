"""What a chart shows of a series' decisions."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from statsis.detectors import DETECTORS
from statsis.periods import Cadence
from statsis.store import decisions, zones
from statsis.store import tables as t


@dataclass(frozen=True)
class Detail:
    confirming: Mapping[Cadence, Collection[date]]
    alarmed: Mapping[Cadence, Collection[date]]
    """The periods with an alarm that stands: of a calibrated detector, and of any."""
    bounds: Mapping[tuple[str, Cadence], Mapping[date, float]]
    """Of each detector whose threshold is a count."""
    is_deciding: Mapping[str, bool]
    """By detector: whether it could decide its latest period, by the day or on the roll-up."""
    bands: Sequence[zones.Bands] = ()
    """Of each detector with zones that has decided."""

    def quiet(self, alarming: Collection[str]) -> list[str]:
        return [name for name, decides in self.is_deciding.items() if decides and name not in alarming]

    def undecided(self, alarming: Collection[str]) -> list[str]:
        return [name for name, decides in self.is_deciding.items() if not decides and name not in alarming]


def of_series(connection: sa.Connection, series_id: int, since: date) -> Detail:
    m = t.monitors.c
    query = sa.select(m.monitor_id, m.detector, m.cadence).where(m.series_id == series_id, m.active)
    active = connection.execute(query.order_by(m.monitor_id)).all()
    verdicts = decisions.verdicts(connection, {monitor.monitor_id: since for monitor in active})
    confirming: dict[Cadence, set[date]] = defaultdict(set)
    alarmed: dict[Cadence, set[date]] = defaultdict(set)
    bounds: dict[tuple[str, Cadence], dict[date, float]] = {}
    is_deciding: dict[str, bool] = {}
    for monitor_id, name, cadence in active:
        detector, own = DETECTORS.get(name), {period: verdict for period, (_, verdict) in verdicts[monitor_id].items()}
        if not (own and detector and detector.reports_rises):
            continue
        rises = {period for period, verdict in own.items() if verdict.is_rise}
        alarmed[cadence] |= rises
        if detector.calibrated:
            confirming[cadence] |= rises
        limits = {period: v.decision.threshold for period, v in own.items() if v.decision.threshold is not None}
        if detector.threshold_is_count and limits:
            bounds[name, cadence] = limits
        is_deciding[name] = is_deciding.get(name, False) or own[max(own)].decision.status != "skipped"
    bands = zones.bands(connection, {series_id: since}).get(series_id, ())
    return Detail(confirming, alarmed, bounds, is_deciding, bands)

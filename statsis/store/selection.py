"""Which decisions a query is about."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from statsis.series import Series
from statsis.store import tables as t

Conditions = list[sa.ColumnElement[bool]]


@dataclass(frozen=True)
class Selection:
    """None means any."""

    places: Collection[str] | None = None
    diseases: Collection[str] | None = None
    detectors: Collection[str] | None = None
    monitor_id: int | None = None
    number: int | None = None
    since: date | None = None
    until: date | None = None
    status: str | None = None
    with_reviews: bool = False

    @property
    def is_every_chain(self) -> bool:
        return not self.of_monitors()

    def has(self, series: Series) -> bool:
        names = (series.place, self.places), (series.disease, self.diseases)
        return all(wanted is None or name in wanted for name, wanted in names)

    def of_monitors(self) -> Conditions:
        ids = None if self.monitor_id is None else [self.monitor_id]
        s, m = t.series.c, t.monitors.c
        pairs = (s.place, self.places), (s.disease, self.diseases), (m.detector, self.detectors), (m.monitor_id, ids)
        return [column.in_(wanted) for column, wanted in pairs if wanted is not None]

    def of_decisions(self) -> Conditions:
        d = t.decisions.c
        tests = {
            "number": d.number.__eq__,
            "since": d.period.__ge__,
            "until": d.period.__le__,
            "status": d.status.__eq__,
        }
        asked = [test(wanted) for name, test in tests.items() if (wanted := getattr(self, name)) is not None]
        return asked if self.with_reviews else [*asked, ~d.review]

"""Which revised counts are news."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from statsis.alerts.words import when
from statsis.detectors.base import number
from statsis.series import Series


@dataclass(frozen=True)
class Revision:
    series: Series
    period: date
    old_value: float
    new_value: float | None
    settled: bool
    behind_alarm: bool
    behind_confirmed: bool

    @property
    def change(self) -> float:
        return (self.new_value or 0) - self.old_value

    @property
    def words(self) -> str:
        change = "was removed" if self.new_value is None else f"became {number(self.new_value)}"
        alarm = ", a count behind an alarm" if self.behind_alarm else ""
        return f"{when(self.series, self.period, self.series.cadence)}: {number(self.old_value)} {change}{alarm}"


def worth_telling(revisions: Sequence[Revision]) -> list[Revision]:
    """Largest first. A count that was still open is expected to grow, so it is news only if it fell under an alarm."""
    latest = {(r.series, r.period): r for r in revisions if r.settled or (r.behind_alarm and r.change < 0)}
    return sorted(latest.values(), key=lambda revision: (revision.behind_alarm, abs(revision.change)), reverse=True)

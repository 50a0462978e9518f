"""Which alarms may confirm a rise, when a run has so many series that some always alarm by chance.

The rule extends e-BH: Wang and Ramdas, "False discovery rate control with e-values", Journal of the Royal Statistical
Society B 84 (2022). It changes no decision. An alarm that does not pass stays a signal.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from statsis.detectors import DETECTORS
from statsis.periods import Cadence

FALSE_SHARE = 0.1
SCREENED_DETECTORS = [name for name, kind in DETECTORS.items() if kind.calibrated and not kind.is_fixed_rule]


@dataclass(frozen=True)
class Candidate:
    """An alarm of one of `SCREENED_DETECTORS`."""

    monitor_id: int
    number: int
    series_id: int
    cadence: Cadence
    period: date
    evidence: float


def bars(candidates: Sequence[Candidate], watched: int) -> list[float]:
    """The evidence that each needs. Each period is judged by itself, so one long pull ends as many short ones would."""
    by_period: dict[tuple[Cadence, date], dict[int, float]] = defaultdict(dict)
    for candidate in candidates:
        of_series = by_period[candidate.cadence, candidate.period]
        of_series[candidate.series_id] = max(candidate.evidence, of_series.get(candidate.series_id, 0.0))
    found = {key: _bar(list(own.values()), watched) for key, own in by_period.items()}
    return [found[candidate.cadence, candidate.period] for candidate in candidates]


def _bar(evidence: Sequence[float], watched: int) -> float:
    """With no rise, evidence reaches `watched` in at most one series on average. When many rise, e-BH asks for less."""

    def bar(passing: int) -> float:
        return watched / max(FALSE_SHARE * passing, 1)

    strongest_first = enumerate(sorted(evidence, reverse=True), 1)
    return bar(max((passing for passing, weakest in strongest_first if weakest >= bar(passing)), default=0))

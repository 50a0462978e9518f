"""Score alarms of growth on real series, against what each series did next.

Each period is judged by the cases just after it against the cases just before it; it is in neither itself.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass

from statsis import periods
from statsis.libraries import np
from statsis.monitors.advance import Decided
from statsis.monitors.plan import Monitor
from statsis.monitors.view import rolled_up
from statsis.periods import Cadence
from statsis.series import Timeline, Unit
from statsis.stats.compiled import Flags, Floats

SURGE_RATIO = 1.3
SURGE_CASES = 140


@dataclass(frozen=True)
class Horizon:
    """In periods."""

    reach: int
    """How far before and after a period the cases are summed."""
    wave: int
    """The shortest run of surges that is a wave, and how early an alarm may come and still catch it."""
    warm_up: int


HORIZONS: dict[Cadence, Horizon] = {"day": Horizon(7, 7, 60), "week": Horizon(4, 3, 12), "month": Horizon(2, 2, 12)}


@dataclass(frozen=True)
class Tally:
    alarms: int = 0
    refuted: int = 0
    surges: int = 0
    surges_alarmed: int = 0
    waves: int = 0
    waves_caught: int = 0
    delay: int = 0
    """Summed over the waves that were caught."""

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def explanation(cadences: Sequence[Cadence]) -> str:
    """What the scores mean, for the cadences that were scored."""
    reach = " or ".join(periods.span(HORIZONS[cadence].reach, cadence) for cadence in cadences)
    wave = " or ".join(periods.span(HORIZONS[cadence].wave, cadence) for cadence in cadences)
    warm_up = " or ".join(periods.span(HORIZONS[cadence].warm_up, cadence) for cadence in cadences)
    units = " or ".join(f"{cadence}s" for cadence in cadences)
    return (
        f"An alarm is refuted if the {reach} after it have no more cases than those before it.\n"
        f"A surge is a period after which cases are up by {SURGE_RATIO - 1:.0%}, to {SURGE_CASES} or more. "
        f"A wave is {wave}\n"
        f"of surges in a row. The delay runs from a wave's start to its first alarm, in {units}.\n"
        f"A series' first {warm_up} are not scored, nor its last {reach}."
    )


def tally(counts: Floats, alarmed: Flags, cadence: Cadence = "day", unit: Unit = "count") -> Tally:
    """A period with a missing count within reach is not scored."""
    horizon = HORIZONS[cadence]
    scored = np.arange(horizon.warm_up, len(counts) - horizon.reach)
    if not scored.size:
        return Tally()
    sums = np.lib.stride_tricks.sliding_window_view(counts, horizon.reach).sum(axis=1)
    before, after = sums[scored - horizon.reach], sums[scored + 1]
    fired = alarmed[scored] & ~np.isnan(before + after)
    surge = (after >= SURGE_RATIO * before) & (after >= SURGE_CASES if unit == "count" else after > 0)
    runs = np.flatnonzero(np.diff(surge, prepend=False, append=False)).reshape(-1, 2).tolist()
    waves = [(first, stop) for first, stop in runs if stop - first >= horizon.wave]
    at = np.flatnonzero(fired)
    hits = [(first, at[(at >= first - horizon.wave) & (at < stop)]) for first, stop in waves]
    delays = [max(int(within[0]) - first, 0) for first, within in hits if within.size]
    totals = (fired, fired & (after <= before), surge, surge & fired)
    alarms, refuted, surges, surges_alarmed = (int(flags.sum()) for flags in totals)
    return Tally(alarms, refuted, surges, surges_alarmed, len(waves), len(delays), sum(delays))


def score(monitor: Monitor, decided: Iterable[Decided], timeline: Timeline) -> Tally:
    """A monitor's decisions, at its own cadence. Negative corrections count as no cases."""
    counts = timeline if monitor.cadence == timeline.cadence else rolled_up(monitor.series, timeline)
    alarmed = np.zeros(len(counts.values), dtype=bool)
    alarmed[[counts.index(d.period) for d in decided if d.decision.direction == "rise"]] = True
    return tally(counts.values.clip(min=0), alarmed, monitor.cadence, monitor.series.unit)

"""Run detectors over plain counts, for scoring."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

from statsis import periods
from statsis.detectors import DETECTORS, find
from statsis.detectors.base import Block, Decision, Detector
from statsis.errors import InputError
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Flags, Floats

FIRST_DAY = date(2012, 1, 2)
"""Any Monday would do."""


def decide(detector: Detector, counts: Floats, cadence: Cadence = "day", start: int = 0) -> list[Decision]:
    """The decisions from position `start` on, from a fresh state."""
    back = detector.look_back(cadence)
    values = np.concatenate((np.full(back, np.nan), counts))[start:]
    values.flags.writeable = False
    return detector.decide(Block(periods.shift(FIRST_DAY, start - back, cadence), cadence, values, back), {})[0]


def alarms(detector: Detector, counts: Floats, cadence: Cadence = "day", start: int = 0) -> Flags:
    """The periods from position `start` on in which the detector reports a rise."""
    return np.array([decision.direction == "rise" for decision in decide(detector, counts, cadence, start)])


def single_series_detectors(names: Sequence[str] | None) -> list[type[Detector]]:
    """Those named, or else all that can report a rise in one series."""
    if not names:
        return [kind for kind in DETECTORS.values() if kind.reports_rises and not kind.over_group]
    kinds = list(dict.fromkeys(map(find, names)))
    if over_group := [kind.name for kind in kinds if kind.over_group]:
        raise InputError(f"{over_group[0]} watches a group of places, and only single series can be scored")
    return kinds

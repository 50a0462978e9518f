"""What is usual for a series, and when its counts are near that again."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median

import numpy as np

from statsis.alerts.counts import WeeklyCounts
from statsis.stats.compiled import Floats

LOOK_BACKS = (8, 26, 52)
"""In weeks. An earlier wave can fill one of them, but seldom all."""
FOOT_WEEKS = 3
NOISE_SDS = 2.5
LEVEL_SHARE = 0.25
"""How far the quarters of a stretch may differ, if it is to count as level."""


@dataclass(frozen=True)
class Usual:
    count: float
    """In a week."""
    noise: float
    """How far above that an ordinary week can be."""

    @property
    def ordinary(self) -> float:
        """The most that is within the noise."""
        return self.count + self.noise

    @property
    def ceiling(self) -> float:
        """The most that is near usual after a wave of any size."""
        return max(self.ordinary, 2 * self.count)

    def near(self, peak: float | Floats) -> Floats:
        """The most that is near usual: within the noise, or at most double with two thirds of the rise given back."""
        return np.maximum(self.ordinary, np.minimum(2 * self.count, self.count + (peak - self.count) / 3))


def usual_before(counts: WeeklyCounts, first_day: date, since: date | None = None) -> Usual:
    """The level before the climb that a detector noticed on `first_day`. Weeks that end before `since` do not count."""
    start = counts.position(first_day)
    most = max(LOOK_BACKS) if since is None else min(max(LOOK_BACKS), max((first_day - since).days // 7, 0) + 1)
    weeks = _known(counts.weeks_before(start, most)) or _known(counts.full_week[: max(start, 1)])[::-1]
    weeks = weeks or _known(counts.full_week)[:1]
    while len(weeks) > 1 and weeks[0] > weeks[1]:  # detectors fire late
        del weeks[0]
    level = min(median(weeks[:number]) for number in LOOK_BACKS)
    at_alarm = counts.full_week[max(start, 0) : max(start, 0) + counts.week]
    if level >= max(_known(at_alarm), default=np.inf):  # it rises from a trough between two waves
        level = min(level, median(weeks[:FOOT_WEEKS]))
    return usual_at(counts, level, counts.weeks_before(start, max(LOOK_BACKS)))


def usual_at(counts: WeeklyCounts, level: float, earlier: Floats) -> Usual:
    """Noise is chance, or what earlier weeks show from one to the next, which a wave among them hardly changes."""
    weeks = _known(earlier)
    steps = [2 * abs(a - b) / (a + b) for a, b in pairwise(weeks) if a + b > 0]
    spread = level * median(steps or [0]) * 1.4826 / 2**0.5
    one_case = 1.0
    if counts.series.unit == "rate":  # only where there are zeros does the smallest rate show what one case is
        one_case = min((week for week in weeks if week > 0), default=0.0) if 0 in weeks else 0.0
    chance = (one_case * (level + one_case)) ** 0.5
    return Usual(level, max(NOISE_SDS * chance, min(NOISE_SDS * spread, level)))


def steady_level(counts: WeeklyCounts, position: int, length: int) -> Usual | None:
    """The level of that many weeks up to this position, if they had one: if their quarters are alike."""
    weeks, quarter = counts.weeks_before(position + 1, length), length // 4
    quarters = [_known(weeks[start : start + quarter]) for start in range(0, length, quarter)]
    if min(map(len, quarters)) <= quarter / 2:
        return None
    medians, known = [median(part) for part in quarters], _known(weeks)
    level = usual_at(counts, median(known), weeks)
    if counts.plainly_more(max(medians), min(medians), LEVEL_SHARE) or abs(known[0] - level.count) > level.noise:
        return None
    return level


def _known(values: Floats) -> list[float]:
    known: list[float] = values[~np.isnan(values)].tolist()
    return known

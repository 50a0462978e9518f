"""What is usual for a series, and when its counts are near that again."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from statistics import median

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.libraries import np
from statsis.stats.compiled import Floats

NOISE_SDS = 2.5
LEVEL_SHARE = 0.25
"""How far the quarters of a stretch may differ, if it is to count as level."""


@dataclass(frozen=True)
class Usual:
    count: float
    """In a window: a week, or a month."""
    noise: float
    """How far above that an ordinary window can be."""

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


NO_CASE = Usual(0.0, 0.0)
"""What is usual for a disease of which one case is an outbreak."""


def usual_before(counts: WindowCounts, first_day: date, since: date | None = None) -> Usual:
    """The level before the climb that a detector noticed on `first_day`. What ends before `since` does not count."""
    start, scale = counts.position(first_day), counts.scale
    most = longest = max(scale.usual_look_backs)
    if since:
        most = min(longest, max(periods.steps_between(since, first_day, scale.window), 0) + 1)
    windows = _known(counts.windows_before(start, most)) or _known(counts.full_window[: max(start, 1)])[::-1]
    windows = windows or _known(counts.full_window)[:1]
    while len(windows) > 1 and windows[0] > windows[1]:  # detectors fire late
        del windows[0]
    level = min(median(windows[:number]) for number in scale.usual_look_backs)
    at_alarm = counts.full_window[max(start, 0) : max(start, 0) + counts.width]
    if level >= max(_known(at_alarm), default=np.inf):  # it rises from a trough between two waves
        level = min(level, median(windows[: scale.foot]))
    return usual_at(counts, level, counts.windows_before(start, longest))


def usual_at(counts: WindowCounts, level: float, earlier: Floats) -> Usual:
    """Noise is chance, or what earlier windows show from one to the next, which a wave among them hardly changes."""
    windows = _known(earlier)
    steps = [2 * abs(a - b) / (a + b) for a, b in pairwise(windows) if a + b > 0]
    spread = level * median(steps or [0]) * 1.4826 / 2**0.5
    one_case = 1.0
    if counts.series.unit == "rate":  # only where there are zeros does the smallest rate show what one case is
        one_case = min((rate for rate in windows if rate > 0), default=0.0) if 0 in windows else 0.0
    chance = (one_case * (level + one_case)) ** 0.5
    return Usual(level, max(NOISE_SDS * chance, min(NOISE_SDS * spread, level)))


def steady_level(counts: WindowCounts, position: int, length: int) -> Usual | None:
    """The level of that many windows up to this position, if they had one: if their quarters are alike."""
    windows, quarter = counts.windows_before(position + 1, length), length // 4
    quarters = [_known(windows[start : start + quarter]) for start in range(0, length, quarter)]
    if min(map(len, quarters)) <= quarter / 2:
        return None
    medians, known = [median(part) for part in quarters], _known(windows)
    level = usual_at(counts, median(known), windows)
    if counts.plainly_more(max(medians), min(medians), LEVEL_SHARE) or abs(known[0] - level.count) > level.noise:
        return None
    return level


def _known(values: Floats) -> list[float]:
    known: list[float] = values[~np.isnan(values)].tolist()
    return known

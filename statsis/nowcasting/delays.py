"""A chain ladder: how much of a period's count arrives at each lag, as it was known after each release.

It is kept as each lag's *arrival*: the share of the count so far that came at that lag. Unlike a growth factor, that
is defined where nothing had come before, and it is negative where counts fall.
"""

from __future__ import annotations

from typing import NamedTuple

from statsis.libraries import np
from statsis.nowcasting.settings import Settings
from statsis.stats.compiled import Flags, Floats, kernel

TINY = 1e-9
FIRST_LATE_LAG = 4
PLAINLY = 2.5
"""In standard deviations."""
TELLING_COUNT = 20.0
"""A count well under this says little about how uneven a lag is."""


class Delays(NamedTuple):
    common: Floats
    """By release and lag: the arrival over all weekdays."""
    arrivals: Floats
    """By release, weekday of report and lag. A release's weekday is its row, modulo the cycle."""
    unevenness: Floats
    """By release and lag: the variance of the arrival from period to period, beyond that of chance."""


class Completeness(NamedTuple):
    """A count so far has the mean `share` N and the variance `by_chance` N + `uneven` N^2, for a final count of N."""

    share: Floats
    by_chance: Floats
    uneven: Floats


@kernel
def steps_of(triangle: Floats, lags: int, teaches: Flags) -> Floats:
    """By release and lag: what was added, and the count after that. Both are 0 where there is nothing to learn."""
    steps = np.zeros((2, len(triangle), lags))
    for r in range(1, len(triangle)):
        for d in range(1, lags):
            before, after = triangle[r - 1, d - 1], triangle[r, d]
            if teaches[r] and before >= 0 and after >= 0:
                steps[0, r, d], steps[1, r, d] = after - before, after
    return steps


def backlogs(steps: Floats, start_up: float) -> Floats:
    """For each release, how many times too much it brought to be taken at its word; 1 for most.

    When reporting begins, as in a new outbreak, the first releases bring cases of every age. Those would teach that
    nearly everything is yet to come. So at first the later lags may bring no more than if all delays were as likely.
    """
    added, counted = steps[:, :, FIRST_LATE_LAG:]
    if_all_alike = (counted / (np.arange(counted.shape[1]) + FIRST_LATE_LAG + 1)).sum(axis=1)
    excess = np.maximum(added.sum(axis=1) / (if_all_alike + 1), 1)
    age = np.cumsum(np.maximum.accumulate(steps[0].any(axis=1)))
    found: Floats = excess ** (1 / (1 + (age / start_up) ** 4))
    return found


def without_backlogs(steps: Floats, backlog: Floats) -> Floats:
    """A large count that comes all at once is left whole: it shows the lag before which a feed publishes nothing."""
    added, counted = steps
    is_first_figure = (added == counted) & (counted >= TELLING_COUNT)
    return np.array([np.where(is_first_figure, added, added / backlog[:, None]), counted])


@kernel
def learn(steps: Floats, feed: Delays, borrows: bool, settings: Settings) -> Delays:
    """One pass over the releases. A series that `borrows` is drawn towards its `feed`.

    A feed does not read that argument. Each of its lags is drawn towards a part of the lag before.
    """
    _, releases, lags = steps.shape
    cycle = settings.cycle
    common, arrivals = np.zeros((releases, lags)), np.zeros((releases, cycle, lags))
    unevenness = np.zeros((releases, lags))
    added, counted, excess, seen = np.zeros(lags), np.zeros(lags), np.zeros(lags), np.zeros(lags)
    added_on, counted_on = np.zeros((cycle, lags)), np.zeros((cycle, lags))
    fade, weekly_fade = 0.5 ** (1 / settings.delay_half_life), 0.5 ** (cycle / settings.weekday_half_life)

    for r in range(1, releases):
        today = r % cycle
        for d in range(1, lags):
            new, count = steps[0, r, d], steps[1, r, d]
            if count > 0 or new != 0:
                size = max(count, count - new)
                weight = 1 / (1 + size / settings.saturation)
                if counted[d] > 0:
                    expected = arrivals[r - 1, today, d]
                    surprise = ((new - expected * count) ** 2 - count * chance(expected)) / size**2
                    telling = (size / (size + TELLING_COUNT)) ** 2
                    excess[d], seen[d] = fade * excess[d] + telling * surprise, fade * seen[d] + telling
                added[d], counted[d] = fade * added[d] + weight * new, fade * counted[d] + weight * count
                added_on[today, d] = weekly_fade * added_on[today, d] + weight * new
                counted_on[today, d] = weekly_fade * counted_on[today, d] + weight * count

        trust = _trust(added, counted, feed.common[r]) if borrows else 0.0
        for d in range(1, lags):
            if borrows:
                common[r, d] = _shrunk(added[d], counted[d], feed.common[r, d], trust * settings.feed_weight + TINY)
            elif d == 1 or (counted[d] > 0 and added[d] == counted[d]):  # nothing ever comes sooner
                common[r, d] = _shrunk(added[d], counted[d], 0.0, TINY)
            else:
                tail = settings.tail_decay * max(common[r, d - 1], 0.0) if d < lags - 1 else 0.0
                common[r, d] = _shrunk(added[d], counted[d], tail, settings.tail_weight)
            at_first = settings.unevenness * chance(common[r, d]) + common[r, d] ** 2 * (counted[d] == 0) / 4
            unevenness[r, d] = _shrunk(max(excess[d], 0.0), seen[d], at_first, settings.unevenness_weight)

        if cycle == 1:
            arrivals[r, 0] = common[r]
            continue
        for day in range(cycle):
            pace = 1.0 if borrows else _pace(added_on[day], counted_on[day], common[r])
            for d in range(1, lags):
                if common[r, d] >= 1:
                    alike = 1.0
                elif borrows:
                    size = min(abs(common[r, d]) / (abs(feed.common[r, d]) + TINY), 1.0)
                    alike = common[r, d] + size * (feed.arrivals[r, day, d] - feed.common[r, d])
                else:
                    alike = pace * common[r, d] / (1 + (pace - 1) * max(common[r, d], 0.0))
                arrivals[r, day, d] = _shrunk(added_on[day, d], counted_on[day, d], alike, settings.weekday_weight)
    return Delays(common, arrivals, unevenness)


@kernel
def completeness(arrivals: Floats, unevenness: Floats) -> Completeness:
    """By a period's weekday and its lag. It works back from the last lag, at which everything has come."""
    cycle, lags = arrivals.shape
    share, by_chance, uneven = np.ones((cycle, lags)), np.zeros((cycle, lags)), np.zeros((cycle, lags))
    for weekday in range(cycle):
        for d in range(lags - 1, 0, -1):
            arrival, after = arrivals[(weekday + d) % cycle, d], share[weekday, d]
            share[weekday, d - 1] = (1 - arrival) * after
            by_chance[weekday, d - 1] = (1 - arrival) ** 2 * by_chance[weekday, d] + chance(arrival) * after
            uneven[weekday, d - 1] = (1 - arrival) ** 2 * uneven[weekday, d] + unevenness[d] * after**2
    return Completeness(share, by_chance, uneven)


@kernel
def _trust(added: Floats, counted: Floats, of_feed: Floats) -> float:
    """From 1 down to 0, as a series' cases come plainly sooner or later than its feed's."""
    difference, variance = 0.0, 1.0
    for d in range(1, len(added)):
        difference += added[d] - of_feed[d] * counted[d]
        variance += chance(of_feed[d]) * counted[d]
    return 1 / (1 + (difference**2 / variance / PLAINLY**2) ** 4)


@kernel
def chance(arrival: float) -> float:
    """The binomial variance of an arrival, for one case."""
    return abs(arrival) * (1 - max(arrival, 0.0))


@kernel
def _shrunk(total: float, weight: float, prior: float, prior_weight: float) -> float:
    return min(max((total + prior * prior_weight) / (weight + prior_weight), -1.0), 1.0)


@kernel
def _pace(added: Floats, counted: Floats, common: Floats) -> float:
    """How much one weekday brings, over all lags, as a multiple of an ordinary day."""
    came, expected = 3.0, 3.0
    for d in range(1, len(common)):
        if 0 < common[d] < 1:
            came, expected = came + max(added[d], 0.0), expected + common[d] * counted[d]
    return came / expected

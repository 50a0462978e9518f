"""The nowcast of a feed's series: first the delays that they share, then each series by itself."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache

from statsis import periods
from statsis.libraries import np, special
from statsis.nowcasting import delays, releases, spread, trend
from statsis.nowcasting.delays import Delays
from statsis.nowcasting.releases import Activity, Releases
from statsis.nowcasting.settings import SETTINGS, Settings
from statsis.nowcasting.triangle import Layout
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints

LEVELS = {"q025": 0.025, "q10": 0.1, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q90": 0.9, "q975": 0.975}


@dataclass(frozen=True, eq=False)
class Nowcast:
    """For each period from `first` to the one that holds the day of the nowcast."""

    first: date
    cadence: Cadence
    reported: Floats
    quantiles: Floats
    """Of the final count; a column for each of `LEVELS`."""
    share: Floats
    """How much of the final count should have come in."""
    releases: int
    """How many taught its feed's delays."""

    def quantile(self, level: str) -> Floats:
        return self.quantiles[:, list(LEVELS).index(level)]

    @property
    def is_learnt(self) -> bool:
        return self.releases >= SETTINGS[self.cadence].least_releases


@dataclass(frozen=True, eq=False)
class FeedDelays:
    layout: Layout
    releases: Releases
    backlogs: Floats
    delays: Delays
    can_fall: bool
    taught: Ints
    """The releases that brought anything, and were not out of the ordinary."""

    @property
    def shares(self) -> Floats:
        """By lag: how much of the final count has come in, on an average day of release."""
        cycle, lags = self.delays.arrivals.shape[1:]
        share = delays.completeness(self.delays.arrivals[-1], self.delays.unevenness[-1]).share
        weekdays, lag = np.unique(np.r_[self.taught[-cycle:], len(self.backlogs) - 1] % cycle), np.arange(lags - 1)
        return np.array(share[(weekdays[:, None] - lag) % cycle, lag].mean(axis=0), dtype=np.float64)


def delays_of_feed(layout: Layout, triangles: Iterable[Floats]) -> FeedDelays:
    """The triangles may come a few at a time: none is kept."""
    settings, lags, rows = SETTINGS[layout.cadence], layout.max_delay + 2, len(layout.cutoffs)
    activity, steps = np.zeros((len(Activity._fields), rows)), np.zeros((2, rows, lags))
    for triangle in triangles:
        own = releases.activity_of(triangle)
        _, teaches = releases.releases_of_series(Activity(*own))
        activity += own
        steps += delays.steps_of(triangle, lags, teaches)
    whole = Activity(*activity)
    found = releases.releases_of_feed(whole, settings.cycle)
    steps[:, ~found.teaches] = 0
    no_other = Delays(np.zeros((0, 0)), np.zeros((0, 0, 0)), np.zeros((0, 0)))
    backlogs = delays.backlogs(steps, settings.start_up)
    learnt = delays.learn(delays.without_backlogs(steps, backlogs), no_other, False, settings)
    can_fall, taught = bool(whole.removed[found.teaches].any()), np.flatnonzero(found.teaches & (whole.changed > 0))
    return FeedDelays(layout, found, backlogs, learnt, can_fall, taught)


def nowcasts(feed: FeedDelays, triangle: Floats, spans: Iterable[int]) -> list[Nowcast]:
    """For each span, of the sum of so many periods that end with each one."""
    layout, settings = feed.layout, SETTINGS[feed.layout.cadence]
    lags = layout.max_delay + 2
    rewrites, teaches = releases.releases_of_series(Activity(*releases.activity_of(triangle)))
    rewrites, teaches = rewrites | feed.releases.rewrites, teaches & feed.releases.teaches
    steps = delays.without_backlogs(delays.steps_of(triangle, lags, teaches), feed.backlogs)
    learnt = delays.learn(steps, feed.delays, True, settings)
    estimates = trend.estimate(triangle, feed.releases.missed, learnt, settings)
    first, found = periods.shift(layout.last, -layout.max_delay, layout.cadence), []
    for span in spans:
        final, apart, deviations, reported, shares = (
            spread.sums(values, triangle, span, lags)
            for values in (estimates.final, estimates.variance, np.sqrt(estimates.variance), triangle, estimates.share)
        )
        variance = apart + settings.correlation * (deviations**2 - apart)
        deviation = np.sqrt(variance[-1]) * spread.scales(final, variance, rewrites, settings)
        quantiles = _quantiles(final[-1], deviation, np.zeros(lags) if feed.can_fall else reported[-1], settings)
        if not (reported[-1] % 1 > 0).any():
            quantiles = np.round(quantiles)
        parts = (np.nan_to_num(part[layout.max_delay :: -1]) for part in (reported[-1], quantiles, shares[-1] / span))
        so_far, quantiles, share = parts
        found.append(Nowcast(first, layout.cadence, so_far, quantiles, share, len(feed.taught)))
    return found


def _quantiles(final: Floats, deviation: Floats, least: Floats, settings: Settings) -> Floats:
    """Skewed like a log-normal, but with an upper tail that grows no faster than a square."""
    steps = settings.width * deviation[:, None] * _student(settings.degrees_of_freedom)
    bend = settings.skew / (final + 1)[:, None]
    ratio = bend * steps
    skewed = np.where(ratio < 0, np.expm1(np.minimum(ratio, 0)) / bend, steps * (1 + np.minimum(ratio, 4) / 2))
    return np.maximum(final[:, None] + skewed, least[:, None])


@cache
def _student(degrees_of_freedom: float) -> Floats:
    return np.array(special.stdtrit(degrees_of_freedom, list(LEVELS.values())))

"""The Moving Epidemic Method: has the season's epidemic begun, and how intense is it (Vega et al.)."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from statistics import NormalDist
from typing import ClassVar, NamedTuple, Self

from pydantic import Field, model_validator

from statsis.detectors.base import Block, Decision, Detector, State, above, number
from statsis.detectors.numbered_weeks import numbered_years, position_of_week
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints

FEWEST_SEASONS = 2
"""What three years are sure to hold whole, in whichever week they begin."""
SHORTEST_SEASON = 12
MOST_SPARE_YEARS = 40
KNOWN_SHARE = 0.75
"""Of its weeks, for a season to be used."""
POOLED_VALUES = 30
"""About how many values a threshold rests on, shared equally among the seasons."""
INTENSITY_LEVELS = (0.4, 0.9, 0.975)
POST_EPIDEMIC = "post_epidemic"
"""The name in the evidence of the one threshold that is no edge of a zone. Charts draw it as a line."""


class Phases(NamedTuple):
    """The values of one season, split at its epidemic."""

    before: Floats
    during: Floats
    after: Floats


class Thresholds(NamedTuple):
    epidemic: float
    post_epidemic: float
    medium: float
    high: float
    very_high: float


class Mem(Detector):
    """Thresholds from the highest weeks before, during and after the epidemic of each past season.

    The score is the count and the threshold the epidemic threshold.

    An example on invented counts. Four years with a wave in February, and then the start of a fifth:

    >>> import pandas as pd
    >>> import statsis
    >>> year = [10, 12, 15, 20, 60, 150, 240, 200, 110, 50, 20] + [8, 10] * 20 + [9]
    >>> cases = year * 4 + year[:6]
    >>> counts = pd.Series(cases, pd.date_range("2020-01-06", periods=len(cases), freq="7D"))
    >>> decisions = statsis.detect(counts, "mem")
    >>> decisions.status.tail(4).tolist()
    ['quiet', 'alarm', 'alarm', 'alarm']
    >>> print(decisions.reason.iloc[-1])
    150 cases; above the epidemic threshold of 17, at medium intensity

    Vega and others, "Influenza surveillance in Europe: establishing epidemic thresholds by the Moving Epidemic
    Method", Influenza and Other Respiratory Viruses 7 (2013); and, for intensity, the same journal, 9 (2015).
    """

    name: ClassVar[str] = "mem"
    good_for: ClassVar[str] = "The start and intensity of an influenza season; runs only when named"
    cadences: ClassVar[tuple[Cadence, ...]] = ("week",)
    takes_rates: ClassVar[bool] = True
    threshold_is_count: ClassVar[bool] = True
    on_request: ClassVar[bool] = True
    gaps_count_as_history: ClassVar[bool] = True
    zones: ClassVar[tuple[str, ...]] = ("baseline", "low", "medium", "high", "very high")
    zone_caption: ClassVar[str] = "MEM intensity"

    first_week: int = Field(40, ge=1, le=52, description="The week in which a season begins")
    last_week: int = Field(20, ge=1, le=53, description="The last week of a season, in the same year or the next")
    years: int = Field(10, ge=3, le=10, description="The past seasons to use, or as many as there are")
    spare_years: int = Field(
        2, ge=0, le=MOST_SPARE_YEARS, description="How much further back to look, for seasons that cannot be used"
    )
    slope: float = Field(
        2.8, ge=0.1, le=10, description="The percentage of a season's total that a week must add to its epidemic"
    )
    confidence: float = Field(
        0.95, ge=0.5, le=0.9999, description="The one-sided level of the epidemic and post-epidemic thresholds"
    )

    @model_validator(mode="after")
    def _season_is_long_enough(self) -> Self:
        if (min(self.last_week, 52) - self.first_week) % 52 + 1 < SHORTEST_SEASON:
            raise ValueError(
                f"first_week {self.first_week} to last_week {self.last_week} is under {SHORTEST_SEASON} weeks; "
                "a season must hold the quiet weeks on both sides of its epidemic"
            )
        return self

    @classmethod
    def zone_edges(cls, decision: Decision) -> tuple[float, ...]:
        """An intensity threshold under the epidemic one is raised to it, which leaves the zone below it empty."""
        assert decision.threshold is not None
        intensities = (decision.evidence[name] for name in ("medium", "high", "very_high"))
        return tuple(accumulate((decision.threshold, *intensities), max))

    def with_more_years(self, years: int) -> Self:
        """It looks further back, and still uses at most `years` seasons."""
        return type(self)(**{**self.model_dump(), "spare_years": min(self.spare_years + years, MOST_SPARE_YEARS)})

    def look_back(self, cadence: Cadence) -> int:
        # The latest season that has ended may have done so a year ago.
        return 53 * (self.years + self.spare_years + 1)

    def needs(self, cadence: Cadence) -> int:
        return 3 * 52

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        seasons = self._seasons(block)
        phases = [self._phases(block.values[season.start : season.stop]) for season in seasons]
        ends = [season.stop for season in seasons]

        @cache
        def fit_after(ended: int) -> tuple[int, Thresholds | None]:
            within_reach = phases[:ended][-(self.years + self.spare_years) :]
            used = [season for season in within_reach if season is not None][-self.years :]
            return len(used), thresholds(used, self.confidence) if len(used) >= FEWEST_SEASONS else None

        decisions = []
        for position in positions.tolist():
            used, fitted = fit_after(bisect_right(ends, position))
            if fitted is None:
                reason = f"needs {FEWEST_SEASONS} past seasons with cases and most of their weeks, has {used}"
                decisions.append(Decision.skipped(reason))
            else:
                decisions.append(self._week(block, float(block.values[position]), fitted))
        return decisions, state

    def _seasons(self, block: Block) -> list[range]:
        """The positions of each season that lies wholly in the block, oldest first."""
        years, seasons = numbered_years(block), []
        for year, weeks in years.items():
            last_year = year if self.first_week <= self.last_week else year + 1
            if last_year in years:
                first = position_of_week(weeks, self.first_week)
                last = position_of_week(years[last_year], self.last_week)
                if first >= 0 and last < len(block.values):
                    seasons.append(range(first, last + 1))
        return seasons

    def _phases(self, season: Floats) -> Phases | None:
        """None for a season that cannot be used."""
        known = season[~np.isnan(season)]
        if len(known) < KNOWN_SHARE * len(season) or not known.any():
            return None
        return split_at_epidemic(known, self.slope)

    def _week(self, block: Block, count: float, fitted: Thresholds) -> Decision:
        # To the six digits that are stored, so that the reason names the zone that a stored decision gives.
        evidence = {name: float(f"{value:.6g}") for name, value in fitted._asdict().items() if name != "epidemic"}
        quiet = Decision("quiet", None, count, fitted.epidemic, "", evidence)
        if count <= fitted.epidemic:
            return quiet
        intensity = self.zones[bisect_left(self.zone_edges(quiet), count)]
        reason = (
            f"{block.amount(count)}; {above(count, fitted.epidemic)} the epidemic threshold of "
            f"{number(fitted.epidemic)}, at {intensity} intensity"
        )
        return Decision("alarm", "rise", count, fitted.epidemic, reason, evidence)


def split_at_epidemic(season: Floats, slope: float) -> Phases:
    """The epidemic is the richest run of weeks, lengthened until one more would add under `slope` percent.

    >>> split_at_epidemic(np.array([1.0] * 9 + [30, 90, 200, 90, 30] + [2] * 9), 2.8).during.tolist()
    [30.0, 90.0, 200.0, 90.0, 30.0]
    """
    running = np.r_[0, np.cumsum(season)]
    sums_by_length = [running[length:] - running[: len(running) - length] for length in range(len(running))]
    # The paper's MAP curve: the maximum accumulated percentage, for each length from 0.
    percentages = 100 * np.array([sums.max() for sums in sums_by_length]) / running[-1]
    adds_little = np.diff(_smoother(len(percentages)) @ percentages) < slope
    length = max(int(adds_little.argmax()), 1) if adds_little.any() else len(season)
    start = int(sums_by_length[length].argmax())
    return Phases(season[:start], season[start : start + length], season[start + length :])


@cache
def _smoother(points: int) -> Floats:
    """The matrix of a local linear regression on evenly spaced points, with a Gaussian kernel of SD 1."""
    distances = np.arange(points) - np.arange(points)[:, None]
    kernel = np.exp(-0.5 * distances**2)
    first, second = ((kernel * distances**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - distances * first)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def thresholds(seasons: Sequence[Phases], confidence: float) -> Thresholds:
    """From two seasons or more, each with cases."""
    each = round(POOLED_VALUES / len(seasons))
    before, during, after = (
        np.concatenate([np.sort(values)[-each:] for values in phase]) for phase in zip(*seasons, strict=True)
    )
    # Epidemics that reach the ends of their seasons leave too few weeks for a standard deviation.
    outside = np.r_[before, after] if len(before) + len(after) > 1 else during
    epidemic, post_epidemic = (
        _normal_quantile(values if len(values) > 1 else outside, confidence) for values in (before, after)
    )
    peak = float(during.max())
    logs = np.log(during[during > 0] / peak)
    medium, high, very_high = (peak * float(np.exp(_normal_quantile(logs, level))) for level in INTENSITY_LEVELS)
    return Thresholds(epidemic, post_epidemic, medium, high, very_high)


def _normal_quantile(values: Floats, level: float) -> float:
    """Measured from the least value, so that equal values give exactly that value back."""
    least = values.min()
    excess = values - least
    return float(least + excess.mean() + NormalDist().inv_cdf(level) * excess.std(ddof=1))

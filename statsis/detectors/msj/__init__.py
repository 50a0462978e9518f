"""Markov switching with jumps: is the series in an outbreak, as opposed to a lone spike (Lu, Zeng and Chen)."""

from __future__ import annotations

import math
import zlib
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from statsis import periods
from statsis.detectors.base import Block, Decision, Detector, State, number
from statsis.detectors.msj import switching
from statsis.libraries import np
from statsis.periods import Cadence
from statsis.stats.compiled import Floats, Ints, kernel
from statsis.stats.spread import LARGEST, least_spread, trimmed_mean

YEARS = 3
COVARIATE_VARIANCE = 25.0
"""The prior variance of a covariate's effect, in units of noise for each standard deviation of the covariate."""
FURTHEST = 1e6
"""In units of noise. Beyond it, the regression would lose its precision."""
CLEAR_SIZE = 0.25
"""A reason states the outbreak's size only if half of its draws are within this share of it."""
_MEDIAN, _MEAN = 0.5, 0.0


class _Settings(NamedTuple):
    is_rate: bool
    window: int
    needs: int
    least_size: float
    least_noises: float
    sweeps: int
    burn_in: int
    seed: int


class _Calendar(NamedTuple):
    year: int
    reach: int
    """How many periods on each side equation 14 averages over."""
    cycle: int
    """The periods in a week."""


_CALENDARS: dict[Cadence, _Calendar] = {"day": _Calendar(365, 3, 7), "week": _Calendar(52, 1, 1)}


class Msj(Detector):
    """A quiet or outbreak hidden state over a seasonal baseline, with jumps that take up lone spikes.

    The score is the probability that the period is in the outbreak state, by Gibbs sampling on the last
    `window` periods. It alarms above 1 - `alpha`, and then estimates the outbreak's size.

    Lu, Zeng and Chen, "Markov switching models for disease outbreak detection".
    """

    name: ClassVar[str] = "msj"
    good_for: ClassVar[str] = "Sustained excess and its size, ignoring one-off spikes; takes covariates"
    takes_rates: ClassVar[bool] = True

    alpha: float = Field(0.05, gt=0, le=0.5, description="Alarm when the probability of no outbreak is under this")
    window: int = Field(112, ge=20, le=1100, description="How many periods the model is fitted to")
    least_size: float = Field(
        0.05, ge=0, le=10, description="The smallest outbreak of interest, as a share of the baseline's mean"
    )
    least_noises: float = Field(
        1.0, ge=0, le=10, description="The smallest outbreak of interest, in standard deviations of the noise"
    )
    covariates: tuple[str, ...] = Field((), max_length=10, description="The names of other series to control for")
    sweeps: int = Field(200, ge=10, le=20_000, description="Gibbs sweeps for each decision")
    burn_in: int = Field(50, ge=0, le=10_000, description="How many of the first sweeps are discarded")
    seed: int = Field(0, ge=0, description="Another seed gives other random draws")

    @field_validator("covariates", mode="before")
    @classmethod
    def _one_or_many(cls, names: Any) -> Any:
        return (names,) if isinstance(names, str) else names

    @field_validator("covariates")
    @classmethod
    def _distinct(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(names)) < len(names) or not all(name.strip() for name in names):
            raise ValueError("each covariate needs a name, and only once")
        return names

    @model_validator(mode="after")
    def _keeps_some_sweeps(self) -> Self:
        if self.burn_in >= self.sweeps:
            raise ValueError(f"burn_in ({self.burn_in}) must be less than sweeps ({self.sweeps})")
        return self

    @classmethod
    def defaults(cls, cadence: Cadence, disease: str) -> dict[str, Any]:
        return {"window": 112 if cadence == "day" else 52}

    def covariate_names(self) -> tuple[str, ...]:
        return self.covariates

    def look_back(self, cadence: Cadence) -> int:
        calendar = _CALENDARS[cadence]
        return self.window - 1 + YEARS * calendar.year + calendar.reach

    def needs(self, cadence: Cadence) -> int:
        return min(self.window - 1, 28 if cadence == "day" else 13)

    def judge(self, block: Block, positions: Ints, state: State) -> tuple[list[Decision], State]:
        if absent := [name for name in self.covariates if name not in block.others]:
            return [Decision.skipped(f'the covariate "{absent[0]}" was not supplied')] * len(positions), state
        calendar = _CALENDARS[block.cadence]
        covariates = np.empty((len(self.covariates), len(block.values)))
        for row, name in zip(covariates, self.covariates, strict=True):
            np.minimum(block.others[name], LARGEST, out=row)
        chain = np.array(state["chain"]) if state else switching.first_chain(calendar.cycle - 1 + len(covariates))
        # alpha is left out, so that it moves the threshold and not the scores.
        seed = zlib.crc32(self.model_dump_json(exclude={"alpha"}).encode())
        settings = _Settings(
            is_rate=block.unit == "rate",
            window=self.window,
            needs=self.needs(block.cadence),
            least_size=float(self.least_size),
            least_noises=float(self.least_noises),
            sweeps=self.sweeps,
            burn_in=self.burn_in,
            seed=seed,
        )
        rows = _monitor(
            values=np.minimum(block.values, LARGEST),
            covariates=covariates,
            positions=np.array(positions),
            first=block.first.toordinal() // periods.DAYS[block.cadence],
            calendar=calendar,
            settings=settings,
            chain=chain,
        )
        decisions = [
            self._decision(block, value, row)
            for value, row in zip(block.values[positions].tolist(), rows.tolist(), strict=True)
        ]
        return decisions, {"chain": chain.tolist()}

    def _decision(self, block: Block, value: float, row: list[float]) -> Decision:
        outbreak, jump, size, size_error, expected, seasonal, level = row
        if math.isnan(outbreak):
            return Decision.skipped(f"too many gaps in the last {periods.span(self.window, block.cadence)}")
        evidence = {"expected": expected, "jump": round(jump, 2), "seasonal": bool(seasonal)}
        # Algorithm 1 bounds only the long-run size, which any excess can reach with a carry near 1.
        threshold = 1 - self.alpha if value - expected > self.least_size * level else 1.0
        if outbreak <= threshold:
            return Decision("quiet", None, outbreak, threshold, "", evidence)
        source = "for the time of year" if seasonal else "from recent weeks (under three years of history)"
        extent = f"with a long-run excess of about {block.amount(size).removeprefix('a rate of ')} a {block.cadence}"
        if size_error > CLEAR_SIZE * size:
            extent = "and its long-run size is not yet clear"
        reason = (
            f"{block.amount(value)}; {number(expected)} expected {source}; an outbreak is "
            f"{'over 99%' if outbreak > 0.99 else format(outbreak, '.0%')} probable, {extent}"
        )
        return Decision(
            "alarm", "rise", outbreak, threshold, reason, evidence | {"size": size, "size_error": size_error}
        )


@kernel
def _day_of_year(values: Floats, start: int, calendar: _Calendar) -> tuple[Floats, Ints]:
    """Equations 13 and 14 for each period from `start`, and how many of the three years had a value."""
    baseline, years, means = np.empty(len(values)), np.zeros(len(values), np.int64), np.empty(YEARS)
    for t in range(start, len(values)):
        for i in range(YEARS):
            centre, total, known = t - (i + 1) * calendar.year, 0.0, 0
            for value in values[centre - calendar.reach : centre + calendar.reach + 1]:
                if not np.isnan(value):
                    total += value
                    known += 1
            means[i] = total / known if known else np.nan
            years[t] += known > 0
        baseline[t] = trimmed_mean(means, _MEDIAN)
    return baseline, years


@kernel
def _recent_level(past: Floats, cycle: int) -> float:
    """The baseline of a young series: the median of its weekly means."""
    means = np.empty((len(past) + cycle - 1) // cycle)
    for week in range(len(means)):
        stop = len(past) - week * cycle
        means[week] = trimmed_mean(past[max(stop - cycle, 0) : stop], _MEAN)
    return trimmed_mean(means, _MEDIAN)


@kernel
def _train(z: Floats, weekdays: Ints, cycle: int) -> tuple[Floats, float, float]:
    """Section 3.3.2's AR(1) with weekdays, by medians, on all but the last period: weekday effects, carry, noise."""
    n = len(z) - 1
    effects, work, overall = np.empty(cycle), np.empty(n), trimmed_mean(z[:n], _MEDIAN)
    for day in range(cycle):
        for t in range(n):
            work[t] = z[t] if weekdays[t] == day else np.nan
        median = trimmed_mean(work, _MEDIAN)
        effects[day] = overall if np.isnan(median) else median
    products = squares = 0.0
    for t in range(1, n):
        lag = z[t - 1] - effects[weekdays[t - 1]]
        products += lag * (z[t] - effects[weekdays[t]])
        squares += lag * lag
    carry = min(max(products / squares, 0.0), 1.0) if squares > 0 else 0.0
    work[0] = np.nan
    for t in range(1, n):
        work[t] = abs(z[t] - effects[weekdays[t]] - carry * (z[t - 1] - effects[weekdays[t - 1]]))
    level = trimmed_mean(effects, _MEAN)
    for day in range(cycle):
        effects[day] -= level
    return effects, carry, 1.4826 * trimmed_mean(work, _MEDIAN)


@kernel
def _regressors(covariates: Floats, times: Ints, weekdays: Ints, cycle: int) -> Floats:
    """Weekday dummies that sum to zero over a week, then each covariate about its median, in standard deviations."""
    n = len(times)
    regressors, column = np.zeros((n, cycle - 1 + len(covariates))), np.empty(n)
    for t in range(n):
        for day in range(cycle - 1):
            regressors[t, day] = -1.0 if weekdays[t] == cycle - 1 else 1.0 if weekdays[t] == day else 0.0
    for j in range(len(covariates)):
        latest, squares = np.nan, 0.0
        for t in range(n):
            if not np.isnan(covariates[j, times[t]]):
                latest = covariates[j, times[t]]
            column[t] = latest
        centre = trimmed_mean(column, _MEDIAN)
        for t in range(n):
            column[t] = 0.0 if np.isnan(column[t]) else column[t] - centre
            squares += column[t] * column[t]
        if squares > 0:
            for t in range(n):
                regressors[t, cycle - 1 + j] = column[t] / math.sqrt(squares / n)
    return regressors


@kernel
def _monitor(
    values: Floats,
    covariates: Floats,
    positions: Ints,
    first: int,
    calendar: _Calendar,
    settings: _Settings,
    chain: Floats,
) -> Floats:
    """Moves `chain` on in place. `first` is the calendar's number for the period at position 0.

    A row is the outbreak and jump probabilities, the outbreak size and its median absolute deviation, the expected
    value, whether the baseline is seasonal, and the baseline's mean; or NaN where there is too little to decide on.
    """
    is_rate, window, needs, least_size, least_noises, sweeps, burn_in, seed = settings
    rows, cycle = np.full((len(positions), 7), np.nan), calendar.cycle
    day_of_year, years = _day_of_year(values, positions[0] - window + 1, calendar)
    times, weekdays = np.empty(window, np.int64), np.empty(window, np.int64)
    z, baseline, usual = np.empty(window), np.empty(window), np.empty(window)
    stream, kept = np.empty(1, np.uint64), np.empty(sweeps - burn_in)
    for row in range(len(positions)):
        today = positions[row]
        start, old_enough = today - window + 1, False
        for t in range(start - YEARS * calendar.year, today - YEARS * calendar.year + 1):
            old_enough |= not np.isnan(values[t])
        seasonal = old_enough and years[today] >= 2
        recent = np.nan if seasonal else _recent_level(values[start:today], cycle)
        n = 0
        for t in range(start, today + 1):  # Gaps are closed up.
            baseline[n] = day_of_year[t] if seasonal else recent
            z[n], times[n], weekdays[n] = values[t] - baseline[n], t, (first + t) % cycle  # (5)
            n += not np.isnan(z[n])
        if n <= needs:
            continue

        level = trimmed_mean(baseline[:n], _MEAN)
        floor = least_spread(level, values[start : today + 1], is_rate)
        effects, carry, noise = _train(z[:n], weekdays[:n], cycle)
        unit = max(noise, floor)
        for t in range(n):
            z[t], usual[t] = min(max(z[t] / unit, -FURTHEST), FURTHEST), effects[weekdays[t]] / unit
        regressors = _regressors(covariates, times[:n], weekdays[:n], cycle)
        k = regressors.shape[1]
        prior, largest = np.zeros((k, 2)), 0.0
        for day in range(cycle - 1):
            prior[day, 0] = (effects[day] - carry * effects[day - 1]) / unit
            largest = max(largest, abs(prior[day, 0]))
        for j in range(k):
            prior[j, 1] = max(1.0, 5 * largest) if j < cycle - 1 else COVARIATE_VARIANCE  # Table 2

        stream[0] = (seed << 24) + first + today
        least = max(least_size * level / unit, least_noises)  # g of section 3.3.1
        drawn = switching.sample(
            z[:n], usual[:n], regressors, prior, least, floor * floor / (unit * unit), sweeps, chain, stream
        )
        means = np.zeros(drawn.shape[1])
        for sweep in range(burn_in, sweeps):
            kept[sweep - burn_in] = drawn[sweep, 2]
            for i in range(len(means)):
                means[i] += drawn[sweep, i]
        for i in range(len(means)):
            means[i] /= len(kept)
        explained = 0.0  # What the covariates add in the quiet state, by equation 7.
        for t in range(n):
            explained *= means[switching.QUIET_CARRY]
            for j in range(cycle - 1, k):
                explained += means[3 + j] * regressors[t, j]
        rows[row, 0], rows[row, 1] = means[0], means[1]
        # A median, because the size has no bound as the carry nears 1.
        size = trimmed_mean(kept, _MEDIAN)
        for i in range(len(kept)):
            kept[i] = abs(kept[i] - size)
        rows[row, 2], rows[row, 3] = unit * size, unit * trimmed_mean(kept, _MEDIAN)
        rows[row, 4] = max(baseline[n - 1] + effects[weekdays[n - 1]] + unit * explained, 0.0)
        rows[row, 5], rows[row, 6] = seasonal, level
    return rows

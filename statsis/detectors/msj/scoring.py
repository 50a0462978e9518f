"""Score each period: rule an outbreak out where that is plain, and run the sampler on the others."""

from __future__ import annotations

from typing import NamedTuple

from statsis.detectors.msj import baseline, switching
from statsis.detectors.msj.baseline import MEAN, MEDIAN, YEARS, Calendar
from statsis.detectors.msj.switching import Stopping
from statsis.libraries import np
from statsis.stats.compiled import Floats, Ints, kernel
from statsis.stats.spread import least_spread, trimmed_mean

OUTBREAK, JUMP, SIZE, SIZE_ERROR, EXPECTED, IS_SEASONAL, IS_FALLING = range(7)
"""The columns of a period's row. The first two are probabilities."""
COVARIATE_VARIANCE = 25.0
"""The prior variance of a covariate's effect, in units of noise for each standard deviation of the covariate."""
FURTHEST = 1e6
"""In units of noise. Beyond it, the regression would lose its precision."""
SPIKE = 10.0
"""In units of noise. No period counts for more than this in the first guess at a covariate's effect."""
LEAST_FALL = 0.05
SIZE_DRAWS = 100
"""The size is the median of at most this many draws, evenly spaced."""


class Settings(NamedTuple):
    is_rate: bool
    window: int
    needs: int
    least_size: float
    least_noises: float
    seed: int


@kernel
def score_periods(
    values: Floats,
    covariates: Floats,
    positions: Ints,
    first: int,
    calendar: Calendar,
    settings: Settings,
    stopping: Stopping,
) -> Floats:
    """A row for each position, with NaN for what was not worked out.

    `first` is the calendar's number for the period at position 0.
    """
    rows, cycle, window = np.full((len(positions), IS_FALLING + 1), np.nan), calendar.cycle, settings.window
    day_of_year, years = baseline.day_of_year(values, positions[0] - window + 1, calendar)
    times, weekdays = np.empty(window, np.int64), np.empty(window, np.int64)
    z, levels, usual = np.empty(window), np.empty(window), np.empty(window)
    stream = np.empty(1, np.uint64)
    for at in range(len(positions)):
        row, today = rows[at], positions[at]
        start, old_enough = today - window + 1, False
        for t in range(start - YEARS * calendar.year, today - YEARS * calendar.year + 1):
            old_enough |= not np.isnan(values[t])
        seasonal = old_enough and years[today] >= 2
        recent = np.nan if seasonal else baseline.recent_level(values[start:today], cycle)
        n = 0
        for t in range(start, today + 1):  # Gaps are closed up.
            levels[n] = day_of_year[t] if seasonal else recent
            z[n], times[n], weekdays[n] = values[t] - levels[n], t, (first + t) % cycle  # (5)
            n += not np.isnan(z[n])
        if n <= settings.needs:
            continue

        level = trimmed_mean(levels[:n], MEAN)
        least_noise = least_spread(level, values[start : today + 1], settings.is_rate)
        effects, carry, noise = baseline.train(z[:n], weekdays[:n], cycle)
        unit = max(noise, least_noise)
        least_excess = max(settings.least_size * level, settings.least_noises * unit)  # g of section 3.3.1
        expected = levels[n - 1] + effects[weekdays[n - 1]]
        is_falling = _is_falling(values[start : today + 1], cycle, unit)
        row[OUTBREAK], row[IS_SEASONAL] = 0.0, seasonal

        # With covariates, only the sampler can tell what is expected.
        if len(covariates) or (values[today] - max(expected, 0.0) > least_excess and not is_falling):
            for t in range(n):
                z[t], usual[t] = min(max(z[t] / unit, -FURTHEST), FURTHEST), effects[weekdays[t]] / unit
            regressors = baseline.regressors_of(covariates, times[:n], weekdays[:n], cycle)
            prior = _prior_of_effects(effects, carry, unit, len(covariates))
            _guess_covariates(z[:n], regressors, cycle - 1, usual[:n], prior)
            stream[0] = (settings.seed << 24) + first + today
            least_variance = (least_noise / unit) ** 2
            drawn = switching.sample(
                z[:n], usual[:n], regressors, prior, least_excess / unit, least_variance, stopping, stream
            )[stopping.burn_in :]
            row[OUTBREAK], row[JUMP] = _mean(drawn, switching.OUTBREAK), _mean(drawn, switching.JUMP)
            size, size_error = _size(drawn)
            row[SIZE], row[SIZE_ERROR] = unit * size, unit * size_error
            expected += unit * _explained(drawn, regressors, cycle - 1)

        row[EXPECTED] = max(expected, 0.0)
        is_above = values[today] - row[EXPECTED] > least_excess
        row[IS_FALLING] = is_above and is_falling
        if is_falling or not is_above:
            row[OUTBREAK] = 0.0
    return rows


@kernel
def _is_falling(values: Floats, cycle: int, noise: float) -> bool:
    """Whether the last week is under the two before it, by `LEAST_FALL` and by more than the noise of one period."""
    latest = trimmed_mean(values[-cycle:], MEAN)
    earlier = trimmed_mean(values[-3 * cycle : -cycle], MEAN)
    return earlier - latest > max(LEAST_FALL * earlier, noise)


@kernel
def _prior_of_effects(weekday_effects: Floats, carry: float, unit: float, covariates: int) -> Floats:
    """Table 2: the mean and variance of each regressor's effect."""
    dummies = len(weekday_effects) - 1
    prior, largest = np.zeros((dummies + covariates, 2)), 0.0
    for day in range(dummies):
        prior[day, 0] = (weekday_effects[day] - carry * weekday_effects[day - 1]) / unit
        largest = max(largest, abs(prior[day, 0]))
    for j in range(len(prior)):
        prior[j, 1] = max(1.0, 5 * largest) if j < dummies else COVARIATE_VARIANCE
    return prior


@kernel
def _guess_covariates(z: Floats, regressors: Floats, dummies: int, usual: Floats, prior: Floats) -> None:
    """Centre each one's prior on its least-squares effect, and add that to `usual`.

    Otherwise a rise that a covariate explains would start as an outbreak, and might be decided as one.
    """
    for j in range(dummies, regressors.shape[1]):
        for t in range(len(z)):  # A covariate's squares sum to the number of periods.
            prior[j, 0] += regressors[t, j] * min(max(z[t] - usual[t], -SPIKE), SPIKE) / len(z)
        for t in range(len(z)):
            usual[t] += prior[j, 0] * regressors[t, j]


@kernel
def _mean(drawn: Floats, column: int) -> float:
    total = 0.0
    for sweep in range(len(drawn)):
        total += drawn[sweep, column]
    return total / len(drawn)


@kernel
def _size(drawn: Floats) -> tuple[float, float]:
    """The median and its median absolute deviation, because the size has no bound as the carry nears 1."""
    sizes = np.empty(min(len(drawn), SIZE_DRAWS))
    for i in range(len(sizes)):
        sizes[i] = drawn[i * len(drawn) // len(sizes), switching.SIZE]
    size = trimmed_mean(sizes, MEDIAN)
    for i in range(len(sizes)):
        sizes[i] = abs(sizes[i] - size)
    return size, trimmed_mean(sizes, MEDIAN)


@kernel
def _explained(drawn: Floats, regressors: Floats, dummies: int) -> float:
    """What the covariates add to the last period in the quiet state, by equation 7."""
    carry, explained = _mean(drawn, drawn.shape[1] + switching.QUIET_CARRY), 0.0
    for j in range(dummies, regressors.shape[1]):
        carried = 0.0
        for t in range(len(regressors)):
            carried = carry * carried + regressors[t, j]
        explained += _mean(drawn, switching.CHAIN + j) * carried
    return explained

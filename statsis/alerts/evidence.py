"""How much better a rise explains a series' latest counts than an ordinary time does: a Bayes factor.

An ordinary time is a steady level, or one that follows the season of earlier years, with negative binomial noise.
A rise is steady growth, or a sudden step, that began in the last few windows. A window is a week or a month.
"""

from __future__ import annotations

import math
from datetime import date
from functools import cache
from typing import NamedTuple

from statsis import periods
from statsis.libraries import np
from statsis.monitors import left_out
from statsis.monitors.plan import Monitor
from statsis.monitors.prepared import prepare_counts
from statsis.nowcasting.corrections import Correction
from statsis.periods import SCALES, Cadence
from statsis.series import Timeline
from statsis.stats.compiled import Floats, kernel
from statsis.stats.rates import one_case

VERSION = 1
"""Stored with each screening. Raise it when the evidence, or the bar, would come out otherwise."""
YEARS = 5
GROWTH_RATES = (0.12, 0.25, 0.45, 0.8)
LONGEST_GROWTH = 8
STEPS = (1.3, 1.7, 2.5, 4.0, 8.0, 20.0)
LONGEST_STEP = 3
BASELINES = (4, 10, 26)
"""The windows before a rise that give its level. Short ones see a second wave, long ones a small rise."""
SPAN = LONGEST_GROWTH + max(BASELINES)
NOISE_WINDOWS = 104
LEAST_EXTRA_VARIANCE = 0.002
"""As a share of the squared mean. No real series is Poisson at thousands of cases."""
LEAST_IN_FIRST_YEAR = 0.02
"""It then stands in for the season too, which is not known yet."""
MOST_EVIDENCE = 1e15
FEWEST_DAYS = 5
"""A week with fewer known days is missing."""


class Calendar(NamedTuple):
    windows_in_year: float
    smoothing: int
    """The windows on each side over which an earlier year is averaged."""
    steepest_season: float
    """The most log change in a window that a season explains. A steeper wave is news, even if it comes every year."""


CALENDARS: dict[Cadence, Calendar] = {"week": Calendar(365.25 / 7, 3, 0.25), "month": Calendar(12.0, 0, 1.0)}


@cache
def _rises() -> tuple[Floats, Floats]:
    """Each kind of rise, as what it multiplies the last windows by; and its prior weight."""
    ages = np.arange(SPAN)[::-1]
    growing = [(1 + rate) ** (n - ages).clip(min=0) for rate in GROWTH_RATES for n in range(1, LONGEST_GROWTH + 1)]
    steps = [np.where(ages < n, step, 1.0) for step in STEPS for n in range(1, LONGEST_STEP + 1)]
    weights = [0.5 / len(kind) for kind in (growing, steps) for _ in kind]
    return np.array([*growing, *steps]), np.array(weights)


def evidence_of_rise(monitor: Monitor, timeline: Timeline, period: date, correction: Correction | None = None) -> float:
    """From the monitor's series up to that period, and nothing later. To six digits, as it is stored.

    A provisional alarm is weighed on the cautious counts of the series' `correction`.
    """
    timeline = correction.applied("cautious", timeline) if correction else timeline
    cadence, scale = monitor.cadence, SCALES[monitor.cadence]
    length = (round(YEARS * scale.windows_in_year) + SPAN + 4) * scale.periods_in_window
    first = periods.shift(period, 1 - length, cadence)
    values = prepare_counts(monitor.series, timeline, cadence, first, period).values
    hidden = left_out.flags(monitor.left_out, first, length, cadence)
    hidden[-SPAN * scale.periods_in_window :] = False
    windows = np.where(hidden, np.nan, values)
    if cadence == "day":
        days = windows.reshape(-1, 7)
        known = np.sum(~np.isnan(days), axis=1)
        windows = np.where(known >= FEWEST_DAYS, 7 * np.nansum(days, axis=1) / known.clip(min=1), np.nan)
    if monitor.series.unit == "rate":
        windows = windows / one_case(windows)
    return float(f"{bayes_factor(windows, CALENDARS[scale.window], *_rises()):.6g}")


@kernel
def bayes_factor(counts: Floats, calendar: Calendar, rises: Floats, weights: Floats) -> float:
    """The mean likelihood ratio, over the rises, their baselines, and both kinds of ordinary time.

    Each ratio is against the ordinary time that fits better, so it is as strict as if either were known to hold.
    """
    season, years = _season(counts, calendar)
    known = int(np.cumprod(years[::-1] > 0).sum())
    if known >= LONGEST_GROWTH + min(BASELINES):
        doubt_of_season = 1 / (years[-1] * (2 * calendar.smoothing + 1))
        size = 1 / max(_extra_variance(counts, doubt_of_season), LEAST_EXTRA_VARIANCE)
    else:
        size = 1 / max(_extra_variance(counts, 0.0), LEAST_IN_FIRST_YEAR)
    latest, steady, total = counts[-SPAN:], np.ones(SPAN), 0.0
    ordinary = np.empty(SPAN + 1)
    for length in range(1, SPAN + 1):
        ordinary[length] = max(_fit(latest, steady, steady, length, size), _fit(latest, season, steady, length, size))
    for k in range(len(rises)):
        risen = int((rises[k] > 1).sum())
        for baseline in BASELINES:
            length = max(min(risen + baseline, known), risen + min(BASELINES))  # an unknown season bends a long one
            for shape in (steady, season):
                ratio = math.exp(min(_fit(latest, shape, rises[k], length, size) - ordinary[length], 100.0))
                total += weights[k] * ratio / (2 * len(BASELINES))
    return min(total, MOST_EVIDENCE)


@kernel
def _fit(counts: Floats, shape: Floats, rise: Floats, length: int, size: float) -> float:
    """The log likelihood of the last counts, at the level that fits best; without the terms that all fits share."""
    level = 0.0
    for _ in range(3):  # each pass weights the windows by the variances of the last
        above, below = 0.0, 0.0
        for at in range(len(counts) - length, len(counts)):
            if not math.isnan(counts[at]):
                weight = 1 / (size + level * shape[at] * rise[at])
                above, below = above + weight * counts[at], below + weight * shape[at] * rise[at]
        if above == 0:
            return 0.0
        level = above / below
    total = 0.0
    for at in range(len(counts) - length, len(counts)):
        if not math.isnan(counts[at]):
            mean = level * shape[at] * rise[at]
            total -= counts[at] * math.log1p(size / mean) + size * math.log1p(mean / size)
    return total


@kernel
def _season(counts: Floats, calendar: Calendar) -> tuple[Floats, Floats]:
    """The shape of the last windows in earlier years, and how many years have each. Where none has, it may climb."""
    changes, years = np.zeros(SPAN), np.zeros(SPAN)
    for year in range(1, YEARS + 1):
        first, previous = len(counts) - SPAN - round(year * calendar.windows_in_year), np.nan
        for at in range(SPAN):
            smooth = math.log(_mean_around(counts, first + at, calendar.smoothing) + 1)
            if not math.isnan(smooth + previous):
                changes[at], years[at] = changes[at] + smooth - previous, years[at] + 1
            previous = smooth
    steepest = calendar.steepest_season
    changes = np.where(years > 0, changes / np.maximum(years, 1), steepest / 3)
    return np.exp(np.cumsum(np.clip(changes, -steepest, steepest))), years


@kernel
def _extra_variance(counts: Floats, doubt_of_season: float) -> float:
    """Beyond Poisson's, as a share of the squared mean; on the high side, since it is an estimate.

    It is learnt from how far each window is from the mean of its neighbours, which waves and seasons hardly change.
    """
    excess, squares, cases, used = 0.0, 0.0, 0.0, 0
    for at in range(max(len(counts) - NOISE_WINDOWS, 1), len(counts) - LONGEST_STEP - 1):
        before, count, after = counts[at - 1], counts[at], counts[at + 1]
        if not math.isnan(before + count + after):
            level, mean = _mean_around(counts[:-LONGEST_STEP], at, 4), (before + count + after) / 3
            weight = 1 / (level + 10) ** 2
            excess += weight * ((count - (before + after) / 2) ** 2 / 1.5 - mean)
            squares += weight * (level * level + 1)
            cases, used = cases + weight * (level + 1), used + 1
    if not used:
        return 1.0
    extra, doubt = max(excess / squares, 0.0), 1 / math.sqrt(used) + doubt_of_season
    return extra + doubt * (extra + cases / squares)


@kernel
def _mean_around(counts: Floats, at: int, reach: int) -> float:
    """Of those that are known; NaN if none is."""
    return float(np.nanmean(counts[max(at - reach, 0) : at + reach + 1]))

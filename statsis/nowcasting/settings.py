"""The constants of the nowcast: one set for daily data, and one for weekly and monthly. Lengths are in periods."""

from typing import NamedTuple

from statsis.periods import Cadence


class Settings(NamedTuple):
    cycle: int
    """The periods after which the habits of reporting repeat."""
    memory: int
    """The releases that are read, besides as many as the longest delay."""
    trend_periods: int
    longest_delay: int
    """As far as delays are looked for, where nobody says how long they are."""
    least_releases: int
    """How many must have taught it before a nowcast is relied on."""

    start_up: float
    """The releases during which a feed may be clearing the backlog with which it began."""
    delay_half_life: float
    weekday_half_life: float
    """Of what a lag has shown: on all weekdays, and on one."""
    saturation: float
    """The count above which one period says little more about delays than any other."""
    tail_decay: float
    tail_weight: float
    """In cases: the belief that a lag brings `tail_decay` times the share of the one before."""
    feed_weight: float
    weekday_weight: float
    """In cases: the belief that a series is as late as its feed, and that a weekday is like the others."""
    unevenness: float
    unevenness_weight: float
    """How much more than by chance a lag's share is thought to vary at first; and that belief, in releases."""

    level_noise: float
    slope_noise: float
    period_noise: float
    """Standard deviations on the log scale: of the trend's steps, its slope's, and one period around the trend."""
    damping: float
    noise_weight: float
    """In periods: the belief in those three, against what the series shows."""
    break_point: float
    """The most standard deviations by which a count can be off the trend. Beyond that, the trend is doubted more."""

    correlation: float
    """Of the errors of neighbouring periods."""
    error_half_life: float
    """Of what past errors have shown about their size."""
    first_scale: float
    scale_weight: float
    """The mean error, in standard deviations of the model, that is expected at first; and that belief, in releases."""
    lag_weight: float
    """In nowcasts: the belief that a lag errs like the others."""
    width: float
    degrees_of_freedom: float
    """The errors follow Student's t, whose scale is `width` times their mean size."""
    skew: float
    """0 is symmetric, and 1 is about symmetric on the log scale."""


DAILY = Settings(
    cycle=7,
    memory=70,
    trend_periods=35,
    longest_delay=40,
    least_releases=10,
    start_up=14.0,
    delay_half_life=5.0,
    weekday_half_life=112.0,
    saturation=200.0,
    tail_decay=0.7,
    tail_weight=7.0,
    feed_weight=200.0,
    weekday_weight=130.0,
    unevenness=0.02,
    unevenness_weight=7.0,
    level_noise=0.03,
    slope_noise=0.015,
    period_noise=0.15,
    damping=0.98,
    noise_weight=2.5,
    break_point=2.5,
    correlation=0.7,
    error_half_life=5.0,
    first_scale=1.1,
    scale_weight=1.4,
    lag_weight=7.0,
    width=1.0,
    degrees_of_freedom=7.0,
    skew=0.6,
)
WEEKLY = DAILY._replace(
    cycle=1,
    memory=60,
    trend_periods=16,
    longest_delay=12,
    least_releases=4,
    start_up=4.0,
    delay_half_life=14.0,
    saturation=150.0,
    tail_decay=0.8,
    tail_weight=3.0,
    feed_weight=400.0,
    unevenness=0.05,
    level_noise=0.22,
    slope_noise=0.06,
    period_noise=0.12,
    damping=0.8,
    noise_weight=5.0,
    break_point=2.0,
    error_half_life=28.0,
    first_scale=0.9,
    scale_weight=0.7,
    width=1.1,
)
SETTINGS: dict[Cadence, Settings] = {"day": DAILY, "week": WEEKLY, "month": WEEKLY._replace(longest_delay=6)}

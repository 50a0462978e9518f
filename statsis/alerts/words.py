"""Sentences from codes and figures, the same in bulletins, on the site, in commands and in the audit.

A description stands on one line with its kind, so it must not use the words of another kind.
"""

import math
from datetime import date

from statsis import periods
from statsis.alerts.counts import WindowCounts
from statsis.alerts.judging import FEW_CASES, PLAIN_SHARE
from statsis.alerts.readers import Route, RouteCode
from statsis.alerts.situations import Alert, Figures, Kind, Level, Reason
from statsis.detectors.base import number
from statsis.monitors.plan import ALL_PLACES
from statsis.periods import SCALES, Cadence
from statsis.series import Series

_CAUSES: dict[Reason, str] = {
    "growing": "The counts show this by themselves, in an alert that was open already.",
    "near_usual": "The alert closes when settled counts have stayed there for {gap}.",
    "no_reports": "Its reports have stopped, so it may still be as bad.",
    "sudden_zeros": "It has dropped to nothing, or next to nothing, too suddenly to be believed.",
    "back_to_usual": "It has been back to an ordinary level for {gap}.",
    "corrected": "The counts behind the alert were corrected, and no longer show an outbreak.",
    "nowcast_too_high": "The alert rested on a nowcast, and fewer cases have been reported than that expected.",
    "level_for_a_year": "It has stayed there for a year, so that is usual from now on.",
    "level_after_wave": "The wave has passed, and it has stayed there for {steady}. That is usual from now on.",
    "operator": "The operator has declared this usual from now on.",
    "unwatched": "Its watch, or the feed {feed}, was removed or renamed while the alert was open.",
    "series_ended": "Nothing has been reported for over a year.",
    "alarms_stopped": "Its detectors stopped alarming. The counts were not looked at.",
}
_CAUSES_CASE_BY_CASE: dict[Reason, str] = _CAUSES | {
    "near_usual": "The alert closes after {case_free} with no case.",
    "back_to_usual": "There has been no case for {case_free}.",
}
_NOT_TOLD: dict[RouteCode, str] = {
    "news": "",
    "already_told": "part of a rise that was already announced",
    "not_followed": "not among their places and diseases",
    "below_level": "below their level: no calibrated detector confirms it",
    "held": "below their level: a calibrated detector has alarmed, but too weakly for a run on so many series",
    "old_counts": "a new or upgraded detector found it in counts that were already known; its next alarm is news",
    "decline": "a decline is shown, but is no news by itself",
    "over": "it was over, withdrawn or no longer watched before it could be told",
    "no_mail_server": "no mail server is set under [email]",
    "not_repeated": "nothing is new since a bulletin that is not known to have reached them",
}


def when(series: Series, period: date, cadence: Cadence) -> str:
    return periods.label(period, cadence, series.week_rule if series.cadence == "week" else "mmwr")


def headline(kind: Kind, level: Level) -> str:
    if kind == "rise":
        return "Confirmed rise" if level == "confirmed" else "Signal of a rise"
    return kind.capitalize()


def standing(alert: Alert) -> str:
    """An alert's kind, and for one that is still high, whether it is falling."""
    text = headline(alert.kind, alert.level)
    if alert.reason == "falling":
        return f"{text}, falling"
    return f"{text}, provisional" if alert.provisional and alert.kind == "rise" else text


def amount(series: Series, value: float) -> str:
    if series.unit == "rate":
        return f"A rate of {number(value)}"
    return f"{number(value)} {'case' if value == 1 else 'cases'}"


def change(series: Series, kind: Kind, figures: Figures | None) -> str:
    """Like "+38%", on the window before. Nothing where there are too few cases, or it is beside the point."""
    if figures is None or not figures.before or (series.unit == "count" and figures.before < FEW_CASES):
        return ""
    share = figures.count / figures.before - 1
    fits = {"rise": share > 0, "still high": True, "decline": share < 0}.get(kind, False)
    return f"{share:+,.0%}" if fits and abs(share) >= 0.005 else ""


def likely(reported: float, low: float, high: float) -> str:
    """With no more digits than the range is good for, and not rounded to below what has been reported."""
    step = 10 ** math.floor(math.log10(max((high - low) / 5, 1)))
    shown_low, shown_high = (step * round(end / step) for end in (low, high))
    ends = (max(shown_low, reported), max(shown_high, reported)) if low >= reported else (shown_low, shown_high)
    return f"likely {' to '.join(dict.fromkeys(map(number, ends)))}"


def so_far(reported: float, low: float, high: float) -> str:
    return f"reported so far {number(reported)}; {likely(reported, low, high)}"


def nowcast(series: Series, day: date, reported: float, low: float, high: float) -> str:
    """Of the window that ends on that day."""
    return f"Cases in {periods.window_label(day, series.cadence)}: {so_far(reported, low, high)}"


def newest_nowcast(counts: WindowCounts, figures: Figures | None) -> str:
    """A sentence on the newest window, if it has a nowcast and these figures are of another."""
    if counts.is_empty or (figures and figures.day >= counts.last_day) or not (ends := counts.likely_range(-1)):
        return ""
    return f"{nowcast(counts.series, counts.last_day, float(counts.reported[-1]), *ends)}."


def describe(series: Series, kind: Kind, reason: Reason | None, figures: Figures | None) -> str:
    """The count now and the usual one, and what the reason adds to them."""
    scale = SCALES[series.cadence]
    gap, steady = periods.span(scale.quiet_gap, series.cadence), periods.span(scale.level_after_wave, scale.window)
    causes = _CAUSES_CASE_BY_CASE if figures and figures.is_case_by_case else _CAUSES
    cause = causes.get(reason, "") if reason and (reason, kind) != ("near_usual", "rise") else ""
    cause = cause.format(
        gap=gap, steady=steady, case_free=periods.span(scale.case_free, scale.window), feed=series.feed
    )
    if reason == "no_reports" and series.place == ALL_PLACES:
        cause = "Too few of its places have reported since."
    if figures is None:
        return cause
    count = f"{amount(series, figures.count)} in {periods.window_label(figures.day, series.cadence)}"
    if figures.likely:
        count = nowcast(series, figures.day, figures.count, *figures.likely)
    if figures.missing_days:
        count += f" ({periods.span(figures.missing_days, 'day')} not reported)"
    elif not (figures.is_settled or figures.likely):
        count += " (still being counted)"
    percent = change(series, kind, figures)
    is_level = reason == "level" and kind == "still high" and not (_has_moved(figures) or figures.is_case_by_case)
    if is_level or _has_paused(kind, figures):
        count += f", about level with the {scale.window} before" if figures.before is not None else ", about level"
    elif percent:
        count += f", {percent} on the {scale.window} before"
    if reason == "falling" and kind == "still high":
        count += ", and falling"
    now = f"{count}; usual {'was' if kind == 'new level' else 'is'} {number(figures.usual)}."
    if figures.is_case_by_case and (figures.cases or 0) > figures.count:
        now += f" In all, this outbreak has had {amount(series, figures.cases or 0)}."
    if (rate := series.per_100k(figures.count)) and not (figures.is_case_by_case and figures.count < FEW_CASES):
        now += f" The count{' so far' if figures.likely else ''} is {number(rate)} per 100,000."
    peak = f"It peaked at {number(figures.peak)} in {periods.window_label(figures.peak_day, series.cadence)}."
    if kind == "past rise":
        latest = now[0].lower() + now[1:]
        return f"{peak} The latest: {latest}" + (f" {cause}" if reason == "series_ended" else "")
    has_peaked = kind in ("still high", "near usual", "all clear") and figures.peak > 1.1 * max(
        figures.count, figures.likely_high or 0
    )
    has_peaked &= not (figures.is_case_by_case and figures.peak < FEW_CASES)
    return " ".join(filter(None, (now, peak if has_peaked else "", cause)))


def why_not_told(route: Route) -> str:
    if silence := route.silence:
        return f"silenced by {silence.who} until {silence.expires_at:%Y-%m-%d %H:%M} UTC: {silence.reason}"
    return _NOT_TOLD[route.code]


def _has_paused(kind: Kind, figures: Figures) -> bool:
    before = figures.before or 0
    return kind == "rise" and figures.is_settled and before >= FEW_CASES and figures.count <= before


def _has_moved(figures: Figures) -> bool:
    before = figures.before
    return before is None or (before >= FEW_CASES and abs(figures.count / before - 1) >= PLAIN_SHARE)

"""A stored series goes on under its name, even where its file's labels are now understood better."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

from statsis import periods
from statsis.libraries import np
from statsis.reading import reports
from statsis.reading.assemble import Parsed
from statsis.reading.cells import UNKNOWN
from statsis.reading.hints import LABELS
from statsis.series import Reports, Series, Timeline, Timelines, with_counts


def as_stored(parsed: Parsed, stored: Timelines) -> Parsed:
    live = with_counts(stored)
    parsed = _undivided(_in_stored_weeks(parsed, live), live)
    parsed = _renamed(parsed, _in_stored_roles(parsed, live))
    return _renamed(parsed, by_pulled_series(parsed, stored))


def by_pulled_series(pulled: Timelines, stored: Timelines) -> dict[Series, Series]:
    """What each pulled series is stored as: a name in another letter case is the same, and a series keeps its unit.

    Only a count whose figures are now mostly fractions is another series: a rate that had been whole by chance.
    """

    def likeness(s: Series) -> tuple[str, ...]:
        return s.place.casefold(), s.disease.casefold(), s.stratum.casefold(), s.cadence

    def is_live(series: Series) -> tuple[bool, Series]:
        return stored[series].known_span() is not None, series

    known: dict[tuple[str, ...], Series] = {}
    for series in stored:
        rival = known.setdefault(alike := likeness(series), series)
        if rival is not series:
            known[alike] = max(rival, series, key=is_live)
    names = {series: series for series in pulled}
    for series, timeline in pulled.items():
        if (same := known.get(likeness(series))) and same != series:
            figures = timeline.values[timeline.values > 0] if series.unit != same.unit else ()
            has_become_rate = series.unit == "rate" and np.count_nonzero(np.mod(figures, 1)) > max(len(figures) / 2, 3)
            names[series] = replace(
                series,
                place=same.place,
                disease=same.disease,
                stratum=same.stratum,
                unit="rate" if has_become_rate else same.unit,
            )
    return names


def _renamed(parsed: Parsed, names: Mapping[Series, Series]) -> Parsed:
    if not names:
        return parsed
    table = parsed.holding({names.get(series, series): timeline for series, timeline in parsed.items()})
    table.withheld = {names.get(series, series): timeline for series, timeline in parsed.withheld.items()}
    table.reports = {names.get(series, series): own for series, own in parsed.reports.items()}
    return table


def _in_stored_roles(parsed: Parsed, live: Timelines) -> dict[Series, Series]:
    """The same words in other roles: a disease that was taken for a place, or a place named for the count's heading."""
    choices = parsed.choices
    if not (choices.guessed_labels or choices.set_aside):
        return {}
    unsaid = {"", UNKNOWN, *(heading.casefold() for heading in choices.figures if len(choices.figures) == 1)}

    def words(series: Series) -> tuple[str, frozenset[str]]:
        parts = (part for role in LABELS for part in getattr(series, role).casefold().split(", "))
        return series.cadence, frozenset(parts) - unsaid

    def only_ones(table: list[Series]) -> dict[tuple[str, frozenset[str]], Series]:
        tally = Counter(map(words, table))
        return {words(series): series for series in table if tally[words(series)] == 1}

    orphans, new = only_ones([s for s in live if s not in parsed]), only_ones([s for s in parsed if s not in live])
    return {
        series: replace(series, **{role: getattr(orphans[key], role) for role in LABELS})
        for key, series in new.items()
        if key in orphans
    }


def _undivided(parsed: Parsed, live: Timelines) -> Parsed:
    """A line list that is stored as one place, or one disease, is divided only when the user asks."""
    for role in parsed.choices.guessed_labels if parsed.is_line_list and live else ():
        if not any(getattr(series, role) for series in live):
            parts, wholes = defaultdict(list), {}
            for series, timeline in parsed.items():
                # Diseases share their people. Places do not add up to all, as a line list lacks those without a case.
                population = series.population if role == "disease" else None
                wholes[series] = replace(series, **{role: ""}, aggregate=False, population=population)  # type: ignore[arg-type]
                parts[wholes[series]].append(timeline)
            parsed = parsed.holding(
                {
                    series: replace(own[0], values=np.sum([t.values for t in own], axis=0))
                    for series, own in parts.items()
                }
            )
            joined = reports.renamed(parsed.reports, wholes.__getitem__)
            parsed.reports = {series: reports.of_known_periods(own, parsed[series]) for series, own in joined.items()}
            hint = f"it is counted as one {role}, as it is stored; to divide it, pass --column {role}=NAME"
            parsed.warnings, parsed.withheld = [*parsed.warnings, hint], {}
    return parsed


def _in_stored_weeks(parsed: Parsed, live: Timelines) -> Parsed:
    """Weeks that are stored under their last days stay so, since a series cannot move to other days."""

    def by_last_day(timeline: Timeline) -> Timeline:
        return replace(timeline, first=periods.last_day(timeline.first, "week"))

    def reports_by_last_day(own: Reports) -> Reports:
        period = own.period + periods.DAYS["week"] - 1
        return Reports(period, np.maximum(own.reported, period), own.count)  # no report comes before its period

    def is_stored_so(series: Series) -> bool:
        old, new = live[series], by_last_day(parsed[series])
        same_counts = old.between(new.first, new.last).values == new.values
        return old.first.weekday() == new.first.weekday() and bool(same_counts.sum() > len(new.values) / 2)

    shared = (series for series in parsed if series in live and series.cadence == "week")
    if not (parsed.choices.is_dated_by_ends and any(map(is_stored_so, shared))):
        return parsed
    table = parsed.holding({replace(series, week_rule=None): by_last_day(own) for series, own in parsed.items()})
    table.withheld = {series: by_last_day(own) for series, own in parsed.withheld.items()}
    table.reports = {replace(s, week_rule=None): reports_by_last_day(own) for s, own in parsed.reports.items()}
    table.warnings = [
        *table.warnings,
        "its dates end their weeks but are stored as first days; to mend that, rename the feed",
    ]
    return table

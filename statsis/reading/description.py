"""Decide what a table is, from its headings, the shape of each column, and whether its periods repeat.

Each rule in `_RULES` knows one kind of table, and the first that fits wins. A rule that sees two readings stops, and
names the flag that settles it.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from statsis.errors import InputError
from statsis.reading import cells, headings, labels, spellings
from statsis.reading.headings import HEADINGS, Figure
from statsis.reading.hints import Hints, Layout, Role
from statsis.reading.labels import Labels
from statsis.reading.period_columns import When, finest, restates_period
from statsis.reading.reshaping import FIGURES
from statsis.reading.sheet import TOTAL, find_column, key, tidy

_OF_OTHER_ROLES = {key(name) for role, names in HEADINGS.items() for name in names if role not in ("count", "rate")}
_ENOUGH_ROWS = 8
"""With fewer, a column's shape may be chance."""
_FEW_COLUMNS = 100
"""A table with more has one for each series."""


@dataclass(frozen=True)
class Description:
    layout: Layout
    figures: Sequence[str]
    """The column of a long table, those of a wide one, or that by which a line list's rows are weighed."""
    role: Role | None = None
    """Whether a heading, or the user, says that they are counts or rates."""
    labels: Labels = field(default_factory=dict)
    population: str | None = None
    set_aside: Sequence[str] = ()
    """The other columns of figures."""
    doubts: Sequence[str] = ()


@dataclass(frozen=True)
class _Evidence:
    sheet: pd.DataFrame
    when: When
    hints: Hints

    @cached_property
    def labels(self) -> Labels:
        """Those that it has if its rows are counts."""
        return labels.of_counts(self.sheet, self.when, self.hints)

    @cached_property
    def periods_repeat(self) -> bool:
        return labels.repeats(self.sheet, self.when, self.labels) > 0

    @cached_property
    def periods_repeat_in_a_place(self) -> bool:
        apart: Labels = {role: labels.plainly_headed(self.sheet, role, self.hints) for role in ("place", "disease")}
        return labels.repeats(self.sheet, self.when, apart) > 0

    @cached_property
    def numeric(self) -> dict[str, Figure]:
        """The columns of numbers that have no other role, and what their headings say."""
        taken = {*self.when.values(), *self.hints.columns.values()}
        free = [name for name in self.sheet.columns if name not in taken and key(name) not in _OF_OTHER_ROLES]
        return {
            name: self._figure(name)
            for name in free
            if cells.holds_numbers(self.sheet[name])
            and not (restates_period(self.sheet, name) or headings.is_age(name) or self._is_coded_label(name))
        }

    def _figure(self, name: str) -> Figure:
        if self._numbers_rows(name):
            return "identifier"
        said = headings.figure(name)
        return "other figure" if said == "unknown" and (self._is_derived(name) or self._is_of_its_place(name)) else said

    def _is_derived(self, name: str) -> bool:
        columns = self.sheet.columns
        return len(columns) <= _FEW_COLUMNS and any(headings.is_derived_from(name, other) for other in columns)

    def _is_of_its_place(self, name: str) -> bool:
        """It never changes within a place, as a code or an area does not, and is never 0."""
        if not self.place_columns or self.sheet[finest(self.when)].nunique() < _ENOUGH_ROWS:
            return False
        places, column = [self.sheet[place] for place in self.place_columns], self.sheet[name]
        is_fixed = cells.groups([*places, column], len(column)).max() == cells.groups(places, len(column)).max()
        return bool(is_fixed and not {"", "0", "0.0"} & set(column.unique()))

    @cached_property
    def place_columns(self) -> list[str]:
        """Also those that name one place throughout, and so are no labels."""
        headed = (name for name in self.sheet.columns if headings.rank(name, "place") is not None)
        return self.labels.get("place") or [name for name in headed if not cells.holds_numbers(self.sheet[name])]

    def of_kind(self, *kinds: Figure) -> list[str]:
        return [name for name, kind in self.numeric.items() if kind in kinds]

    @cached_property
    def candidates(self) -> list[str]:
        """The columns that could be the counts. Of new cases beside their running total, only one is."""
        found = self.of_kind("count", "count of something", "unknown") or self.of_kind("rate")
        totals = [name for name in found if headings.says_running_total(name)]
        if any(map(headings.says_new, found)):
            totals += [name for name in found if headings.says_total(name) and self.numeric[name] != "unknown"]
        return [name for name in found if (name in totals) == bool(self.hints.cumulative)] or found

    @cached_property
    def plain_count(self) -> str | None:
        name = find_column(self.sheet, *HEADINGS["count"])
        if name and key(name) == "n" and len(self.of_kind("unknown")) > 2:  # beside S, E and W
            return None
        is_outranked = self.hints.cumulative and name and any(map(headings.says_running_total, self.candidates))
        return None if is_outranked else name

    def _is_coded_label(self, name: str) -> bool:
        return headings.rank(name, "stratum") is not None

    def _numbers_rows(self, name: str) -> bool:
        """ "case" may head counts, and "ID" those of Idaho."""
        if not headings.is_among(name, (*headings.ROW_NUMBERS, *headings.OF_ONE_CASE, *headings.COUNT_OR_NUMBER)):
            return False
        texts = self.sheet[name]
        values = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)
        steps = np.diff(values)
        if (np.abs(steps) == 1).all() and len(set(steps)) <= 1:
            return True
        if not headings.is_among(name, headings.COUNT_OR_NUMBER):
            short = [other for other in self.sheet.columns if len(other) == 2 and other != name]
            return not (len(name) == 2 and len(short) >= 2 and np.nanmax(values, initial=0) < cells.LARGEST)
        is_unique = texts.nunique() >= 0.9 * len(texts)
        if self.periods_repeat or self.personal:
            return is_unique or bool(self.personal)
        if is_unique and (steps > 0).all() and not (self.hints.layout or self.hints.cumulative):
            raise InputError(
                f'"{name}" could hold counts or the numbers of cases; pass --column count={name}, or --layout line-list'
            )
        return self.hints.layout == "line-list"

    @cached_property
    def personal(self) -> list[str]:
        """The columns that tell of one person, like an outcome or an age in years."""

        def holds_ages(name: str) -> bool:
            column = self.sheet[name]
            return headings.is_age(name) and cells.holds_numbers(column) and column.nunique() >= _ENOUGH_ROWS

        found = [name for name in self.sheet.columns if headings.is_personal(name) or holds_ages(name)]
        return [
            name for name in found if not any(name in columns for columns in self.labels.values()) or holds_ages(name)
        ]

    @cached_property
    def has_row_identifier(self) -> bool:
        named = (n for n in self.sheet.columns if headings.figure(n) == "identifier" or key(n) in ("id", "no", "nr"))
        return any(self.sheet[name].nunique() >= 0.9 * len(self.sheet) for name in named)


def describe(sheet: pd.DataFrame, when: When, hints: Hints, given: Collection[Role]) -> Description:
    """`given` are the labels that the feed names for the whole table."""
    table = _Evidence(sheet, when, hints)
    found = next(filter(None, (rule(table) for rule in _RULES)), None)
    if found is None:
        choice = [*table.of_kind("count"), *table.of_kind("count of something", "unknown", "rate")]
        choice = choice if len(choice) > 1 else list(sheet.columns)
        raise InputError(
            f"it is not clear which column holds the counts (it has {', '.join(choice[:12])}); "
            "pass --column count=NAME, or --layout wide or line-list"
        )
    is_line_list, populations = found.layout == "line-list", table.of_kind("population")
    own = populations[0] if len(populations) == 1 and len(found.figures) == 1 else None
    population = hints.columns.get("population", own)
    return replace(
        found,
        labels=labels.of_cases(sheet, hints, given) if is_line_list else table.labels,
        population=population,
        set_aside=[name for name in table.numeric if name not in (*found.figures, population)],
    )


def _as_the_user_says(table: _Evidence) -> Description | None:
    columns, layout = table.hints.columns, table.hints.layout
    if layout == "line-list":
        weight = columns.get("count") or (None if "rate" in columns else table.plain_count)
        return Description("line-list", [weight] if weight else [], "count")
    if layout == "wide":
        asked_for = table.of_kind("count", "count of something", "unknown", "rate", "other figure")
        return Description("wide", _with_empty_columns(table, asked_for)) if asked_for else None
    if "count" in columns:
        return _cases_of_one_each(table, columns["count"]) or Description("long", [columns["count"]], "count")
    return Description("long", [columns["rate"]], "rate") if "rate" in columns else None


def _periods_stood_across(table: _Evidence) -> Description | None:
    return Description("long", [FIGURES]) if FIGURES in table.sheet.columns and not table.plain_count else None


def _count_under_a_plain_heading(table: _Evidence) -> Description | None:
    if not (name := table.plain_count):
        return None
    return _cases_of_one_each(table, name) or Description("long", [name], "count")


def _cases_of_one_each(table: _Evidence, name: str) -> Description | None:
    """Each row counts 1, and some share a period."""
    are_ones = all(tidy(text) in ("1", "1.0") for text in table.sheet[name].unique())
    is_line_list = are_ones and not table.hints.layout and table.periods_repeat_in_a_place
    return Description("line-list", [name], "count") if is_line_list else None


def _value_column(table: _Evidence) -> str | None:
    return find_column(table.sheet, *HEADINGS["rate"]) or find_column(table.sheet, "value", "figures")


def _a_row_for_each_case(table: _Evidence) -> Description | None:
    """It has no figures that could be counts; or a column that identifies a case; or several signs of single cases."""
    if table.hints.layout or _value_column(table):
        return None
    figures = table.of_kind("count", "count of something", "unknown", "rate", "other figure")
    identifiers = (name for name in table.sheet.columns if headings.is_among(name, headings.OF_ONE_CASE))
    if any(name not in figures for name in identifiers):
        return Description("line-list", [], "count")
    if not figures:
        return Description("line-list", [], "count", doubts=_doubts_of_a_bare_list(table))
    counts = [name for name in table.of_kind("count", "count of something") if table.sheet[name].nunique() > 2]
    signs = len(table.personal) + table.has_row_identifier + table.periods_repeat + (not table.candidates)
    is_line_list = not counts and signs >= 2 and len(table.sheet) >= _ENOUGH_ROWS
    if is_line_list and (table.personal or table.periods_repeat) and (signs > 2 or not _could_be_weight(table)):
        return Description("line-list", [], "count")
    return None


def _could_be_weight(table: _Evidence) -> bool:
    """A lone column of figures under a strange heading may say how many cases each row stands for."""
    return len(table.candidates) == 1 and not (table.personal and table.has_row_identifier)


def _doubts_of_a_bare_list(table: _Evidence) -> list[str]:
    """With one row for each period, it may well be a table whose counts were not found."""
    if table.periods_repeat or table.personal or len(table.sheet) < _ENOUGH_ROWS:
        return []
    labelled = {name for columns in table.labels.values() for name in columns} | set(table.when.values())
    for name in table.sheet.columns:
        column = table.sheet[name]
        is_known = name in labelled or name in table.numeric or restates_period(table.sheet, name)
        if not (is_known or headings.figure(name) == "identifier" or headings.is_among(name, headings.ROW_NUMBERS)):
            has_figures = cells.mostly(column, lambda text: cells.is_withheld(text) or text[:1].isdigit())
            if has_figures and not cells.mostly(column, spellings.is_period) and key(name) not in _OF_OTHER_ROLES:
                raise InputError(
                    f'it has one row for each period, but "{name}" does not hold plain counts; '
                    "pass --column count=NAME, or --layout line-list"
                )
    return ["no two rows share a period; if its rows are not single cases, pass --column count=NAME"]


def _one_count_among_other_figures(table: _Evidence) -> Description | None:
    """Like "confirmed" beside tests and deaths, or "dengue cases" beside the weather."""
    found = table.candidates
    counts = [name for name in found if table.numeric[name].startswith("count")]
    if len(counts) != 1:
        return None
    (name,) = counts
    rivals = [other for other in found if other != name and _holds_whole_numbers(table, other)]
    is_alone = len(table.numeric) == 1 and not table.labels
    if is_alone and not headings.is_among(name, headings.COUNT_OR_NUMBER):
        return None  # its heading names the series
    is_outnumbered = len(rivals) >= (2 if table.numeric[name] == "count" and not TOTAL.fullmatch(name) else 1)
    return None if is_outnumbered else Description("long", [name], "count")


def _new_cases_among_other_counts(table: _Evidence) -> Description | None:
    """A column of 0 and 1 under such a heading only marks the rows that are new."""
    new = [name for name in table.candidates if table.numeric[name] == "count" and headings.says_new(name)]
    is_among_others = len(table.candidates) > 1 and "place" in table.labels
    is_found = len(new) == 1 and is_among_others and table.sheet[new[0]].nunique() > 3
    return Description("long", new, "count") if is_found else None


def _whole_numbers_among_measurements(table: _Evidence) -> Description | None:
    """Beside the weather, figures with fractions are more of its kind."""
    whole = [name for name in table.candidates if _holds_whole_numbers(table, name)]
    measured = [name for name in table.of_kind("other figure") if not _holds_whole_numbers(table, name)]
    is_found = measured and len(whole) == 1 < len(table.candidates) and not _may_be_of_one_case(table)
    return Description("long", whole, "count") if is_found else None


def _rate_or_value(table: _Evidence) -> Description | None:
    name = _value_column(table)
    return Description("long", [name], "rate" if headings.is_among(name, HEADINGS["rate"]) else None) if name else None


def _one_column_of_figures(table: _Evidence) -> Description | None:
    found = table.candidates or table.of_kind("other figure")
    if len(found) != 1 or _may_be_of_one_case(table):
        return None
    return Description("long" if table.labels or table.hints.layout else "wide", found)


def _a_column_for_each_series(table: _Evidence) -> Description | None:
    found = table.candidates
    if len(found) < 2 or "place" in table.labels or table.hints.layout or _may_be_of_one_case(table):
        return None
    has_plain_count = any(table.numeric[name] == "count" and not TOTAL.fullmatch(name) for name in found)
    if has_plain_count and set(table.numeric.values()) - {"count", "identifier"}:
        return None  # "confirmed" is no place, so its neighbours are hardly places either
    if table.place_columns and table.of_kind("other figure"):
        return None  # they are figures of the one place that it names
    fractional = [name for name in found if not _holds_whole_numbers(table, name)]
    doubts = []
    if 0 < len(fractional) < len(found) and len(found) <= 12 and len(table.sheet) >= _ENOUGH_ROWS:
        doubts.append(f'"{fractional[0]}" has fractions; if only one column holds counts, pass --column count=NAME')
    return Description("wide", _with_empty_columns(table, found), doubts=doubts)


def _may_be_of_one_case(table: _Evidence) -> bool:
    """Its figures may be each patient's doses or days in hospital."""
    name = find_column(table.sheet, *headings.MAYBE_OF_ONE_CASE)
    is_a_label = any(name in columns for columns in table.labels.values()) and len(table.sheet) >= _ENOUGH_ROWS
    return bool(name and not table.hints.layout and (not is_a_label or table.personal or table.periods_repeat))


def _holds_whole_numbers(table: _Evidence, name: str) -> bool:
    return not cells.mostly(table.sheet[name], cells.is_fraction)


def _with_empty_columns(table: _Evidence, figures: Sequence[str]) -> list[str]:
    """Beside several others, an empty column is a series that has not reported."""

    def is_unreported(name: str) -> bool:
        is_free = name not in table.hints.columns.values() and key(name) not in _OF_OTHER_ROLES
        is_empty = all(cells.is_blank(text) or cells.is_withheld(text) for text in table.sheet[name].unique())
        return is_free and headings.figure(name) == "unknown" and is_empty

    return [name for name in table.sheet.columns if name in figures or (len(figures) > 1 and is_unreported(name))]


_RULES: tuple[Callable[[_Evidence], Description | None], ...] = (
    _as_the_user_says,
    _periods_stood_across,
    _count_under_a_plain_heading,
    _a_row_for_each_case,
    _one_count_among_other_figures,
    _new_cases_among_other_counts,
    _rate_or_value,
    _whole_numbers_among_measurements,
    _one_column_of_figures,
    _a_column_for_each_series,
)

"""What a table shows of itself: its headings, the shape of each column, and whether its periods repeat."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from statsis.errors import InputError
from statsis.libraries import np, pd
from statsis.reading import cells, headings, labels
from statsis.reading.headings import HEADINGS, Figure
from statsis.reading.hints import Hints
from statsis.reading.labels import Labels
from statsis.reading.period_columns import When, finest, restates_period
from statsis.reading.sheet import find_column, key

OF_OTHER_ROLES = {key(name) for role, names in HEADINGS.items() for name in names if role not in ("count", "rate")}
ENOUGH_ROWS = 8
"""With fewer, a column's shape may be chance."""
_FEW_COLUMNS = 100
"""A table with more has one for each series."""


@dataclass(frozen=True)
class Evidence:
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
        free = [name for name in self.sheet.columns if name not in taken and key(name) not in OF_OTHER_ROLES]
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
        if said == "unknown":
            return "other figure" if self._is_derived(name) or self._is_of_its_place(name) else said
        return "unknown" if self._names_a_series(name, said) else said

    def _names_a_series(self, name: str, said: Figure) -> bool:
        """Among the columns of a wide table, Poblacion is a place and "Maternal deaths" a disease."""
        if said.startswith("count") or self.place_columns:
            return False
        if said == "population":
            sizes = pd.to_numeric(self.sheet[name], errors="coerce")
            return not self._has_heading_of_counts and bool(sizes.max() > 1.5 * sizes.min() and sizes.min() < 1000)
        free = (other for other in self.sheet.columns if other not in self.when.values())
        if headings.is_one_of_several_codes(name, free) and not (self.periods_repeat or self.personal):
            return not cells.mostly(self.sheet[name], cells.is_fraction)
        return said == "other figure" and headings.names_its_own_series(name, self.sheet.columns)

    @cached_property
    def _has_heading_of_counts(self) -> bool:
        return any(headings.figure(name).startswith("count") for name in self.sheet.columns)

    def _is_derived(self, name: str) -> bool:
        columns = self.sheet.columns
        return len(columns) <= _FEW_COLUMNS and any(headings.is_derived_from(name, other) for other in columns)

    def _is_of_its_place(self, name: str) -> bool:
        """It never changes within a place, as a code or an area does not, and is never 0."""
        if not self.place_columns or self.sheet[finest(self.when)].nunique() < ENOUGH_ROWS:
            return False
        narrower = [place for place in headings.with_role(self.sheet.columns, "place") if place != name]
        places, column = [self.sheet[place] for place in {*self.place_columns, *narrower}], self.sheet[name]
        is_fixed = cells.groups([*places, column], len(column)).max() == cells.groups(places, len(column)).max()
        return bool(is_fixed and not {"", "0", "0.0"} & set(column.unique()))

    @cached_property
    def place_columns(self) -> list[str]:
        """Also those that name one place throughout, and so are no labels."""
        headed = headings.with_role(self.sheet.columns, "place")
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
        if name and self._counts_the_rows(name):
            return None
        is_outranked = self.hints.cumulative and name and any(map(headings.says_running_total, self.candidates))
        return None if is_outranked else name

    def _is_coded_label(self, name: str) -> bool:
        return headings.rank(name, "stratum") is not None

    def _counts_the_rows(self, name: str) -> bool:
        """A first column that goes up in ones. If it is headed like counts, periods must repeat as well."""
        if name != self.sheet.columns[0] or len(self.sheet) < ENOUGH_ROWS or self.sheet.index.has_duplicates:
            return False
        steps = np.diff(pd.to_numeric(self.sheet[name], errors="coerce").to_numpy(dtype=float))
        if not ((steps >= 1).all() and (steps == 1).mean() >= 0.8):
            return False
        is_like_counts = headings.figure(name) != "unknown" or headings.is_among(name, HEADINGS["count"])
        return not is_like_counts or self.periods_repeat_in_a_place

    def _numbers_rows(self, name: str) -> bool:
        """ "case" may head counts, and "ID" those of Idaho."""
        if self._counts_the_rows(name):
            return True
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
            return headings.is_age(name) and cells.holds_numbers(column) and column.nunique() >= ENOUGH_ROWS

        found = [name for name in self.sheet.columns if headings.is_personal(name) or holds_ages(name)]
        return [
            name for name in found if not any(name in columns for columns in self.labels.values()) or holds_ages(name)
        ]

    @cached_property
    def has_row_identifier(self) -> bool:
        kinds = {name: self.numeric.get(name) or headings.figure(name) for name in self.sheet.columns}
        named = (name for name, kind in kinds.items() if kind == "identifier" or key(name) in ("id", "name"))
        return any(self.sheet[name].nunique() >= 0.9 * len(self.sheet) for name in named)

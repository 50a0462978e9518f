"""Decide what a table is, from its `Evidence`.

Each rule in `_RULES` knows one kind of table, and the first that fits wins. A rule that sees two readings stops, and
names the flag that settles it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

from statsis.errors import InputError
from statsis.libraries import NDArray, np, pd
from statsis.reading import cells, headings, labels, spellings
from statsis.reading.across import FIGURES
from statsis.reading.evidence import ENOUGH_ROWS, OF_OTHER_ROLES, Evidence
from statsis.reading.headings import HEADINGS
from statsis.reading.hints import Hints, Layout, Role
from statsis.reading.labels import Labels
from statsis.reading.period_columns import When, restates_period
from statsis.reading.sheet import TOTAL, find_column, key, tidy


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
    maybe_series: bool = False
    """Whether the headings name its series, and one that is set aside might name another."""
    doubts: Sequence[str] = ()


def describe(sheet: pd.DataFrame, when: When, hints: Hints, given: Collection[Role]) -> Description:
    """`given` are the labels that the feed names for the whole table."""
    table = Evidence(sheet, when, hints)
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
    spare = sheet.columns.difference(list(when.values()), sort=False) if found.layout == "wide" else ()
    maybe_places = [name for name in spare if restates_period(sheet, name)]  # there is a county called Day
    return replace(
        found,
        labels=labels.of_cases(sheet, hints, given) if is_line_list else table.labels,
        population=population,
        set_aside=[name for name in (*table.numeric, *maybe_places) if name not in (*found.figures, population)],
        maybe_series=found.layout == "wide" and bool(set(table.of_kind("other figure", "rate")) - set(found.figures)),
    )


def _as_the_user_says(table: Evidence) -> Description | None:
    columns, layout = table.hints.columns, table.hints.layout
    if layout == "line-list":
        weight = columns.get("count") or (None if "rate" in columns else table.plain_count)
        doubts = [] if weight else _doubts_of_unweighed_rows(table)
        return Description("line-list", [weight] if weight else [], "count", doubts=doubts)
    if layout == "wide":
        asked_for = table.of_kind("count", "count of something", "unknown", "rate", "other figure")
        return Description("wide", _with_empty_columns(table, asked_for)) if asked_for else None
    if "count" in columns:
        return _cases_of_one_each(table, columns["count"]) or Description("long", [columns["count"]], "count")
    return Description("long", [columns["rate"]], "rate") if "rate" in columns else None


def _doubts_of_unweighed_rows(table: Evidence) -> list[str]:
    unused = table.of_kind("count", "count of something") or ([] if table.personal else table.of_kind("unknown"))
    unused = [name for name in unused if _holds_whole_numbers(table, name) and not _is_yes_or_no(table, name)]
    return [f'each row is one case; to add up "{name}" instead, pass --column "count={name}"' for name in unused[:1]]


def _periods_stood_across(table: Evidence) -> Description | None:
    return Description("long", [FIGURES]) if FIGURES in table.sheet.columns and not table.plain_count else None


def _count_under_a_plain_heading(table: Evidence) -> Description | None:
    if not (name := table.plain_count):
        return None
    return _cases_of_one_each(table, name) or Description("long", [name], "count")


def _cases_of_one_each(table: Evidence, name: str) -> Description | None:
    """Each row counts 1, and some share a period."""
    are_ones = all(tidy(text) in ("1", "1.0") for text in table.sheet[name].unique())
    is_line_list = are_ones and not table.hints.layout and table.periods_repeat_in_a_place
    return Description("line-list", [name], "count") if is_line_list else None


def _value_column(table: Evidence) -> str | None:
    return find_column(table.sheet, *HEADINGS["rate"]) or find_column(table.sheet, "value", FIGURES)


def _a_row_for_each_case(table: Evidence) -> Description | None:
    """It has no figures that could be counts; or a column that identifies a case; or several signs of single cases."""
    if table.hints.layout or _value_column(table):
        return None
    figures = table.of_kind("count", "count of something", "unknown", "rate", "other figure")
    identifiers = (name for name in table.sheet.columns if headings.is_among(name, headings.OF_ONE_CASE))
    if name := next((name for name in identifiers if name not in figures), None):
        is_reused = name in table.numeric and table.sheet[name].nunique() < 0.9 * len(table.sheet)
        if is_reused and len(table.sheet) >= ENOUGH_ROWS and not (table.periods_repeat or table.personal):
            raise InputError(f'"{name}" repeats, as counts do; pass --column count={name}, or --layout line-list')
        return Description("line-list", [], "count")
    if not figures:
        return Description("line-list", [], "count", doubts=_doubts_of_a_bare_list(table))
    counts = [name for name in table.of_kind("count", "count of something") if table.sheet[name].nunique() > 2]
    signs = len(table.personal) + table.has_row_identifier + table.periods_repeat + (not table.candidates)
    is_line_list = not counts and signs >= 2 and len(table.sheet) >= ENOUGH_ROWS
    if is_line_list and (table.personal or table.periods_repeat) and (signs > 2 or not _could_be_weight(table)):
        return Description("line-list", [], "count")
    return None


def _could_be_weight(table: Evidence) -> bool:
    """A lone column of figures under a strange heading may say how many cases each row stands for."""
    return len(table.candidates) == 1 and not (table.personal and table.has_row_identifier)


def _doubts_of_a_bare_list(table: Evidence) -> list[str]:
    """With one row for each period, it may well be a table whose counts were not found."""
    if table.periods_repeat or table.personal or len(table.sheet) < ENOUGH_ROWS:
        return []
    labelled = {name for columns in table.labels.values() for name in columns} | set(table.when.values())
    for name in table.sheet.columns:
        column = table.sheet[name]
        is_known = name in labelled or name in table.numeric or restates_period(table.sheet, name)
        if not (is_known or headings.figure(name) == "identifier" or headings.is_among(name, headings.ROW_NUMBERS)):
            has_figures = cells.mostly(column, lambda text: cells.is_withheld(text) or text[:1].isdigit())
            if has_figures and not cells.mostly(column, spellings.is_period) and key(name) not in OF_OTHER_ROLES:
                raise InputError(
                    f'it has one row for each period, but "{name}" does not hold plain counts; '
                    "pass --column count=NAME, or --layout line-list"
                )
    return ["no two rows share a period; if its rows are not single cases, pass --column count=NAME"]


def _one_count_among_other_figures(table: Evidence) -> Description | None:
    """Like "confirmed" beside tests and deaths, or "dengue cases" beside the weather."""
    found = table.candidates
    counts = [name for name in found if table.numeric[name].startswith("count")]
    if len(counts) != 1:
        return None
    (name,) = counts
    if table.numeric[name] != "count" and table.personal and _may_be_of_one_case(table):
        return None  # like "CD4 count"
    others = (other for other in found if other != name and not headings.is_of_care(other))
    rivals = [other for other in others if _holds_whole_numbers(table, other)]
    if table.numeric[name] == "count" and not TOTAL.fullmatch(name) and not _is_yes_or_no(table, name):
        rivals = [other for other in rivals if not _is_yes_or_no(table, other)]
    is_alone = len(table.numeric) == 1 and not table.labels
    if is_alone and not headings.is_among(name, (*headings.ROW_NUMBERS, *headings.OF_ONE_CASE)):
        return None  # its heading names the series
    is_outnumbered = len(rivals) >= (2 if table.numeric[name] == "count" and not TOTAL.fullmatch(name) else 1)
    return None if is_outnumbered else Description("long", [name], "count")


def _new_cases_among_other_counts(table: Evidence) -> Description | None:
    """A column of 0 and 1 under such a heading only marks the rows that are new."""
    new = [name for name in table.candidates if table.numeric[name] == "count" and headings.says_new(name)]
    is_among_others = len(table.candidates) > 1 and "place" in table.labels
    is_found = len(new) == 1 and is_among_others and table.sheet[new[0]].nunique() > 3
    return Description("long", new, "count") if is_found else None


def _increases_beside_their_totals(table: Evidence) -> Description | None:
    """One column goes up from row to row by just what another holds."""
    found = table.of_kind("count", "count of something", "unknown")
    if not 2 <= len(found) <= 12 or len(table.sheet) < ENOUGH_ROWS or table.hints.cumulative:
        return None
    labelled = (table.sheet[name] for names in table.labels.values() for name in names)
    order = np.argsort(cells.groups(labelled, len(table.sheet)), kind="stable")
    values = {name: pd.to_numeric(table.sheet[name], errors="coerce").to_numpy(dtype=float)[order] for name in found}

    def is_increase(own: NDArray[np.float64], steps: NDArray[np.float64]) -> bool:
        matches = max((steps == own[1:]).mean(), (-steps == own[:-1]).mean())  # oldest first, or newest
        return bool(matches >= 0.8 and len(np.unique(own)) > 3 and (own > 0).mean() > 0.5)

    increases = [a for a in found if any(is_increase(values[a], np.diff(values[b])) for b in found if b != a)]
    increases = [name for name in increases if table.numeric[name] == "count"] or increases
    return Description("long", increases, "count") if len(increases) == 1 else None


def _whole_numbers_among_measurements(table: Evidence) -> Description | None:
    """Beside the weather, figures with fractions are more of its kind."""
    whole = [name for name in table.candidates if _holds_whole_numbers(table, name)]
    measured = [name for name in table.of_kind("other figure") if not _holds_whole_numbers(table, name)]
    is_found = measured and len(whole) == 1 < len(table.candidates) and not _may_be_of_one_case(table)
    return Description("long", whole, "count") if is_found else None


def _rate_or_value(table: Evidence) -> Description | None:
    name = _value_column(table)
    return Description("long", [name], "rate" if headings.is_among(name, HEADINGS["rate"]) else None) if name else None


def _one_column_of_figures(table: Evidence) -> Description | None:
    found = table.candidates or table.of_kind("other figure")
    if len(found) != 1 or _may_be_of_one_case(table):
        return None
    return Description("long" if table.labels or table.hints.layout else "wide", found)


def _a_column_for_each_series(table: Evidence) -> Description | None:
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
    if 0 < len(fractional) < len(found) and len(found) <= 12 and len(table.sheet) >= ENOUGH_ROWS:
        doubts.append(f'"{fractional[0]}" has fractions; if only one column holds counts, pass --column count=NAME')
    return Description("wide", _with_empty_columns(table, found), doubts=doubts)


def _may_be_of_one_case(table: Evidence) -> bool:
    """Its figures may be each patient's doses or days in hospital."""
    name = find_column(table.sheet, *headings.MAYBE_OF_ONE_CASE)
    is_a_label = any(name in columns for columns in table.labels.values()) and len(table.sheet) >= ENOUGH_ROWS
    return bool(name and not table.hints.layout and (not is_a_label or table.personal or table.periods_repeat))


def _holds_whole_numbers(table: Evidence, name: str) -> bool:
    return not cells.mostly(table.sheet[name], cells.is_fraction)


def _is_yes_or_no(table: Evidence, name: str) -> bool:
    """Like a column that marks holidays."""
    return set(cells.sample(table.sheet[name])) <= {"0", "1"}


def _with_empty_columns(table: Evidence, figures: Sequence[str]) -> list[str]:
    """Beside several others, an empty column is a series that has not reported."""

    def is_unreported(name: str) -> bool:
        is_free = name not in table.hints.columns.values() and key(name) not in OF_OTHER_ROLES
        is_empty = all(cells.is_blank(text) or cells.is_withheld(text) for text in table.sheet[name].unique())
        return is_free and is_empty and headings.figure(name) == "unknown" and not headings.says_remarks(name)

    return [name for name in table.sheet.columns if name in figures or (len(figures) > 1 and is_unreported(name))]


_RULES: tuple[Callable[[Evidence], Description | None], ...] = (
    _as_the_user_says,
    _periods_stood_across,
    _count_under_a_plain_heading,
    _a_row_for_each_case,
    _one_count_among_other_figures,
    _new_cases_among_other_counts,
    _rate_or_value,
    _whole_numbers_among_measurements,
    _one_column_of_figures,
    _increases_beside_their_totals,
    _a_column_for_each_series,
)

"""Read a user's own table: long, wide, or a line list with a row for each case."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from statsis.errors import InputError
from statsis.libraries import pd
from statsis.reading import (
    absent,
    across,
    case_reports,
    coarser,
    dating,
    headings,
    labels,
    line_lists,
    other_rows,
    period_columns,
    plain_tables,
    renaming,
    report_dates,
    seasons,
    sums,
    totals,
)
from statsis.reading.assemble import Choices, Parsed, with_units, with_withheld_missing
from statsis.reading.cells import Cells
from statsis.reading.description import Description, describe
from statsis.reading.hints import LABELS, Hints
from statsis.reading.rows import Rows, role_of_columns, rows_of, series_of
from statsis.reading.sheet import InputFile, column
from statsis.series import Series


def read_source(source: InputFile, like: Series, hints: Hints) -> Parsed:
    """As `read_table`, from a file, and by the fast way if it is large and plain."""
    if (plain := plain_tables.read(source, like, hints)) is None:
        return read_table(source.sheet(), like, hints, source.title)
    figures = [plain.columns["count"]]
    counted = Parsed(renaming.joined(plain.series, hints.renamed))
    counted.warnings = [*renaming.doubts(plain.series, hints.renamed), *sums.doubts(counted)]
    counted.notes = [f'figures from "{figures[0]}"']
    counted = _new_cases(counted, figures, hints, "")
    whole = coarser.at_asked_cadence(counted, hints)

    table = with_withheld_missing(whole.table)
    table.question, table.notes = counted.question, [*counted.notes, *filter(None, [plain.days.note])]
    table.warnings = [*counted.warnings, *whole.doubts]
    table.choices = Choices(
        figures=figures,
        are_totals=counted.choices.are_totals,
        is_dated_by_ends=headings.says_end(plain.columns["date"]),
        disowned={*counted.choices.disowned, *whole.parts},
        renamed=hints.renamed,
    )
    return table


def read_table(sheet: pd.DataFrame, like: Series, hints: Hints, title: str = "") -> Parsed:
    """`like` names the feed, and the place or disease that the table leaves unsaid. `title` is the text above it."""
    hints = with_own_headings(hints, sheet)

    # Decide what the table is.
    sheet = seasons.with_calendar_years(across.periods_down(sheet, hints, title), hints)
    when = period_columns.find(sheet, hints)
    sheet = other_rows.without_totals(sheet, when)
    fuller_dates = period_columns.much_fuller(sheet, when)
    sheet, undated = other_rows.without_undated(sheet, when)
    sheet, measure, other_measures = other_rows.only_rows_of_counts(sheet, hints)
    kind = describe(sheet, when, hints, given=[role for role in LABELS if getattr(like, role)])
    is_line_list, figures = kind.layout == "line-list", [measure] if measure else kind.figures
    doubts = [*_of_undated_rows(undated, len(sheet), is_line_list), *kind.doubts]
    if is_line_list and fuller_dates and "date" not in hints.columns:
        doubts.append(f'"{fuller_dates}" dates more of its cases; to count by it, pass --column "date={fuller_dates}"')
    if not is_line_list:
        _check_not_dated_by_a_stamp(sheet, when, kind)
    if reported := report_dates.find(sheet, when, hints) if is_line_list else None:
        sheet = report_dates.with_order_settled(sheet, when, reported, hints)
    elif unused := hints.columns.get("reported"):
        doubts.append(
            f'"{unused}" is not used, as its rows are not read as cases; to add them up, pass --layout line-list'
        )

    # Give each row its series and its period.
    names: dict[str, Cells] = {r: labels.names(sheet, c, of_counts=not is_line_list) for r, c in kind.labels.items()}
    dated = dating.read(sheet, when, hints, None if is_line_list else names)
    like = replace(like, cadence=dated.cadence, week_rule=dated.rule)
    rows = rows_of(sheet, kind, names, dated.period, like)

    # Count.
    if is_line_list:
        counted = _cases(rows, sheet, period_columns.finest(when), reported, kind, like, hints, title)
    else:
        counted = _counts(rows.only(rows.period.notna().to_numpy()), kind, like, hints)
        counted = _new_cases(counted, figures, hints, title)
    whole = coarser.at_asked_cadence(counted, hints)

    table, set_aside = with_withheld_missing(whole.table), [*kind.set_aside, *other_measures]
    table.is_line_list, table.question = is_line_list, counted.question
    table.reports = case_reports.in_periods_of(table, counted.reports)
    table.populations_from = "column" if kind.population else None
    table.notes = [*counted.notes, *_of_other_columns(kind, set_aside), *filter(None, [dated.note])]
    table.warnings = [*doubts, *dated.doubts, *counted.warnings, *whole.doubts]
    table.choices = Choices(
        figures=figures,
        set_aside=set_aside,
        guessed_labels=[r for r, found in kind.labels.items() if found != labels.plainly_headed(sheet, r, hints)],
        are_totals=counted.choices.are_totals,
        is_dated_by_ends=headings.says_end(period_columns.finest(when)),
        disowned={*dated.disowned, *counted.choices.disowned, *whole.parts},
        renamed=hints.renamed,
    )
    return table


def with_own_headings(hints: Hints, sheet: pd.DataFrame) -> Hints:
    """With the columns that the user has named spelt as the sheet spells them."""
    return hints.model_copy(update={"columns": {r: str(column(sheet, n).name) for r, n in hints.columns.items()}})


def _check_not_dated_by_a_stamp(sheet: pd.DataFrame, when: period_columns.When, kind: Description) -> None:
    if (other := period_columns.other_changing_dates(sheet, when)) and labels.repeats(sheet, when, kind.labels):
        stamp = period_columns.finest(when)
        raise InputError(f'"{stamp}" is the same on every row; if "{other}" dates them, pass --column "date={other}"')


def _of_undated_rows(undated: Sequence[int], dated: int, is_line_list: bool) -> list[str]:
    if not undated:
        return []
    if not is_line_list and len(undated) > dated / 2:
        raise InputError(f"row {undated[0]}: it has no date, as {len(undated):,} rows have not; give one on every row")
    if len(undated) == 1:
        return [f"row {undated[0]} has no date and is left out"]
    return [f"{len(undated):,} of its rows have no date and are left out (the first is row {undated[0]})"]


def _counts(rows: Rows, kind: Description, like: Series, hints: Hints) -> Parsed:
    table, doubts = series_of(rows, kind, like)
    counted = with_units(renaming.joined(table, hints.renamed), all_rates=kind.role == "rate")
    counted.warnings = [*doubts, *renaming.doubts(table, hints.renamed), *sums.doubts(counted)]
    if len(kind.figures) > 1:
        counted.notes = [f"a column for each {role_of_columns(kind, like)}"]
    elif kind.figures == [across.FIGURES]:
        counted.notes = ["a column for each period"]
    elif kind.figures:
        counted.notes = [f'{"rates" if kind.role == "rate" else "figures"} from "{kind.figures[0]}"']
    return counted


def _new_cases(counted: Parsed, figures: Sequence[str], hints: Hints, title: str) -> Parsed:
    gaps_are_zero = hints.absent == "zero"
    if hints.cumulative and not gaps_are_zero:
        counted = coarser.with_last_totals(counted, hints)
    counted = totals.as_counts(counted, figures, title, are_totals=hints.cumulative, gaps_are_zero=gaps_are_zero)
    if not (gaps_are_zero or counted.choices.are_totals):
        counted.warnings = [*counted.warnings, *absent.doubts(counted)]
    return counted


def _cases(
    rows: Rows,
    sheet: pd.DataFrame,
    dated_by: str,
    reported: str | None,
    kind: Description,
    like: Series,
    hints: Hints,
    title: str,
) -> Parsed:
    if hints.cumulative:
        raise InputError("its rows are added up as cases, so they cannot be running totals; leave out --cumulative")
    believed = line_lists.credible(rows.period, sheet[dated_by], title)
    rows = rows.only(believed.kept)
    counted = _counts(rows, kind, like, hints)
    counted = counted.holding(line_lists.with_quiet_ends(counted, rows.period, believed.last, hints))
    if reported:
        known = case_reports.read(rows, sheet[dated_by][believed.kept], sheet[reported][believed.kept], counted, hints)
    else:
        known = case_reports.without_second_date(sheet, dated_by, hints)
    counted.reports = known.reports
    counted.notes = list(filter(None, [f'dated by "{dated_by}"', *known.notes, *counted.notes, believed.note]))
    counted.warnings = [*believed.doubts, *counted.warnings, *known.doubts]
    counted.choices = Choices(are_totals=False, disowned=believed.far_off)
    return counted


def _of_other_columns(kind: Description, set_aside: Sequence[str]) -> list[str]:
    notes = [f'populations from "{kind.population}"'] if kind.population else []
    if set_aside and kind.layout != "line-list":
        more = f" and {len(set_aside) - 4} more" if len(set_aside) > 4 else ""
        way_out = ", unless you pass --layout wide" if kind.maybe_series else ""
        notes.append("not used: " + ", ".join(f'"{name}"' for name in set_aside[:4]) + more + way_out)
    return notes

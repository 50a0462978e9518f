"""Read a table for a nowcast: reports, versions of the counts, or a line list with two dates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from statsis import periods
from statsis.errors import InputError
from statsis.libraries import NDArray, np, pd
from statsis.reading import (
    cells,
    dating,
    headings,
    labels,
    limits,
    other_rows,
    period_columns,
    renaming,
    report_dates,
    reports,
    spellings,
    versions,
)
from statsis.reading.cells import Cells
from statsis.reading.description import Description, describe
from statsis.reading.evidence import Evidence
from statsis.reading.hints import Hints, Role
from statsis.reading.period_columns import When, finest
from statsis.reading.reports import ReportsBySeries
from statsis.reading.rows import rows_of
from statsis.reading.sheet import find_column
from statsis.reading.table import read_table, with_own_headings
from statsis.series import Reports, Series

WAYS_OUT = "pass --cumulative if each is the whole count so far, or --no-cumulative if each adds to the earlier ones"


@dataclass(frozen=True)
class ReportTable:
    reports: ReportsBySeries
    """Each series has at least one entry."""
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()

    @property
    def first_report(self) -> date:
        return date.fromordinal(min(int(own.reported.min()) for own in self.reports.values()))

    @property
    def last_report(self) -> date:
        return date.fromordinal(max(int(own.reported.max()) for own in self.reports.values()))

    def for_day(self, as_of: date) -> ReportsBySeries:
        """What a nowcast on that day is given. It leaves out the later reports itself."""
        return self.reports

    def understood(self) -> str:
        """Like: Read 2 weekly series from 2024-01-01 to 2024-04-01, reported up to 2024-04-11 (477 cases in all)."""
        first = date.fromordinal(min(int(own.period.min()) for own in self.reports.values()))
        last = date.fromordinal(max(int(own.period.max()) for own in self.reports.values()))
        total = sum(float(own.count.sum()) for own in self.reports.values())
        details = "; ".join([f"{total:,.0f} {'case' if total == 1 else 'cases'} in all", *self.notes])
        series = f"{len(self.reports):,} {periods.ADJECTIVE[next(iter(self.reports)).cadence]} series"
        return f"Read {series} from {first} to {last}, reported up to {self.last_report} ({details})."


def read_reports(sheet: pd.DataFrame, like: Series, hints: Hints, title: str = "") -> ReportTable:
    """As `read_table`. But a list is counted by onset, and a week or month that has only begun is kept."""
    hints = _with_both_dates(sheet, with_own_headings(hints, sheet))
    when, reported = period_columns.find(sheet, hints), hints.columns["reported"]
    _check_periods(sheet, when, hints)
    dated, undated = other_rows.without_undated(other_rows.without_totals(sheet, when), when)
    dated, _, _ = other_rows.only_rows_of_counts(dated, hints)
    kind = describe(dated, when, hints, given=())
    if _is_list_of_cases(Evidence(dated, when, hints), kind) and not (
        hints.cumulative or headings.says_version(reported)
    ):
        table = _of_cases(sheet, when, like, hints, title)
    else:
        table = _of_counts(dated, when, kind, like, hints)
        if undated:
            doubt = f"rows without a period are left out ({len(undated):,}; the first is row {undated[0]})"
            table = replace(table, doubts=[doubt, *table.doubts])
    if not (filled := {series: own for series, own in table.reports.items() if len(own.count)}):
        raise InputError("it has no rows with counts")
    return replace(table, reports=_at_asked_cadence(filled, hints))


def _is_list_of_cases(table: Evidence, kind: Description) -> bool:
    """Counts that are all 1 are not enough: so are the reports of a rare disease, which keep their strata."""
    if kind.layout != "line-list":
        return False
    return bool(table.hints.layout or not kind.figures or table.personal or table.has_row_identifier)


def _with_both_dates(sheet: pd.DataFrame, hints: Hints) -> Hints:
    """With the column of reports named, and that of the periods where `read_table` might choose another."""
    columns = dict(hints.columns)
    of_reports = report_dates.of_reports(sheet, hints)
    if not columns.keys() & {"date", "week", "month", "day"}:
        onset = None if find_column(sheet, "period") else report_dates.of_onset(sheet, hints)
        others = (name for name in sheet.columns if name not in of_reports and not _is_of_birth(name))
        has_only_reports = not any(cells.mostly(sheet[name], spellings.is_period) for name in others)
        if onset:
            columns["date"] = onset
        elif has_only_reports and len(of_reports) > 1:  # notified, and then entered
            columns["date"] = of_reports.pop(0)
    if "reported" not in columns:
        stamps = filter(headings.says_version, sheet.columns)
        found = [*(name for name in stamps if report_dates.holds_changing_dates(sheet[name], hints)), *of_reports]
        if (plain := find_column(sheet, "reported")) and cells.mostly(sheet[plain], spellings.is_day):
            found.append(plain)  # although it has only one date
        if not (free := [name for name in found if name not in columns.values()]):
            raise InputError(
                f'it has no column "reported", for the day on which each row became known (it has '
                f"{', '.join(sheet.columns[:12])}); add one, or pass --column reported=NAME"
            )
        columns["reported"] = free[0]
    return hints.model_copy(update={"columns": columns})


def _is_of_birth(heading: str) -> bool:
    return (headings.is_personal(heading) or headings.is_among(heading, ("dob",))) and not headings.says_onset(heading)


def _check_periods(sheet: pd.DataFrame, when: When, hints: Hints) -> None:
    name, reported = finest(when), hints.columns["reported"]
    is_sure = "date" not in when or "date" in hints.columns or hints.date_format
    holds_periods = cells.mostly(
        sheet[name],
        lambda text: spellings.is_period(text) or any(spellings.days(text)) or spellings.year_and_number(text),
    )
    if name == reported or not (is_sure or (holds_periods and not _is_of_birth(name))):
        raise InputError(
            f'it has no column "period" beside "{reported}", for the day, week or month that each row\'s cases belong '
            "to, like that of onset; add one, or pass --column date=NAME"
        )


def _of_cases(sheet: pd.DataFrame, when: When, like: Series, hints: Hints, title: str) -> ReportTable:
    has_days = "day" in when or cells.mostly(sheet[finest(when)], lambda text: any(spellings.days(text)))
    if hints.cadence != "day" and (has_days or hints.date_format):
        hints = hints.model_copy(update={"cadence": None, "week_rule": None})  # it would leave out the newest week
    parsed = read_table(sheet, like, hints, title)
    if not parsed.reports:
        causes = [doubt for doubt in parsed.warnings if f'"{hints.columns["reported"]}"' in doubt]
        raise InputError(causes[-1] if causes else "its figures are rates, and only counts can be nowcast")
    return ReportTable(dict(parsed.reports), ["a line list", *parsed.notes], parsed.warnings)


def _of_counts(sheet: pd.DataFrame, when: When, kind: Description, like: Series, hints: Hints) -> ReportTable:
    reported = hints.columns["reported"]
    if kind.role == "rate":
        raise InputError(f'"{kind.figures[0]}" holds rates, and only counts can be nowcast; pass --column count=NAME')
    if kind.figures and not hints.layout:
        both: dict[Role, str] = {**when, "reported": reported}
        kind = replace(kind, labels=labels.of_counts(sheet, both, hints))
    filled = {role: found for role, found in kind.labels.items() if any(cells.sample(sheet[name]) for name in found)}
    kind = replace(kind, labels=filled)
    names: dict[str, Cells] = {role: labels.names(sheet, found, of_counts=True) for role, found in kind.labels.items()}
    sheet = report_dates.with_order_settled(sheet, when, reported, hints)
    dated = dating.read(sheet, when, hints, names)
    like = replace(like, cadence=dated.cadence, week_rule=dated.rule)
    try:
        days = report_dates.read(sheet[reported], sheet[finest(when)], report_dates.ordinals(dated.period), hints)
    except InputError as error:
        raise InputError(f'"{reported}": {error}') from None

    rows = rows_of(sheet, kind, names, dated.period, like)
    repeats = len(rows.period) // len(sheet)  # a wide table has a row for each of its columns
    stamps = pd.concat([sheet[reported]] * repeats)
    every = Reports(report_dates.ordinals(rows.period), np.tile(days, repeats), counts_of(rows.figures))
    is_kept = (every.period != report_dates.NO_DAY) & ~((every.reported < every.period) & (every.count == 0))
    if kind.layout == "wide" or hints.absent == "zero":
        is_kept &= ~np.isnan(every.count)
    if not is_kept.any():
        raise InputError("it has no rows with counts")
    rows, every, stamps = rows.only(is_kept), every.only(is_kept), stamps[is_kept]
    check_entries(every, stamps)

    rows_of_series = reports.rows_by_series(like, rows.labels, len(stamps))
    is_last = versions.are_last_of_their_day(stamps, every.reported, cells.groups(rows.labels.values(), len(stamps)))
    last_versions = {series: every.only(at[is_last[at]]) for series, at in rows_of_series.items()}
    notes = [f'dated by "{finest(when)}"', f'reports dated by "{reported}"']
    notes += [f'figures from "{kind.figures[0]}"'] if len(kind.figures) == 1 else []
    notes += ["not used: " + ", ".join(f'"{name}"' for name in kind.set_aside[:4])] if kind.set_aside else []
    if _are_versions(last_versions, kind, hints):
        found = {series: versions.as_reports(own) for series, own in last_versions.items()}
        notes.append("taken as versions that each repeat the whole counts, the last of each day")
    else:
        found = {series: every.only(at) for series, at in rows_of_series.items()}
    found = reports.renamed(found, lambda series: renaming.new_name(series, hints.renamed))
    return ReportTable(found, [*notes, *filter(None, [dated.note])], [*kind.doubts, *dated.doubts])


def counts_of(texts: Cells) -> NDArray[np.float64]:
    try:
        return cells.numbers(texts).to_numpy().astype(np.float64)
    except InputError as error:  # here an empty cell would be refused too
        raise InputError(str(error).replace("leave the cell empty", "take the row out")) from None


def check_entries(every: Reports, reported: Cells) -> None:
    """`reported` has the dates of report as they were given, by the numbers of their rows."""
    if (is_wrong := every.reported == report_dates.NO_DAY).any():
        at = int(is_wrong.argmax())
        cause = f'"{reported.iloc[at]}" is no date of report; correct it, or take the row out'
    elif (is_wrong := every.reported < every.period).any():
        at = int(is_wrong.argmax())
        day, period = date.fromordinal(every.reported[at]), date.fromordinal(every.period[at])
        cause = (
            f"it is reported on {day}, before its period begins on {period}; name each period by its first day, "
            "and correct or take out such rows"
        )
    elif (is_wrong := ~np.isfinite(every.count)).any():
        at = int(is_wrong.argmax())
        cause = "its count is missing or infinite; give the number that was added, or take the row out"
    else:
        limits.SPAN_DAYS.check(int(every.reported.max() - every.period.min()))
        return
    others = f" ({is_wrong.sum():,} rows are like it)" if is_wrong.sum() > 1 else ""
    raise InputError(f"row {reported.index[at]}: {cause}{others}")


def _are_versions(table: ReportsBySeries, kind: Description, hints: Hints) -> bool:
    """Only where the headings and the figures agree is the user not asked."""
    if hints.cumulative is not None:
        return hints.cumulative
    reported = hints.columns["reported"]
    is_headed_so = headings.says_version(reported) or any(map(headings.says_running_total, kind.figures))
    seem_so = versions.are_whole_counts(table.values())
    if is_headed_so and seem_so is False:
        raise InputError(f"its headings are those of versions of the counts, but its figures often fall; {WAYS_OUT}")
    if seem_so and not is_headed_so:
        raise InputError(f'the figures of a period hardly ever fall from one "{reported}" to the next; {WAYS_OUT}')
    return is_headed_so


def _at_asked_cadence(table: ReportsBySeries, hints: Hints) -> ReportsBySeries:
    own, asked = next(iter(table)).cadence, hints.asked_cadence
    if asked is None or asked == own:
        return table
    if own != "day":
        raise InputError(f"it is by the {own}, which gives no {asked}s; leave out --cadence")
    return reports.coarser(table, asked, (hints.week_rule or "iso") if asked == "week" else None)

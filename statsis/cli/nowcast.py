"""`statsis nowcast`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from statsis.cli import tables
from statsis.cli.terminal import say, show_table, warn

if TYPE_CHECKING:
    from statsis.tabular_nowcast import Result

LISTED = 12
MEANING = (
    '"Likely" is where the final count should be 8 times in 10: once in 10 it will be lower, and once higher.\n'
    "Periods that are not expected to change much are left out; --format csv gives them too."
)

File = Annotated[
    Path, typer.Argument(help="A line list with dates of onset and report, or a table with period, reported and count.")
]
AsOf = Annotated[
    tables.Repeated,
    typer.Option("--as-of", metavar="DATE", help="Use the reports up to this day; may be repeated. Default: the last."),
]
MaxDelay = Annotated[
    int | None,
    typer.Option(metavar="N", help="The periods after which a count is final. Default: as the reports show."),
]
Span = Annotated[int, typer.Option(metavar="N", help="Nowcast sums of N periods, like 7 days.")]
Cumulative = Annotated[
    bool | None,
    typer.Option(
        "--cumulative/--no-cumulative",
        help="Whether each report repeats a period's whole count, or adds to it.",
        rich_help_panel=tables.READING,
    ),
]


def nowcast(
    file: File,
    as_of: AsOf = None,
    max_delay: MaxDelay = None,
    span: Span = 1,
    form: tables.Form = "table",
    plot: tables.Plot = None,
    place: tables.Places = None,
    disease: tables.Diseases = None,
    column: tables.Columns = None,
    layout: tables.Layout = None,
    cadence: tables.Cadence = None,
    sheet: tables.Sheet = None,
    date_format: tables.DateFormat = None,
    week_rule: tables.WeekRule = None,
    cumulative: Cumulative = None,
    rename: tables.Renamed = None,
) -> None:
    """Correct a file's newest counts for late reports. Needs no database or configuration."""
    from statsis import tabular_nowcast
    from statsis.monitors.plan import choose_or_refuse
    from statsis.reports.export import WRITERS

    longest = None if max_delay is None else tabular_nowcast.period_count(max_delay, "--max-delay")
    span = tabular_nowcast.period_count(span, "--span")
    hints = tables.hints_of(
        column,
        rename,
        cumulative=cumulative,
        layout=layout,
        cadence=cadence,
        sheet=sheet,
        date_format=date_format,
        week_rule=week_rule,
    )
    with tables.naming(file):
        table = tabular_nowcast.read_file(file, hints)
    chosen = choose_or_refuse(table.reports, place, disease)
    days = tabular_nowcast.days_asked_for(as_of or None, table, "--as-of")
    warn(table.understood())
    results = tabular_nowcast.nowcast_chosen(table, chosen, days, longest, span)
    for doubt in (*table.doubts, *tabular_nowcast.doubts(results, table)):
        warn(f"Note: {doubt}.")
    if form == "table":
        _show(results, span)
    else:
        frame = tabular_nowcast.frame_of(results)
        frame = frame.assign(as_of=frame["as_of"].dt.date, period=frame["period"].dt.date)
        WRITERS[form](frame.to_dict("records"), tabular_nowcast.COLUMNS, sys.stdout)
    if plot:
        from statsis.reports.nowcast_chart import nowcast_chart

        warn(nowcast_chart(results, table.reports, span, file.name, plot))


def _show(results: Sequence["Result"], span: int) -> None:
    for result in results[:LISTED]:
        say(f"\n{result.title}", "bold")
        if rows := _rows(result):
            show_table([_period_heading(result, span), "Reported so far", "Best guess", "Likely", ""], rows)
        else:
            say("No count is likely to change much." if result.nowcast.is_learnt else "It is too early to tell.")
    if len(results) > LISTED:
        say(f"\nThe first {LISTED} of {len(results):,}; choose with --place and --disease, or pass --format csv.")
    say(f"\n{MEANING}")


def _period_heading(result: "Result", span: int) -> str:
    cadence = result.series.cadence
    if span == 1:
        return {"day": "Day", "week": "Week from", "month": "Month"}[cadence]
    return f"{span} weeks, the last from" if cadence == "week" else f"{span} {cadence}s to"


def _rows(result: "Result") -> Sequence[tuple[str, ...]]:
    from statsis import periods
    from statsis.detectors.base import number

    cadence, rows = result.series.cadence, []
    figures = (result.nowcast.reported, *map(result.nowcast.quantile, ("q10", "q50", "q90")))
    for period, *own in list(zip(result.starts, *figures, strict=True))[result.first_incomplete :]:
        so_far, low, guess, high = map(number, own)
        when = f"{period:%Y-%m}" if cadence == "month" else f"{period:%Y-%m-%d}"
        remark = f"the {cadence} is not over" if periods.last_day(period, cadence) > result.as_of else ""
        rows.append((when, so_far, guess, low if low == high else f"{low} to {high}", remark))
    return rows

"""`statsis detect`."""

import sys
from typing import TYPE_CHECKING

import typer

from statsis.cli import tables
from statsis.cli.terminal import say, show_table, warn

if TYPE_CHECKING:
    from statsis.tabular import Results

LISTED = 40


def detect(
    file: tables.File,
    detector: tables.Detectors = None,
    param: tables.Params = None,
    form: tables.Form = "table",
    plot: tables.Plot = None,
    place: tables.Places = None,
    disease: tables.Diseases = None,
    leave_out: tables.LeaveOut = None,
    column: tables.Columns = None,
    layout: tables.Layout = None,
    cadence: tables.Cadence = None,
    sheet: tables.Sheet = None,
    date_format: tables.DateFormat = None,
    week_rule: tables.WeekRule = None,
    cumulative: tables.Cumulative = None,
    rename: tables.Renamed = None,
    absent: tables.Absent = "missing",
) -> None:
    """Run detectors over a file. Needs no database or configuration."""
    from statsis import tabular
    from statsis.reports.export import WRITERS

    table = tables.read(
        file,
        column,
        rename,
        cumulative=cumulative,
        absent=absent,
        layout=layout,
        cadence=cadence,
        sheet=sheet,
        date_format=date_format,
        week_rule=week_rule,
    )
    monitors = tabular.monitors_for(table, detector or (), tables.parameters(param), place, disease, leave_out)
    tables.understood(table)
    failures: list[str] = []
    results = list(tabular.decide_all(monitors, table, failures))
    if form == "table":
        _show(results)
    else:
        WRITERS[form](tabular.rows(results), tabular.COLUMNS, sys.stdout)
    if plot:
        from statsis.reports.detection_chart import detection_chart

        warn(detection_chart(results, table, file.name, plot))
    for failure in failures:
        warn(f"Failed: {failure}")
    if failures:
        raise typer.Exit(1)


def _show(results: "Results") -> None:
    from statsis.detectors.base import number

    alarms = sorted(
        ((m, d) for m, decided in results for d in decided if d.decision.status == "alarm"),
        key=lambda alarm: alarm[1].period,
    )
    totals = []
    for monitor, decided in results:
        statuses = [d.decision.status for d in decided]
        if statuses:
            note = decided[-1].decision.reason if set(statuses) == {"skipped"} else ""
            counts = (number(statuses.count(status)) for status in ("alarm", "quiet", "skipped"))
            totals.append((monitor.series.title, monitor.detector.name, monitor.cadence, *counts, note))
    show_table(["Series", "Detector", "By", "Alarms", "Quiet", "Skipped", ""], totals)
    if not alarms:
        has_decided = any(d.decision.status == "quiet" for _, decided in results for d in decided)
        say("\nNo alarms." if has_decided else "\nNothing could be decided.")
        return
    say(f"\nThe last {LISTED} of {len(alarms):,} alarms; --format csv gives all:" if len(alarms) > LISTED else "")
    show_table(
        ["Period", "Series", "Detector", "Alarm", "Why"],
        [
            (str(d.period), m.series.title, m.detector.name, str(d.decision.direction), d.decision.reason)
            for m, d in alarms[-LISTED:]
        ],
    )

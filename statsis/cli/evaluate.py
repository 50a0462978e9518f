"""`statsis evaluate`."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

from statsis.cli import tables
from statsis.cli.terminal import ConfigOption, say, show_table, warn

app = typer.Typer(help="Score detectors and nowcasts, on simulations or your own series.", no_args_is_help=True)

Runs = Annotated[int, typer.Option(min=1, help="Simulated series for each setting.")]
Seed = Annotated[int, typer.Option(min=0)]


def _write(form: str, rows: Sequence[Mapping[str, Any]], columns: Mapping[str, tuple[str, str]], note: str) -> None:
    """`columns` gives each key's heading and number format in a table."""
    from statsis.reports.export import WRITERS

    known = [{k: None if isinstance(v, float) and math.isnan(v) else v for k, v in row.items()} for row in rows]
    if form != "table":
        WRITERS[form](known, list(columns), sys.stdout)
        return
    cells = [
        ["" if row[key] is None else format(row[key], spec) for key, (_, spec) in columns.items()] for row in known
    ]
    show_table([heading for heading, _ in columns.values()], cells)
    say(f"\n{note}")


@app.command()
def paper(runs: Runs = 500, seed: Seed = 0, form: tables.Form = "table", plot: tables.Plot = None) -> None:
    """Tables 1 to 3 of Hwang and Park, beside the published figures."""
    from statsis import progress
    from statsis.evaluation import paper, plots, scoreboards

    found = {row: paper.reproduce(row, runs, seed) for row in progress.track(paper.ROWS, "Simulating")}
    columns = {
        **{"table": ("Table", ""), "growth": ("Ratios", ""), "weekdays": ("Weekdays", "")},
        **{"adjusted": ("Adjusted", ""), "method": ("Method", "")},
        **{"fdr": ("FDR", ".3f"), "published_fdr": ("Published", ".3f")},
        **{"tpr": ("TPR", ".3f"), "published_tpr": ("Published", ".3f")},
    }
    note = f"Simulated data: {runs} runs of 530 days a row. The paper does not give the ratios of its Table 3."
    _write(form, scoreboards.of_paper(found), columns, note)
    if plot:
        plots.paper_plot(found, plot)


@app.command()
def outbreaks(
    detector: tables.Detectors = None,
    runs: Runs = 10,
    seed: Seed = 0,
    form: tables.Form = "table",
    plot: tables.Plot = None,
) -> None:
    """Noufaily's 42 weekly scenarios: false positives, outbreaks found, delay."""
    from statsis.evaluation import outbreaks, plots, scoreboards

    scenarios = list(outbreaks.simulate(runs, seed))
    rows = scoreboards.on_outbreaks(detector, scenarios)
    columns = {
        **{"detector": ("Detector", ""), "false_positive_rate": ("False positives", ".1%")},
        **{"found": ("Outbreaks found", ".0%"), "delay": ("Delay in weeks", ".1f")},
    }
    note = f"Simulated data: the last 49 weeks of {len(scenarios):,} series, each with one short outbreak."
    _write(form, rows, columns, note)
    if plot:
        panels = [
            plots.Shares("Quiet weeks alarmed", {row["detector"]: row["false_positive_rate"] for row in rows}),
            plots.Shares("Outbreaks found", {row["detector"]: row["found"] for row in rows}),
        ]
        plots.shares_plot(panels, "Simulated data: Noufaily's scenarios", plot)


@app.command()
def flat(
    detector: tables.Detectors = None,
    runs: Runs = 4,
    seed: Seed = 0,
    form: tables.Form = "table",
    plot: tables.Plot = None,
) -> None:
    """False alarms on series in which nothing happens."""
    from statsis.evaluation import plots, scoreboards

    rows = scoreboards.on_flat_series(detector, runs, seed)
    columns = {
        **{"detector": ("Detector", ""), "cadence": ("By", "")},
        **{"alarmed": ("Periods alarmed", ".1%"), "worst": ("In the worst setting", ".1%")},
    }
    note = "Simulated data: means of 2, 20 and 500; Poisson, and negative binomial of size 50 and 10."
    _write(form, rows, columns, note)
    if plot:
        panels = [
            plots.Shares(
                f"Flat {by}s alarmed", {row["detector"]: row["alarmed"] for row in rows if row["cadence"] == by}
            )
            for by in dict.fromkeys(row["cadence"] for row in rows)
        ]
        plots.shares_plot(panels, "Simulated data: flat series", plot)


@app.command()
def hindsight(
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
    """Every detector on your own series, judged by what the counts did next."""
    from statsis import tabular
    from statsis.errors import InputError
    from statsis.evaluation import hindsight, plots, scoreboards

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
    monitors = tabular.monitors_for(
        table, detector or (), tables.parameters(param), place, disease, leave_out, with_all=True
    )
    monitors = scoreboards.for_hindsight(monitors, detector, with_sums=bool(place))
    tables.understood(table)
    failures: list[str] = []
    rows = scoreboards.in_hindsight(monitors, table, failures)
    if not rows and not failures:
        raise InputError(f"{file}: no detector could decide on it; `statsis detect` says why")
    columns = {
        **{"detector": ("Detector", ""), "cadence": ("By", ""), "alarms": ("Alarms", ",")},
        **{"refuted": ("Refuted", ".1%"), "surges": ("Surges", ","), "surges_alarmed": ("Alarmed", ".1%")},
        **{"waves": ("Waves", ","), "waves_caught": ("Caught", ".1%"), "delay": ("Delay", ".1f")},
    }
    _write(form, rows, columns, hindsight.explanation(sorted({monitor.cadence for monitor in monitors})))
    if plot:
        titles = {"refuted": "Alarms refuted", "surges_alarmed": "Surges alarmed", "waves_caught": "Waves caught"}
        panels = [
            plots.Shares(title, {row["detector"]: row[key] for row in rows if not math.isnan(row[key])})
            for key, title in titles.items()
        ]
        plots.shares_plot(panels, f"Source: {file.name}", plot)
    for failure in failures:
        warn(f"Failed: {failure}")
    if failures:
        raise typer.Exit(1)


@app.command()
def nowcast(config: ConfigOption = None, form: tables.Form = "table") -> None:
    """The nowcasts of your stored feeds, judged by what was reported later."""
    from statsis.config import load
    from statsis.evaluation import scoreboards

    settings = load(config)
    rows = scoreboards.of_nowcasts(settings)
    for name in settings.feeds:
        if not any(row["feed"] == name for row in rows):
            warn(f"{name}: nothing to score. Its counts are never revised, or there is not enough history yet.")
    columns = {
        **{"feed": ("Feed", ""), "cadence": ("By", ""), "age": ("Age", ""), "counts": ("Counts", ",")},
        **{"relative_wis": ("Relative WIS", ".2f"), "in_80": ("In 80% range", ".0%"), "in_95": ("In 95% range", ".0%")},
    }
    note = (
        "Age is in periods; 0 is the newest. Relative WIS is the nowcast's error as a share of the reported count's: "
        'under 1 is a gain, and a blank means that no count changed. A bulletin\'s "likely" is the 80% range.'
    )
    if rows or form != "table":
        _write(form, rows, columns, note)

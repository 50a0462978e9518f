"""`statsis evaluate`."""

import math
import sys
from collections import defaultdict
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


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


@app.command()
def paper(runs: Runs = 500, seed: Seed = 0, form: tables.Form = "table", plot: tables.Plot = None) -> None:
    """Tables 1 to 3 of Hwang and Park, beside the published figures."""
    from statsis import progress
    from statsis.evaluation import paper, plots

    found = {row: paper.reproduce(row, runs, seed) for row in progress.track(paper.ROWS, "Simulating")}
    rows = [
        {"table": row.table, "growth": f"{row.growth[0]}, {row.growth[2]}", "method": method}
        | {"weekdays": "yes" if row.season else "no", "adjusted": "yes" if row.adjusted else "no"}
        | {"fdr": scores[method].fdr, "published_fdr": row.published[2 * i] / 1000}
        | {"tpr": scores[method].tpr, "published_tpr": row.published[2 * i + 1] / 1000}
        for row, scores in found.items()
        for i, method in enumerate(paper.METHODS)
    ]
    columns = {
        **{"table": ("Table", ""), "growth": ("Ratios", ""), "weekdays": ("Weekdays", "")},
        **{"adjusted": ("Adjusted", ""), "method": ("Method", "")},
        **{"fdr": ("FDR", ".3f"), "published_fdr": ("Published", ".3f")},
        **{"tpr": ("TPR", ".3f"), "published_tpr": ("Published", ".3f")},
    }
    note = f"Simulated data: {runs} runs of 530 days a row. The paper does not give the ratios of its Table 3."
    _write(form, rows, columns, note)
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
    from statsis import progress
    from statsis.evaluation import outbreaks, plots, running

    scenarios = list(outbreaks.simulate(runs, seed))
    kinds = progress.track(running.single_series_detectors(detector), "Scoring")
    found = {kind.name: outbreaks.evaluate(kind.create("week"), scenarios) for kind in kinds}
    columns = {
        **{"detector": ("Detector", ""), "false_positive_rate": ("False positives", ".1%")},
        **{"found": ("Outbreaks found", ".0%"), "delay": ("Delay in weeks", ".1f")},
    }
    note = f"Simulated data: the last 49 weeks of {len(scenarios):,} series, each with one short outbreak."
    _write(form, [{"detector": name, **vars(scores)} for name, scores in found.items()], columns, note)
    if plot:
        panels = [
            plots.Shares("Quiet weeks alarmed", {name: s.false_positive_rate for name, s in found.items()}),
            plots.Shares("Outbreaks found", {name: s.found for name, s in found.items()}),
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
    from statsis import progress
    from statsis.evaluation import flat, plots, running

    rows: list[dict[str, Any]] = []
    for kind in progress.track(running.single_series_detectors(detector), "Scoring"):
        for cadence in kind.cadences:
            shares = list(flat.false_alarms(kind.create(cadence), cadence, runs * flat.RUN, seed).values())
            rows.append(
                {"detector": kind.name, "cadence": cadence, "alarmed": sum(shares) / len(shares), "worst": max(shares)}
            )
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
    from statsis.evaluation import hindsight, plots, running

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
    names = [kind.name for kind in running.single_series_detectors(detector)]
    monitors = tabular.monitors_for(
        table, detector or (), tables.parameters(param), place, disease, leave_out, with_all=True
    )
    monitors = [m for m in monitors if m.detector.name in names]
    monitors = [m for m in monitors if not m.is_weekly_fallback and (place or not m.series.aggregate)]
    tables.understood(table)
    totals: dict[tuple[str, str], hindsight.Tally] = defaultdict(hindsight.Tally)
    failures: list[str] = []
    for monitor, decided in tabular.decide_all(monitors, table, failures):
        if any(d.decision.status != "skipped" for d in decided):
            totals[monitor.detector.name, monitor.cadence] += hindsight.score(monitor, decided, table[monitor.series])
    if not totals and not failures:
        raise InputError(f"{file}: no detector could decide on it; `statsis detect` says why")
    rows: list[dict[str, Any]] = [
        {"detector": name, "cadence": by, "alarms": t.alarms, "refuted": _share(t.refuted, t.alarms)}
        | {"surges": t.surges, "surges_alarmed": _share(t.surges_alarmed, t.surges)}
        | {"waves": t.waves, "waves_caught": _share(t.waves_caught, t.waves), "delay": _share(t.delay, t.waves_caught)}
        for (name, by), t in totals.items()
    ]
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
    from statsis.evaluation import nowcasts
    from statsis.store import database

    settings = load(config)
    rows: list[dict[str, Any]] = []
    with database.frozen(database.existing(settings.database)) as connection:
        for name, feed in settings.feeds.items():
            if not (scores := nowcasts.score_feed(connection, name, feed.time_zone)):
                warn(f"{name}: nothing to score. Its counts are never revised, or there is not enough history yet.")
            rows += [
                {"feed": name, "cadence": cadence, "age": " to ".join(map(str, sorted({ages[0], ages[-1]})))}
                | {"counts": s.counts, "relative_wis": _share(s.loss, s.reported_error)}
                | {"in_80": s.in_80 / s.counts, "in_95": s.in_95 / s.counts}
                for (cadence, ages), s in scores.items()
            ]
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

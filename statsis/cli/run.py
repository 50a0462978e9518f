"""`statsis run`."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from statsis.cli.terminal import ConfigOption, say, show_table, warn

if TYPE_CHECKING:
    from statsis.alerts.situations import Alert
    from statsis.pipeline import Summary

LISTED = 20
ALERT_HEADINGS = ("Level", "Situation", "Count", "In", "Usual")


def run(
    config: ConfigOption = None,
    feed: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this feed; may be repeated.")] = None,
    until: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Ignore periods that end after this day."),
    ] = None,
    accept: Annotated[
        list[str] | None,
        typer.Option(metavar="FEED", help="Store this feed's pull though it has lost most of its rows or cases."),
    ] = None,
    prefect: Annotated[bool, typer.Option("--prefect", help="Go through the Prefect flow.")] = False,
) -> None:
    """Pull the feeds, decide the new periods, and send a bulletin if there is news."""
    from statsis import cores, pipeline
    from statsis.config import load

    settings, day = load(config), until.date() if until else None
    if prefect or settings.dask:
        from statsis.orchestration.flow_runs import run_flow

        summary = run_flow(config, feed or [], day, accept)
    else:
        summary = pipeline.run(settings, feed or [], day, accept=accept or (), runner=pipeline.Runner(cores.allowed()))
    show_summary(summary)
    if summary.failures:
        raise typer.Exit(1)


def show_summary(summary: "Summary") -> None:
    show_table(
        ["Feed", "State", ""],
        [(c.feed, c.state, c.message) for c in summary.conditions if not c.is_failure],
    )
    show_understood(summary.understood)
    reviewed = f", and {summary.reviews:,} made again on changed counts" if summary.reviews else ""
    say(f"\n{summary.decisions:,} new decision{'' if summary.decisions == 1 else 's'}{reviewed}.\n")
    show_open_alerts(summary.open_alerts)
    for warning in summary.warnings:
        say(warning)
    say()
    for path in summary.written:
        say(f"Bulletin: {path}", "bold")
    if summary.mailed:
        say(f"Sent to {', '.join(dict.fromkeys(summary.mailed))}.")
    if not (summary.written or summary.mailed or summary.undelivered):
        say("No news, so no bulletin.")
    for failure in summary.failures:
        warn(f"Failed: {failure}")


def show_understood(by_feed: "Mapping[str, str]") -> None:
    for feed, sentence in by_feed.items():
        say(f"{feed}: {sentence}")


def show_open_alerts(alerts: "Sequence[Alert]") -> None:
    if not alerts:
        say("No open alerts.")
        return
    show_table(["Series", *ALERT_HEADINGS], [(alert.series.title, *alert_cells(alert)) for alert in alerts[:LISTED]])
    if len(alerts) > LISTED:
        say(f"... and {len(alerts) - LISTED:,} more; `statsis alerts list` shows all.")


def alert_cells(alert: "Alert") -> tuple[str, ...]:
    """The cells under the headings `ALERT_HEADINGS`."""
    from statsis import periods
    from statsis.alerts import words
    from statsis.detectors.base import number

    counts = ("", "", "")
    if figures := alert.figures:
        window = periods.window_label(figures.day, alert.series.cadence).removeprefix("the ")
        count = number(figures.count)
        if figures.likely:
            count += f" so far, {words.likely(figures.count, *figures.likely)}"
        counts = count, window, number(figures.usual)
    return alert.level, words.standing(alert), *counts

"""`statsis feeds check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from statsis.cli.terminal import ConfigOption, say, show_table

if TYPE_CHECKING:
    from statsis.pipeline.check import FeedCheck
    from statsis.series import Series, Timeline

LISTED, LATEST = 12, 4

app = typer.Typer(help="Try the feeds.", no_args_is_help=True)


@app.command()
def check(
    config: ConfigOption = None,
    feed: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this feed; may be repeated.")] = None,
    every: Annotated[bool, typer.Option("--all", help=f"List every watched series, not only {LISTED} a feed.")] = False,
) -> None:
    """Pull and read each feed, and say what it has or what is wrong. Stores nothing, and shows no secret."""
    import platform
    import ssl
    from importlib.metadata import version

    from statsis.config import load
    from statsis.pipeline.check import check_feeds
    from statsis.pipeline.context import utc_now

    settings, now = load(config), utc_now()
    names = settings.feed_names(feed or ())
    system = f"Python {platform.python_version()}, {ssl.OPENSSL_VERSION}, {platform.system()}"
    say(f"statsis {version('statsis')} ({system}), {now:%Y-%m-%d %H:%M} UTC")
    failed = []
    for result in check_feeds(settings, names, now):
        _show(result, None if every else LISTED)
        if result.is_failure:
            failed.append(result.name)
    outcome = f"{len(failed)} of {len(names)} failed: {', '.join(failed)}" if failed else "None failed"
    say(f"\n{outcome}. Nothing was stored.", "bold")
    if failed:
        raise typer.Exit(1)


def _show(result: "FeedCheck", most: int | None) -> None:
    from statsis.redaction import redact

    say(f"\n{result.name}: {result.state}: {result.message}", "bold")
    say(f"Source {result.source}, at {result.address}")
    if result.understood:
        say(redact(result.understood))
    headings = ["Watched series", "Newest period", "Latest counts, the newest last"]
    rows = [[redact(series.title), *_latest(series, timeline)] for series, timeline in result.watched.items()]
    if any(series.population for series in result.watched):
        headings.append("Population")
        for row, series in zip(rows, result.watched, strict=True):
            row.append(f"{series.population:,.0f}" if series.population else "")
    show_table(headings, rows[:most])
    if hidden := len(rows) - len(rows[:most]):
        say(f"... and {hidden:,} more; --all lists them.")
    for note in result.notes:
        say(f"Note: {redact(note, keep_paths=True)}" + ("" if note.endswith("?") else "."))
    for problem in result.problems:
        say(f"Failed in a watch: {redact(problem)}", "bold")


def _latest(series: "Series", timeline: "Timeline") -> tuple[str, str]:
    from math import isnan

    from statsis import periods
    from statsis.detectors.base import number

    first, newest = timeline.known_span() or (timeline.first, timeline.last)
    values = timeline.between(first, newest).values[-LATEST:].tolist()
    counts = "  ".join("-" if isnan(value) else number(value) for value in values)
    unit = " (rate)" if series.unit == "rate" else ""
    return periods.label(newest, series.cadence, series.week_rule), counts + unit

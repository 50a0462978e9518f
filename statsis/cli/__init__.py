"""The command line. Commands import their work when called, so that `--help` is instant."""

import gc
import io
import os
import sys

import typer

from statsis.cli import alerts, audit, demo, detect, detectors, evaluate, feeds, init, nowcast, run, serve, status
from statsis.cli.terminal import warn
from statsis.garbage import collect_seldom
from statsis.stats import compiled

COMPILING = "Compiling the methods that this needs, which may take a minute. Each is compiled only once."

app = typer.Typer(
    help="Outbreak early warning: pull case counts, decide, keep every decision, send a bulletin.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    init.init,
    run.run,
    serve.serve,
    detect.detect,
    nowcast.nowcast,
    detectors.detectors,
    status.status,
    audit.report,
):
    app.command()(command)
app.command(hidden=True)(demo.warm_up)
app.add_typer(feeds.app, name="feeds")
app.add_typer(alerts.app, name="alerts")
app.add_typer(audit.app, name="audit")
app.add_typer(evaluate.app, name="evaluate")


def main() -> None:
    """Set the process up for one command, and run it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # Korean names must survive a redirect on any system
    # No matrix here is large, so the threads that numpy and scipy start would only wait, and they wait busily.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    compiled.before_compiling.append(lambda: warn(COMPILING))
    collect_seldom()
    try:
        run_command()
    finally:
        gc.freeze()  # spares Python a search for cycles through all that it is about to throw away


def run_command() -> None:
    try:
        app(prog_name="statsis")
    except Exception as error:
        from sqlalchemy.exc import DBAPIError

        from statsis.errors import InputError, StatsisError, describe

        if not isinstance(error, StatsisError | OSError | DBAPIError):
            raise
        warn(f"Error: {describe(error)}")
        sys.exit(2 if isinstance(error, InputError) else 1)

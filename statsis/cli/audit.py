"""`statsis audit` and `statsis report`."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from statsis.cli.tables import Diseases, Places, Repeated
from statsis.cli.terminal import ConfigOption, say, show_table, warn

if TYPE_CHECKING:
    import sqlalchemy as sa

    from statsis.audit.story import Story
    from statsis.config import Config
    from statsis.store.decisions import ListedDecision
    from statsis.store.selection import Selection

app = typer.Typer(help="Look back at stored decisions.", no_args_is_help=True)

FAULTS = 50


def _day(words: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help=words)


Detectors = Annotated[Repeated, typer.Option("--detector", "-d", metavar="NAME", help="May be repeated.")]
Since = Annotated[datetime | None, _day("Only periods that begin on or after this day.")]
Until = Annotated[datetime | None, _day("Only periods that begin on or before this day.")]
Reviews = Annotated[bool, typer.Option("--reviews", help="Also periods that were decided again on changed counts.")]
Status = Annotated[Literal["alarm", "quiet", "skipped"] | None, typer.Option()]


@contextmanager
def _reading(
    config: Path | None,
    places: Repeated,
    diseases: Repeated,
    detectors: Repeated = None,
    since: datetime | None = None,
    until: datetime | None = None,
    status: str | None = None,
    reviews: bool = False,
) -> Iterator[tuple["sa.Connection", "Selection", "Config"]]:
    from statsis.audit.looking_up import in_stored_names
    from statsis.config import load
    from statsis.store import database
    from statsis.store.selection import Selection

    settings = load(config)
    asked = Selection(
        places=places,
        diseases=diseases,
        detectors=detectors,
        since=since and since.date(),
        until=until and until.date(),
        status=status,
        with_reviews=reviews,
    )
    with database.frozen(database.existing(settings.database)) as connection:
        yield connection, in_stored_names(connection, settings, asked), settings


@app.command("list")
def list_decisions(
    place: Places = None,
    disease: Diseases = None,
    detector: Detectors = None,
    since: Since = None,
    until: Until = None,
    status: Status = None,
    reviews: Reviews = False,
    limit: Annotated[int, typer.Option(min=1, help="How many of the latest to list.")] = 40,
    config: ConfigOption = None,
) -> None:
    """List the latest decisions."""
    from statsis.store import decisions

    with _reading(config, place, disease, detector, since, until, status, reviews) as (connection, selection, _):
        rows = decisions.latest(connection, selection, limit + 1)
    _list(rows[:limit][::-1]) if rows else say("No decision matches.")
    if len(rows) > limit:
        warn("There are earlier ones; narrow it down, or raise --limit.")


def _list(rows: list["ListedDecision"]) -> None:
    from statsis.store.decisions import name_of

    show_table(
        ["Decision", "Period", "Series", "Detector", "Outcome", "Why"],
        [
            (
                *(name_of(d.monitor_id, d.number), str(d.period)),
                d.series.title,
                *(
                    d.detector,
                    ", ".join([d.direction or d.status, *(w for w in ("provisional", "review") if getattr(d, w))]),
                    d.reason,
                ),
            )
            for d in rows
        ],
    )


@app.command()
def show(
    decision: Annotated[
        str | None,
        typer.Argument(
            help="A decision, like D12-345, or an alert, like A7. Default: the latest decision that matches."
        ),
    ] = None,
    place: Places = None,
    disease: Diseases = None,
    detector: Detectors = None,
    since: Since = None,
    until: Until = None,
    status: Status = None,
    reviews: Reviews = False,
    config: ConfigOption = None,
) -> None:
    """Tell the story of a decision or an alert: what was known, why it was decided so, and who was told."""
    from statsis.audit import looking_up

    with _reading(config, place, disease, detector, since, until, status, reviews) as (connection, selection, _):
        stories = looking_up.stories(connection, decision, selection)
    _show_story(stories[0])
    for story in stories[1:]:
        say("\nHow the series stood\n", "bold")
        _show_story(story)


def _show_story(story: "Story") -> None:
    def figure(value: float) -> str:
        return "missing" if math.isnan(value) else f"{value:,.12g}"

    say(f"{story.title}\n", "bold")
    show_table([], story.facts)
    if story.history:
        say()
        show_table(["Changed", "To", ""], story.history)
    if story.counts:
        say(f"\n{story.counts_caption}" if story.counts_caption else "", "bold")
        counts = [
            (str(day), figure(then), figure(now), "" if then == now else "revised") for day, then, now in story.counts
        ]
        show_table(["Period", "Known then", "Known now", ""], counts)
    say("\nWho was told", "bold")
    say("\n".join(story.told))


@app.command()
def export(
    place: Places = None,
    disease: Diseases = None,
    detector: Detectors = None,
    since: Since = None,
    until: Until = None,
    status: Status = None,
    reviews: Reviews = False,
    form: Annotated[Literal["csv", "json"], typer.Option("--format")] = "csv",
    config: ConfigOption = None,
) -> None:
    """Write decisions to standard output."""
    from statsis.reports.export import WRITERS
    from statsis.store import decisions
    from statsis.tabular import COLUMNS

    with _reading(config, place, disease, detector, since, until, status, reviews) as (connection, selection, _):
        columns = [*COLUMNS, "decision", "backfill", "snapshot_id", "run_id", "decided_at"]
        if reviews:
            columns.append("review")
        WRITERS[form](decisions.export(connection, selection), columns, sys.stdout)


@app.command()
def verify(
    head: Annotated[
        Repeated,
        typer.Option(
            metavar="HEAD_OR_FILE",
            help="Also check against an old bulletin: its .eml or .html file, or the audit head at its foot. "
            "May be repeated.",
        ),
    ] = None,
    place: Places = None,
    disease: Diseases = None,
    detector: Detectors = None,
    config: ConfigOption = None,
) -> None:
    """Check that nothing was altered or deleted, and that each decision follows from what was known."""
    from statsis.audit.verify import verify
    from statsis.errors import InputError
    from statsis.notify import heads

    if head and (place or disease or detector):
        raise InputError("a head vouches for the whole database, so leave out --place, --disease and --detector")
    kept = {found for given in head or () for found in heads.read(given)}
    with _reading(config, place, disease, detector) as (connection, selection, _):
        found = verify(connection, selection, kept)
    for fault in found.faults[:FAULTS]:
        say(f"FAULT: {fault}")
    if found.faults:
        say(f"\nVerification failed, with {len(found.faults):,} fault{'s' if len(found.faults) > 1 else ''}.", "bold")
        raise typer.Exit(1)
    say(f"Verified {found.observations:,} observations and {found.decisions:,} decisions.")
    if found.reviews:
        say(f"Verified {found.reviews:,} reviews of periods whose counts had changed.")
    if found.nowcasts:
        say(f"Verified the nowcasts that alarms rest on: those of {found.nowcasts:,} of the pulls.")
    if by_hash := found.decisions + found.reviews - found.recomputed:
        say(f"{by_hash:,} were made by a retired version of a detector, and were checked by hash alone.")
    if kept:
        say(f"The head matches: what was on record by {found.ledger.vouched_at} UTC has not been rewritten or cut.")
        if later := found.ledger.entries_since_head:
            say(f"{later:,} of the ledger's entries came after it; only a later message can vouch for those.")
    warn(f"The ledger began {found.ledger.began_at} UTC, and its {found.ledger.rows:,} other rows are intact too.")
    warn(f"Its head is now {found.ledger.head}.")
    if not kept:
        warn("To rule out that runs were cut or the hashes made anew, pass --head with an old bulletin.")


def report(
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: site, in the reports folder.")] = None,
    place: Places = None,
    disease: Diseases = None,
    detector: Detectors = None,
    since: Since = None,
    config: ConfigOption = None,
) -> None:
    """Write a site of every series, decision, bulletin and run, to open in a browser."""
    from statsis.pipeline.context import utc_now
    from statsis.reports import site

    with _reading(config, place, disease, detector, since) as (connection, selection, settings):
        folder = out or settings.reports / "site"
        written = site.write(connection, settings, selection, folder, utc_now())
    say(f"Wrote {written:,} series. Open {folder / 'index.html'}")

"""`statsis alerts`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from statsis.cli.run import ALERT_HEADINGS, alert_cells
from statsis.cli.terminal import ConfigOption, say, show_table, warn

if TYPE_CHECKING:
    from statsis.pipeline.actions import Actor

app = typer.Typer(
    help="See, acknowledge and silence alerts; send bulletins again, or cancel them.", no_args_is_help=True
)

Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why; it is kept for the audit.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who is doing this. Default: your login.")]
To = Annotated[list[str] | None, typer.Option(metavar="ADDRESS", help="Only this recipient; may be repeated.")]


@contextmanager
def _acting(config: Path | None, by: str | None, reason: str, *, sends: bool = False) -> Iterator["Actor"]:
    from statsis.config import load
    from statsis.pipeline.actions import acting

    with acting(load(config), by, reason, sends=sends) as actor:
        yield actor
    for entry in actor.tried:
        if entry.status == "sent":
            say(f"Sent to {entry.recipient}.")
        else:
            warn(f"Failed: {entry.trouble}")
    if any(entry.status != "sent" for entry in actor.tried):
        raise typer.Exit(1)


@app.command("list")
def list_alerts(
    config: ConfigOption = None,
    everything: Annotated[bool, typer.Option("--all", help="Also ended alerts, bulletins, and who did what.")] = False,
) -> None:
    """The open alerts, and the silences in force."""
    from statsis.config import load
    from statsis.pipeline import status
    from statsis.pipeline.context import utc_now

    listing = status.all_alerts(load(config)) if everything else status.alerts_in_force(load(config), utc_now())
    shown = [
        (
            *(
                str(a.alert_id),
                a.series.title,
                *alert_cells(a),
                str(a.first_day),
                str(a.last_day),
                str(a.ended_on or ""),
            ),
            ": ".join(filter(None, (a.acknowledged_by, a.acknowledgement))),
        )
        for a in listing.alerts
    ]
    if shown:
        show_table(["Alert", "Series", *ALERT_HEADINGS, "From", "Last alarm", "Ended", "Acknowledged"], shown)
    else:
        say("No open alerts.")
    if listing.bulletins:
        say()
        show_table(
            ["Bulletin", "Made", "Subject"],
            [(str(b.bulletin_id), f"{b.created_at:%Y-%m-%d %H:%M}", b.subject) for b in listing.bulletins],
        )
    if listing.actions:
        say()
        show_table(
            ["No.", "When (UTC)", "Who", "Did", "Why"],
            [(str(a.action_id), f"{a.done_at:%Y-%m-%d %H:%M}", a.who, a.words, a.reason) for a in listing.actions],
        )


@app.command()
def ack(alert: int, reason: Reason = "", by: By = None, config: ConfigOption = None) -> None:
    """Say that an alert is being dealt with. Bulletins then give it one line, until its level changes or it doubles."""
    with _acting(config, by, reason) as actor:
        named, *listed_instead = actor.acknowledge(alert)
    say(f"Acknowledged alert {alert}: {named.series.title}.")
    for other in listed_instead:
        say(f"Also acknowledged alert {other.alert_id} ({other.level}), which is the one listed for that series.")


@app.command("new-level")
def new_level(alert: int, reason: Reason, by: By = None, config: ConfigOption = None) -> None:
    """Say that a series' level is its usual one from now on, as after a new test or a wider case definition."""
    from statsis.alerts.words import amount
    from statsis.periods import window_label

    with _acting(config, by, reason) as actor:
        series, figures = actor.declare_new_level(alert)
    window = window_label(figures.day, series.cadence)
    say(f"{amount(series, figures.count)}, as in {window}, will be usual for {series.title}.")
    say("The next run closes its alerts, and tells their readers.")


@app.command()
def silence(
    reason: Reason,
    alert: Annotated[int | None, typer.Argument(help="Silence this alert's series.")] = None,
    place: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    disease: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    days: Annotated[float, typer.Option(min=0.01, max=366, help="How long it lasts.")] = 7,
    lift: Annotated[int | None, typer.Option(metavar="NO", help="End this silence now.")] = None,
    by: By = None,
    config: ConfigOption = None,
) -> None:
    """Keep a series out of bulletins for a while. Its decisions are still made and stored."""
    with _acting(config, by, reason) as actor:
        if lift is None:
            number, expires = actor.silence(alert, place, disease, days)
        else:
            actor.lift(lift)
    say(f"Silence {number} lasts until {expires:%Y-%m-%d %H:%M} UTC." if lift is None else f"Lifted silence {lift}.")


@app.command()
def resend(bulletin: int, to: To = None, reason: Reason = "", by: By = None, config: ConfigOption = None) -> None:
    """Send a bulletin again, to its readers or to someone else."""
    with _acting(config, by, reason, sends=True) as actor:
        actor.resend(bulletin, to or [])


@app.command()
def cancel(
    bulletin: Annotated[int | None, typer.Argument(help="Default: all that have not reached --to.")] = None,
    to: To = None,
    reason: Reason = "",
    by: By = None,
    config: ConfigOption = None,
) -> None:
    """Stop trying to send a message that has not gone. Its reader hears what they missed with their next news."""
    with _acting(config, by, reason) as actor:
        cancelled = actor.cancel(bulletin, to or [])
    for entry in cancelled:
        say(f"Cancelled bulletin {entry.bulletin_id} for {entry.recipient}.")
    if any(entry.is_news for entry in cancelled):
        say("A reader who missed it hears of its alerts only with their next news; `statsis alerts resend` sends it.")


@app.command()
def test(to: To = None, by: By = None, config: ConfigOption = None) -> None:
    """Send a test message to every subscriber."""
    with _acting(config, by, "", sends=True) as actor:
        actor.test(to or [])

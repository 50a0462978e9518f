"""`statsis status`."""

import typer

from statsis.cli.run import show_open_alerts, show_understood
from statsis.cli.terminal import ConfigOption, say, show_table


def status(config: ConfigOption = None) -> None:
    """Show the last run, the feeds and their delays, open alerts and unsent mail. Exits 1 if runs are overdue."""
    from statsis.config import load
    from statsis.pipeline.context import utc_now
    from statsis.pipeline.status import status

    if (found := status(load(config), utc_now())) is None:
        say("There has been no run yet; use `statsis run`.")
        raise typer.Exit(1)
    last = found.last_run
    replay = f", with data until {last.until}" if last.until else ""
    say(f"Last run: {last.started_at:%Y-%m-%d %H:%M} UTC{replay}: {last.outcome}.\n")
    rows = []
    for health in found.feeds:
        total = found.totals.get(health.feed) if health.topic == "feed" else None
        counts = (f"{total.watched_series:,}", f"{total.decisions:,}") if total else ("", "")
        rows.append((health.feed, health.state, *counts, health.message))
    show_table(["Feed", "State", "Series", "Decisions", ""], rows)
    show_understood(found.understood)
    say()
    for sentence in found.lateness:
        say(sentence)
    say()
    show_open_alerts(found.open_alerts)
    for warning in found.warnings:
        say(warning)
    for entry in found.undelivered:
        say(f"Not delivered: {entry.trouble}")
    if found.undelivered:
        say("Mend the cause, remove the subscriber, or give a message up with `statsis alerts cancel`.")
    if found.overdue:
        say(f"\nRuns are overdue: {'; '.join(found.overdue)}.", "bold")
        raise typer.Exit(1)

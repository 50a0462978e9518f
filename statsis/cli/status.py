"""`statsis status`."""

import typer

from statsis.cli.run import show_firing
from statsis.cli.terminal import ConfigOption, say, show_table


def status(config: ConfigOption = None) -> None:
    """Show the last run, the feeds, what is firing and mail that has not gone. Exits 1 if runs are overdue."""
    from statsis.alerts import health, news
    from statsis.config import load
    from statsis.pipeline.context import utc_now
    from statsis.store import database, monitors, outbox, runs

    settings = load(config)
    with database.existing(settings.database).connect() as connection:
        if (last := runs.latest(connection)) is None:
            say("There has been no run yet; use `statsis run`.")
            raise typer.Exit(1)
        today = last.until or utc_now().date()
        replay = f", with data until {last.until}" if last.until else ""
        say(f"Last run: {last.started_at:%Y-%m-%d %H:%M} UTC{replay}: {last.outcome}.\n")
        totals = monitors.overview(connection)
        rows = []
        for c in health.conditions(connection, settings, list(settings.feeds), today):
            total = totals.get(c.feed) if c.topic == "feed" else None
            counts = (f"{total.watched_series:,}", f"{total.decisions:,}") if total else ("", "")
            rows.append((c.feed, c.state, *counts, c.message))
        show_table(["Feed", "State", "Series", "Decisions", ""], rows)
        say()
        show_firing(news.firing(connection, settings, today))
        for entry in outbox.undelivered(connection):
            say(f"Not delivered: {entry.trouble}")
        if late := health.overdue(connection, settings, utc_now()):
            say(f"\nRuns are overdue: {'; '.join(late)}.", "bold")
            raise typer.Exit(1)

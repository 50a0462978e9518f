"""`statsis status`."""

import typer

from statsis.cli.run import show_open_alerts, show_understood
from statsis.cli.terminal import ConfigOption, say, show_table


def status(config: ConfigOption = None) -> None:
    """Show the last run, the feeds and their delays, open alerts and unsent mail. Exits 1 if runs are overdue."""
    from statsis.alerts import health
    from statsis.alerts.situations import leading
    from statsis.config import load
    from statsis.notify.delivery import is_still_wanted
    from statsis.pipeline import lateness, undecided
    from statsis.pipeline.context import utc_now
    from statsis.store import alerts, database, facts, monitors, outbox, runs, snapshots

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
        for c in health.feed_health(facts.of_feeds(connection, list(settings.feeds)), settings, today):
            total = totals.get(c.feed) if c.topic == "feed" else None
            counts = (f"{total.watched_series:,}", f"{total.decisions:,}") if total else ("", "")
            rows.append((c.feed, c.state, *counts, c.message))
        show_table(["Feed", "State", "Series", "Decisions", ""], rows)
        show_understood(snapshots.understood(connection, list(settings.feeds)))
        say()
        for sentence in lateness.of_feeds(connection, settings):
            say(sentence)
        say()
        show_open_alerts(leading(alerts.open_ones(connection)))
        for warning in undecided.warnings(connection, settings, list(settings.feeds)):
            say(warning)
        undelivered = [entry for entry in outbox.undelivered(connection) if is_still_wanted(entry, settings)]
        for entry in undelivered:
            say(f"Not delivered: {entry.trouble}")
        if undelivered:
            say("Mend the cause, remove the subscriber, or give a message up with `statsis alerts cancel`.")
        first_run = runs.first_start(connection) or last.started_at
        if late := health.overdue(settings, runs.last_served(connection, utc_now()), first_run, utc_now()):
            say(f"\nRuns are overdue: {'; '.join(late)}.", "bold")
            raise typer.Exit(1)

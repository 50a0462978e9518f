"""How a run went, as read back from the store."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from statsis.alerts import words
from statsis.alerts.health import FeedHealth, feed_health
from statsis.alerts.readers import unreachable_warnings
from statsis.alerts.situations import Alert, leading
from statsis.errors import StatsisError
from statsis.notify import delivery, operator
from statsis.pipeline import lateness, undecided
from statsis.pipeline.context import Run
from statsis.store import alerts, decisions, facts, outbox, runs, snapshots


@dataclass(frozen=True)
class Summary:
    conditions: Sequence[FeedHealth]
    decisions: int
    reviews: int
    open_alerts: Sequence[Alert]
    """One for each series, gravest first."""
    written: Sequence[Path]
    mailed: Sequence[str]
    undelivered: Sequence[str]
    problems: Sequence[str]
    understood: Mapping[str, str] = field(default_factory=dict)
    """How each `file` feed was read."""
    warnings: Sequence[str] = ()
    """Of series on which no alert can open, or none can be confirmed; of feeds' delays; and of unmailed readers."""

    @property
    def failures(self) -> list[str]:
        return [
            *(f"{c.feed}: {c.message}" for c in self.conditions if c.is_failure),
            *self.undelivered,
            *self.problems,
        ]

    def as_markdown(self) -> str:
        """For Prefect's UI."""

        def items(title: str, lines: Sequence[str]) -> str:
            plain = (re.sub(r"[^\w ,%]", lambda mark: f"&#{ord(mark[0])};", line) for line in lines[:50])
            return f"\n\n## {title} ({len(lines):,})\n" + "".join(f"\n- {line}" for line in plain) if lines else ""

        return (
            f"# {self.decisions:,} new decisions"
            + items("Failures", self.failures)
            + items("Warnings", self.warnings)
            + items("Open alerts", [f"{alert.series.title}: {words.standing(alert)}" for alert in self.open_alerts])
            + items("Feeds", [f"{c.feed} {c.state}: {c.message}" for c in self.conditions])
            + items("Sent to", self.mailed)
        )


class PartlyFailed(StatsisError):
    """Something failed, and the rest was done."""

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        return "; ".join(self.summary.failures)


def finish(run: Run) -> Summary:
    with run.writing() as connection:
        tried = outbox.of_run(connection, run.run_id)
        sent = [entry for entry in tried if entry.status == "sent"]
        failed = [entry for entry in tried if entry.status in outbox.FAILED]
        decided, reviewed = decisions.count_of_run(connection, run.run_id)
        summary = Summary(
            conditions=feed_health(facts.of_feeds(connection, run.feeds), run.config, run.today),
            decisions=decided,
            reviews=reviewed,
            open_alerts=leading(alerts.open_ones(connection)),
            written=[run.config.reports / f"{e.recipient}.html" for e in sent if e.channel == "file"],
            mailed=[e.recipient for e in sent if e.channel != "file"],
            undelivered=[entry.trouble for entry in failed],
            problems=runs.problems(connection, run.run_id, ""),
            understood=snapshots.understood(connection, run.feeds),
            warnings=[
                *undecided.warnings(connection, run.config, run.feeds),
                *lateness.warnings(connection, run.config, run.feeds),
                *unreachable_warnings(run.config),
            ],
        )
        runs.change(connection, run.run_id, finished_at=run.now(), outcome="failed" if summary.failures else "done")
        about_own_mail = [entry.trouble for entry in failed if entry.role == "operator"]
        if news_for_operator := [failure for failure in summary.failures if failure not in about_own_mail]:
            operator.tell_of_failures(connection, run.config, run.now(), run.run_id, news_for_operator)
    if news_for_operator and run.config.operator:
        delivery.deliver(run.database, run.config, run.now, only="operator")
    if not summary.failures and (trouble := operator.heartbeat(run.config)):
        return replace(summary, problems=[trouble])
    return summary

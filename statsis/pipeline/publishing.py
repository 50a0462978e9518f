"""Render bulletins and put them in the outbox. The news matters more than its looks, so a fault in those is noted."""

from collections.abc import Hashable, Mapping
from datetime import date

import sqlalchemy as sa

from statsis import periods
from statsis.errors import describe
from statsis.notify import delivery
from statsis.pipeline.context import Run
from statsis.reports.bulletin import chat_text, compose
from statsis.reports.content import Bulletin, Item
from statsis.store import details, outbox, runs


def publish(connection: sa.Connection, run: Run, bulletins: Mapping[tuple[str, str], Bulletin]) -> dict[str, int]:
    """`bulletins` is by channel and recipient. Gives each recipient's bulletin id; those told the same share one."""
    charted = [item for bulletin in bulletins.values() for item in bulletin.charted]
    since: dict[int, date] = {}
    for item in charted:
        since[item.facts.series_id] = min(since.get(item.facts.series_id, date.max), item.chart_start)
    renderer = _Renderer(run, {i: details.of_series(connection, i, day) for i, day in since.items()})

    stored: dict[Hashable, int] = {}
    queued = {}
    for (channel, recipient), bulletin in bulletins.items():
        if (content := _content(bulletin)) not in stored:
            message, chat = renderer.message(bulletin), renderer.chat(bulletin)
            stored[content] = outbox.add_bulletin(connection, run.run_id, run.now(), bulletin.subject, message, chat)
        bulletin_id = queued[recipient] = stored[content]
        name = f"bulletin-{run.today}-{bulletin_id:04}" if channel == "file" else recipient
        week = periods.monday_of(run.today) if bulletin.summary else None
        role: outbox.Role = "folder" if channel == "file" else "subscriber"
        outbox.enqueue(connection, bulletin_id, channel, name, delivery.sender(run.config), role, summary_week=week)
    runs.add_problems(connection, run.run_id, "", renderer.problems)
    return queued


def _identity(item: Item) -> Hashable:
    return item.facts.series_id, item.alert and item.alert.alert_id, item.kind


def _content(bulletin: Bulletin) -> Hashable:
    items = ((_identity(item), item.why) for item in bulletin.items)
    return *items, *bulletin.revisions, *bulletin.conditions, *bulletin.silenced, bulletin.summary


class _Renderer:
    def __init__(self, run: Run, details_by_series: Mapping[int, details.Detail]) -> None:
        self.run, self.details = run, details_by_series
        self.charts: dict[Hashable, bytes | None] = {}
        self.problems: list[str] = []

    def message(self, bulletin: Bulletin) -> bytes:
        if folder := self.run.config.templates:
            try:
                return compose(bulletin, self.details, self._chart, self.run.now(), folder).as_bytes()
            except Exception as error:
                self.problems.append(
                    f"the templates in {folder} failed, so the built-in ones were used: {describe(error)}"
                )
        return compose(bulletin, self.details, self._chart, self.run.now()).as_bytes()

    def chat(self, bulletin: Bulletin) -> str | None:
        """None where the user has a text template of their own, which chat then gets too."""
        folder = self.run.config.templates
        return None if folder and (folder / "bulletin.txt").exists() else chat_text(bulletin)

    def _chart(self, item: Item) -> bytes | None:
        from statsis.reports.charts import item_chart  # most runs have no news, and need no Pillow

        if (key := _identity(item)) not in self.charts:
            try:
                self.charts[key] = item_chart(item, self.details[item.facts.series_id])
            except Exception as error:
                self.charts[key] = None
                self.problems.append(f"the chart of {item.series.title} could not be drawn: {describe(error)}")
        return self.charts[key]

"""The schema as the code sees it. The migrations in sql/ make it; a test keeps the two the same."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Date, Double, Integer, LargeBinary, Text


class Moment(sa.TypeDecorator[datetime]):
    """A time in UTC, also on SQLite, which stores no zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _link(target: str, *, primary_key: bool = False) -> Column[int]:
    name = target.partition(".")[2]
    return Column(name, Integer, sa.ForeignKey(target), nullable=False, primary_key=primary_key)


def _figures() -> list[Column[Any]]:
    """The fields of `alerts.situations.Figures`."""
    names = "count", "full_week", "before", "usual", "noise", "peak", "cases", "likely_low", "likely_high"
    numbers = (Column(name, Double) for name in names)
    days = Column("day", Date), Column("peak_day", Date)
    return [*numbers, *days, Column("missing_days", Integer), Column("is_settled", Boolean)]


metadata = sa.MetaData()

runs = sa.Table(
    "runs",
    metadata,
    Column("run_id", Integer, primary_key=True),
    _required("started_at", Moment),
    Column("finished_at", Moment),
    _required("outcome", Text),  # running, done, failed, crashed
    Column("until", Date),
    _required("version", Text),
    Column("reported_through", Integer),  # the last batch whose news has gone into the outbox
    Column("reported_snapshot", Integer),  # likewise
)

problems = sa.Table(
    "problems",
    metadata,
    Column("problem_id", Integer, primary_key=True),
    _link("runs.run_id"),
    _required("feed", Text),
    _required("message", Text),
)

snapshots = sa.Table(
    "snapshots",
    metadata,
    Column("snapshot_id", Integer, primary_key=True),
    _link("runs.run_id"),
    _required("feed", Text),
    _required("pulled_at", Moment),
    _required("url", Text),
    _required("outcome", Text),  # ok, failed, held, skipped
    _required("message", Text),
    Column("sha256", Text),
    Column("settled_through", Date),  # periods that end after this day are still being counted
    Column("newest_day", Date),  # the last day that has a count
    Column("layout", sa.JSON),  # the columns of the file
    _required("changes", Integer),
    Column("heads", LargeBinary),  # a digest of the heads of the chains that it lengthened
    Column("understood", Text),  # how a `file` feed's file was read, in a sentence
    sa.Index("snapshots_by_feed", "feed", "snapshot_id"),
)

series = sa.Table(
    "series",
    metadata,
    Column("series_id", Integer, primary_key=True),
    _required("feed", Text),
    _required("place", Text),
    _required("disease", Text),
    _required("stratum", Text),
    _required("cadence", Text),
    _required("unit", Text),
    Column("week_rule", Text),
    _required("aggregate", Boolean),
    Column("first_period", Date),  # none while it has no observation of its own
    _required("head", LargeBinary),
    Column("population", Double),  # as its feed or the configuration last gave it
    Column("is_retired", Boolean),  # it was renamed, or was never a series; its counts are withdrawn
    sa.UniqueConstraint("feed", "place", "disease", "stratum", "cadence", "unit", name="one_series"),
)

observations = sa.Table(
    "observations",
    metadata,
    _link("series.series_id", primary_key=True),
    Column("period", Date, primary_key=True),
    _link("snapshots.snapshot_id", primary_key=True),
    Column("value", Double),  # none: withdrawn
    _required("digest", LargeBinary),
    sqlite_with_rowid=False,
)

# Each series as it is known now, so that a run need not read its observations. `audit verify` checks it against them.
timelines = sa.Table(
    "timelines",
    metadata,
    _link("series.series_id", primary_key=True),
    _required("packed", LargeBinary),  # little-endian doubles, from the series' first period; NaN is missing
)

revisions = sa.Table(  # the large ones, which are news
    "revisions",
    metadata,
    _link("snapshots.snapshot_id", primary_key=True),
    _link("series.series_id", primary_key=True),
    Column("period", Date, primary_key=True),
    _required("old_value", Double),
    Column("new_value", Double),
    _required("settled", Boolean),
)

remarks = sa.Table(
    "remarks",
    metadata,
    _link("snapshots.snapshot_id", primary_key=True),
    Column("topic", Text, primary_key=True),  # columns, history, reading, stopped
    _required("message", Text),
)

delays = sa.Table(  # what was learnt from each snapshot that changed a count
    "delays",
    metadata,
    _link("snapshots.snapshot_id", primary_key=True),
    _required("version", Integer),
    _required("time_zone", Text),  # in which the feed's pulls were dated
    _required("settle", Integer),
    _required("lateness", sa.JSON),  # a `nowcasting.corrections.Lateness` for each cadence
    Column("line_list", LargeBinary),  # its recent cases by their two dates; see `store.reporting.packed`
)

nowcasts = sa.Table(
    "nowcasts",
    metadata,
    _link("snapshots.snapshot_id", primary_key=True),
    _link("series.series_id", primary_key=True),
    _required("first_period", Date),
    _required("gains", sa.JSON),  # see `nowcasting.corrections.Correction`
)

monitors = sa.Table(
    "monitors",
    metadata,
    Column("monitor_id", Integer, primary_key=True),
    _required("key", Text),
    _link("series.series_id"),
    _required("cadence", Text),
    _required("detector", Text),
    _required("version", Integer),
    _required("params", sa.JSON),
    Column("since", Date),
    _required("others", sa.JSON),  # name -> series_id: a group's places, or covariates
    _required("active", Boolean),
    _required("state", sa.JSON),
    Column("decided_through", Date),
    _required("tail", Text),
    _required("length", Integer),
    _required("head", LargeBinary),
    Column("review_from", Date),
    Column("doubted_until", Date),
    Column("left_out", sa.JSON(none_as_null=True)),  # the first and last day of each stretch
    sa.UniqueConstraint("key", name="one_monitor"),
    sa.Index("monitors_by_series", "series_id"),
)

batches = sa.Table(
    "batches",
    metadata,
    Column("batch_id", Integer, primary_key=True),
    _link("runs.run_id"),
    _required("decided_at", Moment),
    _required("last_snapshot_id", Integer),  # of any feed: all that was known
    _required("decisions", Integer),
    _required("heads", LargeBinary),
    _required("reviews", Integer),
)

decisions = sa.Table(
    "decisions",
    metadata,
    _link("monitors.monitor_id", primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),  # its place in the monitor's chain
    _link("batches.batch_id"),
    _link("snapshots.snapshot_id"),
    _required("period", Date),
    _required("provisional", Boolean),
    _required("backfill", Boolean),
    Column("count", Double),
    Column("score", Double),
    Column("threshold", Double),
    _required("status", Text),
    Column("direction", Text),
    _required("reason", Text),
    _required("evidence", Text),  # JSON, as the exact text that was hashed
    _required("digest", LargeBinary),
    _required("review", Boolean),  # the period was decided again, after its counts had changed
    sqlite_with_rowid=False,
)

episodes = sa.Table(
    "episodes",
    metadata,
    _link("monitors.monitor_id", primary_key=True),
    Column("first_number", Integer, primary_key=True, autoincrement=False),
    _required("last_number", Integer),
    _required("direction", Text),
    _required("first_period", Date),
    _required("last_period", Date),
    _required("backfill", Boolean),
    _required("confirms", Boolean),
    _required("began_batch_id", Integer),
    _required("last_batch_id", Integer),
    Column("ended_batch_id", Integer),
    _required("corrected", Boolean),
    _required("withdrawn", Boolean),
    Column("is_held", Boolean),  # none of its alarms has passed the screening; empty if they were not screened
    sa.Index("episodes_by_end", "ended_batch_id", "monitor_id"),
)

screenings = sa.Table(  # each alarm that would confirm a rise, in a run on many series
    "screenings",
    metadata,
    _link("monitors.monitor_id", primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),  # of the decision
    _link("runs.run_id"),
    _required("last_snapshot_id", Integer),  # of any feed: all that was known
    _required("version", Integer),
    _required("evidence", Double),
    _required("bar", Double),
    _required("watched", Integer),  # series
    _required("passed", Boolean),
)

notices = sa.Table(
    "notices",
    metadata,
    Column("notice_id", Integer, primary_key=True),
    _link("runs.run_id"),
    _required("feed", Text),
    _required("topic", Text),
    _required("state", Text),
    _required("message", Text),
)

bulletins = sa.Table(
    "bulletins",
    metadata,
    Column("bulletin_id", Integer, primary_key=True),
    Column("run_id", Integer, sa.ForeignKey("runs.run_id")),  # none for a test message
    _required("created_at", Moment),
    _required("subject", Text),
    _required("message", LargeBinary),  # MIME, without the headers that differ by recipient
    Column("chat_text", Text),  # none: chat gets the text part
)

outbox = sa.Table(
    "outbox",
    metadata,
    Column("outbox_id", Integer, primary_key=True),
    _link("bulletins.bulletin_id"),
    _required("channel", Text),  # file, email, apprise
    _required("recipient", Text),
    _required("message_id", Text),
    _required("status", Text),  # a `store.outbox.Status`
    _required("attempts", Integer),
    _required("error", Text),
    Column("attempted_at", Moment),
    Column("attempted_run_id", Integer),
    Column("summary_week", Date),  # the Monday of the week that it is the reader's summary for
    _required("role", Text),  # a `store.outbox.Role`
    _required("is_requested", Boolean),  # as by `alerts resend`; so it never gives way to a later bulletin
    _required("unanswered", Integer),  # the attempts that handed it over whole, and heard nothing back
    Column("first_unanswered_at", Moment),
    sa.Index("outbox_by_bulletin", "bulletin_id"),
)

alerts = sa.Table(
    "alerts",
    metadata,
    Column("alert_id", Integer, primary_key=True),
    _link("series.series_id"),
    _required("level", Text),  # signal, confirmed; a confirmed rise has one of each
    _required("first_day", Date),
    _required("last_day", Date),
    _required("began_run_id", Integer),
    Column("ended_run_id", Integer),
    Column("ended_on", Date),
    _required("reason", Text),  # a code: how it stands now, or why it closed
    _required("judged_through", Date),
    Column("least_lag_days", Integer),
    _required("provisional", Boolean),
    *_figures(),
    sa.Index("alerts_by_end", "ended_run_id"),
    sa.Index("alerts_by_series", "series_id"),
)

situations = sa.Table(  # each change of an alert's reason
    "situations",
    metadata,
    Column("situation_id", Integer, primary_key=True),
    _link("alerts.alert_id"),
    _link("runs.run_id"),
    _required("last_snapshot_id", Integer),  # of any feed: all that was known
    _required("situation", Text),  # usual, rising, high, unknown
    _required("reason", Text),
    *_figures(),
    sa.Index("situations_by_alert", "alert_id"),
)

news = sa.Table(  # what each reader was told of a series, or would have been but for a silence
    "news",
    metadata,
    Column("news_id", Integer, primary_key=True),
    _required("recipient", Text),  # "file" is the reports folder
    _link("series.series_id"),
    _link("runs.run_id"),
    _link("alerts.alert_id"),
    _required("level", Text),
    _required("kind", Text),
    _required("why", Text),
    _required("day", Date),
    Column("count", Double),
    Column("peak", Double),
    Column("cases", Double),
    Column("bulletin_id", Integer, sa.ForeignKey("bulletins.bulletin_id")),  # none: held back
    sa.Index("news_by_reader", "recipient", "series_id", "news_id"),
)

routings = sa.Table(  # for each series with a new alarm, a closed alert or news, and each reader
    "routings",
    metadata,
    _link("series.series_id", primary_key=True),
    _link("runs.run_id", primary_key=True),
    Column("recipient", Text, primary_key=True),  # "file" is the reports folder
    _required("news", Text),
    Column("bulletin_id", Integer, sa.ForeignKey("bulletins.bulletin_id")),
    _required("reason", Text),  # why it was no news, in words, for the view alarm_deliveries
    _required("code", Text),  # an `alerts.readers.RouteCode`
    sqlite_with_rowid=False,
)

actions = sa.Table(
    "actions",
    metadata,
    Column("action_id", Integer, primary_key=True),
    _required("done_at", Moment),
    _required("who", Text),
    _required("action", Text),  # ack, silence, lift, new-level, resend, test, cancel
    _required("reason", Text),
    Column("alert_id", Integer, sa.ForeignKey("alerts.alert_id")),
    Column("bulletin_id", Integer, sa.ForeignKey("bulletins.bulletin_id")),
    Column("scope", sa.JSON),  # of a silence: the parts that a series must have
    Column("expires_at", Moment),
    Column("lifts_id", Integer),
    Column("level_day", Date),  # of a new level: the last day of the week whose count the operator saw
    Column("recipient", Text),  # of a cancelled message
)

ledger = sa.Table(
    "ledger",
    metadata,
    Column("entry_id", Integer, primary_key=True, autoincrement=False),
    _required("sealed_at", Moment),
    _required("packed", LargeBinary),  # JSON under zlib: by table, each row's key and its digests before and after
    _required("digest", LargeBinary),
)

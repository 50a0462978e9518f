"""Situations, what each reader was told, and reviews.

An open alert keeps its number and its acknowledgement. The first run after this gives it figures.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ROUTE_CODES = {
    "": "news",
    "not among%": "not_followed",
    "silenced by%": "silenced",
    "a decline%": "decline",
    "below their level%": "below_level",
    "part of a rise%": "already_told",
    "no mail server%": "no_mail_server",
}

# A reader knows of an open alert if the last bulletin that had its series for them came since it began, and did not
# end it. One that was told as past, because its feed had stopped, is told as having no data.
CARRY_OVER_NEWS = """
INSERT INTO news (recipient, series_id, run_id, alert_id, level, kind, why, day, bulletin_id)
SELECT r.recipient, r.series_id, r.run_id, a.alert_id, a.level,
       CASE WHEN r.news LIKE 'Past%' THEN 'no data' ELSE 'rise' END, 'not_told', a.judged_through, r.bulletin_id
FROM alerts a
JOIN routings r ON r.series_id = a.series_id AND r.run_id >= a.began_run_id AND r.news <> 'All clear'
WHERE a.ended_run_id IS NULL AND r.run_id = (
    SELECT max(l.run_id) FROM routings l
    WHERE l.series_id = r.series_id AND l.recipient = r.recipient AND l.bulletin_id IS NOT NULL
)
ORDER BY a.level DESC, a.alert_id, r.recipient
"""

HOW_FAR_ALERTS_WERE_JUDGED = """
UPDATE alerts SET judged_through = coalesce((
    SELECT max(CASE WHEN p.settled_through > p.newest_day THEN p.settled_through ELSE p.newest_day END)
    FROM snapshots p JOIN series s ON s.feed = p.feed
    WHERE s.series_id = alerts.series_id AND p.snapshot_id <= (SELECT max(reported_snapshot) FROM runs)
), last_day)
WHERE ended_run_id IS NULL
"""


def upgrade() -> None:
    _add("decisions", _flag("review"))
    _add("batches", sa.Column("reviews", sa.Integer(), nullable=False, server_default="0"))
    _add("monitors", sa.Column("review_from", sa.Date()), sa.Column("doubted_until", sa.Date()))
    _add("episodes", _flag("corrected"), _flag("withdrawn"))
    _add("actions", sa.Column("level_day", sa.Date()))
    _add("bulletins", sa.Column("chat_text", sa.Text()))

    _add("routings", sa.Column("code", sa.Text(), nullable=False, server_default="over"))
    for words, code in ROUTE_CODES.items():
        op.execute(
            sa.text("UPDATE routings SET code = :code WHERE reason LIKE :words").bindparams(code=code, words=words)
        )

    _add(
        "alerts",
        sa.Column("reason", sa.Text(), nullable=False, server_default="alarm"),
        sa.Column("judged_through", sa.Date(), nullable=False, server_default="0001-01-01"),
        sa.Column("least_lag_days", sa.Integer()),
        _flag("provisional"),
        *_figures(),
    )
    op.execute("UPDATE alerts SET reason = 'alarms_stopped', judged_through = last_day WHERE ended_run_id IS NOT NULL")
    op.execute(HOW_FAR_ALERTS_WERE_JUDGED)
    op.execute("ALTER TABLE alerts DROP COLUMN withheld")  # a reader who was not told has no row in `news`
    op.create_index("alerts_by_series", "alerts", ["series_id"])

    op.create_table(
        "situations",
        sa.Column("situation_id", sa.Integer(), primary_key=True),
        _link("alerts", "alert_id"),
        _link("runs", "run_id"),
        sa.Column("last_snapshot_id", sa.Integer(), nullable=False),
        sa.Column("situation", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        *_figures(),
    )
    op.create_index("situations_by_alert", "situations", ["alert_id"])
    op.create_table(
        "news",
        sa.Column("news_id", sa.Integer(), primary_key=True),
        sa.Column("recipient", sa.Text(), nullable=False),
        _link("series", "series_id"),
        _link("runs", "run_id"),
        _link("alerts", "alert_id"),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("level", "kind", "why")),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("count", sa.Double()),
        sa.Column("peak", sa.Double()),
        sa.Column("bulletin_id", sa.Integer(), sa.ForeignKey("bulletins.bulletin_id")),
    )
    op.create_index("news_by_reader", "news", ["recipient", "series_id", "news_id"])
    op.execute(CARRY_OVER_NEWS)
    for table in ("situations", "news"):
        _refuse_changes(table)


def _add(table: str, *columns: sa.Column[Any]) -> None:
    for column in columns:
        op.add_column(table, column)


def _flag(name: str) -> sa.Column[Any]:
    return sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())


def _link(table: str, key: str) -> sa.Column[Any]:
    return sa.Column(key, sa.Integer(), sa.ForeignKey(f"{table}.{key}"), nullable=False)


def _figures() -> list[sa.Column[Any]]:
    names = ("count", "full_week", "before", "usual", "noise", "peak")
    numbers: list[sa.Column[Any]] = [sa.Column(name, sa.Double()) for name in names]
    days = sa.Column("day", sa.Date()), sa.Column("peak_day", sa.Date())
    return [*numbers, *days, sa.Column("missing_days", sa.Integer()), sa.Column("is_settled", sa.Boolean())]


def _refuse_changes(table: str) -> None:
    if op.get_bind().dialect.name == "sqlite":
        for action in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER {table}_no_{action} BEFORE {action} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, '{table} are never changed'); END"
            )
    else:
        op.execute(
            f"CREATE TRIGGER {table}_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )

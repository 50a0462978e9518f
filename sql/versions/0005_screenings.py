"""The screening of confirmations across series, periods left out of baselines, and outbreaks counted case by case."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("monitors", sa.Column("left_out", sa.JSON(none_as_null=True)))
    op.add_column("episodes", sa.Column("is_held", sa.Boolean()))
    for table in ("alerts", "situations", "news"):
        op.add_column(table, sa.Column("cases", sa.Double()))
    op.create_table(
        "screenings",
        sa.Column("monitor_id", sa.Integer(), sa.ForeignKey("monitors.monitor_id"), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.run_id"), nullable=False),
        sa.Column("last_snapshot_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("evidence", sa.Double(), nullable=False),
        sa.Column("bar", sa.Double(), nullable=False),
        sa.Column("watched", sa.Integer(), nullable=False),
        sa.Column("passed", sa.Boolean(), nullable=False),
    )

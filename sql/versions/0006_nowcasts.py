"""What each pull taught about its feed's delays, the nowcasts that followed, and the likely range of a count."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for table in ("alerts", "situations"):
        op.add_column(table, sa.Column("likely_low", sa.Double()))
        op.add_column(table, sa.Column("likely_high", sa.Double()))
    op.create_table(
        "delays",
        sa.Column("snapshot_id", sa.Integer(), sa.ForeignKey("snapshots.snapshot_id"), primary_key=True),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("time_zone", sa.Text(), nullable=False),
        sa.Column("settle", sa.Integer(), nullable=False),
        sa.Column("lateness", sa.JSON(), nullable=False),
        sa.Column("line_list", sa.LargeBinary()),
    )
    op.create_table(
        "nowcasts",
        sa.Column("snapshot_id", sa.Integer(), sa.ForeignKey("snapshots.snapshot_id"), primary_key=True),
        sa.Column("series_id", sa.Integer(), sa.ForeignKey("series.series_id"), primary_key=True),
        sa.Column("first_period", sa.Date(), nullable=False),
        sa.Column("gains", sa.JSON(), nullable=False),
    )

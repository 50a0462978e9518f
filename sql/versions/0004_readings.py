"""How each pull was understood, each series' population, and the series that a feed no longer has."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("snapshots", sa.Column("understood", sa.Text()))
    op.add_column("series", sa.Column("population", sa.Double()))
    op.add_column("series", sa.Column("is_retired", sa.Boolean()))

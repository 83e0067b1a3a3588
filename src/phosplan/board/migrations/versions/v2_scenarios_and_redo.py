"""Version 2 of the schema adds a draft's undone changes, and the scenarios."""

from alembic import op
from sqlalchemy import JSON, Column

revision, down_revision = "2", "1"


def upgrade() -> None:
    """Add to the tables of version 1, whose rows stay as they are."""
    op.add_column("board_drafts", Column("undone", JSON))

"""Version 2 of the schema adds a draft's undone changes, and the scenarios."""

from alembic import op
from sqlalchemy import JSON, Column, Double, ForeignKey, Text

revision, down_revision = "2", "1"


def upgrade() -> None:
    """Add to the tables of version 1, whose rows stay as they are."""
    op.add_column("board_drafts", Column("undone", JSON))
    op.create_table(
        "board_scenarios",
        Column("id", Text, primary_key=True),
        Column("user", Text, ForeignKey("board_users.name", ondelete="CASCADE"), nullable=False),
        *(Column(name, Text, nullable=False) for name in ("planner", "name", "version", "outcome")),
        *(Column(name, JSON, nullable=False) for name in ("plants", "own_steps", "run_steps")),
        Column("saved_at", Double, nullable=False),
        Column("job", Text),
    )

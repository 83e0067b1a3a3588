"""Version 3 of the schema adds the API keys, and the identity of a user who logs in by single sign-on."""

from alembic import op
from sqlalchemy import Column, Double, ForeignKey, Text

revision, down_revision = "3", "2"


def upgrade() -> None:
    """Add to the tables of version 2. The new columns of a user with a password are null."""
    op.add_column("board_users", Column("sso_issuer", Text))
    op.add_column("board_users", Column("sso_subject", Text))
    op.add_column("board_users", Column("sso_confirmed", Double))  # when their groups last gave them a role
    op.create_table(
        "board_api_keys",
        Column("id", Text, primary_key=True),
        Column("user", Text, ForeignKey("board_users.name", ondelete="CASCADE"), nullable=False),
        Column("digest", Text, nullable=False, unique=True),
        Column("label", Text, nullable=False),
        Column("created", Double, nullable=False),
        Column("expires", Double),
        Column("last_used", Double),
    )

"""Version 1 of the schema has users, sessions, login attempts, editing tokens, drafts and the log."""

from alembic import op
from sqlalchemy import JSON, Column, Double, ForeignKey, Integer, Text

revision, down_revision = "1", None


def upgrade() -> None:
    """Create the board's tables. Times are stored as seconds since 1970."""

    def owner(**more: bool) -> Column[str]:
        return Column("user", Text, ForeignKey("board_users.name", ondelete="CASCADE"), nullable=False, **more)  # type: ignore[arg-type]

    def needed(**kinds: type) -> list[Column[object]]:
        return [Column(name, kind, nullable=False) for name, kind in kinds.items()]

    op.create_table(
        "board_users", Column("name", Text, primary_key=True), *needed(password=Text, role=Text, plants=JSON)
    )
    op.create_table(
        "board_sessions", Column("digest", Text, primary_key=True), owner(), *needed(csrf=Text, expires=Double)
    )
    op.create_table(
        "board_attempts", Column("id", Integer, primary_key=True), *needed(name=Text, address=Text, time=Double)
    )
    op.create_table("board_tokens", Column("plant", Text, primary_key=True), owner(), *needed(expires=Double))
    op.create_table(
        "board_drafts",
        owner(primary_key=True),
        Column("planner", Text, primary_key=True),
        *needed(plants=JSON, steps=JSON, version=Text),
        Column("publishing", Text),
        Column("job", Text),
    )
    op.create_table(
        "board_log",
        Column("id", Integer, primary_key=True),
        *needed(time=Double, user=Text, action=Text, planner=Text, detail=Text),
    )

"""Alembic runs this script to apply the migrations, on the connection that `database.py` gives it."""

from alembic import context

if __name__ == "env_py":
    context.configure(connection=context.config.attributes["connection"], version_table="board_version")
    context.run_migrations()

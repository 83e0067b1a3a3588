"""This package holds the Alembic migrations that create and upgrade the board's database."""

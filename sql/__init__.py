"""DuckDB SQL, in files.

Each file in a planner's folder is one rule across tables. Its first line is a comment that
says what it demands. It selects the rows that break it, as: severity, table, row, column, message, advice.
It may use the macros of `rule_macros.sql`, and `absent_tables`, which has the `name` of each optional table that the
case leaves out. `orders/` applies to every planner, and `periods/` to those that work in periods.

`limits/PLANNER.sql` selects the sizes that are limited, as: table, what is counted, the count, the limit.
"""

from pathlib import Path

_FOLDER = Path(__file__).parent


def script(name: str) -> str:
    """Return the text of one SQL file, named without its suffix."""
    return (_FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def size_limits(planner: str) -> str | None:
    """Return the query of a planner's limits on size, or None if it has no such limits."""
    return script(f"limits/{planner}") if (_FOLDER / "limits" / f"{planner}.sql").exists() else None


def rules(*folders: str) -> list[str]:
    """Return the query of each rule in these folders. A folder that does not exist has none."""
    return [path.read_text(encoding="utf-8") for name in folders for path in sorted((_FOLDER / name).glob("*.sql"))]


def literal(text: str) -> str:
    """Quote a text for SQL, for the places where DuckDB takes no parameter."""
    return "'" + text.replace("'", "''") + "'"

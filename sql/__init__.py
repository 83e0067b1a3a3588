"""DuckDB SQL, in files.

Each file in `every_planner/` and in a planner's folder is one rule across tables. Its first line is a comment that
says what it demands. It selects the rows that break it, as: severity, table, row, column, message, advice.
"""

from pathlib import Path

_FOLDER = Path(__file__).parent


def script(name: str) -> str:
    return (_FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def rules(planner: str) -> list[str]:
    files = (path for folder in ("every_planner", planner) for path in sorted((_FOLDER / folder).glob("*.sql")))
    return [path.read_text(encoding="utf-8") for path in files]


def literal(text: str) -> str:
    """For the places where DuckDB takes no parameter."""
    return "'" + text.replace("'", "''") + "'"

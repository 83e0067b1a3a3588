"""The most that is read. Each limit is tested before the memory is spent."""

from pathlib import Path

from phosplan.tasks.problems import UnreadableError

MOST_BYTES = 500_000_000
MOST_WORKBOOK_BYTES = 300_000_000  # unpacked
MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000

_LESS = "Export only the rows and columns that the plan needs."


def read_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise UnreadableError("This is not a regular file.", "Save the table as a file.")
    require_bytes(path.stat().st_size, MOST_BYTES)
    return path.read_bytes()


def require_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise UnreadableError(f"This holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB.", _LESS)


def require_shape(rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise UnreadableError(f"This table has more than {MOST_ROWS:,} rows, which is the limit.", _LESS)
    if rows * columns > MOST_CELLS:
        raise UnreadableError(f"This table has more than {MOST_CELLS:,} cells, which is the limit.", _LESS)

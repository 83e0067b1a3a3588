"""The most that is read. Each limit is tested before the memory is spent."""

from pathlib import Path

from phosplan.tasks.problems import UnreadableError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_WORKBOOK_BYTES = 300_000_000  # unpacked
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000

_EXPORT_LESS_ADVICE = "Export only the rows and columns that the plan needs."


def read_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise UnreadableError("This is not a regular file.", "Save the table as a file.")
    check_size(path.stat().st_size, MAX_FILE_BYTES)
    return path.read_bytes()


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise UnreadableError(
            f"This holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB.", _EXPORT_LESS_ADVICE
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise UnreadableError(f"This table has more than {MAX_ROWS:,} rows, which is the limit.", _EXPORT_LESS_ADVICE)
    if rows * columns > MAX_CELLS:
        raise UnreadableError(f"This table has more than {MAX_CELLS:,} cells, which is the limit.", _EXPORT_LESS_ADVICE)

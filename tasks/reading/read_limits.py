"""Caps the size of the files and tables that are read. Each cap is checked before the memory is spent."""

from pathlib import Path

from phosplan.tasks.problems import UnreadableError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_WORKBOOK_BYTES = 300_000_000
MAX_WORKBOOK_TEXT_BYTES = 500_000_000
MAX_FILLED_WORKBOOK_CELLS = 15_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000

_ADVICE = "Export only the rows and columns that the plan needs."


def read_bytes(path: Path) -> bytes:
    """Return a file's content. Raise `UnreadableError` if it is too large or not a regular file."""
    check_regular_file(path)
    check_size(path.stat().st_size, MAX_FILE_BYTES)
    return path.read_bytes()


def check_regular_file(path: Path) -> None:
    """Raise `UnreadableError` if this is not a regular file. Reading a pipe or a device might never end."""
    if not path.is_file():
        raise UnreadableError("This is not a regular file.", "Save the table as a file.")


def check_size(size: int, limit: int) -> None:
    """Raise `UnreadableError` if `size` is above `limit`, both in bytes."""
    if size > limit:
        raise UnreadableError(f"This holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB.", _ADVICE)


def check_text_size(size: float) -> None:
    """Raise `UnreadableError` if a workbook's cells hold too many bytes of text. Many cells can share one text."""
    check_size(int(size), MAX_WORKBOOK_TEXT_BYTES)


def check_filled_cells(count: int) -> None:
    """Raise `UnreadableError` if a workbook has too many cells with a value."""
    if count > MAX_FILLED_WORKBOOK_CELLS:
        message = f"This workbook has more than {MAX_FILLED_WORKBOOK_CELLS:,} filled cells, which is the limit."
        raise UnreadableError(message, _ADVICE)


def check_shape(rows: int, columns: int) -> None:
    """Raise `UnreadableError` if a table of this shape has too many rows or cells."""
    if rows > MAX_ROWS:
        raise UnreadableError(f"This table has more than {MAX_ROWS:,} rows, which is the limit.", _ADVICE)
    if rows * columns > MAX_CELLS:
        raise UnreadableError(f"This table has more than {MAX_CELLS:,} cells, which is the limit.", _ADVICE)

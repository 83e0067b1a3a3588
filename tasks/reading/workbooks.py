"""Tells a workbook's file format from its content, and turns its sheets into grids."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.spreadsheets.archives import Archive
from phosplan.tasks.reading.spreadsheets.sheet_grids import grid_from_sheet
from phosplan.tasks.reading.spreadsheets.sheets import Sheet
from phosplan.tasks.reading.spreadsheets.xlsx import open_xlsx


def read_workbook(path: Path) -> dict[str, Callable[[], Grid]]:
    """Open a workbook. Return, by sheet title, a function that reads that sheet when it is first called."""
    data = read_limits.read_bytes(path)
    with _translate_errors():
        workbook = open_xlsx(Archive(data), "xl/workbook.xml")
    return {title: cache(partial(_read_grid, read)) for title, read in workbook.sheets.items()}


def _read_grid(read: Callable[[], Sheet]) -> Grid:
    with _translate_errors():
        sheet = read()
    return grid_from_sheet(sheet)


@contextmanager
def _translate_errors() -> Iterator[None]:
    """Turn whatever a damaged file makes a reader raise into `UnreadableError`."""
    try:
        yield
    except (UnreadableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        raise UnreadableError(f"This is not a readable workbook ({error}).", "Save it again as .xlsx.") from None

"""Decides which sheets of a workbook are tables of the case, and which are notes or lookup lists beside them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from phosplan.tasks.problems import UnreadableError, normalise_name
from phosplan.tasks.reading.delimited import HEADER_SEARCH_ROWS
from phosplan.tasks.reading.grids import Grid, cells_from_rows
from phosplan.tasks.reading.table_spec import TableSource, TableSpec
from phosplan.tasks.reading.workbooks import WorkbookGrids

# Notes, hidden files and Excel's lock files.
IGNORED_PREFIXES = ("_", ".", "~$")
# The last rows of a sheet in xls and in xlsx. An export that reaches one goes on in the next sheet.
_LAST_ROWS = (65_535, 65_536, 1_048_575, 1_048_576)


def sheet_sources(path: Path, workbook: WorkbookGrids) -> Iterator[TableSource]:
    """Yield a source for each sheet whose title does not mark it as one to ignore."""
    for title in workbook.sheets:
        if not title.startswith(IGNORED_PREFIXES):
            read = partial(_read_sheet, workbook, title)
            yield TableSource(title, f"{path.name} [{title}]", read, quiet=title in workbook.hidden)


def find_table_sheets(
    path: Path, workbook: WorkbookGrids, specs: Sequence[TableSpec], *, needed: bool
) -> list[TableSource]:
    """Return a source for each sheet of a workbook in a folder, or none if the whole file stands for one table.

    The sheets' names decide before the file's name does: lines.xlsx may be the table lines, or a whole case. `needed`
    says whether the file's name is that of a declared table.
    """
    sheets = list(sheet_sources(path, workbook))
    if sum(any(spec.matches_source(sheet) for spec in specs) for sheet in sheets) > needed:
        return sheets
    if needed and sheets[1:] and any(normalise_name(sheet.name) == normalise_name(path.stem) for sheet in sheets):
        return [sheet for sheet in sheets if _is_filled(workbook.sheets[sheet.name])]
    return []


def read_single_table(workbook: WorkbookGrids, spec: TableSpec) -> Grid:
    """Read a workbook that holds one table, with a warning that names any other sheets.

    The table is in the sheet with its name, or else in the only sheet that has its header.
    """
    titles = [title for title in workbook.sheets if not title.startswith(IGNORED_PREFIXES)]
    filled = [title for title in titles if _is_filled(workbook.sheets[title])]
    if not filled:
        return Grid(cells_from_rows([]))
    chosen = next(filter(spec.matches_name, filled), None) or _choose_by_header(workbook, filled, spec)
    grid = _read_sheet(workbook, chosen, spec)
    if not (others := [title for title in filled if title != chosen]):
        return grid
    if grid.cells["_row"][-1] in _LAST_ROWS:
        message = f"The sheet '{chosen}' is full, so the table may go on in {_quote(others)}."
        raise UnreadableError(message, "Export the table as CSV. Or, if it does not go on, start their names with _.")
    note = (
        f"The table was read from the sheet '{chosen}', and not from {_quote(others)}.",
        "A sheet whose name starts with _ is skipped without a word.",
    )
    return replace(grid, notes=(*grid.notes, note))


def _choose_by_header(workbook: WorkbookGrids, titles: list[str], spec: TableSpec) -> str:
    """Return the only one of these sheets that has the table's header. A visible sheet goes before a hidden one."""
    if len(titles) == 1:
        return titles[0]
    scores = {title: _best_header_score(workbook.sheets[title], spec) for title in titles}
    required = sum(not column.optional for column in spec.table.columns if column.name in spec.headings)
    # A sheet with fewer columns than the best may still hold more of the table's rows.
    candidates = [title for title in titles if scores[title] >= min(max(scores.values()), max(required, 1))]
    candidates = [title for title in candidates if title not in workbook.hidden] or candidates
    if len(candidates) > 1:
        raise UnreadableError(
            f"The workbook has several sheets that could hold this table: {_quote(candidates)}.",
            f"Name the one to read '{spec.name}', or put all the rows in one sheet.",
        )
    return candidates[0]


def _best_header_score(read: Callable[[], Grid], spec: TableSpec) -> int:
    top = read().cells.head(HEADER_SEARCH_ROWS).select(pl.col("^text_.*$"))
    return max(map(spec.header_score, top.rows()), default=0)


def _read_sheet(workbook: WorkbookGrids, title: str, _: TableSpec) -> Grid:
    """Read a sheet, with a warning if it is hidden."""
    grid = workbook.sheets[title]()
    note = (f"The sheet '{title}' is hidden, and was read all the same.", "To skip it, start its name with _.")
    return replace(grid, notes=(*grid.notes, note)) if title in workbook.hidden else grid


def _is_filled(read: Callable[[], Grid]) -> bool:
    """Return whether a sheet has any cells. An unreadable sheet counts as filled, so that its error is reported."""
    try:
        return read().cells.height > 0
    except UnreadableError:
        return True


def _quote(titles: Sequence[str]) -> str:
    return ", ".join(f"'{title}'" for title in titles)

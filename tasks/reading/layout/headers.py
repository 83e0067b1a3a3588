"""Finds a table's header, which may take up two rows, and divides the grid there."""

from collections.abc import Collection, Sequence

import polars as pl

from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.delimited import HEADER_SEARCH_ROWS
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.table_spec import TableSpec
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure, cells_at

Cells = Sequence[str | None]

_DATE_AND_TIME = ({"date", "time"}, {"date", "heure"}, {"jour", "heure"}, {"day", "time"})


def find_table_structure(spec: TableSpec, file: str, grid: Grid, ignored: Collection[str]) -> TableStructure:
    """Divide a grid at its header, which is the row near the top with the most known column names.

    Titles, empty rows, divider lines and headers repeated on a new page are left out of the data rows. If no row has a
    known name, the header is empty and every row is a data row.
    """
    rows = grid.cells.filter(pl.any_horizontal(TEXTS.is_not_null(), False))
    top = rows.head(HEADER_SEARCH_ROWS).select(TEXTS).rows()
    scores = [spec.header_score(cells) for cells in top]
    if not any(scores):
        return TableStructure(spec, file, grid, None, [], rows, rows.clear(), ignored)
    first = last = scores.index(max(scores))
    header, numbers = [cell or "" for cell in top[first]], rows["_row"]
    # The column names of a frame or a database, which are row 0, have no second row.
    for upper in (first, first - 1) if numbers[first] else ():
        if 0 <= upper < len(top) - 1:
            joined = _join_rows(spec, top[upper], top[upper + 1])
            is_one = upper == first and _continues_header(grid, numbers[first], top[first + 1])
            if is_one or _score(spec, joined) > _score(spec, header):
                first, last, header = upper, upper + 1, joined
                break
    is_repeated = pl.any_horizontal(
        pl.all_horizontal(cells_at(index).eq_missing(cell) for index, cell in enumerate(cells))
        for cells in top[first : last + 1]
    )
    is_divider = pl.all_horizontal(TEXTS.str.contains(r"^[-=+─┼]{2,}$").fill_null(True))
    body = rows[last + 1 :].filter(~is_repeated & ~is_divider)
    table = TableStructure(spec, file, grid, numbers[first] or None, header, body, rows[:first], ignored)
    if first == last:
        return table
    message = f"Rows {numbers[first]} and {numbers[last]} are read as one header: {', '.join(filter(None, header))}."
    return table.report(numbers[first], message, "If that is wrong, put the column names in one row.")


def _score(spec: TableSpec, header: Cells) -> int:
    """Count the known headings, with "start date" standing for "start"."""
    return spec.header_score([*header, *(normalise_name(cell or "").removesuffix("date") for cell in header)])


def _continues_header(grid: Grid, header_row: int, below: Cells) -> bool:
    """Return whether the row under the header belongs to it, although it has no known heading."""
    if {normalise_name(cell) for cell in below if cell} in _DATE_AND_TIME:
        return True
    has_figures = any(cell[0].isdigit() for cell in below if cell)
    is_merged = any(
        each.first_row <= header_row < each.last_row and not any(below[each.first_column : each.last_column + 1])
        for each in grid.merged
    )
    return is_merged and not has_figures and grid.cells.filter(_row=header_row + 1).select(TEXTS).rows() == [below]


def _join_rows(spec: TableSpec, upper: Cells, lower: Cells) -> list[str]:
    """Return a heading for each column from two rows. An upper cell also covers the empty cells on its right."""
    header, group = [], ""
    for index, (above, below) in enumerate(zip(upper, lower, strict=True)):
        group = above or (group if below else "")
        is_shared = not above or (any(lower[index + 1 : index + 2]) and not upper[index + 1])
        both = f"{group} {below or ''}".strip()
        choices = (both, below, f"{below} {group}", None if is_shared else above) if below else ()
        known = (each for each in choices if each and normalise_name(each) in spec.known_headings)
        # A unit under a heading is kept, so "quantity" over "kg" is "quantity kg".
        has_unit = below and spec.recognise(both) and not spec.recognise(below)
        header.append(both if has_unit else next(known, below if below and spec.recognise(below) else both))
    return header

"""Fills in a name that is written only on the first row of its block, as pivot tables and many exports do."""

import polars as pl

from phosplan.models.core.tables import ColumnKind
from phosplan.tasks.reading.layout.names import KnownNames
from phosplan.tasks.reading.layout.places import find_place_columns
from phosplan.tasks.reading.table_structure import TableStructure, cells_at

_DITTO_MARKS = ['"', "''", "〃", "»", "idem", "Idem", "ditto", "Ditto"]
# What a heading row adds to its name: a caption as in "Product: Acid", or a count of rows as in "Acid (3)".
AROUND_NAME = r"^[^\d:]{3,}: +| \(\d+\)$"


def find_block_columns(table: TableStructure) -> list[int]:
    """Return the indexes of the columns that can name a block.

    They are the required names and times on the left, as far as another one follows that tells a block's rows apart. A
    column that is the table's whole key cannot repeat, unless the table is a stock by warehouse.
    """
    places, key = find_place_columns(table), table.spec.table.required_key
    found = []
    for index in (required := table.required_labels):
        if not places and (index == required[-1] or key == (table.columns[index].name,)):
            break
        found.append(index)
    return found


def fill_blocks(table: TableStructure) -> TableStructure:
    """Fill the empty cells of the columns that name blocks from the row above.

    A column that repeats a name on the next row is not written in blocks, so an empty cell there is a mistake.
    """
    inside, indexes = pl.repeat(True, table.body.height, eager=True), find_block_columns(table)
    details = [at for at in (*table.labels, *find_place_columns(table)) if at not in indexes]
    has_details = pl.any_horizontal(False, *(cells_at(at).is_not_null() for at in details))
    for index in indexes:
        cells = cells_at(index)
        is_mark = cells.is_in(_DITTO_MARKS)
        if (is_ditto := table.mask(is_mark & ((~is_mark).fill_null(False).cum_sum() > 0))).any():
            table = table.with_cells(pl.when(~is_ditto).then(cells))
        if not table.body[f"text_{index}"].has_nulls():
            break
        empty = table.mask(cells.is_null() & has_details & cells.forward_fill().is_not_null()) & inside
        if table.mask((cells == cells.forward_fill().shift()) & inside).any():
            break
        table, inside = _fill(table, index, empty), empty
        table = _fill_block_details(table, empty) if index == indexes[0] and empty.any() else table
    return table


def _fill_block_details(table: TableStructure, inside: pl.Series) -> TableStructure:
    """Settle the columns that may be empty, and are so on all but the first row of each block, as its status may be.

    An export puts what holds for a block left of what tells its rows apart. Further right, it may be one row's own.
    """
    for index, column in table.columns.items():
        cells = cells_at(index)
        if column.needs_value or table.mask(cells.is_not_null() & inside).any():
            continue
        empty = table.mask(cells.first().over(pl.lit(~inside).cum_sum()).is_not_null() & inside)
        if index < table.required_labels[-1]:
            table = _fill(table, index, empty)
        else:
            message = f"{table.header[index]} is only on the first row of a block, and stays empty in {{rows}}."
            table = table.report_rows(empty, message, "If it holds for those rows too, fill it in.")
    return table


def fill_optional_blocks(table: TableStructure, names: KnownNames) -> TableStructure:
    """Settle a first column that is written in blocks, although an empty cell there has a meaning of its own.

    An empty line_id in shifts means every other line. It is filled only if that meaning makes no sense: the empty rows
    would repeat each other, or no other line is left.
    """
    if table.body.height < 2 or not table.columns:
        return table
    index, column = next(iter(table.columns.items()))
    cells = table.body[f"text_{index}"]
    empty = cells.is_null()
    if column.needs_value or column.kind is not ColumnKind.TEXT or empty[0] or not empty.any():
        return table
    named = cells.drop_nulls()
    if named.is_duplicated().any():
        return table
    others = [cells_at(at) for at in table.columns if at != index]
    rows = table.body.with_columns(_block=cells.forward_fill())
    repeats = bool(others) and rows.filter(empty).select(others).is_duplicated().any()
    every_name = names.of(column) if column.references else None
    is_unused = bool(every_name) and set(named) == every_name
    fits = bool(others) and not rows.select("_block", *others).is_duplicated().any()
    has_blocks = (empty | empty.shift(-1, fill_value=False)).all()
    if table.header_row and not column.optional and fits and (repeats or (is_unused and has_blocks)):
        return _fill(table, index, empty)
    if not (has_blocks or is_unused) or not table.header_row:
        return table
    message = (
        f"{table.header[index]} is left empty in {{rows}}, and is not taken from the row above. {column.description}"
    )
    return table.report_rows(empty, message, "Fill it in if it is the same. If not, put these rows first.")


def _fill(table: TableStructure, index: int, empty: pl.Series) -> TableStructure:
    stored = [pl.col(name) for name in (f"text_{index}", f"native_{index}") if name in table.body.columns]
    above = (pl.when(cells_at(index).is_not_null()).then(each).forward_fill() for each in stored)
    filled = table.with_cells(
        *(pl.when(empty).then(new).otherwise(old) for new, old in zip(above, stored, strict=True))
    )
    message = (
        f"{table.header[index]} is written only on the first row of each block, and is taken from there for {{rows}}."
    )
    return filled.report_rows(empty, message, "If such a row belongs elsewhere, fill its cell in.")


def hand_down_names(table: TableStructure, headings: pl.Series) -> TableStructure:
    """Move the name in each heading row of a block to the block's first row, if that has none of its own.

    Where an empty cell has a meaning, as line_id has in shifts, no later step fills it, so every row gets the name.
    """
    table, is_heading = table.with_cells(headings.alias("_is_heading")), pl.col("_is_heading")
    first, column = next(iter(table.columns.items()))
    may_be_empty = first in table.labels and not column.needs_value and not column.optional
    for index in (*[first] * may_be_empty, *find_block_columns(table)):
        handed = pl.when(is_heading).then(cells_at(index).str.replace_all(AROUND_NAME, "")).forward_fill()
        if table.columns[index].needs_value:
            handed = handed.over((~is_heading).cum_sum().shift(fill_value=0))
        table = table.with_cells(cells_at(index).fill_null(pl.when(~is_heading).then(handed)))
    return table

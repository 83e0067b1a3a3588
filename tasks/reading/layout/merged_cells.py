"""Gives each row the value of a cell that is merged down over it, and refuses the merged cells that are in doubt."""

from collections.abc import Iterable

import polars as pl

from phosplan.tasks.problems import MAX_SIMILAR_PROBLEMS
from phosplan.tasks.reading.grids import MergedRange
from phosplan.tasks.reading.table_structure import TableStructure, cells_at


def fill_merged_cells(table: TableStructure) -> TableStructure:
    """Copy the value of each merged cell down its rows. A quantity is not copied, since it would count many times."""
    tall: dict[int, list[MergedRange]] = {}
    for each in table.grid.merged:
        if each.last_row > each.first_row > (table.header_row or 0):
            tall.setdefault(each.first_column, []).append(each)
    for index, ranges in tall.items():
        column = table.columns.get(index)
        if index >= len(table.header) or not table.header[index] or (column and column.is_amount):
            continue
        source = _first_rows(table, ranges)
        stored = [name for name in (f"text_{index}", f"native_{index}") if name in table.body.columns]
        filled = table.with_cells(source.alias("_merged")).with_cells(
            *(pl.when(source.is_null()).then(name).otherwise(pl.col(name).first().over("_merged")) for name in stored)
        )
        changed = filled.body[f"text_{index}"].ne_missing(table.body[f"text_{index}"])
        message = f"A merged cell of {table.header[index]} is taken to hold for each of its rows: {{rows}}."
        advice = "If it does not, unmerge it."
        table = filled.report_rows(changed, message, advice) if column else filled
    return table


def refuse_merged_cells(table: TableStructure, headings: dict[int, str] | None = None) -> TableStructure:
    """Report each empty cell in use that is covered by a merged cell with a value, since its own value is unknown."""
    merged, cells = [each for each in table.grid.merged if each.first_row > (table.header_row or 0)], table.grid.cells
    for index, heading in (headings or table.headings).items() if merged else ():
        covering = [each for each in merged if each.first_column <= index <= each.last_column]
        for first in {each.first_column for each in covering}:
            source = _first_rows(table, (each for each in covering if each.first_column == first))
            has_value = source.is_in(cells.filter(cells_at(first).is_not_null())["_row"].implode())
            for row in table.body.filter(has_value, cells_at(index).is_null())["_row"][:MAX_SIMILAR_PROBLEMS]:
                advice = "Unmerge it, and give each row and each column its own value."
                table = table.report(row, "This cell is merged into another.", advice, column=heading, severity="error")
    return table


def _first_rows(table: TableStructure, ranges: Iterable[MergedRange]) -> pl.Series:
    """Return, for each data row, the first row of the range that covers it, or null. The ranges must not overlap."""
    spans = pl.DataFrame(sorted((each.first_row, each.last_row) for each in ranges), ["first", "last"], orient="row")
    covered = table.body.select("_row").join_asof(spans, left_on="_row", right_on="first")
    return covered.select(pl.when(pl.col("_row") <= pl.col("last")).then("first")).to_series()

"""Turns a query's result into a grid, and gives it back what the files knew: their rows, and what was a number."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from phosplan.tasks.problems import InputProblem, normalise_name
from phosplan.tasks.reading.grids import Grid, grid_from_frame
from phosplan.tasks.reading.queries.files import FileTable
from phosplan.tasks.reading.queries.numbers import NumberParser
from phosplan.tasks.reading.table_spec import TableSpec, is_number
from phosplan.tasks.reading.table_structure import TableStructure, name_rows


def build_grid(frame: pl.DataFrame, names: Sequence[str], spec: TableSpec, numbers: NumberParser) -> Grid:
    """Return the grid of a result. Raise `CellError` if a declared column of numbers has one that could be two.

    Such a number is settled here, since the result may mix files, and may have lost the rows that show the mark.
    """
    # Rounded, so that 0.1 + 0.2 is the very number that 0.3 is.
    cells = grid_from_frame(frame.with_columns(pl.col(pl.Float64).round_sig_figs(15)), names).cells
    declared = (each.name for each in spec.table.columns if is_number(each) and each.name in spec.headings)
    figures, stored = {normalise_name(spec.headings[name]) for name in declared}, _stored_values(numbers.tables)
    for index, (name, kind) in enumerate(zip(names, frame.dtypes, strict=True)):
        if kind == pl.String:
            texts = cells[f"text_{index}"]
            native = texts.is_in(stored.implode()).fill_null(False)
            if spec.recognise(name) in figures:
                texts, is_settled = numbers.settle(texts)
                native |= is_settled
            cells = cells.with_columns(texts.alias(f"text_{index}"), native.alias(f"native_{index}"))
    grids = [table.grid for table in numbers.tables]
    epochs = {grid.epoch for grid in grids}
    return Grid(cells, any(grid.localised for grid in grids), epochs.pop() if len(epochs) == 1 else None)


def _stored_values(tables: Sequence[FileTable]) -> pl.Series:
    """Return the texts that the files have only in cells that were stored as a value, such as a number or a date."""
    none = pl.Series(dtype=pl.String)
    stored = pl.concat([none, *(table.texts[each.name].filter(each) for table in tables for each in table.native)])
    if stored.is_empty():
        return none
    written = pl.concat([each.filter(~table.is_native(each.name)) for table in tables for each in table.texts])
    return stored.filter(~stored.is_in(written.implode())).unique()


def _report_left_out_rows(result: TableStructure, file: FileTable, positions: pl.Series) -> TableStructure:
    """Name the rows of a file that are in no row of the result. A filter or a join may drop more than was meant."""
    is_used = pl.int_range(len(file.rows), eager=True).is_in(positions.explode().drop_nulls().implode())
    if not (rows := file.rows.filter(~is_used).to_list()):
        return result
    problem = InputProblem(
        severity="warning",
        file=file.label,
        message=f"The query for {result.spec.table.name} leaves out {name_rows(rows)}.",
        advice="Check that this is meant. <> and NOT IN also drop the rows whose cell is empty, as a JOIN does those "
        "with no match.",
    )
    return replace(result, problems=(*result.problems, problem))


def trace_rows(result: TableStructure, file: FileTable, positions: pl.Series) -> TableStructure:
    """Make a result name the file and the rows that it came from. `positions` has a list of those for each row."""
    result, positions = _report_left_out_rows(result, file, positions), positions.list.min()
    if positions.has_nulls():  # an outer join has rows that are not in its first table
        return result
    rows = file.rows.gather(positions)
    if rows.is_unique().all():
        body = result.body.with_columns(_row=rows.gather(result.body["_row"] - 1)).sort("_row")
        return replace(result, file=file.label, body=body)
    origins = pl.DataFrame({"row": rows}).with_columns(heading=pl.lit(None, pl.String))
    return replace(result, file=file.label, origins=dict.fromkeys(result.spec.table.schema, origins))


def trace_problems(problems: Sequence[InputProblem], table: TableStructure) -> list[InputProblem]:
    """Return a list's problems with the rows of its file, if a query has made several rows from one."""
    origins = next(iter(table.origins.values()), None)
    return [
        replace(each, row=origins["row"][each.row - 1]) if origins is not None and each.row else each
        for each in problems
    ]

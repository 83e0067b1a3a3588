"""Reports the columns, rows and cells of a table that are missing, misplaced or misleading."""

from collections.abc import Collection, Iterator

import polars as pl

from phosplan.models.core.tables import ColumnKind
from phosplan.tasks.problems import MAX_SIMILAR_PROBLEMS, InputProblem, normalise_name, suggest_name
from phosplan.tasks.reading.table_structure import TableStructure


def check_structure(table: TableStructure) -> Iterator[InputProblem]:
    """Yield what is wrong with the header, the shape of the rows and the workbook cells."""
    yield from _check_header(table)
    yield from check_rows(table)


def check_rows(table: TableStructure) -> Iterator[InputProblem]:
    """Yield what is wrong with the shape of the rows and the workbook cells."""
    yield from _check_rows_above_header(table)
    yield from _check_long_rows(table)
    yield from check_short_rows(table)
    yield from check_cell_faults(table, table.headings)


def _check_header(table: TableStructure) -> Iterator[InputProblem]:
    """Yield a problem for each column that is repeated, unknown or missing."""
    spec, file, row = table.spec, table.file, table.header_row
    names = [normalise_name(cell) for cell in table.header]
    absent = [heading for heading in spec.headings.values() if table.column_index(heading) is None]
    meant = set()
    settled = {normalise_name(each) for each in spec.mapped_headings if len(table.exact_indexes(each)) == 1}
    for index, (cell, name) in enumerate(zip(table.header, names, strict=True)):
        if index in table.used:
            continue
        if name in spec.known_headings and names.count(name) > 1 and name not in settled:
            advice = "Keep one, or give the exact heading of the right one in a mapping file."
            yield InputProblem(file=file, row=row, column=cell, message="This column is there twice.", advice=advice)
        elif cell and name not in spec.known_headings and name not in table.ignored:
            meant.add(suggest_name(cell, absent))
            # If the mapping file lists this table's columns, further columns are expected.
            yield from report_unknown_name(
                "column", cell, absent, file, row, cell, quiet=bool(spec.mapping.columns), harmless=spec.namesakes
            )
    for heading, advice in _required_headings(table):
        if table.column_index(heading) is None and heading not in meant:
            yield InputProblem(file=file, row=row, column=heading, message="This column is missing.", advice=advice)


def _required_headings(table: TableStructure) -> Iterator[tuple[str, str]]:
    """Yield each heading that the table must have, with the advice to give if it is missing."""
    for column in table.spec.table.columns:
        heading = table.spec.headings.get(column.name)
        if heading and (not column.optional or column.name in table.spec.mapping.columns):
            yield heading, f"Add it{'' if column.needs_value else '; its cells may be empty'}. {column.description}"
    for name, heading in table.spec.unit_headings.items():
        yield heading, f"Add it. The mapping takes the unit of {name} from it."


def _check_rows_above_header(table: TableStructure) -> Iterator[InputProblem]:
    """Report the first row above the header that looks like data.

    That happens when a sort takes the header along, or when two exports are in one file.
    """
    needed = [each for each in table.columns.items() if each[1].needs_value]
    filled = [
        pl.col(f"text_{index}").str.contains("." if column.kind is ColumnKind.TEXT else r"^\W*\d")
        for index, column in needed
    ]
    has_figures = any(column.kind is not ColumnKind.TEXT for _, column in needed)
    for row in table.titles.filter(filled)["_row"][:1] if needed[1:] else ():
        yield InputProblem(
            severity="error" if has_figures else "warning",
            file=table.file,
            row=row,
            message=f"This looks like data, but is above the header in row {table.header_row}, so it is not read.",
            advice="Put the header first, and keep one table in a file.",
        )


def _check_long_rows(table: TableStructure) -> Iterator[InputProblem]:
    """Report the rows of a comma-separated file that have more cells than the others.

    An unquoted 10,5 pushes the cells after it along. If the last one is empty, only the row's width shows that.
    """
    last = table.columns.get(table.header_width - 1)
    if table.grid.localised or (last and last.needs_value) or table.body.is_empty():
        return
    usual = max(table.header_width, table.body["_width"].mode().sort()[0])
    message, advice = "This row has more cells than the others.", "Put quotation marks around a value with a comma."
    unnamed = (pl.col(f"text_{index}").is_null() for index, cell in enumerate(table.header) if not cell)
    for row in table.body.filter(pl.col("_width") > usual, *unnamed)["_row"][:MAX_SIMILAR_PROBLEMS]:
        yield InputProblem(file=table.file, row=row, message=message, advice=advice)


def check_short_rows(table: TableStructure) -> Iterator[InputProblem]:
    """Report the first row that has too few cells.

    Some programs leave out the empty cells that end a row, which gives a warning. If only the last row is short,
    the file may be cut off, which is an error.
    """
    width = max((*table.columns, *table.used), default=0) + 1
    widths = table.body["_width"]
    is_short_end = (pl.int_range(pl.len()) == pl.len() - 1) & (
        pl.col("_width") < min([table.header_width, *widths[:-1].unique()])
    )
    short = table.body.filter((pl.col("_width") < width) | is_short_end)["_row"]
    if len(short):
        cut_off = short[0] == table.body["_row"][-1]
        effect = "the file may be cut off" if cut_off else "the rest count as empty"
        yield InputProblem(
            severity="error" if cut_off else "warning",
            file=table.file,
            row=short[0],
            message=f"This row has too few cells, so {effect}.",
            advice="Export the table again, or add a separator for each empty cell.",
        )


def check_cell_faults(table: TableStructure, headings: dict[int, str]) -> Iterator[InputProblem]:
    """Report the workbook cells that hold an error or an uncomputed formula, in the columns with these indexes."""
    places = {row: at for at, row in enumerate(table.body["_row"])} if table.grid.faults else {}
    for (row, index), fault in table.grid.faults.items():
        if row in places and index in headings:
            (message, advice), value = fault.value, table.body[f"text_{index}"][places[row]]
            yield InputProblem(
                file=table.file, row=row, column=headings[index], value=value, message=message, advice=advice
            )


def report_unknown_name(
    kind: str,
    name: str,
    absent: list[str],
    file: str,
    row: int | None = None,
    column: str | None = None,
    *,
    quiet: bool,
    harmless: Collection[str] = (),
) -> Iterator[InputProblem]:
    """Yield at most one problem for a table or column (`kind`) whose name is not declared.

    If the name is close to one of the declared names that are `absent`, it is an error, since ignoring a misspelt name
    would silently drop a constraint. Otherwise it is a warning, or nothing if `quiet`. So it is too if that
    declared name is among `harmless`.
    """
    if (meant := suggest_name(name, absent)) and meant not in harmless:
        message = f"There is no such {kind}."
        advice = f"Did you mean {meant}? If not, rename it, or list it under `ignore` in a mapping file."
        yield InputProblem(file=file, row=row, column=column, message=message, advice=advice)
    elif not quiet:
        similar = suggest_name(name, absent, cutoff=0.6)
        message = f"This {kind} is not used."
        advice = f"Did you mean {similar}?" if similar else f"If it should be, give it the name of a known {kind}."
        yield InputProblem(severity="warning", file=file, row=row, column=column, message=message, advice=advice)

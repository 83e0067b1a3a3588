"""Problems in how a table is laid out: its header, and cells that are out of place or not what they seem."""

from collections.abc import Iterator, Sequence

from phosplan.models.tables import Table
from phosplan.tasks.problems import InputProblem, nearest
from phosplan.tasks.reading.grids import Fault, Grid
from phosplan.tasks.reading.sources import plain

Line = tuple[int, tuple[str, ...]]
Body = list[Line]


def layout_problems(table: Table, file: str, grid: Grid, header: Line, body: Body) -> Iterator[InputProblem]:
    row, cells = header
    names = [plain(cell) for cell in cells]
    yield from _header_problems(table, file, row or None, cells)
    yield from _stray_cells(file, names, body)
    yield from _short_rows(table, file, names, body)
    yield from _faulty_cells(table, file, names, body, grid)


def _header_problems(table: Table, file: str, row: int | None, header: Sequence[str]) -> Iterator[InputProblem]:
    names = [plain(cell) for cell in header]
    absent = [name for name in table.schema if name not in names]
    meant = set()
    for cell, name in zip(header, names, strict=True):
        if name in table.schema and names.count(name) > 1:
            yield InputProblem(
                file=file, row=row, column=name, message="This column is there twice.", advice="Keep one."
            )
        elif name and name not in table.schema:
            meant.add(nearest(name, absent))
            yield unknown_name("column", name, absent, file, row, cell)
    for column in table.columns:
        if column.name in absent and not column.optional and column.name not in meant:
            advice = f"Add it{'' if column.needs_value else '; its cells may be empty'}. {column.description}"
            yield InputProblem(file=file, row=row, column=column.name, message="This column is missing.", advice=advice)


def _stray_cells(file: str, names: list[str], body: Body) -> Iterator[InputProblem]:
    unnamed = [index for index, name in enumerate(names) if not name]
    for number, cells in (line for line in body if unnamed or len(line[1]) > len(names)):
        beside = [*(cells[index] for index in unnamed if index < len(cells)), *cells[len(names) :]]
        if any(beside):
            yield InputProblem(
                file=file,
                row=number,
                value=next(cell for cell in beside if cell),
                message="This value is under no column name.",
                advice="Write decimals with a point, and put quotation marks around a value that holds the separator.",
            )


def _short_rows(table: Table, file: str, names: list[str], body: Body) -> Iterator[InputProblem]:
    """Some programs leave out empty cells at the end of a row. If only the last row lacks them, it may be cut off."""
    width = max(index + 1 for index, name in enumerate(names) if name in table.schema)
    short = [number for number, cells in body if len(cells) < width]
    if short:
        cut_off = short[0] == body[-1][0]
        effect = "the file may be cut off" if cut_off else "the rest count as empty"
        yield InputProblem(
            severity="error" if cut_off else "warning",
            file=file,
            row=short[0],
            message=f"This row has too few cells, so {effect}.",
            advice="Export the table again, or add a separator for each empty cell.",
        )


def _faulty_cells(table: Table, file: str, names: list[str], body: Body, grid: Grid) -> Iterator[InputProblem]:
    columns = {index: column for column in table.columns for index, name in enumerate(names) if name == column.name}
    cells = dict(body)
    for (row, index), fault in grid.faults.items():
        column = columns.get(index)
        # 73 % is stored as 0.73, which is right for a fraction.
        if row in cells and column and not (fault is Fault.PERCENT and column.unit in ("fraction", "t per t")):
            message, advice = fault.value
            value = cells[row][index] or None
            yield InputProblem(file=file, row=row, column=column.name, value=value, message=message, advice=advice)


def unknown_name(
    kind: str, name: str, absent: list[str], file: str, row: int | None = None, column: str | None = None
) -> InputProblem:
    """A name close to one that is absent is an error: ignoring it would silently drop a constraint."""
    if meant := nearest(name, absent):
        message, advice = (f"There is no such {kind}.", f"Did you mean {meant}? If not, give it a less similar name.")
        return InputProblem(file=file, row=row, column=column, message=message, advice=advice)
    message, advice = f"This {kind} is not used.", f"If it should be, give it the name of a known {kind}."
    return InputProblem(severity="warning", file=file, row=row, column=column, message=message, advice=advice)

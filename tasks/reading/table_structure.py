"""Locates the header and the data rows in a grid, and reports misplaced or misleading rows, columns and cells."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import polars as pl

from phosplan.models.core.tables import Column, ColumnKind
from phosplan.tasks.problems import MAX_SIMILAR_PROBLEMS, InputProblem, UnreadableError, normalise_name, suggest_name
from phosplan.tasks.reading.delimited import HEADER_SEARCH_ROWS
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.table_spec import TableSpec

_TEXTS = pl.col("^text_.*$")


@dataclass(frozen=True)
class TableStructure:
    """One table's grid, divided into the rows above the header, the header and the data rows."""

    spec: TableSpec
    file: str  # the source, as messages name it
    grid: Grid
    header_row: int | None  # its number in the file; None for a data frame, Parquet or a database
    header: list[str]
    body: pl.DataFrame  # the data rows, with the columns of `Grid.cells`
    titles: pl.DataFrame  # the rows above the header
    ignored: Collection[str]  # the normalised headings that the mapping file says to skip

    def column_index(self, heading: str) -> int | None:
        """Return the index of the column with this heading, or None if it is absent or to be ignored."""
        if normalise_name(heading) in self.ignored:
            return None
        return next(
            (at for at, cell in enumerate(self.header) if cell and normalise_name(cell) == normalise_name(heading)),
            None,
        )

    def find_problems(self) -> Iterator[InputProblem]:
        """Yield what is wrong with the header, the shape of the rows and the workbook cells."""
        yield from self._check_header()
        yield from self._check_rows_above_header()
        yield from self._check_long_rows()
        yield from self._check_unnamed_columns()
        yield from self._check_short_rows()
        yield from self._check_cell_faults()

    def _check_header(self) -> Iterator[InputProblem]:
        """Yield a problem for each column that is repeated, unknown or missing."""
        spec, file, row = self.spec, self.file, self.header_row
        names = [normalise_name(cell) for cell in self.header]
        absent = [heading for heading in spec.headings.values() if self.column_index(heading) is None]
        meant = set()
        for cell, name in zip(self.header, names, strict=True):
            if name in spec.known_headings and names.count(name) > 1:
                message = "This column is there twice."
                yield InputProblem(file=file, row=row, column=cell, message=message, advice="Keep one.")
            elif cell and name not in spec.known_headings and name not in self.ignored:
                meant.add(suggest_name(cell, absent))
                # If the mapping file lists this table's columns, further columns are expected.
                yield from report_unknown_name(
                    "column", cell, absent, file, row, cell, quiet=bool(spec.mapping.columns)
                )
        for heading, advice in self._required_headings():
            if self.column_index(heading) is None and heading not in meant:
                yield InputProblem(file=file, row=row, column=heading, message="This column is missing.", advice=advice)

    def _required_headings(self) -> Iterator[tuple[str, str]]:
        """Yield each heading that the table must have, with the advice to give if it is missing."""
        for column in self.spec.table.columns:
            heading = self.spec.headings.get(column.name)
            if heading and (not column.optional or column.name in self.spec.mapping.columns):
                yield heading, f"Add it{'' if column.needs_value else '; its cells may be empty'}. {column.description}"
        for name, heading in self.spec.unit_headings.items():
            yield heading, f"Add it. The mapping takes the unit of {name} from it."

    def _check_rows_above_header(self) -> Iterator[InputProblem]:
        """Report the first row above the header that looks like data.

        That happens when a sort takes the header along, or when two exports are in one file.
        """
        needed = [each for each in self._columns_by_index.items() if each[1].needs_value]
        filled = [
            pl.col(f"text_{index}").str.contains("." if column.kind is ColumnKind.TEXT else r"^\W*\d")
            for index, column in needed
        ]
        has_figures = any(column.kind is not ColumnKind.TEXT for _, column in needed)
        for row in self.titles.filter(filled)["_row"][:1] if needed[1:] else ():
            yield InputProblem(
                severity="error" if has_figures else "warning",
                file=self.file,
                row=row,
                message=f"This looks like data, but is above the header in row {self.header_row}, so it is not read.",
                advice="Put the header first, and keep one table in a file.",
            )

    def _check_long_rows(self) -> Iterator[InputProblem]:
        """Report the rows of a comma-separated file that have more cells than the others.

        An unquoted 10,5 pushes the cells after it along. If the last one is empty, only the row's width shows that.
        """
        last = self._columns_by_index.get(self._header_width - 1)
        if self.grid.localised or (last and last.needs_value) or self.body.is_empty():
            return
        usual = max(self._header_width, self.body["_width"].mode().sort()[0])
        message, advice = "This row has more cells than the others.", "Put quotation marks around a value with a comma."
        unnamed = (pl.col(f"text_{index}").is_null() for index, cell in enumerate(self.header) if not cell)
        for row in self.body.filter(pl.col("_width") > usual, *unnamed)["_row"][:MAX_SIMILAR_PROBLEMS]:
            yield InputProblem(file=self.file, row=row, message=message, advice=advice)

    @property
    def _header_width(self) -> int:
        """Return the number of columns up to the last one that has a heading."""
        return max(index + 1 for index, cell in enumerate(self.header) if cell)

    @property
    def _columns_by_index(self) -> dict[int, Column]:
        """Return the declared columns that the header has, by their index in it."""
        headings = self.spec.headings
        places = (
            (self.column_index(headings[each.name]), each) for each in self.spec.table.columns if each.name in headings
        )
        return {index: column for index, column in places if index is not None}

    def _check_unnamed_columns(self) -> Iterator[InputProblem]:
        """Report the values that are in a column with no heading."""
        unnamed = [f"text_{index}" for index, cell in enumerate(self.header) if not cell]
        strays = self.body.select("_row", value=pl.coalesce(*unnamed, None)).drop_nulls()
        message = "This value is under no column name."
        advice = "Put quotation marks around a value that holds the separator, or give its column a name."
        for row, value in strays.head(MAX_SIMILAR_PROBLEMS).iter_rows():
            yield InputProblem(file=self.file, row=row, value=value, message=message, advice=advice)

    def _check_short_rows(self) -> Iterator[InputProblem]:
        """Report the first row that has too few cells.

        Some programs leave out the empty cells that end a row, which gives a warning. If only the last row is short,
        the file may be cut off, which is an error.
        """
        width = max(
            index + 1 for index, cell in enumerate(self.header) if normalise_name(cell) in self.spec.known_headings
        )
        widths = self.body["_width"]
        is_short_end = (pl.int_range(pl.len()) == pl.len() - 1) & (
            pl.col("_width") < min([self._header_width, *widths[:-1].unique()])
        )
        short = self.body.filter((pl.col("_width") < width) | is_short_end)["_row"]
        if len(short):
            cut_off = short[0] == self.body["_row"][-1]
            effect = "the file may be cut off" if cut_off else "the rest count as empty"
            yield InputProblem(
                severity="error" if cut_off else "warning",
                file=self.file,
                row=short[0],
                message=f"This row has too few cells, so {effect}.",
                advice="Export the table again, or add a separator for each empty cell.",
            )

    def _check_cell_faults(self) -> Iterator[InputProblem]:
        """Report the workbook cells in use that hold an error or an uncomputed formula."""
        headings, columns = self.spec.headings, self._columns_by_index
        places = {row: at for at, row in enumerate(self.body["_row"])} if self.grid.faults else {}
        for (row, index), fault in self.grid.faults.items():
            column = columns.get(index)
            if row not in places or column is None:
                continue
            (message, advice), value = fault.value, self.body[f"text_{index}"][places[row]]
            name = headings[column.name]
            yield InputProblem(file=self.file, row=row, column=name, value=value, message=message, advice=advice)


def find_table_structure(spec: TableSpec, file: str, grid: Grid, ignored: Collection[str]) -> TableStructure:
    """Divide a grid at its header, which is the row near the top with the most known column names.

    Titles, empty rows, divider lines and headers repeated on a new page are left out of the data rows. Raise
    `UnreadableError` if there is no header.
    """
    rows = grid.cells.filter(pl.any_horizontal(_TEXTS.is_not_null(), False))
    top = rows.head(HEADER_SEARCH_ROWS).select(_TEXTS).rows()
    scores = [spec.header_score(cells) for cells in top]
    if not any(scores):
        names = ", ".join(spec.headings.values())
        raise UnreadableError("There is no header row.", f"Start with the column names: {names}.")
    at = scores.index(max(scores))
    is_repeated_header = pl.all_horizontal(
        pl.col(f"text_{index}").eq_missing(cell) for index, cell in enumerate(top[at])
    )
    is_divider = pl.all_horizontal(_TEXTS.str.contains(r"^[-=+─┼]{2,}$").fill_null(True))
    header = [cell or "" for cell in top[at]]
    return TableStructure(
        spec,
        file,
        grid,
        rows["_row"][at] or None,
        header,
        rows[at + 1 :].filter(~is_repeated_header & ~is_divider),
        rows[:at],
        ignored,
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
) -> Iterator[InputProblem]:
    """Yield at most one problem for a table or column (`kind`) whose name is not declared.

    If the name is close to one of the declared names that are `absent`, it is an error, since ignoring a misspelt name
    would silently drop a constraint. Otherwise it is a warning, or nothing if `quiet`.
    """
    if meant := suggest_name(name, absent):
        message = f"There is no such {kind}."
        advice = f"Did you mean {meant}? If not, rename it, or list it under `ignore` in a mapping file."
        yield InputProblem(file=file, row=row, column=column, message=message, advice=advice)
    elif not quiet:
        similar = suggest_name(name, absent, cutoff=0.6)
        message = f"This {kind} is not used."
        advice = f"Did you mean {similar}?" if similar else f"If it should be, give it the name of a known {kind}."
        yield InputProblem(severity="warning", file=file, row=row, column=column, message=message, advice=advice)

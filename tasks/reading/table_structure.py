"""Defines `TableStructure`, a grid that is divided at its header. The steps in `layout` turn one into a plain list."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import polars as pl

from phosplan.models.core.tables import Column, ColumnKind
from phosplan.tasks.problems import InputProblem, normalise_name
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.table_spec import TableSpec, is_number

TEXTS = pl.col("^text_.*$")
_MOST_ROWS_NAMED = 10


def cells_at(index: int) -> pl.Expr:
    """Return the texts of the column with this index."""
    return pl.col(f"text_{index}")


def name_rows(rows: Sequence[int]) -> str:
    """Return a list of row numbers for a message, such as "rows 4, 9". A long one is cut short."""
    more = f" and {len(rows) - _MOST_ROWS_NAMED:,} more" if len(rows) > _MOST_ROWS_NAMED else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_MOST_ROWS_NAMED]))}{more}"


@dataclass(frozen=True)
class TableStructure:
    """One table's grid, divided into the rows above the header, the header and the data rows."""

    spec: TableSpec
    file: str  # the source, as messages name it
    grid: Grid
    header_row: int | None  # its number in the file; None for a data frame, Parquet or a database
    header: list[str]  # empty if no row has a known heading
    # The data rows, with the columns of `Grid.cells`. Steps add `unit_NAME` for the units of a declared column, and
    # `_place` for the warehouse of a stock.
    body: pl.DataFrame
    titles: pl.DataFrame  # the rows above the header
    ignored: Collection[str]  # the normalised headings that the mapping file says to skip
    used: frozenset[int] = frozenset()  # the indexes of the columns that add to a declared one, such as its units
    origins: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # as in `RawTable`
    problems: tuple[InputProblem, ...] = ()  # what the steps have skipped, assumed or refused

    def column_index(self, heading: str) -> int | None:
        """Return the index of the column with this heading, or None if it is absent or to be ignored."""
        if heading in self.spec.mapped_headings and len(exact := self.exact_indexes(heading)) == 1:
            return exact[0]
        name = normalise_name(heading)
        if name in self.ignored:
            return None
        return next((at for at, each in enumerate(self.names) if self.header[at] and each == name), None)

    def exact_indexes(self, heading: str) -> list[int]:
        """Return the indexes of the columns whose heading is spelt just so, or else differs only in letter case."""
        same = [at for at, cell in enumerate(self.header) if cell == heading]
        return same or [at for at, cell in enumerate(self.header) if cell.casefold() == heading.casefold()]

    @cached_property
    def names(self) -> list[str]:
        """Return the normalised form of each heading."""
        return [normalise_name(cell) for cell in self.header]

    @cached_property
    def columns(self) -> dict[int, Column]:
        """Return the declared columns that the header has, by their index in it, from left to right."""
        headings = self.spec.headings
        places = (
            (self.column_index(headings[each.name]), each) for each in self.spec.table.columns if each.name in headings
        )
        return dict(sorted({index: column for index, column in places if index is not None}.items()))

    @property
    def headings(self) -> dict[int, str]:
        """Return, by index, how messages name each column that is read."""
        declared = {index: self.spec.headings[column.name] for index, column in self.columns.items()}
        return {index: self.header[index] for index in self.used} | declared

    @property
    def figures(self) -> list[int]:
        """Return the indexes of the declared columns of numbers."""
        return [index for index, column in self.columns.items() if is_number(column)]

    @property
    def labels(self) -> list[int]:
        """Return the indexes of the other declared columns, which hold names and times."""
        return [index for index, column in self.columns.items() if not is_number(column)]

    @property
    def unread(self) -> list[int]:
        """Return the indexes of the columns that have a heading which is not a declared one."""
        known = self.spec.known_headings
        return [
            at for at, cell in enumerate(self.header) if cell and at not in self.used and self.names[at] not in known
        ]

    @property
    def details(self) -> list[int]:
        """Return the indexes of the columns that only describe a record: the unread ones, and optional ones of text."""
        optional = (at for at, each in self.columns.items() if each.optional and each.kind is ColumnKind.TEXT)
        return sorted((*self.unread, *optional))

    @property
    def required_labels(self) -> list[int]:
        """Return the indexes of the names and times that every record must have."""
        return [index for index in self.labels if self.columns[index].needs_value]

    @property
    def header_width(self) -> int:
        """Return the number of columns up to the last one that has a heading."""
        return max(index + 1 for index, cell in enumerate(self.header) if cell)

    def mask(self, condition: pl.Expr) -> pl.Series:
        """Evaluate a condition for each data row. Null counts as false."""
        return self.body.with_columns(_mask=condition.fill_null(False))["_mask"]

    def with_cells(self, *cells: pl.Expr | pl.Series) -> Self:
        """Return the table with these columns added to its data rows, or replaced in them."""
        return replace(self, body=self.body.with_columns(*cells))

    def with_heading(self, index: int, heading: str) -> Self:
        """Return the table with one column renamed."""
        return replace(self, header=[*self.header[:index], heading, *self.header[index + 1 :]])

    def report(
        self,
        row: int | None,
        message: str,
        advice: str,
        *,
        column: str | None = None,
        value: str | None = None,
        severity: Literal["error", "warning"] = "warning",
    ) -> Self:
        """Return the table with one more problem."""
        problem = InputProblem(
            severity=severity, file=self.file, row=row, column=column, value=value, message=message, advice=advice
        )
        return replace(self, problems=(*self.problems, problem))

    def report_rows(self, where: pl.Series, message: str, advice: str) -> Self:
        """Return the table with one warning for all the rows in a mask, whose numbers replace {rows} in `message`."""
        if not where.any():
            return self
        found = self.body.filter(where)
        first_cell = next(filter(None, found.select(TEXTS).row(0)), None)
        rows = found["_row"].to_list()
        return self.report(rows[0], message.replace("{rows}", name_rows(rows)), advice, value=first_cell)

    def skip_rows(self, where: pl.Series, message: str, advice: str) -> Self:
        """Return the table without the rows in a mask, and with a warning as from `report_rows`."""
        return replace(self.report_rows(where, message, advice), body=self.body.filter(~where)) if where.any() else self

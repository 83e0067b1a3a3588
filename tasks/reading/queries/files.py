"""Reads a file or a sheet as a table of text for a query, with the same reader as any other table."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from phosplan.tasks.problems import UnreadableError
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.table_structure import TableStructure


class CellError(UnreadableError):
    """A query cannot use a cell. DuckDB knows only its `text`, by which its file and row are found later."""

    def __init__(self, text: str, message: str, advice: str) -> None:
        super().__init__(message, advice)
        self.text = text


@dataclass(frozen=True)
class FileTable:
    """The data rows of a file or a sheet, under its own headings."""

    label: str  # how a message names it
    grid: Grid
    rows: pl.Series  # each row's number in the file
    texts: pl.DataFrame
    native: pl.DataFrame  # for the columns that have such cells, whether each was stored as a value

    def is_native(self, heading: str) -> pl.Series:
        """Return whether each cell of a column was stored as a value, such as a number, and not as text."""
        return self.native.get_column(heading, default=pl.repeat(False, self.texts.height, eager=True))


def build_file_table(structure: TableStructure, used: Collection[str]) -> FileTable:
    """Name a table's columns by their headings. Raise `UnreadableError` if one that is `used` is there twice.

    A column with no heading, or with one that an earlier column has, is named by its place, like column_3.
    """
    body, names = structure.body, dict[str, int]()
    for index, heading in enumerate(structure.header):
        is_repeated = heading.lower() in map(str.lower, names)
        if is_repeated and heading.lower() in map(str.lower, used):
            advice = f"Rename one of them, or write column_{index + 1} for the second."
            raise UnreadableError(f"The column {heading} is there twice.", advice, structure.header_row)
        names[f"column_{index + 1}" if is_repeated or not heading else heading] = index
    # ="007" is how a CSV file keeps a spreadsheet from dropping zeros.
    texts = [body[f"text_{index}"].str.replace(r'^="(.*)"$', "$1").alias(name) for name, index in names.items()]
    native = [body[f"native_{at}"].fill_null(False).alias(name) for name, at in names.items() if f"native_{at}" in body]
    return FileTable(structure.file, structure.grid, body["_row"], pl.DataFrame(texts), pl.DataFrame(native))

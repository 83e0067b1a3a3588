"""Reads a file or a sheet as a table of text for a query, with the same reader as any other table."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from phosplan.models.core.tables import Table, number, text
from phosplan.tasks.problems import InputProblem, UnreadableError
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.layout.blocks import fill_blocks
from phosplan.tasks.reading.layout.headers import find_table_structure
from phosplan.tasks.reading.layout.marked_rows import settle_marked_rows
from phosplan.tasks.reading.layout.merged_cells import fill_merged_cells, refuse_merged_cells
from phosplan.tasks.reading.layout.notes import skip_notes, skip_unnamed_columns
from phosplan.tasks.reading.layout.subtotals import skip_subtotals
from phosplan.tasks.reading.layout.totals import skip_totals
from phosplan.tasks.reading.layout.units import skip_unit_row
from phosplan.tasks.reading.mapping import TableMapping
from phosplan.tasks.reading.structure_checks import check_rows
from phosplan.tasks.reading.table_spec import TableSource, TableSpec
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure
from phosplan.tasks.values.units import is_known_unit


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
    figures: Collection[str]  # the headings of the columns that are known to hold numbers
    problems: Sequence[InputProblem]
    units: Mapping[str, str]  # by heading, what a row of units under the header says

    def is_native(self, heading: str) -> pl.Series:
        """Return whether each cell of a column was stored as a value, such as a number, and not as text."""
        return self.native.get_column(heading, default=pl.repeat(False, self.texts.height, eager=True))


def read_file_table(
    source: TableSource,
    spec: TableSpec,
    used: Table,
    settings: Mapping[str, str | None],
    *,
    unpivots: bool,
) -> FileTable:
    """Read a source for the query of `spec`. `used` has the columns that the query may use, under the site's names.

    If it `unpivots`, the others are taken to hold figures. Titles, totals and notes are skipped as in any table, since
    a sum or a filter would hide them.
    """
    columns = used.columns
    mapping = TableMapping.model_validate({"from": source.name, "encoding": spec.mapping.encoding})
    # Any of the columns may be in another file, so none is needed to find the header.
    sought = Table(source.name, "", tuple(text(each.name, "", optional=True) for each in columns))
    spec = replace(spec, table=sought, mapping=mapping)
    table = find_table_structure(spec, source.label, source.read(spec), ())
    if not table.header:
        advice = f"Start with the column names that the query uses: {', '.join(sought.schema)}."
        raise UnreadableError("There is no header row.", advice)
    names = _name_columns(table, [each.name for each in columns])
    found = {name.lower(): name for name in names}
    present = {found[each.name.lower()]: each for each in reversed(columns) if each.name.lower() in found}
    present = {name: number(name, "", "", optional=True) for name in names if unpivots} | present
    key = tuple(found.get(name.lower(), name) for name in used.key)
    declared = replace(used, columns=tuple(replace(each, name=name) for name, each in present.items()), key=key)
    # The exact headings are given as a mapping's are, so that "Order #" is not taken for "Order".
    exact = TableMapping.model_validate({"columns": {name: name for name in present}})
    table, units = _take_unit_row(replace(table, spec=replace(spec, table=declared, mapping=exact)))
    table = _tidy(table, settings)
    body = table.body
    # ="007" is how a CSV file keeps a spreadsheet from dropping zeros.
    texts = [body[f"text_{at}"].str.replace(r'^="(.*)"$', "$1").alias(name) for at, name in enumerate(names)]
    native = [body[f"native_{at}"].alias(name) for at, name in enumerate(names) if f"native_{at}" in body]
    problems = (*table.problems, *check_rows(table))
    flags, figures = pl.DataFrame(native).fill_null(False), [names[index] for index in table.figures]
    stated = {name: units[at] for at, name in enumerate(names) if at in units}
    return FileTable(source.label, table.grid, body["_row"], pl.DataFrame(texts), flags, figures, problems, stated)


def _take_unit_row(table: TableStructure) -> tuple[TableStructure, dict[int, str]]:
    """Skip a first row that has units in place of numbers, and return those by their columns' indexes."""
    cells = table.body.select(TEXTS).row(0) if table.body.height else ()
    units = {at: cell.strip("()[] ") for at, cell in enumerate(cells) if cell}
    has_unit = any(is_known_unit(units.get(at, "")) for at in table.figures)
    if not has_unit or any(re.search(r"\d", units.get(at, "")) for at in table.columns):
        return table, {}
    return skip_unit_row(table), units


def _tidy(table: TableStructure, settings: Mapping[str, str | None]) -> TableStructure:
    """Take the steps of `layout.steps` that leave the headings as the query knows them."""
    table = fill_merged_cells(table)
    if table.columns and table.body.height:
        table = skip_subtotals(fill_blocks(skip_totals(skip_notes(table))))
    return skip_unnamed_columns(refuse_merged_cells(settle_marked_rows(table, settings)))


def _name_columns(table: TableStructure, used: Collection[str]) -> list[str]:
    """Return a name for each column. Raise `UnreadableError` if a heading that is `used` is there twice.

    A column with no heading, or with one that an earlier column has, is named by its place, like column_3.
    """
    names: list[str] = []
    for place, heading in enumerate(table.header[: table.header_width], 1):
        is_repeated = heading.lower() in map(str.lower, names)
        if is_repeated and heading.lower() in map(str.lower, used):
            advice = f"Rename one of them, or write column_{place} for the second."
            raise UnreadableError(f"The column {heading} is there twice.", advice, table.header_row)
        names.append(f"column_{place}" if is_repeated or not heading else heading)
    return names

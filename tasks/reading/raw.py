"""Defines `RawTable`, a declared table as the text that was read for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from phosplan.models.core.tables import Table


@dataclass(frozen=True)
class SuiteFile:
    """The expectations of a site's own suite as they are written, each with a `type` and `kwargs`."""

    file: str  # as the mapping file names it
    expectations: tuple[Mapping[str, Any], ...]


@dataclass(frozen=True)
class RawTable:
    """A declared table before its values get their types, with what is needed to parse them and to locate them.

    `frame` has `_row` (the row's number in the source) and every declared column, as text. Empty cells are null.
    """

    file: str  # the source, as messages name it
    frame: pl.DataFrame
    # Whether the table, or a column that it must have, could not be read. Rules about it would only add noise.
    broken: bool = False
    suite: SuiteFile | None = field(default=None, kw_only=True)  # the site's own rules for this table
    is_absent: bool = field(default=False, kw_only=True)  # whether it is optional, and the case has no such source
    absent_columns: frozenset[str] = frozenset()  # the declared columns that the source lacks
    # The file and row of each setting. The settings are one row here, but are written in several places.
    setting_places: Mapping[str, tuple[str, int | None]] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)  # the site's names for the columns
    # By column, whether each cell was stored as a value, such as a number, and not as text.
    native: Mapping[str, pl.Series] = field(default_factory=dict)
    units: Mapping[str, pl.Series] = field(default_factory=dict)  # by column, each cell's unit
    mapped_units: frozenset[str] = frozenset()  # the columns whose units the mapping file gives
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column, what the site's codes stand for
    # This table's decimal_mark, date_order and date_epoch, which take precedence over the settings of those names.
    conventions: Mapping[str, str | None] = field(default_factory=dict)
    localised: bool = False  # whether numbers may be in a local format, with 75.000 for seventy-five thousand
    # A row of a matrix gives many rows here, so `_row` only counts them. By column, each cell's `row` and `heading`.
    origins: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    places: pl.Series | None = None  # each row's warehouse or batch, if the source divides a stock by them

    def locate(self, row: int, column: str) -> tuple[str, int | None, str]:
        """Return the file, the row and the heading under which the user wrote a cell."""
        heading = self.headings.get(column, column)
        if column in self.origins:
            line, written = self.origins[column].row(row - 1)
            return self.file, line, written or heading
        return *self.setting_places.get(column, (self.file, row)), heading


def empty_raw_table(table: Table, *, broken: bool) -> RawTable:
    """Return a table with no rows, in place of one that is absent or (if `broken`) unreadable."""
    schema = {"_row": pl.Int64(), **dict.fromkeys(table.schema, pl.String())}
    return RawTable(f"{table.name}.csv", pl.DataFrame(schema=schema), broken, is_absent=not broken)

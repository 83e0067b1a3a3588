"""A declared table, as the text that was read for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from phosplan.models.core.tables import Table


@dataclass(frozen=True)
class RawTable:
    """`frame` has `_row` and every declared column, as text. Empty cells are null."""

    file: str
    frame: pl.DataFrame
    # The table, or a column that it must have, could not be read: rules about it would only add noise.
    broken: bool = False
    absent_columns: frozenset[str] = frozenset()
    # Settings are one row here, but each has its own file and row.
    setting_places: Mapping[str, tuple[str, int | None]] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)  # the site's own names for the columns
    native: Mapping[str, pl.Series] = field(default_factory=dict)  # by column, the cells that held a number
    units: Mapping[str, pl.Series] = field(default_factory=dict)  # by column, each cell's unit
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column, what the site's codes stand for
    # How this table alone is written, by the name of the setting that says so for the case.
    conventions: Mapping[str, str | None] = field(default_factory=dict)
    localised: bool = False

    def locate(self, row: int, column: str) -> tuple[str, int | None]:
        return self.setting_places.get(column, (self.file, row))


def empty_raw_table(table: Table, *, broken: bool) -> RawTable:
    schema = {"_row": pl.Int64(), **dict.fromkeys(table.schema, pl.String())}
    return RawTable(f"{table.name}.csv", pl.DataFrame(schema=schema), broken)

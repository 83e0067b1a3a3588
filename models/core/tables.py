"""How a table is declared. Loading, validation, templates, Parquet schemas and the reference all read this."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import polars as pl


class ColumnKind(StrEnum):
    TEXT = "text"
    NUMBER = "number"
    INTEGER = "integer"
    DATE = "date"
    INSTANT = "instant"
    TIME = "time"  # of day
    BOOLEAN = "boolean"  # only in results


DTYPES: Mapping[ColumnKind, pl.DataType] = {
    ColumnKind.TEXT: pl.String(),
    ColumnKind.NUMBER: pl.Float64(),
    ColumnKind.INTEGER: pl.Int64(),
    ColumnKind.DATE: pl.Date(),
    ColumnKind.INSTANT: pl.Datetime("us", "UTC"),
    ColumnKind.TIME: pl.Time(),
    ColumnKind.BOOLEAN: pl.Boolean(),
}


@dataclass(frozen=True)
class Column:
    """A column of a table, or a setting."""

    name: str
    kind: ColumnKind
    description: str
    unit: str = ""
    nullable: bool = False  # a cell may be empty
    optional: bool = False  # the whole column may be absent, and so a cell may be empty
    default: str | None = None  # the text that an empty cell stands for
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    not_below: str | None = None  # another column of the same row
    choices: tuple[str | int, ...] = ()
    references: str | None = None  # a table whose key is one column
    date_means_day_end: bool = False  # an instant that is given as a date alone is the end of that day

    @property
    def needs_value(self) -> bool:
        return not (self.nullable or self.optional)

    @property
    def range_text(self) -> str:
        """The allowed range in words; empty when any value will do."""
        limits = {"at least": self.at_least, "above": self.above, "at most": self.at_most, "below": self.below}
        return " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    optional: bool = False

    @property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: DTYPES[column.kind] for column in self.columns})

    @property
    def blank_row(self) -> dict[str, Any]:
        """With the defaults."""
        return self.conform(pl.DataFrame({"": [0]})).row(0, named=True)

    def frame(self, rows: list[dict[str, Any]]) -> pl.DataFrame:
        """The rows in this table's schema, which stays the same when there are none."""
        return pl.DataFrame(rows, schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """With this table's columns and no others. One that the frame lacks has its default."""
        absent = (each for each in self.columns if each.name not in frame.columns)
        filled = frame.with_columns(pl.lit(each.default, pl.String).alias(each.name) for each in absent)
        return filled.select(pl.col(name).cast(kind) for name, kind in self.schema.items())


# Tables of data by their names, such as the input of a case or the results of a plan.
Frames = Mapping[str, pl.DataFrame]
# One row of a table, by column name.
Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """Typed input: every declared table with every declared column, and the value of every setting."""

    tables: Frames
    settings: Mapping[str, Any]


def text(name: str, description: str, **rules: Any) -> Column:
    return Column(name, ColumnKind.TEXT, description, **rules)


def number(name: str, unit: str, description: str, **rules: Any) -> Column:
    return Column(name, ColumnKind.NUMBER, description, unit, **rules)


def integer(name: str, unit: str, description: str, **rules: Any) -> Column:
    return Column(name, ColumnKind.INTEGER, description, unit, **rules)


def day(name: str, description: str, **rules: Any) -> Column:
    return Column(name, ColumnKind.DATE, description, **rules)


def instant(name: str, description: str, **rules: Any) -> Column:
    return Column(name, ColumnKind.INSTANT, description, **rules)


def time_of_day(name: str, description: str, **rules: Any) -> Column:
    return Column(name, ColumnKind.TIME, description, **rules)


def boolean(name: str, description: str) -> Column:
    return Column(name, ColumnKind.BOOLEAN, description)


SETTINGS_TABLE = Table(
    "settings",
    "One row per setting. It may be absent if the settings are given with the run.",
    (text("name", "The setting."), text("value", "Its value; empty for the default.", nullable=True)),
    key=("name",),
    optional=True,
)

# Every planner has these. They say how to read what could be read in two ways.
READER_SETTINGS = (
    text("decimal_mark", "Settles a number like 1,250.", nullable=True, choices=("point", "comma")),
    text("date_order", "Settles a date like 04/01/2027.", nullable=True, choices=("day_first", "month_first")),
    text("date_epoch", "The year from which serial dates count.", nullable=True, choices=("1900", "1904")),
    text("encoding", "The code page of text files that are not in Unicode, such as cp1256.", nullable=True),
)


def settings_frame(values: Mapping[str, object]) -> pl.DataFrame:
    return SETTINGS_TABLE.frame([{"name": name, "value": None if v is None else str(v)} for name, v in values.items()])

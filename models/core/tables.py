"""The classes that declare a table. Loading, validation, templates, Parquet schemas and the docs all read them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import polars as pl


class ColumnKind(StrEnum):
    """The type of a column's values."""

    TEXT = "text"
    NUMBER = "number"
    INTEGER = "integer"
    DATE = "date"
    INSTANT = "instant"
    TIME = "time"  # of day
    BOOLEAN = "boolean"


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
    """Declares a column of a table, or a setting, with the rules that its values must obey."""

    name: str
    kind: ColumnKind
    description: str
    unit: str = ""
    nullable: bool = False  # a cell may be empty
    optional: bool = False  # the whole column may be absent, and so a cell may be empty
    default: str | None = None  # the text that an empty cell stands for
    in_template: str | None = None  # the text that a new template gives a setting, if that is not its default
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    not_below: str | None = None  # the name of a column of the same row, whose value this one must not be below
    choices: tuple[str | int, ...] = ()
    synonyms: tuple[tuple[str, str], ...] = ()  # other words for the choices, each as (word, choice)
    unknown_means: str | None = None  # the choice that any other word is read as, with a warning
    references: str | None = None  # the name of a table, with a key of one column, that must list the value
    or_references: str | None = None  # a second such table, which may list the value instead
    negative_means_zero: bool = False  # a value below 0 is read as 0, with a warning, as for a stock
    date_means_day_end: bool = False  # an instant that is given as a date alone is the end of that day
    is_due_date: bool = False  # the value says by when an order is wanted
    is_per_unit: bool = False  # where a table's rows are added up, they must agree on this value, which is kept
    has_namesakes: bool = False  # exports often have a heading much like it, which is then not refused as misspelt

    @property
    def default_value(self) -> pl.Expr:
        """The default as a literal, which is null if there is none."""
        written = pl.lit(self.default, pl.String)
        return written == "true" if self.kind is ColumnKind.BOOLEAN else written

    @property
    def needs_value(self) -> bool:
        """Whether a cell must not be empty."""
        return not (self.nullable or self.optional)

    @property
    def is_amount(self) -> bool:
        """Whether this is a quantity of material, so that the values of two rows can be added."""
        return self.kind is ColumnKind.NUMBER and (self.name in ("quantity", "tonnes") or self.negative_means_zero)

    @property
    def range_text(self) -> str:
        """The allowed range in words, such as "at least 0 and below 1". It is empty if any value will do."""
        limits = {"at least": self.at_least, "above": self.above, "at most": self.at_most, "below": self.below}
        return " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)


@dataclass(frozen=True)
class Table:
    """Declares an input or a result table. No two rows share a `key`, and a case may lack an `optional` table."""

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    optional: bool = False
    adds_up: bool = False  # an export may have a row for each warehouse or batch of a key, and these are summed

    @property
    def required_key(self) -> tuple[str, ...]:
        """The columns of the key that every case has. The others only tell rows apart where a case has them."""
        optional = {column.name for column in self.columns if column.optional}
        return tuple(name for name in self.key if name not in optional)

    @property
    def axes(self) -> tuple[Column, ...]:
        """The columns that can label the rows and the columns of a matrix. It is empty if the table cannot be one."""
        labels = tuple(
            each
            for each in self.columns
            if each.needs_value and each.kind not in (ColumnKind.NUMBER, ColumnKind.INTEGER)
        )
        names = [each for each in labels if each.kind is ColumnKind.TEXT and not each.choices]
        fits = names and len(labels) >= 2 and len(labels) - len(names) <= 1 and len(self.required_key) != 1
        return labels if fits else ()

    @property
    def schema(self) -> pl.Schema:
        """The Polars types of the columns."""
        return pl.Schema({column.name: DTYPES[column.kind] for column in self.columns})

    @property
    def blank_row(self) -> dict[str, Any]:
        """A row in which every column has its default, or None."""
        return self.conform(pl.DataFrame({"": [0]})).row(0, named=True)

    def frame(self, rows: list[dict[str, Any]]) -> pl.DataFrame:
        """Build a frame from rows. It has this table's schema even if there are no rows."""
        return pl.DataFrame(rows, schema=self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give a frame this table's columns and types, and no others. A column that it lacks gets its default."""
        absent = (each for each in self.columns if each.name not in frame.columns)
        filled = frame.with_columns(each.default_value.alias(each.name) for each in absent)
        return filled.select(pl.col(name).cast(kind) for name, kind in self.schema.items())


# Tables of data by their names, such as the input of a case or the results of a plan.
Frames = Mapping[str, pl.DataFrame]
# One row of a table, by column name.
Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """The typed input of a planner: every declared table with every declared column, and the value of every setting."""

    tables: Frames
    settings: Mapping[str, Any]


def text(name: str, description: str, **rules: Any) -> Column:
    """Declare a column of text. The `rules` here and below are further fields of `Column`."""
    return Column(name, ColumnKind.TEXT, description, **rules)


def number(name: str, unit: str, description: str, **rules: Any) -> Column:
    """Declare a column of real numbers."""
    return Column(name, ColumnKind.NUMBER, description, unit, **rules)


def integer(name: str, unit: str, description: str, **rules: Any) -> Column:
    """Declare a column of whole numbers."""
    return Column(name, ColumnKind.INTEGER, description, unit, **rules)


def day(name: str, description: str, **rules: Any) -> Column:
    """Declare a column of dates."""
    return Column(name, ColumnKind.DATE, description, **rules)


def instant(name: str, description: str, **rules: Any) -> Column:
    """Declare a column of points in time, which are held in UTC."""
    return Column(name, ColumnKind.INSTANT, description, **rules)


def time_of_day(name: str, description: str, **rules: Any) -> Column:
    """Declare a column of clock times that have no date."""
    return Column(name, ColumnKind.TIME, description, **rules)


def boolean(name: str, description: str, **rules: Any) -> Column:
    """Declare a column of true or false."""
    return Column(name, ColumnKind.BOOLEAN, description, **rules)


# The form in which a case gives its settings.
SETTINGS_TABLE = Table(
    "settings",
    "One row per setting. It may be absent if the settings are given with the run.",
    (text("name", "The setting."), text("value", "Its value; empty for the default.", nullable=True)),
    key=("name",),
    optional=True,
)

# Every planner has these settings. They tell the reader what a value means that could be read in two ways.
READER_SETTINGS = (
    text("decimal_mark", "Says how to read a number like 1,250.", nullable=True, choices=("point", "comma")),
    text(
        "date_order",
        "Says how to read a date like 04/01/2027 or 27/01/04.",
        nullable=True,
        choices=("day_first", "month_first", "year_first"),
    ),
    text("date_epoch", "The year from which serial dates count.", nullable=True, choices=("1900", "1904")),
    text("encoding", "The code page of text files that are not in Unicode, such as cp1256.", nullable=True),
    text("hidden_rows", "Says what to do with hidden and filtered rows.", nullable=True, choices=("use", "skip")),
    text("struck_rows", "Says what to do with rows that are struck out.", nullable=True, choices=("use", "skip")),
)
# A setting of the planners whose due dates are instants.
MIDNIGHT_DUE = text(
    "midnight_due",
    "Says whether an order that is due at 00:00 is due when that day starts or ends. Empty: when it starts.",
    nullable=True,
    choices=("day_start", "day_end"),
)


def settings_frame(values: Mapping[str, object]) -> pl.DataFrame:
    """Write settings as the table of names and values that a case gives them in."""
    return SETTINGS_TABLE.frame([{"name": name, "value": _setting_text(value)} for name, value in values.items()])


def _setting_text(value: object) -> str | None:
    if isinstance(value, bool):
        return str(value).lower()
    return None if value is None else str(value)

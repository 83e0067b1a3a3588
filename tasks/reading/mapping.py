"""Reads the mapping file: TOML that says where a site's data is, and which names, units and codes it uses."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from phosplan.models.core.tables import SETTINGS_TABLE, Table
from phosplan.tasks.problems import InputProblem, InvalidInput, UnreadableError, suggest_name
from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.encodings import decode, is_known_encoding
from phosplan.tasks.reading.queries.syntax import parse_query
from phosplan.tasks.reading.urls import URL_WITH_PASSWORD, parse_database_url
from phosplan.tasks.values.time_zones import find_time_zone
from phosplan.tasks.values.units import conversion_factor, units_advice

MAPPING_FILE = "mapping.toml"

Constant = str | int | float | datetime | date | time


class Section(BaseModel):
    """A section of the mapping file, which refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class ColumnMapping(Section):
    """Says how one declared column is obtained from the site's data."""

    source: str | None = Field(default=None, alias="from")  # the site's heading for the column
    value: Constant | None = None  # a constant for every row, in place of a column
    unit: str | None = None  # the unit of the site's values
    unit_from: str | None = None  # the heading of a column that gives each row's unit
    codes: dict[str, str] = {}  # the value that each of the site's codes stands for


class TableMapping(Section):
    """Says where one declared table comes from, and how it is written."""

    source: str | None = Field(default=None, alias="from")  # the site's file, sheet or table; * is a wildcard
    query: str | None = None  # SQL that selects the table from the site's database, or from the case's files
    encoding: str | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    timezone: str | None = None  # the zone of this table's times that have no offset, if it is not the plant's
    suite: str | None = None  # the site's own Great Expectations suite: a JSON file, from the mapping file's folder
    # By declared name. A plain string is short for { from = "heading" }.
    columns: dict[
        str,
        Annotated[ColumnMapping, BeforeValidator(lambda given: {"from": given} if isinstance(given, str) else given)],
    ] = {}


class SiteMapping(Section):
    """The content of a whole mapping file. A case without one has the defaults."""

    source: str | None = None  # a folder, workbook or database URL; by default the mapping file's folder
    password_env: str | None = None  # the environment variable that holds the database's password
    password_secret: str | None = None  # the name of the Prefect secret that holds it
    ignore: list[str] = []  # the site's tables and columns to skip without a warning
    settings: dict[str, Constant] = {}  # the settings table and the run's overrides take precedence
    tables: dict[str, TableMapping] = {}

    @property
    def names_database(self) -> bool:
        """Return whether the source is a database, and not files."""
        return parse_database_url(self.source or "") is not None

    @property
    def suite_files(self) -> set[str]:
        """Return the names of the suites' files, which may lie among the exports and are no tables."""
        return {Path(table.suite).name for table in self.tables.values() if table.suite}

    def table_mapping(self, name: str) -> TableMapping:
        """Return the mapping of a declared table, or an empty one if the file has none for it."""
        return self.tables.get(name) or TableMapping()


_SECTIONS: dict[int, type[Section]] = {1: SiteMapping, 3: TableMapping, 5: ColumnMapping}  # by the depth of their keys

Mistake = tuple[str, str, str]  # the key, a message and advice
Content = TypeVar("Content", bound=Section)


def read_mapping(path: Path, tables: Sequence[Table]) -> SiteMapping:
    """Parse a mapping file, and check it against the declared tables. Raise `InvalidInput` if it has mistakes."""
    declared = {table.name: table for table in tables}
    return read_checked_toml(path, SiteMapping, _SECTIONS, lambda mapping: _find_mistakes(mapping, declared))


def read_checked_toml(
    path: Path,
    model: type[Content],
    sections: Mapping[int, type[Section]],
    find_mistakes: Callable[[Content], Iterator[Mistake]],
) -> Content:
    """Parse a TOML file as `model`, or raise `InvalidInput`. `sections` are by the depth of their keys."""
    try:
        mapping = model.model_validate(tomllib.loads(decode(read_limits.read_bytes(path), None)[0]))
        mistakes = list(find_mistakes(mapping))
    except tomllib.TOMLDecodeError as error:
        mistakes = [("", f"This is not valid TOML ({error}).", "Put text in quotation marks, and close each bracket.")]
    except ValidationError as error:
        mistakes = [_describe_schema_error(each, sections) for each in error.errors()]
    if mistakes:
        raise InvalidInput(
            InputProblem(file=path.name, column=key or None, message=message, advice=advice)
            for key, message, advice in mistakes
        )
    return mapping


def _describe_schema_error(error: Mapping[str, Any], sections: Mapping[int, type[Section]]) -> Mistake:
    """Turn one of Pydantic's validation errors into a mistake."""
    key = ".".join(map(str, error["loc"]))
    if error["type"] != "extra_forbidden":
        return key, f"{error['msg']}.", "Correct it."
    keys = [field.alias or name for name, field in sections[len(error["loc"])].model_fields.items()]
    return describe_unknown_name(key, "key", keys)


def describe_unknown_name(key: str, kind: str, known: Sequence[str]) -> Mistake:
    """Return the mistake of a key that ends in an unknown name, suggesting the nearest known one."""
    meant = suggest_name(key.rpartition(".")[2], known, cutoff=0.6)
    return key, f"There is no such {kind}.", f"Did you mean {meant}?" if meant else f"Use one of {', '.join(known)}."


def _find_mistakes(mapping: SiteMapping, tables: Mapping[str, Table]) -> Iterator[Mistake]:
    """Yield the mistakes in a well-formed mapping: unknown names, conflicting keys, or a password in the URL."""
    if mapping.names_database and re.search(URL_WITH_PASSWORD, mapping.source or ""):
        yield "source", "This holds a password.", "Take it out, and give password_env or password_secret."
    for name, table_mapping in mapping.tables.items():
        key = f"tables.{name}"
        if name not in tables:
            yield describe_unknown_name(key, "table", list(tables))
            continue
        yield from _find_table_mistakes(key, table_mapping, reads_files=not mapping.names_database)
        if table_mapping.suite and name == SETTINGS_TABLE.name:
            yield f"{key}.suite", "The settings cannot have a suite.", "Remove it."
        for column, mapped in table_mapping.columns.items():
            yield from _find_column_mistakes(f"{key}.columns.{column}", tables[name], column, mapped)


def _find_table_mistakes(key: str, mapped: TableMapping, *, reads_files: bool) -> Iterator[Mistake]:
    """Yield the mistakes in the keys of one table. A database judges its own queries."""
    if mapped.query and mapped.source:
        yield f"{key}.query", "This table has both `query` and `from`.", "Remove `from`, and name it in the query."
    elif mapped.query and reads_files:
        try:
            parse_query(mapped.query)
        except UnreadableError as error:
            yield f"{key}.query", error.message, error.advice
    if mapped.encoding and not is_known_encoding(mapped.encoding):
        yield f"{key}.encoding", "This is not a known encoding.", "Use a name such as cp1252."
    if mapped.timezone is not None and find_time_zone(mapped.timezone) is None:
        yield f"{key}.timezone", "This is not a known time zone.", "Use a name such as UTC or Africa/Casablanca."


def _find_column_mistakes(key: str, table: Table, name: str, mapped: ColumnMapping) -> Iterator[Mistake]:
    """Yield the first mistake in one column's mapping, if it has any."""
    column = next((column for column in table.columns if column.name == name), None)
    if column is None:
        yield describe_unknown_name(key, "column", list(table.schema))
    elif mapped.source and mapped.value is not None:
        yield key, "This has both `from` and `value`.", "Keep one."
    elif mapped.unit and mapped.unit_from:
        yield key, "This has both `unit` and `unit_from`.", "Keep one."
    elif mapped.unit and conversion_factor(mapped.unit, column) is None:
        yield f"{key}.unit", f"This column cannot be given in {mapped.unit}.", units_advice(column)

"""Reads an outbound mapping: TOML that says where a plan goes, and in which names, units and codes."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.errors import UsageError
from phosplan.models.core.tables import ColumnKind
from phosplan.tasks.problems import InvalidInput, UnreadableError, file_problem
from phosplan.tasks.reading.encodings import is_known_encoding
from phosplan.tasks.reading.mapping import Mistake, Section, describe_unknown_name, read_checked_toml
from phosplan.tasks.reading.urls import URL_WITH_PASSWORD, parse_database_url
from phosplan.tasks.releasing.sources import TIME_KINDS, Source, list_sources
from phosplan.tasks.values.time_zones import find_time_zone
from phosplan.tasks.values.units import conversion_factor, units_advice

WORKBOOK_SUFFIX = ".xlsx"
_FILE_SUFFIXES = (".csv", ".tsv", ".txt", WORKBOOK_SUFFIX)
_DATABASE_KEYS = ("owner_column", "owner", "status_column", "open_status")


class OutboundColumn(Section):
    """Says how one of the site's columns is filled."""

    source: str | None = Field(default=None, alias="from")  # the result table's column
    value: str | int | float | None = None  # a constant for every row, in place of a column
    unit: str | None = None  # the site's unit
    decimals: int = Field(default=6, ge=0, le=12)
    format: str | None = None  # of a date or an instant, in the codes of strftime
    codes: dict[str, str] = Field(default={})  # the site's code for each of the plan's values


class OutboundTable(Section):
    """Says where one result table goes."""

    to: str = Field(min_length=1)  # a file in the target folder, or a table of the target database
    owner_column: str | None = None  # the column that tells this mapping's rows from all others
    owner: str | None = Field(default=None, min_length=1)  # what it holds; by default phosplan/PLANNER/TABLE
    status_column: str | None = None  # the column that the ERP changes when it takes a row up
    open_status: str | None = None  # what that holds until then; by default nothing
    # By the site's heading. A plain string is short for { from = "column" }.
    columns: dict[
        str,
        Annotated[OutboundColumn, BeforeValidator(lambda given: {"from": given} if isinstance(given, str) else given)],
    ] = Field(default={})

    def columns_for(self, source: Source) -> dict[str, OutboundColumn]:
        """Return the mapped columns or, if there are none, all the columns of the source under their own names."""
        return self.columns or {name: OutboundColumn.model_validate({"from": name}) for name in source.columns}


class OutboundSettings(Section):
    """Says how much is released, and how the values of all tables are written."""

    days: int | None = Field(default=None, ge=1)
    timezone: str | None = None  # by default the plant's
    date_format: str | None = None
    datetime_format: str | None = None
    decimal_mark: Literal["point", "comma"] = "point"
    delimiter: str | None = None  # by default a comma, or in a .tsv file a tab
    encoding: str = "utf-8"
    csv_for: Literal["program", "spreadsheet"] | None = None


class OutboundMapping(Section):
    """The content of a whole outbound mapping."""

    target: str = Field(min_length=1)  # a folder or a database, from the mapping file's folder
    password_env: str | None = None
    password_secret: str | None = None
    settings: OutboundSettings = OutboundSettings()
    tables: dict[str, OutboundTable] = Field(min_length=1)


_SECTIONS: dict[int, type[Section]] = {1: OutboundMapping, 2: OutboundSettings, 3: OutboundTable, 5: OutboundColumn}


def site_mapping_file(out: Path, planner: str) -> Path:
    """Return where a site keeps a planner's outbound mapping, which is the only one that the board uses."""
    return out / "outbound" / f"{planner}.toml"


def read_outbound_mapping(path: Path, planner: Planner) -> OutboundMapping:
    """Parse an outbound mapping, and check it against a planner's tables. Raise `InvalidInput` if it has mistakes."""
    if not path.is_file():
        raise UsageError(f"There is no outbound mapping at {path}. `phosplan release {planner.name} --draft` has one.")
    try:
        return read_checked_toml(
            path, OutboundMapping, _SECTIONS, lambda mapping: _find_mistakes(mapping, list_sources(planner))
        )
    except (OSError, UnreadableError) as error:
        raise InvalidInput([file_problem(path.name, error)]) from None


def _find_mistakes(mapping: OutboundMapping, sources: Mapping[str, Source]) -> Iterator[Mistake]:
    """Yield the mistakes in a well-formed mapping."""
    address = parse_database_url(mapping.target)
    if address and re.search(URL_WITH_PASSWORD, mapping.target):
        yield "target", "This holds a password.", "Take it out, and give password_env or password_secret."
    elif address and address.kind not in ("sqlite", "postgresql"):
        yield "target", "A plan cannot be released to this kind of database.", "Give SQLite, PostgreSQL or a folder."
    yield from _find_setting_mistakes(mapping.settings)
    places = set()
    for name, table in mapping.tables.items():
        key = f"tables.{name}"
        if name not in sources:
            yield describe_unknown_name(key, "table", list(sources))
            continue
        yield from _find_database_mistakes(key, table, sources[name]) if address else _find_file_mistakes(key, table)
        for heading, column in table.columns.items():
            yield from _find_column_mistakes(f"{key}.columns.{heading}", column, sources[name])
        place = (table.to.lower(), (table.owner or name) if address or table.to.endswith(WORKBOOK_SUFFIX) else "")
        if place in places:
            yield f"{key}.to", "Another table goes here too, and one would replace the other.", "Give each its own."
        places.add(place)


def _find_setting_mistakes(settings: OutboundSettings) -> Iterator[Mistake]:
    if settings.timezone is not None and find_time_zone(settings.timezone) is None:
        yield "settings.timezone", "This is not a known time zone.", "Use a name such as UTC or Africa/Casablanca."
    if not is_known_encoding(settings.encoding):
        yield "settings.encoding", "This is not a known encoding.", "Use a name such as cp1252."
    if settings.delimiter is not None and (len(settings.delimiter) != 1 or settings.delimiter in '"\r\n'):
        yield "settings.delimiter", "This cannot be a delimiter.", 'Give one character, such as ";" or "\\t".'
    yield from _find_format_mistakes("settings.date_format", settings.date_format)
    yield from _find_format_mistakes("settings.datetime_format", settings.datetime_format)


def _find_format_mistakes(key: str, layout: str | None) -> Iterator[Mistake]:
    if layout is not None and not _can_be_read_back(layout):
        yield key, "This is no format of a date or a time.", "Use the codes of strftime, as in %d.%m.%Y %H:%M."


def _can_be_read_back(layout: str) -> bool:
    try:
        datetime.strptime(datetime(2027, 1, 4, tzinfo=UTC).strftime(layout), layout)
    except (ValueError, re.error):
        return False
    return "%" in layout


def _find_file_mistakes(key: str, table: OutboundTable) -> Iterator[Mistake]:
    if re.search(r"[/\\\0]", table.to) or Path(table.to).suffix.lower() not in _FILE_SUFFIXES:
        yield f"{key}.to", "This is no file's name.", f"Give one with no folder, ending in {', '.join(_FILE_SUFFIXES)}."
    for name in table.model_fields_set.intersection(_DATABASE_KEYS):
        yield f"{key}.{name}", "This is for a database, and the target is a folder.", "Remove it."


def _find_database_mistakes(key: str, table: OutboundTable, source: Source) -> Iterator[Mistake]:
    """Yield what would keep a later release from finding its own rows, and from telling what has become of them."""
    columns = table.columns_for(source)
    if not table.owner_column:
        yield key, "This has no `owner_column`.", "Name a column of text, in which phosplan marks its own rows."
    if table.open_status is not None and not table.status_column:
        yield f"{key}.open_status", "This needs a `status_column`.", "Name one."
    marks = [name.lower() for name in (table.owner_column, table.status_column) if name]
    if any([*marks, *map(str.lower, columns)].count(name) > 1 for name in marks):
        yield key, "The `owner_column` or the `status_column` is filled twice.", "Leave both out of `columns`."
    mapped = {column.source for column in columns.values()}
    for name in dict.fromkeys([*source.work_key, *([source.start.name] if source.start else [])]):
        if name not in mapped:
            yield f"{key}.columns", f"No column is from {name}.", "Add one, since a later release finds the work by it."


def _find_column_mistakes(key: str, mapped: OutboundColumn, source: Source) -> Iterator[Mistake]:
    """Yield the first mistake in one column's mapping, if it has any."""
    column = source.columns.get(mapped.source or "")
    if mapped.value is not None:
        if mapped.model_fields_set != {"value"}:
            yield key, "A constant is written as it is.", "Give `value` alone."
    elif mapped.source is None:
        yield key, "This has neither `from` nor `value`.", "Give one."
    elif column is None:
        _, message, advice = describe_unknown_name(mapped.source, "column", list(source.columns))
        yield key, f"{message.removesuffix('.')} as {mapped.source}.", advice
    elif mapped.unit and conversion_factor(mapped.unit, column) is None:
        yield f"{key}.unit", f"This column cannot be given in {mapped.unit}.", units_advice(column)
    elif mapped.format is not None and column.kind not in TIME_KINDS:
        yield f"{key}.format", "Only a date or a time has a format.", "Remove it."
    elif "decimals" in mapped.model_fields_set and column.kind is not ColumnKind.NUMBER:
        yield f"{key}.decimals", "This column has no decimals.", "Remove it."
    elif mapped.codes and column.kind in (*TIME_KINDS, ColumnKind.NUMBER):
        yield f"{key}.codes", "Only a text, a whole number, or true and false can have codes.", "Remove them."
    else:
        yield from _find_format_mistakes(f"{key}.format", mapped.format)

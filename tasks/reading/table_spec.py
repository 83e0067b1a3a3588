"""Describes a table to look for in a case (`TableSpec`), and a place in the case that may hold it (`TableSource`)."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

from phosplan.models.core.tables import Column, ColumnKind, Table
from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.mapping import ColumnMapping, TableMapping

# A heading and its unit, as in "Quantity (t)", "Quantity in kg" and "quantity_kg".
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](?:in |en )?([^()\[\]]+)[)\]]|(.+?)[\s_,]+(?:in |en )?([^\s_]+)", re.DOTALL)
_LONGEST_HEADING = 200


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its name and what may be its unit, which is in brackets or is the last word."""
    found = _WITH_UNIT.fullmatch(heading.strip()) if len(heading) < _LONGEST_HEADING else None
    return (found[1] or found[3], found[2] or found[4]) if found else (heading, "")


def is_number(column: Column) -> bool:
    """Return whether a column holds numbers, whole or not."""
    return column.kind in (ColumnKind.NUMBER, ColumnKind.INTEGER)


@dataclass(frozen=True)
class TableSpec:
    """A table that a planner declares, with the names under which the site's data holds it and its columns."""

    table: Table
    mapping: TableMapping
    encoding: str | None = None  # the case's setting, for text files that are not in Unicode

    @property
    def name(self) -> str:
        """Return the table's name at the site: the one in the mapping file, or else the declared one."""
        return self.mapping.source or self.table.name

    def matches_name(self, *names: str) -> bool:
        """Return whether any of these file, sheet or table names is this table's. A * in its name is a wildcard."""
        if "*" in self.name:
            return any(fnmatchcase(name.casefold(), self.name.casefold()) for name in names)
        return normalise_name(self.name) in map(normalise_name, names)

    def matches_source(self, source: "TableSource") -> bool:
        """Return whether a source holds this table. A table with a query matches only that query's result."""
        if source.is_query or self.mapping.query:
            return source.is_query and source.name == self.table.name
        return self.matches_name(source.name, source.label)

    def column_mapping(self, name: str) -> ColumnMapping:
        """Return the mapping of a declared column, or an empty one if the mapping file has none for it."""
        return self.mapping.columns.get(name) or ColumnMapping()

    @cached_property
    def headings(self) -> dict[str, str]:
        """Return the site's heading for each declared column, except the constant and the displaced ones."""
        return {
            name: self.column_mapping(name).source or name
            for name in self.table.schema
            if self.column_mapping(name).value is None and name not in self.displaced
        }

    @cached_property
    def displaced(self) -> set[str]:
        """Return those of `namesakes` whose own name the mapping gives to another column, as in `time = "End"`."""
        taken = {normalise_name(heading) for heading in self.mapped_headings}
        return {name for name in self.namesakes - set(self.mapping.columns) if normalise_name(name) in taken}

    @cached_property
    def namesakes(self) -> set[str]:
        """Return the declared names that a heading may resemble without being misspelt, as Plant does plant_id."""
        return {column.name for column in self.table.columns if column.has_namesakes}

    @cached_property
    def unit_headings(self) -> dict[str, str]:
        """Return, by declared column, the heading of the site's column that gives each row's unit."""
        return {name: mapped.unit_from for name, mapped in self.mapping.columns.items() if mapped.unit_from}

    @cached_property
    def known_headings(self) -> set[str]:
        """Return the normalised form of every heading that is read."""
        return {normalise_name(heading) for heading in (*self.headings.values(), *self.unit_headings.values())}

    @cached_property
    def mapped_headings(self) -> set[str]:
        """Return the headings that the mapping file names, as it spells them."""
        return {each for mapped in self.mapping.columns.values() for each in (mapped.source, mapped.unit_from) if each}

    @cached_property
    def _number_headings(self) -> set[str]:
        numbers = (each.name for each in self.table.columns if is_number(each) and each.name in self.headings)
        return {normalise_name(self.headings[name]) for name in numbers}

    def recognise(self, cell: str | None) -> str | None:
        """Return the normalised heading that a cell holds, with or without a unit, or None if it is not a known one."""
        if not cell:
            return None
        if (name := normalise_name(cell)) in self.known_headings:
            return name
        return name if (name := normalise_name(split_unit(cell)[0])) in self._number_headings else None

    def header_score(self, cells: Sequence[str | None]) -> int:
        """Return how many different known headings a row has. The row with the most is taken as the header."""
        return len(set(map(self.recognise, cells)) - {None})

    def separator_score(self, cells: Sequence[str | None]) -> int:
        """Rate one way to split a line of a text file. The best line and separator are taken as the header's.

        A matrix may have no known heading at all. Then the way that gives the most cells is the best.
        """
        return (self.header_score(cells) << 16) or (len(cells) if self.table.axes else 0)


@dataclass(frozen=True)
class TableSource:
    """A file, sheet, database table, query or data frame that can be read as a table."""

    name: str  # the file's stem, the sheet's title or the table's name
    label: str  # how a message names it
    read: Callable[[TableSpec], Grid]
    is_query: bool = False
    quiet: bool = False  # if true, there is no warning when no declared table matches it

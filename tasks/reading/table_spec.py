"""Describes a table to look for in a case (`TableSpec`), and a place in the case that may hold it (`TableSource`)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

from phosplan.models.core.tables import Table
from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.grids import Grid
from phosplan.tasks.reading.mapping import ColumnMapping, TableMapping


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
        """Return the site's heading for each declared column, except those that the mapping sets to a constant."""
        return {
            name: self.column_mapping(name).source or name
            for name in self.table.schema
            if self.column_mapping(name).value is None
        }

    @cached_property
    def unit_headings(self) -> dict[str, str]:
        """Return, by declared column, the heading of the site's column that gives each row's unit."""
        return {name: mapped.unit_from for name, mapped in self.mapping.columns.items() if mapped.unit_from}

    @cached_property
    def known_headings(self) -> set[str]:
        """Return the normalised form of every heading that is read."""
        return {normalise_name(heading) for heading in (*self.headings.values(), *self.unit_headings.values())}

    def header_score(self, cells: Sequence[str | None]) -> int:
        """Return how many different known headings a row has. The row with the most is taken as the header."""
        return len({normalise_name(cell) for cell in cells if cell} & self.known_headings)


@dataclass(frozen=True)
class TableSource:
    """A file, sheet, database table, query or data frame that can be read as a table."""

    name: str  # the file's stem, the sheet's title or the table's name
    label: str  # how a message names it
    read: Callable[[TableSpec], Grid]
    is_query: bool = False
    quiet: bool = False  # if true, there is no warning when no declared table matches it

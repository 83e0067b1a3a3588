"""What a planner needs, under the site's own names, and what a case offers."""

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
    table: Table
    mapping: TableMapping
    encoding: str | None = None

    @property
    def name(self) -> str:
        return self.mapping.source or self.table.name

    def matches_name(self, *names: str) -> bool:
        if "*" in self.name:
            return any(fnmatchcase(name.casefold(), self.name.casefold()) for name in names)
        return normalise_name(self.name) in map(normalise_name, names)

    def matches_source(self, source: "TableSource") -> bool:
        if source.is_query or self.mapping.query:
            return source.is_query and source.name == self.table.name
        return self.matches_name(source.name, source.label)

    def column_mapping(self, name: str) -> ColumnMapping:
        return self.mapping.columns.get(name) or ColumnMapping()

    @cached_property
    def headings(self) -> dict[str, str]:
        """Of each column that is read, and is no constant."""
        return {
            name: self.column_mapping(name).source or name
            for name in self.table.schema
            if self.column_mapping(name).value is None
        }

    @cached_property
    def unit_headings(self) -> dict[str, str]:
        return {name: mapped.unit_from for name, mapped in self.mapping.columns.items() if mapped.unit_from}

    @cached_property
    def known_headings(self) -> set[str]:
        return {normalise_name(heading) for heading in (*self.headings.values(), *self.unit_headings.values())}

    def header_score(self, cells: Sequence[str | None]) -> int:
        return len({normalise_name(cell) for cell in cells if cell} & self.known_headings)


@dataclass(frozen=True)
class TableSource:
    name: str  # as it is written
    label: str  # how a message names it
    read: Callable[[TableSpec], Grid]
    is_query: bool = False
    quiet: bool = False  # it is no surprise if it is not used

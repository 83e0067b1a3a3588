"""Defines the result of matching a site's exports to a planner's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ColumnMatch:
    """Says which heading holds a declared column. With no heading and no doubt, the column is left empty."""

    column: str
    heading: str | None
    doubt: str | None = None  # why the match is not sure, as a sentence
    alternatives: tuple[str, ...] = ()  # other headings that may hold the column
    unit: str | None = None
    unit_from: str | None = None  # the heading of the column that gives each row's unit
    time_from: str | None = None  # the heading of the column that gives a date its time of day
    sign_from: str | None = None  # the heading of the column that says S for a receipt and H for an issue
    codes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class TableMatch:
    """Says which file or sheet holds a declared table. `source` is None if a table that is needed was not found."""

    table: str
    source: str | None  # as a mapping file's `from` names it
    columns: tuple[ColumnMatch, ...] = ()  # without the optional columns that were not found
    doubt: str | None = None  # why it is not sure that the source holds this table, as a sentence
    notes: tuple[str, ...] = ()  # what else the user must settle
    unused_headings: tuple[str, ...] = ()


@dataclass(frozen=True)
class MappingDraft:
    """The matches for one planner, with the files and sheets that fit no table."""

    tables: tuple[TableMatch, ...]
    unused_sources: tuple[str, ...]
    missing_settings: tuple[str, ...]  # those that a run needs, if there is no table of settings

    @property
    def doubts(self) -> list[str]:
        """Return all that the user must check. The mapping is ready to use if there is nothing."""
        doubts = [f"settings.{name}: This setting is needed." for name in self.missing_settings]
        for table in self.tables:
            doubts += [f"{table.table}: {text}" for text in (table.doubt, *table.notes) if text]
            doubts += [f"{table.table}.{each.column}: {each.doubt}" for each in table.columns if each.doubt]
        return doubts

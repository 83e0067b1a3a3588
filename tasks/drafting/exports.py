"""Reads a sample of each file and sheet whose names are not known, with the same reader as a run."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import polars as pl

from phosplan.models.core.tables import ColumnKind, Table
from phosplan.tasks.drafting.vocabulary import all_column_names
from phosplan.tasks.ingest import refuse_secret_lookup
from phosplan.tasks.problems import InputProblem, UnreadableError, file_problem, normalise_name
from phosplan.tasks.reading.layout.headers import find_table_structure
from phosplan.tasks.reading.mapping import SiteMapping, TableMapping
from phosplan.tasks.reading.sources import WORKBOOK_SUFFIXES, find_sources
from phosplan.tasks.reading.table_spec import TableSource, TableSpec
from phosplan.tasks.values.dates import interpret_dates
from phosplan.tasks.values.numbers import interpret_numbers

SAMPLE_ROWS = 2000
_LEAST_SHARE = 0.6  # of a column's values that must be of a type, since a total or a note may be among them
_TIME_OF_DAY = r"(?i)^(\d\d?[:h]\d\d(:\d\d)?( ?[AP]M)?|[0-2]\d[0-5]\d[0-5]\d)$"


@dataclass(frozen=True, eq=False)
class Export:
    """The first rows of a file or a sheet."""

    name: str  # as a mapping file's `from` names it
    title: str  # the file's stem or the sheet's title
    sample: pl.DataFrame  # as text, under the site's headings
    _fitting: dict[tuple[str, ColumnKind, bool], bool] = field(default_factory=dict, init=False, repr=False)

    @property
    def headings(self) -> list[str]:
        """Return the headings, from left to right."""
        return self.sample.columns

    @cached_property
    def values(self) -> dict[str, list[str]]:
        """Return the filled cells under each heading."""
        return {
            column.name: column.filter(~column.is_in(["NULL", "\\N"])).drop_nulls().to_list() for column in self.sample
        }

    def fits(self, heading: str, kind: ColumnKind, *, strictly: bool = False) -> bool:
        """Return whether a column's values are of a type.

        `strictly` asks that they look like no other: 46391 may be a date, but it looks like a number.
        """
        if (key := (heading, kind, strictly)) not in self._fitting:
            cells = pl.Series(self.values[heading], dtype=pl.String)
            self._fitting[key] = _are_of_kind(cells, kind, strictly).sum() >= _LEAST_SHARE * len(cells)
        return self._fitting[key] and not (strictly and not self.values[heading])


def _are_of_kind(cells: pl.Series, kind: ColumnKind, strictly: bool) -> pl.Series:
    is_valid = pl.col("first").is_not_null() | pl.col("second").is_not_null()
    if kind in (ColumnKind.NUMBER, ColumnKind.INTEGER):
        bare = cells if strictly else cells.str.replace(r"(\d)\s*[^\d\s.,)-]+$", "$1")
        numbers = interpret_numbers(bare, cells.is_null(), localised=True).select(is_valid).to_series()
        return numbers & ~cells.str.contains(r"^0\d|^20\d{6}$") if strictly else numbers
    if kind in (ColumnKind.DATE, ColumnKind.INSTANT) and len(cells):
        dates = interpret_dates(cells).select(is_valid).to_series() | cells.str.contains(r"^00[0./-]+$")
        return dates & ~cells.str.contains(r"^\d{1,7}([.,]\d+)?$") if strictly else dates
    if kind is ColumnKind.TIME:
        return cells.str.contains(_TIME_OF_DAY if strictly else r"^\d")
    return cells.is_not_null()


class _UnknownHeadings(TableSpec):
    """Takes for the header the row with the most usual headings, or else with the most words."""

    def header_score(self, cells: Sequence[str | None]) -> int:
        names = {normalise_name(cell) for cell in cells if cell and not re.match(r"\W*\d", cell)} - {""}
        usual = names & (all_column_names() | self.known_headings)
        return len(names) + 2 * len(usual) if len(names) > 1 else len(names)


def read_exports(files: Sequence[Path], tables: Sequence[Table]) -> tuple[list[Export], list[InputProblem]]:
    """Read each file, and each sheet of a workbook. Return them, and a problem for each that cannot be read.

    The names of the declared `tables`' columns help to find the header.
    """
    declared = {column.name: column for table in tables for column in table.columns}
    spec = _UnknownHeadings(Table("", "", tuple(declared.values())), TableMapping())
    exports: list[Export] = []
    problems = []
    for source in _find_sources(files):
        try:
            exports += _read_sample(source, spec)
        except (UnreadableError, OSError) as error:
            problems.append(file_problem(source.label, error))
    return exports, problems


def _find_sources(files: Sequence[Path]) -> Iterator[TableSource]:
    """Yield a source for each file, or for each of its sheets if it has several."""
    for file in files:
        named = TableSpec(Table(file.name, "", ()), TableMapping())
        sheets: list[TableSource] = []
        with suppress(UnreadableError, OSError):  # it may be text, and any error comes again when it is read
            sheets = _list_sources(file, named) if file.suffix.lower() in WORKBOOK_SUFFIXES else []
        yield from sheets if sheets[1:] else (s for s in _list_sources(file.parent, named) if s.label == file.name)


def _list_sources(case: Path, spec: TableSpec) -> list[TableSource]:
    found = find_sources(case, SiteMapping(), [spec], refuse_secret_lookup)
    return [each for each in found if isinstance(each, TableSource)]


def _read_sample(source: TableSource, spec: TableSpec) -> Iterator[Export]:
    """Yield the export in a source, unless that is empty."""
    table = find_table_structure(spec, source.label, source.read(spec), ())
    places = {heading: index for index, heading in reversed([*enumerate(table.header)]) if heading}
    columns = [table.body[f"text_{at}"].alias(heading) for heading, at in sorted(places.items(), key=lambda p: p[1])]
    if columns:
        yield Export(source.label, source.name, pl.DataFrame(columns).head(SAMPLE_ROWS))

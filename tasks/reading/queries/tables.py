"""Reads a declared table by running its query over the case's files and sheets."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from phosplan.models.core.tables import Column, ColumnKind, Table, number, text
from phosplan.tasks.problems import (
    InputProblem,
    UnreadableError,
    file_problem,
    match_name,
    normalise_name,
    suggest_name,
)
from phosplan.tasks.reading.layout.headers import find_table_structure
from phosplan.tasks.reading.mapping import TableMapping
from phosplan.tasks.reading.queries.conversions import guard_conversions, names_used_as_numbers, replaces_marks
from phosplan.tasks.reading.queries.execution import run_query
from phosplan.tasks.reading.queries.files import CellError, FileTable, read_file_table
from phosplan.tasks.reading.queries.numbers import NumberParser
from phosplan.tasks.reading.queries.results import build_grid, trace_rows
from phosplan.tasks.reading.queries.syntax import Query, SelectedValue, parse_query
from phosplan.tasks.reading.queries.units import carry_unit
from phosplan.tasks.reading.table_spec import TableSource, TableSpec, is_number
from phosplan.tasks.reading.table_structure import TableStructure
from phosplan.tasks.values.conventions import DECIMAL_MARK


def replace_queries_by_files(specs: Sequence[TableSpec]) -> list[TableSpec]:
    """Return what to look for among a case's files: the tables with no query, and the files that the queries name."""
    names = (name for spec in specs if spec.mapping.query for name in parse_query(spec.mapping.query).table_names)
    direct = [spec for spec in specs if not spec.mapping.query]
    return [*direct, *(_file_spec(name) for name in dict.fromkeys(names) if all(name != each.name for each in direct))]


def _file_spec(name: str) -> TableSpec:
    return TableSpec(Table(name, "", ()), TableMapping())


@dataclass
class QueryReader:
    """Runs the query of one table, and collects what is wrong with it or with its files in `problems`."""

    spec: TableSpec
    sources: Sequence[TableSource]
    settings: Mapping[str, str | None]  # the case's, as text
    ignored: Collection[str]
    problems: list[InputProblem] = field(default_factory=list)

    def read(self) -> TableStructure | None:
        """Return the query's result, or None if it has none."""
        query, label = parse_query(self.spec.mapping.query or ""), f"{self.spec.table.name} (query)"
        guarded = guard_conversions(query.tree)
        columns = self._describe_columns(query, names_used_as_numbers(guarded) | query.unpivoted_names)
        read = {name: self._read_file(name, columns, label, query) for name in query.table_names}
        files = {name: table for name, table in read.items() if table}
        if len(files) < len(read):
            return None
        stated = self.spec.mapping.decimal_mark or match_name(self.settings["decimal_mark"] or "", DECIMAL_MARK.choices)
        numbers = NumberParser([*files.values()], stated, replaces_marks(guarded))
        try:
            frame, names, origin = run_query(guarded, files, numbers)
            grid = build_grid(frame, names, self.spec, numbers)
        except UnreadableError as error:
            places = self._locate(error, numbers) if isinstance(error, CellError) else iter(())
            self.problems.append(next(places, file_problem(label, error)))
            return None
        result = find_table_structure(self.spec, label, grid, self.ignored)
        for value, column in self._find_feeding_values(query):
            for file in files.values() if is_number(column) else ():
                result = carry_unit(result, file, value, column)
        return trace_rows(result, *origin) if origin else result

    def _find_feeding_values(self, query: Query) -> list[tuple[SelectedValue, Column]]:
        """Return each selected value that becomes a declared column, with that column."""
        table, headings = self.spec.table, self.spec.headings
        declared = {normalise_name(headings[each.name]): each for each in table.columns if each.name in headings}
        passed_on = [SelectedValue(heading, [heading]) for heading in headings.values() if query.has_star]
        found = ((value, declared.get(normalise_name(value.name))) for value in (*query.selected_values, *passed_on))
        return [(value, column) for value, column in found if column]

    def _describe_columns(self, query: Query, used_as_numbers: Collection[str]) -> Table:
        """Declare the site's columns that the query may use. One that feeds a declared column is declared like it."""
        table, columns, keys = self.spec.table, list[Column](), dict[str, list[str]]()
        for value, column in self._find_feeding_values(query):
            # Each part of a joined name, such as a document and its item, is a name itself.
            names = value.columns if value.is_joined and column.kind is ColumnKind.TEXT else value.columns[:1]
            names = [name for name in names if is_number(column) or name not in used_as_numbers]
            may_be_empty = column.nullable or (value.has_fallback and not is_number(column))
            columns += [replace(column, name=name, nullable=may_be_empty) for name in names]
            if column.name in table.key and names:
                keys.setdefault(column.name, names)
        columns += [number(name, "", "", optional=True) for name in sorted(used_as_numbers)]
        columns += [text(name, "", optional=True) for name in query.column_names]
        first: dict[str, Column] = {}
        for column in columns:
            first.setdefault(column.name.lower(), column)
        key = tuple(name for names in keys.values() for name in names)
        return replace(table, columns=tuple(first.values()), key=key)

    def _read_file(self, name: str, columns: Table, label: str, query: Query) -> FileTable | None:
        """Read the one file or sheet with this name, or report why that cannot be done."""
        sources = list(filter(_file_spec(name).matches_source, self.sources))
        try:
            if not sources:
                meant = suggest_name(name, [each.name for each in self.sources], cutoff=0.6)
                advice = f"Did you mean {meant}?" if meant else "A query reads only the files and sheets of its case."
                raise UnreadableError(f"The case has no file or sheet {name}.", advice)
            label = sources[0].label
            if sources[1:]:
                raise UnreadableError(f"{sources[1].label} matches {name} too.", "Remove one, or give the whole name.")
            table = read_file_table(sources[0], self.spec, columns, self.settings, unpivots=query.unpivots)
        except (UnreadableError, OSError) as error:
            self.problems.append(file_problem(label, error))
            return None
        self.problems += table.problems
        for message, advice in filter(None, (table.grid.warning, *table.grid.notes)):
            self.problems.append(InputProblem(severity="warning", file=label, message=message, advice=advice))
        return table

    @staticmethod
    def _locate(error: CellError, numbers: NumberParser) -> Iterator[InputProblem]:
        """Yield the problem for the first cell of each column that has the refused text, columns of numbers first."""
        columns = [(table, column) for table in numbers.tables for column in table.texts]
        for table, column in sorted(columns, key=lambda each: each[1].name not in each[0].figures):
            for row in table.rows.filter(column == pl.Series([error.text]))[:1]:
                yield replace(file_problem(table.label, error), row=row, column=column.name, value=error.text)

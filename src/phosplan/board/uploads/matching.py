"""Matches an upload's files, sheets and headings to the declared tables and columns, with suggestions."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from phosplan.board.rights import RequestError
from phosplan.board.uploads.models import Matches, SecondColumn
from phosplan.board.uploads.review import Review, is_about_a_name
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import SETTINGS_TABLE, Column, Table
from phosplan.tasks.drafting.columns import match_columns
from phosplan.tasks.drafting.draft import ColumnMatch, TableMatch
from phosplan.tasks.drafting.exports import Export, read_exports
from phosplan.tasks.drafting.tables import draft_mapping, source_pattern
from phosplan.tasks.problems import normalise_name, suggest_name
from phosplan.tasks.reading.mapping import TableMapping
from phosplan.tasks.reading.table_spec import TableSpec
from phosplan.tasks.values.units import conversion_factor, units_advice

Json = dict[str, Any]

_SAMPLE_VALUES = 3
_UNIT_OF_EACH_KIND = ("kg", "min", "kg/h", "kg/t", "/kg", "/min")


class TableChoice(BaseModel):
    """A user's match of one table. A column that has no heading here is left empty."""

    source: str | None  # the name of the file or sheet; None if the export does not have this table
    columns: dict[str, str] = {}  # by column, the site's heading
    units: dict[str, str] = {}  # by column, the unit of the site's values; "" if they are in the column's own


class Matcher:
    """Says how one upload is matched, suggests the rest, and turns a user's choices into new `Matches`."""

    def __init__(self, planner: Planner, folder: Path, review: Review) -> None:
        self._planner, self._review, self._matches = planner, review, review.upload.matches
        self._tables = {table.name: table for table in (*planner.inputs, SETTINGS_TABLE)}
        self._mapping = self._matches.plain_mapping
        self._exports, _ = read_exports(sorted(folder.iterdir()), [*self._tables.values()])

    @cached_property
    def _drafted(self) -> dict[str, TableMatch]:
        return {each.table: each for each in draft_mapping(self._planner, self._exports).tables if each.source}

    @cached_property
    def _in_use(self) -> dict[str, Export | None]:
        return {name: self._find_export(self._spec(table)) for name, table in self._tables.items()}

    def _spec(self, table: Table) -> TableSpec:
        return TableSpec(table, self._mapping.table_mapping(table.name))

    def _find_export(self, spec: TableSpec) -> Export | None:
        ignored = {*map(normalise_name, self._mapping.ignore)}
        read = (each for each in self._exports if ignored.isdisjoint(map(normalise_name, (each.title, each.name))))
        return next((each for each in read if spec.matches_name(each.title, each.name)), None)

    def _suggest_export(self, table: Table) -> Export | None:
        if (drafted := self._drafted.get(table.name)) is None:
            return None
        return self._find_export(TableSpec(table, TableMapping.model_validate({"from": drafted.source})))

    def _suggest_columns(self, table: Table, export: Export) -> dict[str, ColumnMatch]:
        is_drafted = self._suggest_export(table) is export
        found = self._drafted[table.name].columns if is_drafted else match_columns(table, export, {})
        return {each.column: each for each in found if each.heading}

    def _require(self, table: str, source: str | None) -> tuple[Table, Export | None]:
        export = next((each for each in self._exports if each.name == source), None)
        if table not in self._tables or (source is not None and export is None):
            raise RequestError(422, f"There is no table {table}, or the upload has no file or sheet {source}.")
        return self._tables[table], export

    def overview_json(self) -> Json:
        """Return the upload's `sources` with a few values under each heading, and the match of each of the `tables`."""
        sources = [
            {"name": each.name, "samples": [[name, each.values[name][:_SAMPLE_VALUES]] for name in each.headings]}
            for each in self._exports
        ]
        return {"sources": sources, "tables": [*map(self._table_json, self._tables.values())]}

    def _table_json(self, table: Table) -> Json:
        export, doubt = self._in_use[table.name], None
        # The problem of a missing table names the file that was looked for.
        label = export.name if export else self._spec(table).mapping.source or f"{table.name}.csv"
        is_settled = not any(each.file == label and is_about_a_name(each) for each in self._review.problems)
        if export is None and (suggested := self._suggest_export(table)) and suggested not in self._in_use.values():
            export, doubt, is_settled = suggested, self._drafted[table.name].doubt, False
        about = {"name": table.name, "description": table.description, "is_optional": table.optional}
        columns = self._columns_json(table, export, suggests=not is_settled) if export else []
        return about | {"source": export and export.name, "doubt": doubt, "is_settled": is_settled, "columns": columns}

    def suggestion_json(self, table_name: str, source: str) -> list[Json]:
        """Return the columns of a table, as they would be matched to the headings of this file or sheet."""
        table, export = self._require(table_name, source)
        assert export is not None
        return self._columns_json(table, export, suggests=True)

    def _columns_json(self, table: Table, export: Export, *, suggests: bool) -> list[Json]:
        found = {each.column: each for each in self._find_columns(table, export)}
        taken = {each.heading for each in found.values()}
        suggested = self._suggest_columns(table, export) if suggests else {}
        suggested = {name: each for name, each in suggested.items() if name not in found and each.heading not in taken}
        return [
            _column_json(column, (found | suggested).get(column.name) or ColumnMatch(column.name, None))
            | {"is_suggested": column.name in suggested}
            for column in table.columns
        ]

    def _find_columns(self, table: Table, export: Export) -> Iterator[ColumnMatch]:
        """Yield the columns that the upload's matches, or their declared names, already find in an export."""
        spec, seconds = self._spec(table), self._matches.second_columns.get(table.name, {})
        for name, wanted in spec.headings.items():
            fitting = [each for each in export.headings if spec.recognise(each) == normalise_name(wanted)]
            if fitting:
                details = spec.column_mapping(name).model_dump(include={"unit", "unit_from", "codes"})
                details |= seconds.get(name, SecondColumn()).model_dump()
                yield ColumnMatch(name, wanted if wanted in fitting else fitting[0], **details)

    def apply_choices(self, choices: Mapping[str, TableChoice]) -> Matches:
        """Return the upload's matches with those of these tables replaced. The other tables keep theirs."""
        tables, seconds = dict(self._matches.mapping.get("tables", {})), dict(self._matches.second_columns)
        in_use = dict(self._in_use)
        for name, choice in choices.items():
            table, in_use[name] = self._require(name, choice.source)
            earlier, _ = tables.pop(name, {}), seconds.pop(name, None)
            if export := in_use[name]:
                chosen = [*self._choose_columns(table, export, choice)]
                tables[name] = earlier | self._table_entry(table, export, chosen, earlier.get("columns", {}))
                if paired := [each for each in chosen if each.time_from or each.sign_from]:
                    seconds[name] = {
                        each.column: SecondColumn(time_from=each.time_from, sign_from=each.sign_from) for each in paired
                    }
        # An entry that says nothing new would only make an optional table a needed one.
        tables = {name: entry for name, entry in tables.items() if entry != {"from": name, "columns": {}}}
        mapping = self._matches.mapping | {"tables": tables, "ignore": self._list_ignored(tables, in_use, choices)}
        return Matches(mapping=mapping, second_columns=seconds)

    def _choose_columns(self, table: Table, export: Export, choice: TableChoice) -> Iterator[ColumnMatch]:
        """Yield the chosen columns. One that was found or suggested under its heading keeps its unit and codes."""
        known = [*self._find_columns(table, export), *self._suggest_columns(table, export).values()]
        for column in table.columns:
            if not (heading := choice.columns.get(column.name)):
                continue
            if heading not in export.headings:
                raise RequestError(422, f"{export.name} has no column {heading}.")
            same = (each for each in known if (each.column, each.heading) == (column.name, heading))
            yield _with_unit(next(same, ColumnMatch(column.name, heading)), column, choice.units.get(column.name))

    def _table_entry(self, table: Table, export: Export, chosen: list[ColumnMatch], earlier: Json) -> Json:
        """Return a table's section of a mapping file. It lists no column that is found by its declared name."""
        plain, columns = TableSpec(table, TableMapping()), dict[str, Json]()
        recognised = {*map(plain.recognise, export.headings)}
        for column in table.columns:
            match = next((each for each in chosen if each.column == column.name), None)
            if match is None and earlier.get(column.name, {}).get("value", "") != "":
                columns[column.name] = earlier[column.name]  # a constant from an uploaded mapping file
            elif match is None and not column.needs_value:
                if not column.optional or normalise_name(column.name) in recognised:
                    columns[column.name] = {"value": ""}
            elif match:
                details = {key: value for key in ("unit", "unit_from", "codes") if (value := getattr(match, key))}
                is_declared = plain.recognise(match.heading) == normalise_name(column.name)
                if details or match.time_from or match.sign_from or not is_declared:
                    columns[column.name] = {"from": match.heading} | details
        return {"from": self._lasting_name(export), "columns": columns}

    def _lasting_name(self, export: Export) -> str:
        """Return a name that finds this source in the next export too, though the file has another date or format."""
        pattern = source_pattern(export, self._exports)
        is_unique = [normalise_name(each.title) for each in self._exports].count(normalise_name(export.title)) == 1
        is_sheet = export.name.endswith(f" [{export.title}]")
        return export.title if is_unique and "*" not in export.title and (is_sheet or "*" not in pattern) else pattern

    def _list_ignored(
        self, tables: Json, in_use: Mapping[str, Export | None], chosen: Mapping[str, object]
    ) -> list[str]:
        """Return the names to pass over: of the sources that are left unmatched, and of the headings that are.

        A name is passed over in every table, so none is listed that any of them reads.
        """
        names, read = list(self._mapping.ignore), set[str]()
        for name, export in in_use.items():
            if export:
                spec = TableSpec(self._tables[name], TableMapping.model_validate(tables.get(name, {})))
                read |= {*spec.known_headings, normalise_name(export.title), normalise_name(export.name)}
                names += self._list_reported_headings(spec, export) if name in chosen else []
        unmatched = (each for each in self._exports if each not in in_use.values())
        names += [each.name if normalise_name(each.title) in read else each.title for each in unmatched]
        return [name for name in dict.fromkeys(names) if normalise_name(name) not in read]

    def _list_reported_headings(self, spec: TableSpec, export: Export) -> list[str]:
        """Return the unused headings that would be reported as problems.

        In a table that has mapped columns, those are only the ones that look like a slip for a column that is absent.
        """
        present = {*map(spec.recognise, export.headings)}
        absent = [each for each in spec.headings.values() if normalise_name(each) not in present]
        problems = (each for each in self._review.problems if each.file == export.name and is_about_a_name(each))
        reported = set() if spec.mapping.columns else {each.column for each in problems}
        unused = (each for each in export.headings if not spec.recognise(each))
        return [each for each in unused if each in reported or suggest_name(each, absent)]


def _with_unit(match: ColumnMatch, column: Column, unit: str | None) -> ColumnMatch:
    """Return a match with the unit that the user has typed. With None, it keeps its own."""
    if unit and conversion_factor(unit, column) is None:
        raise RequestError(422, f"{match.heading} cannot be given in {unit}. {units_advice(column)}")
    return match if unit is None else replace(match, unit=unit or None, unit_from=None if unit else match.unit_from)


def _column_json(column: Column, match: ColumnMatch) -> Json:
    declared = {"name": column.name, "description": column.description, "own_unit": column.unit}
    takes_unit = any(conversion_factor(each, column) for each in _UNIT_OF_EACH_KIND)
    flags = {"is_needed": column.needs_value, "is_optional": column.optional, "takes_unit": takes_unit}
    return declared | flags | asdict(match)

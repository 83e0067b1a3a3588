"""Reads a case: matches its sources to the declared tables, and their headers to the declared columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from phosplan.models.core.tables import SETTINGS_TABLE, Table
from phosplan.tasks.problems import InputProblem, InvalidInput, UnreadableError, file_problem, normalise_name
from phosplan.tasks.reading.amendments import NO_AMENDMENTS, Amendments
from phosplan.tasks.reading.encodings import is_known_encoding
from phosplan.tasks.reading.grids import as_text
from phosplan.tasks.reading.layout.headers import find_table_structure
from phosplan.tasks.reading.layout.matrices import may_be_matrix, unfold_matrix
from phosplan.tasks.reading.layout.names import KnownNames
from phosplan.tasks.reading.layout.steps import tidy_list
from phosplan.tasks.reading.mapping import MAPPING_FILE, read_mapping
from phosplan.tasks.reading.queries.results import trace_problems
from phosplan.tasks.reading.queries.tables import QueryReader, replace_queries_by_files
from phosplan.tasks.reading.raw import RawTable, empty_raw_table
from phosplan.tasks.reading.settings import merge_settings
from phosplan.tasks.reading.sources import CaseSource, SecretLookup, describe_source, find_mapping_file, find_sources
from phosplan.tasks.reading.structure_checks import check_structure, report_unknown_name
from phosplan.tasks.reading.suite_files import read_suites
from phosplan.tasks.reading.table_spec import TableSource, TableSpec
from phosplan.tasks.reading.table_structure import TableStructure
from phosplan.tasks.values.tables import is_typed_case


def read_case(
    case: CaseSource,
    settings: Table,
    inputs: Sequence[Table],
    overrides: Mapping[str, object],
    secrets: SecretLookup,
    amendments: Amendments = NO_AMENDMENTS,
) -> tuple[dict[str, RawTable], list[InputProblem]]:
    """Read a case as text, and return its tables by name with the problems found in reading them.

    `settings` and `inputs` are the planner's declarations, and `overrides` are the settings given with the run. The
    settings are returned as a table of one row, with a column for each setting. A table that cannot be read is returned
    empty and marked as broken.
    """
    file, mapping = None, amendments.mapping
    try:
        file = find_mapping_file(case)
        mapping = read_mapping(file, (SETTINGS_TABLE, *inputs)) if file else mapping
        specs = [TableSpec(table, mapping.table_mapping(table.name)) for table in (SETTINGS_TABLE, *inputs)]
        sought = specs if mapping.names_database else replace_queries_by_files(specs)
        found = list(find_sources(case, mapping, sought, secrets))
        suites = read_suites(file.parent, mapping) if file else {}
    except (InvalidInput, UnreadableError, OSError) as error:
        causes = error.problems if isinstance(error, InvalidInput) else [file_problem(describe_source(case), error)]
        row, _ = merge_settings(settings, empty_raw_table(SETTINGS_TABLE, broken=True), {}, "", {})
        tables = {table.name: empty_raw_table(table, broken=True) for table in inputs}
        return {settings.name: row, **tables}, list(causes)
    sources = [each for each in found if isinstance(each, TableSource) and each.label not in mapping.suite_files]
    reader = _TableReader(
        [*map(amendments.apply, sources)], {*map(normalise_name, mapping.ignore)}, is_plain=is_typed_case(case, inputs)
    )
    # The settings table may name the encoding of the others. Its own can only come from the mapping or the run.
    no_table = empty_raw_table(SETTINGS_TABLE, broken=False)
    given_settings, _ = merge_settings(settings, no_table, mapping.settings, "", overrides)
    listed = reader.read(specs[:1], given_settings)[SETTINGS_TABLE.name]
    row, setting_problems = merge_settings(
        settings, listed, mapping.settings, file.name if file else MAPPING_FILE, overrides
    )
    tables = reader.read(specs[1:], row)
    tables |= {name: replace(tables[name], suite=suite) for name, suite in suites.items()}
    problems = [
        *(each for each in found if isinstance(each, InputProblem)),
        *reader.report_unused_sources(sought),
        *reader.problems,
    ]
    return {settings.name: row, **tables}, [*problems, *setting_problems]


def _declared_encoding(settings: RawTable) -> str | None:
    """Return the value of the setting `encoding`, or None if it is empty or not a known encoding."""
    encoding: str | None = settings.frame["encoding"].item()
    return encoding if encoding and is_known_encoding(encoding) else None


class _TableReader:
    """Reads declared tables from a case's sources, and collects what is wrong with them in `problems`.

    `ignored` holds the normalised names of the tables and columns that the mapping file says to skip. `is_plain`
    says that the tables have been read once before, so that every row is a record.
    """

    def __init__(self, sources: list[TableSource], ignored: Collection[str], *, is_plain: bool) -> None:
        self._sources = [
            each for each in sources if not {normalise_name(each.name), normalise_name(each.label)} & {*ignored}
        ]
        self._ignored, self._is_plain = ignored, is_plain
        self.problems: list[InputProblem] = []

    def report_unused_sources(self, specs: Sequence[TableSpec]) -> Iterator[InputProblem]:
        """Yield a problem for each source that matches no declared table."""
        absent = [spec.name for spec in specs if not any(map(spec.matches_source, self._sources))]
        for source in self._sources:
            if not any(spec.matches_source(source) for spec in specs):
                yield from report_unknown_name("table", source.name, absent, source.label, quiet=source.quiet)

    def read(self, specs: Sequence[TableSpec], settings: RawTable) -> dict[str, RawTable]:
        """Read these tables as text, and return them by name. One that is missing or unreadable is returned empty."""
        tables: dict[str, RawTable] = {}
        names, stated, matrices = KnownNames(specs, tables), settings.frame.row(0, named=True), []
        encoding = _declared_encoding(settings)
        for spec in specs:
            table, sources = spec.table, list(filter(spec.matches_source, self._sources))
            is_absent = not sources and table.optional and not spec.mapping.model_fields_set
            structure = None if is_absent else self._open(replace(spec, encoding=encoding), sources, stated)
            tables[table.name] = empty_raw_table(table, broken=not is_absent)
            if structure and may_be_matrix(structure):
                matrices.append(structure)
            elif structure:
                tables[table.name] = self._read_list(structure, names, stated)
        # A matrix is known by its headings, which are names from the other tables. So it is read last.
        for structure in matrices:
            unfolded = unfold_matrix(structure, names, stated)
            self.problems += unfolded.problems if unfolded else ()
            raw = _build_raw_table(unfolded) if unfolded else self._read_list(structure, names, stated)
            tables[structure.spec.table.name] = raw
        return tables

    def _open(
        self, spec: TableSpec, sources: list[TableSource], stated: Mapping[str, str | None]
    ) -> TableStructure | None:
        """Read a table's source and divide it at its header. Return None if it cannot be read."""
        if spec.mapping.query and not sources:  # a database has run its own queries
            return QueryReader(spec, self._sources, stated, self._ignored, self.problems).read()
        label = sources[0].label if sources else spec.mapping.source or f"{spec.table.name}.csv"
        try:
            grid = _single_source(spec, sources).read(spec)
        except (UnreadableError, OSError) as error:
            self.problems.append(file_problem(label, error))
            return None
        if grid.warning and all(problem.advice != grid.warning[1] for problem in self.problems):
            message, advice = grid.warning  # given once, however many files it applies to
            self.problems.append(InputProblem(severity="warning", file=label, message=message, advice=advice))
        for message, advice in grid.notes:
            self.problems.append(InputProblem(severity="warning", file=label, message=message, advice=advice))
        return find_table_structure(spec, label, grid, self._ignored)

    def _read_list(self, structure: TableStructure, names: KnownNames, stated: Mapping[str, str | None]) -> RawTable:
        """Read a table that has a row for each record."""
        if not structure.header:
            advice = f"Start with the column names: {', '.join(structure.spec.headings.values())}."
            self.problems.append(InputProblem(file=structure.file, message="There is no header row.", advice=advice))
            return empty_raw_table(structure.spec.table, broken=True)
        structure = structure if self._is_plain else tidy_list(structure, names, stated)
        self.problems += trace_problems((*structure.problems, *check_structure(structure)), structure)
        return _build_raw_table(structure)


def _single_source(spec: TableSpec, sources: list[TableSource]) -> TableSource:
    """Return a table's only source. Raise `UnreadableError` if it has none or several."""
    if not sources:
        needed = (spec.headings.get(column.name) for column in spec.table.columns if not column.optional)
        raise UnreadableError("This table is missing.", f"Add it, with the columns {', '.join(filter(None, needed))}.")
    if len(sources) > 1:
        raise UnreadableError(f"{sources[1].label} holds the same table.", "Remove one of them.")
    return sources[0]


def _build_raw_table(structure: TableStructure) -> RawTable:
    """Pick the declared columns out of a table's data rows, and add the mapping's constants, units and codes."""
    spec, body = structure.spec, structure.body

    def constant_column(value: object, kind: type[pl.DataType]) -> pl.Series:
        return pl.Series([value], dtype=kind).new_from_index(0, body.height)

    def cells_under(heading: str, prefix: str = "text") -> pl.Series | None:
        name = f"{prefix}_{structure.column_index(heading)}"
        return body[name] if name in body.columns else None

    texts = {name: cells_under(heading) for name, heading in spec.headings.items()} | dict.fromkeys(spec.displaced)
    native = {name: cells_under(heading, "native") for name, heading in spec.headings.items()}
    units = {name: body.get_column(f"unit_{name}", default=None) for name in spec.headings}
    units |= {name: cells_under(heading) for name, heading in spec.unit_headings.items()}
    absent = frozenset(name for name, cells in texts.items() if cells is None)
    texts |= dict.fromkeys(absent, constant_column(None, pl.String))
    for name, mapped in spec.mapping.columns.items():
        if mapped.value is not None:
            texts[name] = constant_column(as_text(mapped.value) or None, pl.String)
            native[name] = constant_column(isinstance(mapped.value, int | float), pl.Boolean)
        if mapped.unit:
            units[name] = constant_column(mapped.unit, pl.String)
    return RawTable(
        structure.file,
        pl.DataFrame({"_row": body["_row"], **{name: texts[name] for name in spec.table.schema}}),
        broken=any(column.name in absent and not column.optional for column in spec.table.columns),
        absent_columns=absent,
        headings=spec.headings,
        native={name: flags.fill_null(False) for name, flags in native.items() if flags is not None},
        units={name: cells for name, cells in units.items() if cells is not None},
        codes={name: mapped.codes for name, mapped in spec.mapping.columns.items() if mapped.codes},
        conventions={
            "decimal_mark": spec.mapping.decimal_mark,
            "date_order": spec.mapping.date_order,
            "timezone": spec.mapping.timezone,
            "date_epoch": structure.grid.epoch,
        },
        localised=structure.grid.localised,
        origins=structure.origins,
        places=body.get_column("_place", default=None),
        mapped_units=frozenset(name for name, each in spec.mapping.columns.items() if each.unit or each.unit_from),
    )

"""Reads a case: matches its sources to the declared tables, and their headers to the declared columns."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from phosplan.models.core.tables import SETTINGS_TABLE, Table
from phosplan.tasks.problems import InputProblem, InvalidInput, UnreadableError, file_problem, normalise_name
from phosplan.tasks.reading.encodings import is_known
from phosplan.tasks.reading.grids import as_text
from phosplan.tasks.reading.layout import Layout, find_layout, unknown_name
from phosplan.tasks.reading.mapping import SiteMapping, read_mapping
from phosplan.tasks.reading.raw import RawTable, blank
from phosplan.tasks.reading.settings import as_one_row
from phosplan.tasks.reading.sources import CaseSource, SecretLookup, describe_source, find_sources, mapping_file
from phosplan.tasks.reading.wanted import Source, Wanted


def read_case(
    case: CaseSource, settings: Table, inputs: Sequence[Table], overrides: Mapping[str, object], secrets: SecretLookup
) -> tuple[dict[str, RawTable], list[InputProblem]]:
    """The settings come as one row, with a column for each."""
    file, mapping = None, SiteMapping()
    try:
        file = mapping_file(case)
        mapping = read_mapping(file, (SETTINGS_TABLE, *inputs)) if file else mapping
        wanted = [Wanted(table, mapping.table(table.name)) for table in (SETTINGS_TABLE, *inputs)]
        found = list(find_sources(case, mapping, wanted, secrets))
    except (InvalidInput, UnreadableError, OSError) as error:
        causes = error.problems if isinstance(error, InvalidInput) else [file_problem(describe_source(case), error)]
        row, _ = as_one_row(settings, blank(SETTINGS_TABLE, broken=True), {}, "", {})
        return {settings.name: row, **{table.name: blank(table, broken=True) for table in inputs}}, list(causes)
    reader = _Reader([each for each in found if isinstance(each, Source)], {*map(normalise_name, mapping.ignore)})
    told, _ = as_one_row(settings, blank(SETTINGS_TABLE, broken=False), mapping.settings, "", overrides)
    listed = reader.read(replace(wanted[0], encoding=_encoding(told)))
    row, in_settings = as_one_row(settings, listed, mapping.settings, file.name if file else "", overrides)
    tables = {each.table.name: reader.read(replace(each, encoding=_encoding(row))) for each in wanted[1:]}
    problems = [*(each for each in found if isinstance(each, InputProblem)), *reader.unused(wanted), *reader.problems]
    return {settings.name: row, **tables}, [*problems, *in_settings]


def _encoding(settings: RawTable) -> str | None:
    encoding: str | None = settings.frame["encoding"].item()
    return encoding if encoding and is_known(encoding) else None


class _Reader:
    def __init__(self, sources: list[Source], ignored: Collection[str]) -> None:
        self._sources = [
            each for each in sources if not {normalise_name(each.name), normalise_name(each.label)} & {*ignored}
        ]
        self._ignored = ignored
        self.problems: list[InputProblem] = []

    def unused(self, wanted: Sequence[Wanted]) -> Iterator[InputProblem]:
        absent = [each.name for each in wanted if not any(map(each.is_in, self._sources))]
        for source in self._sources:
            if not any(each.is_in(source) for each in wanted):
                yield from unknown_name("table", source.name, absent, source.label, quiet=source.quiet)

    def read(self, wanted: Wanted) -> RawTable:
        table, sources = wanted.table, list(filter(wanted.is_in, self._sources))
        if not sources and table.optional and not wanted.own.model_fields_set:
            return blank(table, broken=False)
        try:
            layout = find_layout(
                wanted, sources[0].label if sources else "", _only(wanted, sources).read(wanted), self._ignored
            )
        except (UnreadableError, OSError) as error:
            label = sources[0].label if sources else wanted.own.source or f"{table.name}.csv"
            self.problems.append(file_problem(label, error))
            return blank(table, broken=True)
        self.problems += layout.problems()
        if layout.grid.warning and all(problem.advice != layout.grid.warning[1] for problem in self.problems):
            message, advice = layout.grid.warning  # once, for all the files that it holds for
            self.problems.append(InputProblem(severity="warning", file=layout.file, message=message, advice=advice))
        return _raw(layout)


def _only(wanted: Wanted, sources: list[Source]) -> Source:
    if not sources:
        needed = (wanted.headings.get(column.name) for column in wanted.table.columns if not column.optional)
        raise UnreadableError("This table is missing.", f"Add it, with the columns {', '.join(filter(None, needed))}.")
    if len(sources) > 1:
        raise UnreadableError(f"{sources[1].label} holds the same table.", "Remove one of them.")
    return sources[0]


def _raw(layout: Layout) -> RawTable:
    wanted, body = layout.wanted, layout.body

    def every_row(value: object, kind: type[pl.DataType]) -> pl.Series:
        return pl.Series([value], dtype=kind).new_from_index(0, body.height)

    def under(heading: str, prefix: str = "text") -> pl.Series | None:
        name = f"{prefix}_{layout.index(heading)}"
        return body[name] if name in body.columns else None

    texts = {name: under(heading) for name, heading in wanted.headings.items()}
    typed = {name: under(heading, "typed") for name, heading in wanted.headings.items()}
    units = {name: under(heading) for name, heading in wanted.unit_headings.items()}
    absent = frozenset(name for name, cells in texts.items() if cells is None)
    texts |= dict.fromkeys(absent, every_row(None, pl.String))
    for name, own in wanted.own.columns.items():
        if own.value is not None:
            texts[name] = every_row(as_text(own.value) or None, pl.String)
            typed[name] = every_row(isinstance(own.value, int | float), pl.Boolean)
        if own.unit:
            units[name] = every_row(own.unit, pl.String)
    return RawTable(
        layout.file,
        pl.DataFrame({"_row": body["_row"], **{name: texts[name] for name in wanted.table.schema}}),
        broken=any(column.name in absent and not column.optional for column in wanted.table.columns),
        absent=absent,
        headings=wanted.headings,
        typed={name: flags.fill_null(False) for name, flags in typed.items() if flags is not None},
        units={name: cells for name, cells in units.items() if cells is not None},
        codes={name: own.codes for name, own in wanted.own.columns.items() if own.codes},
        conventions={
            "decimal_mark": wanted.own.decimal_mark,
            "date_order": wanted.own.date_order,
            "date_epoch": layout.grid.epoch,
        },
        localised=layout.grid.localised,
    )

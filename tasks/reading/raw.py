"""Matches sources to the declared tables, and their headers to the declared columns."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from phosplan.models.tables import Table
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.reading.grids import Grid, Unreadable
from phosplan.tasks.reading.layout import layout_problems, unknown_name
from phosplan.tasks.reading.sources import CaseSource, Source, describe, file_problem, find_sources, header_score, plain

_TITLE_ROWS = 30


@dataclass(frozen=True)
class RawTable:
    """`frame` has `_row` and every declared column, as text. Empty cells are null."""

    file: str
    frame: pl.DataFrame
    # The table, or a column that it must have, could not be read: rules about it would only add noise.
    broken: bool = False
    absent: frozenset[str] = frozenset()
    # Settings are one row here, but each has its own file and row.
    places: Mapping[str, tuple[str, int | None]] = field(default_factory=dict)
    point_may_group: bool = False

    def locate(self, row: int, column: str) -> tuple[str, int | None]:
        return self.places.get(column, (self.file, row))


def read_tables(case: CaseSource, declared: Sequence[Table]) -> tuple[dict[str, RawTable], list[InputProblem]]:
    tables = {table.name: table for table in declared}
    try:
        found = list(find_sources(case, tables))
    except (Unreadable, OSError) as error:
        return {name: _blank(table, broken=True) for name, table in tables.items()}, [
            file_problem(describe(case), error)
        ]
    problems = [item for item in found if isinstance(item, InputProblem)]
    sources: dict[str, list[Source]] = defaultdict(list)
    for source in found:
        if isinstance(source, Source):
            sources[source.name].append(source)
    absent = [name for name in tables if name not in sources]
    for name in (name for name in sources if name not in tables):
        problems.append(unknown_name("table", name, absent, sources[name][0].label))
    raw = {name: _read(table, sources[name], problems) for name, table in tables.items()}
    return raw, problems


def _read(table: Table, sources: list[Source], problems: list[InputProblem]) -> RawTable:
    if not sources and table.optional:
        return _blank(table, broken=False)
    try:
        if not sources:
            columns = ", ".join(column.name for column in table.columns if not column.optional)
            raise Unreadable("This table is missing.", f"Add it, with the columns {columns}.")
        if len(sources) > 1:
            raise Unreadable(f"{sources[1].label} holds the same table.", "Remove one of them.")
        return _from_grid(table, sources[0].label, sources[0].read(), problems)
    except (Unreadable, OSError) as error:
        problems.append(file_problem(sources[0].label if sources else f"{table.name}.csv", error))
        return _blank(table, broken=True)


def _from_grid(table: Table, file: str, grid: Grid, problems: list[InputProblem]) -> RawTable:
    rows = [(number, stripped) for number, cells in grid.rows if any(stripped := tuple(map(str.strip, cells)))]
    scores = [header_score(table, cells) for _, cells in rows[:_TITLE_ROWS]]
    if not any(scores):
        raise Unreadable("There is no header row.", f"Start with the column names: {', '.join(table.schema)}.")
    at = scores.index(max(scores))
    header, body = rows[at], rows[at + 1 :]
    names = [plain(cell) for cell in header[1]]
    problems += layout_problems(table, file, grid, header, body)
    columns = {
        name: [cells[index] or None if index < len(cells) else None for _, cells in body]
        for index, name in enumerate(names)
        if name in table.schema
    }
    absent = frozenset(table.schema) - set(columns)
    data = {"_row": [number for number, _ in body], **columns, **{name: [None] * len(body) for name in absent}}
    broken = any(column.name in absent and not column.optional for column in table.columns)
    return RawTable(
        file, pl.DataFrame(data, schema=_text_schema(table)), broken, absent, point_may_group=grid.point_may_group
    )


def _blank(table: Table, *, broken: bool) -> RawTable:
    return RawTable(f"{table.name}.csv", pl.DataFrame(schema=_text_schema(table)), broken)


def _text_schema(table: Table) -> pl.Schema:
    return pl.Schema({"_row": pl.Int64(), **dict.fromkeys(table.schema, pl.String())})

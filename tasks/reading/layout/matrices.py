"""Reads a table that is kept as a matrix, such as changeovers from and to, or assays with a column for each component.

A file may hold several blocks under each other, as for each line type, or for hours and then for costs.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import polars as pl

from phosplan.models.core.tables import ColumnKind
from phosplan.tasks.reading.delimited import HEADER_SEARCH_ROWS
from phosplan.tasks.reading.layout.matrix_blocks import unfold_block, value_pattern
from phosplan.tasks.reading.layout.matrix_words import MatrixWords
from phosplan.tasks.reading.layout.names import KnownNames
from phosplan.tasks.reading.read_limits import MAX_ROWS
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure, cells_at
from phosplan.tasks.values.units import declared_unit

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./-]\w{1,4}[./-]\d{2,4}")


def may_be_matrix(table: TableStructure) -> bool:
    """Return whether a table can be kept as a matrix, and lacks a column that it would have as a list."""
    axes = [table.spec.headings[each.name] for each in table.spec.table.axes if each.name in table.spec.headings]
    return any(table.column_index(heading) is None for heading in axes)


def unfold_matrix(
    table: TableStructure, names: KnownNames, settings: Mapping[str, str | None]
) -> TableStructure | None:
    """Return a matrix as a list with a row for each entry, or None if its header has no names that the case knows."""
    rows = table.grid.cells.filter(pl.any_horizontal(TEXTS.is_not_null(), False))
    if rows.height < 2:
        return None
    top = rows.head(HEADER_SEARCH_ROWS).select(TEXTS).rows()
    dates = {cell for cells in top for cell in cells if cell and _DATE.match(cell)}
    axes = [each for each in table.spec.table.axes if each.name in table.spec.headings]
    words = MatrixWords(
        table.spec, {each.name: names.of(each) if each.kind is ColumnKind.TEXT else dates for each in axes}
    )
    start, across = _find_header(table, words, top[:-1])
    if across is None:
        return None
    blocks = [
        unfold_block(block, words, across, settings) for block in _split_blocks(table, words, across, rows, start)
    ]
    if not blocks or not all(blocks):
        return None
    cells = pl.concat([block.cells for block in blocks if block], how="diagonal")
    table = replace(
        table, header_row=rows["_row"][start] or None, problems=tuple(p for b in blocks if b for p in b.problems)
    )
    for axis in words.names:
        # A title may name the line type once, for a block of hours and a block of costs.
        cells = cells.with_columns(pl.col(axis).forward_fill()) if f"_native_{axis}" not in cells.columns else cells
        if cells.height and not cells[axis].count() and 0 < len(words.names[axis]) * cells.height <= MAX_ROWS:
            every = pl.DataFrame({axis: sorted(words.names[axis])})
            cells = every.join(cells.drop(axis), how="cross", maintain_order="left_right")
            message = f"The matrix names no {axis}, so it is taken to hold for every one."
            table = table.report(table.header_row, message, f"If it does not, add a column {axis}.")
    return _report_missing_measures(_as_list(table, words, cells), words, cells)


def _count_names(words: MatrixWords, axis: str, cells: Sequence[str | None]) -> int:
    """Return how many different names of an axis a row has, beyond its first cell."""
    return len({words.read_heading(axis, cell).name for cell in cells[1:] if cell} & words.names[axis])


def _find_header(
    table: TableStructure, words: MatrixWords, top: Sequence[Sequence[str | None]]
) -> tuple[int, str | None]:
    """Return the position of the first row of names that has figures under it, and the axis that they are of."""
    pattern, spec = value_pattern(words), table.spec
    for at, cells in enumerate(top):
        present = set(map(spec.recognise, cells))
        absent = [axis for axis in reversed([*words.names]) if spec.recognise(spec.headings[axis]) not in present]
        counts = {axis: _count_names(words, axis, cells) for axis in absent}
        filled = [cell for cell in cells if cell]
        is_title = (
            len(filled) == 1 and at + 1 < len(top) and any(_count_names(words, a, top[at + 1]) > 1 for a in absent)
        )
        is_title |= (
            len(filled) <= 2 and at + 1 < len(top) and any(_count_names(words, a, top[at + 1]) > 2 for a in absent)
        )
        if any(counts.values()) and not is_title:
            return at, max(counts, key=lambda axis: counts[axis])
        if sum(bool(re.match(pattern, cell)) for cell in filled) * 2 > len(filled) > 2:
            break
    return 0, None


def _split_blocks(
    table: TableStructure, words: MatrixWords, across: str, rows: pl.DataFrame, start: int
) -> Iterator[TableStructure]:
    """Yield each block, with its own header. The rows without figures just above that are its titles."""
    header, pattern = rows.select(TEXTS).row(start), value_pattern(words)
    first = next(at for at, cell in enumerate(header) if at and _count_names(words, across, [None, cell]))
    inner = range(first, len(header))
    has_figures = rows.select(
        pl.any_horizontal(cells_at(at).str.contains(pattern) for at in inner).fill_null(False)
    ).to_series()
    is_same = rows.select(pl.all_horizontal(cells_at(at).eq_missing(header[at]) for at in inner)).to_series()
    # With numbers for names, a row of figures may equal the header. It then has a name beside it.
    is_same &= ~rows[f"text_{first - 1}"].is_in(list(words.names[across])).fill_null(False)
    texts = rows.select(TEXTS)
    later = (at for at in (is_same | ~has_figures).arg_true() if at > start)
    starts = [start, *(at for at in later if _count_names(words, across, texts.row(at)[first - 1 :]))]
    tops = [0]
    for before, at in pairwise(starts):
        top = at
        while (
            top - 1 > before + 1
            and not has_figures[top - 1]
            and texts.row(top - 1)[first - 1] not in words.names[across]
        ):
            top -= 1
        tops.append(top)
    for top, at, end in zip(tops, starts, [*tops[1:], rows.height], strict=True):
        if end > at + 1:
            cells, number = [cell or "" for cell in texts.row(at)], rows["_row"][at] or None
            yield replace(
                table, header_row=number, header=cells, body=rows[at + 1 : end], titles=rows[top:at], problems=()
            )


def _as_list(table: TableStructure, words: MatrixWords, cells: pl.DataFrame) -> TableStructure:
    """Put the cells that have the same names, such as the hours and the cost of a changeover, in one row."""
    key = [*words.names, "_copy"]
    cells = cells.with_columns(_copy=pl.int_range(pl.len()).over(*words.names, "_measure"))
    records, measures = cells.unique(key, keep="first", maintain_order=True), set(cells["_measure"])
    header: list[str] = []
    columns, origins = [pl.int_range(1, records.height + 1, eager=True).alias("_row")], {}
    for column in table.spec.table.columns:
        name = column.name
        if name in measures:
            own = cells.filter(_measure=name).select(*key, "_row", "_heading", "_text", "_native", "_unit")
            found = records.select(key).join(own, on=key, how="left", nulls_equal=True, maintain_order="left")
            text, native = found["_text"], found["_native"]
            origins[name] = pl.DataFrame([found[each].fill_null(records[each]) for each in ("_row", "_heading")])
            if found["_unit"].count():
                columns.append(found["_unit"].fill_null(declared_unit(column)).alias(f"unit_{name}"))
        else:
            is_in_row = f"_native_{name}" in records.columns
            origins[name] = records.select("_row", _heading=pl.lit(None) if is_in_row else "_heading")
            if name not in records.columns:
                continue
            text, native = records[name], records.get_column(f"_native_{name}", default=records[name].is_null())
        columns += [text.alias(f"text_{len(header)}"), native.alias(f"native_{len(header)}")]
        header.append(table.spec.headings[name])
    return replace(table, header=header, body=pl.DataFrame(columns), origins=origins)


def _report_missing_measures(table: TableStructure, words: MatrixWords, cells: pl.DataFrame) -> TableStructure:
    """Refuse a matrix that does not say what its cells hold, or that lacks a column which the table must have."""
    absent = [
        name
        for name, each in words.measures.items()
        if not each.optional and name not in {c.name for c in table.columns.values()}
    ]
    section = f"[tables.{table.spec.table.name}.columns] in a mapping file"
    if words.measures and cells["_measure"].has_nulls():
        message = f"The matrix does not say whether its cells hold {' or '.join(words.measures)}."
        advice = (
            "Say so in its corner or in a title, with a block for each. If one is the same everywhere, write "
            f"`{[*words.measures][-1]} = {{ value = 0 }}`, with that value, under {section}."
        )
        return table.report(table.header_row, message, advice, severity="error")
    for name in absent:
        if not words.measures[name].needs_value:
            table = table.with_cells(pl.lit(None, pl.String).alias(f"text_{len(table.header)}"))
            table = replace(table, header=[*table.header, table.spec.headings[name]])
            message = f"The matrix gives no {name}, so it is left empty."
            table = table.report(table.header_row, message, "If there is one, add a block or a column for it.")
            continue
        advice = f"Add a block or a column for it, or write `{name} = {{ value = 0 }}` under {section}."
        table = table.report(table.header_row, f"The matrix gives no {name}.", advice, column=name, severity="error")
    for heading in table.spec.unit_headings.values():
        advice = "Give the matrix one `unit` in place of `unit_from`."
        table = table.report(
            table.header_row, "A matrix has no column of units.", advice, column=heading, severity="error"
        )
    return table

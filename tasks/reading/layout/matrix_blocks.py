"""Unfolds one block of a matrix, which is a header of names with the rows under it, into a row for each cell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from phosplan.tasks.problems import InputProblem
from phosplan.tasks.reading.layout.marked_rows import settle_marked_rows
from phosplan.tasks.reading.layout.matrix_labels import find_measure_column, find_unit_column, name_label_columns
from phosplan.tasks.reading.layout.matrix_words import FIGURE, MatrixHeading, MatrixWords
from phosplan.tasks.reading.layout.merged_cells import fill_merged_cells, refuse_merged_cells
from phosplan.tasks.reading.layout.notes import skip_unnamed_columns
from phosplan.tasks.reading.layout.sums import TOTAL_LABEL
from phosplan.tasks.reading.layout.units import interpret_unit
from phosplan.tasks.reading.structure_checks import check_cell_faults, check_short_rows, report_unknown_name
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure, cells_at

_SUMMARY = rf"{TOTAL_LABEL}|^(average|mean|moyenne)$"
_NO_ENTRY = r"(?i)^([-\u2013\u2014/.]+|n/?a|null)$"
_YES, _NO = r"(?i)^(x|1|y|o|yes|oui|true|vrai|✓|✔)$", r"(?i)^(0|n|no|non|false|faux)$"
_ZERO = r"^0+([.,]0*)?$"


@dataclass(frozen=True)
class UnfoldedBlock:
    """The cells of a block, each with its names, `_row`, `_heading`, `_measure`, `_text`, `_native` and `_unit`."""

    cells: pl.DataFrame
    problems: Sequence[InputProblem]


def value_pattern(words: MatrixWords) -> str:
    """Return what a cell of the matrix looks like. In a table that has no numbers, it is a tick."""
    return FIGURE if words.measures else f"{_YES}|{_NO}"


def unfold_block(
    table: TableStructure, words: MatrixWords, across: str, settings: Mapping[str, str | None]
) -> UnfoldedBlock | None:
    """Unfold a block whose header has names of the axis `across`. Return None if it is no matrix after all."""
    table, headings = _read_headings(table, words, across)
    if not any(each.name in words.names[across] for each in headings.values()):
        return None
    corner = table.header[: min(headings)]
    table, across = name_label_columns(table, words, across, min(headings))
    if not table.labels or len({(each.name, each.measure) for each in headings.values()}) < len(headings):
        return None
    measure_column = find_measure_column(table, words, min(headings))
    unit_column = find_unit_column(table, words, measure_column)
    used = frozenset({*headings, *(at for at in (measure_column, unit_column) if at is not None)})
    table = _tidy_rows(replace(table, used=used), words, headings, measure_column is not None)
    table = skip_unnamed_columns(refuse_merged_cells(settle_marked_rows(table, settings)))
    titles = [*(cell for row in table.titles.select(TEXTS).rows() for cell in row), *corner]
    cells = _list_cells(table, words, across, headings, titles, (measure_column, unit_column))
    table, cells = _skip_zero_rates(_describe(table, across, cells), words, cells)
    for axis in (each for each in words.names if each not in cells.columns):
        cells = cells.with_columns(pl.lit(words.find_block_name(axis, titles), pl.String).alias(axis))
    unread = (table.header[at] for at in table.unread if table.names[at] not in table.ignored)
    quiet, absent = (
        bool(table.spec.mapping.columns),
        sorted(words.names[across] - {each.name for each in headings.values()}),
    )
    absent = absent if _is_listed(table, across) else []
    unused = [
        p
        for name in unread
        for p in report_unknown_name("column", name, absent, table.file, table.header_row, name, quiet=quiet)
    ]
    return UnfoldedBlock(
        cells, [*table.problems, *unused, *check_short_rows(table), *check_cell_faults(table, table.headings)]
    )


def _read_headings(
    table: TableStructure, words: MatrixWords, across: str
) -> tuple[TableStructure, dict[int, MatrixHeading]]:
    """Return the columns of the matrix by index. A row above or below the names may give their measures or units."""
    pattern, header = value_pattern(words), table.header
    above = table.titles.select(TEXTS).row(-1) if table.titles.height else [None] * len(header)
    below = table.body.select(TEXTS).row(0)
    is_second = any(words.find_measure([cell]) or words.suits_a_measure(cell or "") for cell in below[1:])
    if is_second := is_second and not any(re.match(pattern, cell) for cell in below if cell):
        table = replace(table, body=table.body[1:])
    headings, name, group = {}, "", None
    has_groups = len({words.find_measure([cell]) for cell in above[1:]} - {None}) > 1
    for at, cell in enumerate(header):
        name, group = cell or (name if is_second and below[at] else ""), above[at] or group
        if not at or not name or table.spec.recognise(name) or (cell and table.names[at] in table.ignored):
            continue
        heading, cells = words.read_heading(across, name), table.body[f"text_{at}"].drop_nulls()
        is_known, filled = heading.name in words.names[across], cells.filter(~cells.str.contains(_NO_ENTRY))
        figures = filled.str.contains(pattern).sum()
        is_text = any(filled.is_in(list(names)).sum() > figures for names in words.names.values())
        may_be_new = figures * 2 > len(filled) and not re.search(_SUMMARY, name) and not _is_listed(table, across)
        if is_text or not (is_known or may_be_new):
            continue
        extra = [below[at] if is_second else None, group if has_groups else None]
        extra += [f"({each})" for each in extra if each and each not in words.measures]
        measure = heading.measure or words.find_measure(extra)
        unit = heading.unit or (words.find_unit(measure, extra) if measure else None)
        headings[at] = MatrixHeading(heading.name, measure, unit)
        table = table if cell else table.with_heading(at, name)
    # Numbers on the left of the first known name, beside no label yet, are themselves labels.
    first = next((at for at, each in headings.items() if each.name in words.names[across]), 0)
    return table, {at: each for at, each in headings.items() if at >= first or not _holds_names(table, words, at)}


def _is_listed(table: TableStructure, axis: str) -> bool:
    """Return whether another table lists every name of an axis, so that any other heading is a column of its own."""
    return any(column.name == axis and column.references for column in table.spec.table.columns)


def _holds_names(table: TableStructure, words: MatrixWords, index: int) -> bool:
    cells = table.body[f"text_{index}"].drop_nulls()
    return any(cells.is_in(list(names)).all() for names in words.names.values())


def _tidy_rows(
    table: TableStructure, words: MatrixWords, headings: Mapping[int, MatrixHeading], has_measures: bool
) -> TableStructure:
    """Skip totals and notes, and fill in the labels that are written once for several rows."""
    table = fill_merged_cells(table)
    axes = {at: words.names[each.name] for at, each in table.columns.items() if each.name in words.names}
    is_named = {at: cells_at(at).is_in(list(names)).fill_null(False) for at, names in axes.items()}
    is_summary = pl.any_horizontal(False, *(cells_at(at).str.contains(_SUMMARY) & ~is_named[at] for at in axes))
    is_note = pl.all_horizontal(*(cells_at(at).is_null() for at in headings), *(~each for each in is_named.values()))
    message, advice = (
        "A total or a note is not part of the matrix, and is skipped: {rows}.",
        "If it is data, complete it.",
    )
    table = table.skip_rows(table.mask(is_summary | is_note), message, advice)
    for index in list(axes) if has_measures else list(axes)[:-1]:
        message = f"{table.header[index]} is taken from the row above for {{rows}}."
        table = table.report_rows(table.mask(cells_at(index).is_null()), message, "If that is wrong, fill it in.")
        table = table.with_cells(cells_at(index).forward_fill())
    return table


def _list_cells(
    table: TableStructure,
    words: MatrixWords,
    across: str,
    headings: Mapping[int, MatrixHeading],
    titles: Sequence[str | None],
    row_words: Sequence[int | None],
) -> pl.DataFrame:
    """Return a row for each cell that has an entry, with the declared columns of its row.

    `row_words` are the indexes of the columns that give each row's measure and its unit, or None where there is none.
    """
    given = {column.name: cells_at(at) for at, column in table.columns.items()}
    given |= {f"_native_{column.name}": _native(table, at) for at, column in table.columns.items()}
    absent = [name for name in words.measures if name not in given]
    required = [name for name in absent if words.measures[name].needs_value]
    titled = words.find_measure(titles)
    usual = titled if titled in absent else next((each[0] for each in (absent, required) if len(each) == 1), None)
    by_row = [pl.lit("") if at is None else cells_at(at).fill_null("") for at in row_words]
    cells = pl.concat(
        table.body.select(
            "_row",
            **(given | {across: pl.lit(each.name)}),
            _index=pl.lit(at),
            _heading=pl.lit(table.header[at]),
            _says=pl.concat_str(pl.lit(each.measure or ""), pl.lit(each.unit or ""), *by_row, separator="\t"),
            _text=cells_at(at),
            _native=_native(table, at),
        )
        for at, each in headings.items()
    ).sort("_row", "_index")
    measures, units = {}, {}
    for says in cells["_says"].unique():
        measure, unit, word, row_unit = says.split("\t", 3)
        measure = measures[says] = measure or words.find_measure([word, f"({row_unit})"]) or usual
        unit = measure and (unit or words.find_unit(measure, [word, f"({row_unit})", *titles]))
        units[says] = (interpret_unit(unit, words.measures[measure]) or None) if measure and unit else None
    text = pl.col("_text")
    is_entry = ~text.str.contains(_NO_ENTRY) & (bool(words.measures) | ~text.str.contains(_NO))
    # People cross out the diagonal, where a product would follow itself.
    twins = [name for name in given if words.names.get(name) == words.names[across]]
    is_diagonal = pl.any_horizontal(False, *(pl.col(name) == pl.col(across) for name in twins)).fill_null(False)
    return cells.filter(is_entry, ~(is_diagonal & text.str.contains(r"^[xX*]+$"))).with_columns(
        _measure=pl.col("_says").replace_strict(measures, default=None, return_dtype=pl.String),
        _unit=pl.col("_says").replace_strict(units, default=None, return_dtype=pl.String),
    )


def _skip_zero_rates(
    table: TableStructure, words: MatrixWords, cells: pl.DataFrame
) -> tuple[TableStructure, pl.DataFrame]:
    """Leave out the entries with a 0 for a rate, which must be above 0. People so mark what a line cannot make."""
    rates = [name for name, column in words.measures.items() if column.above == 0 and "_per_" in name]
    is_zero = pl.col("_measure").is_in(rates) & pl.col("_text").str.contains(_ZERO)
    rows = table.mask(pl.col("_row").is_in(cells.filter(is_zero)["_row"].implode()))
    table = table.report_rows(rows, "A rate of 0 is taken as no entry: {rows}.", "If there is a rate, write it.")
    names = [name for name in words.names if name in cells.columns]
    return table, cells.filter(~is_zero.fill_null(False).any().over(names))


def _native(table: TableStructure, index: int) -> pl.Expr:
    return pl.col(f"native_{index}").fill_null(False) if f"native_{index}" in table.body.columns else pl.lit(False)


def _describe(table: TableStructure, across: str, cells: pl.DataFrame) -> TableStructure:
    """Say how a block was read, and refuse the cells of a matrix of ticks that hold something else."""
    down = " and ".join(table.columns[at].name for at in table.labels)
    held = cells.select("_measure", "_unit").drop_nulls("_measure").unique(maintain_order=True).rows()
    units = {measure: " or ".join(unit for each, unit in held if each == measure and unit) for measure, _ in held}
    holds = " and ".join(f"{measure} in {unit}" if unit else measure for measure, unit in units.items())
    message = f"This is read as a matrix, with {down} down the side and {across} across the top."
    advice = (
        "If that is wrong, put the name of the first column in the corner, or list the table with a row for each cell."
    )
    table = table.report(table.header_row, message + f" Its cells hold {holds}." * bool(holds), advice)
    has_numbers = any(column.kind in ("number", "integer") for column in table.spec.table.columns)
    strays = cells.clear() if has_numbers else cells.filter(~pl.col("_text").str.contains(_YES))
    for row, heading, text in strays.select("_row", "_heading", "_text").head(20).rows():
        advice = "Write x, or leave the cell empty."
        table = table.report(row, "This is neither yes nor no.", advice, column=heading, value=text, severity="error")
    return table

"""Skips the subtotals that look like whole records, because they repeat the names and the dates of their group."""

from dataclasses import replace

import polars as pl

from phosplan.models.core.tables import ColumnKind
from phosplan.tasks.reading.layout.places import find_place_columns
from phosplan.tasks.reading.layout.sums import (
    PLAIN_TOTAL_LABEL,
    TOTAL_LABEL,
    is_about_equal,
    name_in_label,
    read_figures,
)
from phosplan.tasks.reading.table_structure import TableStructure, cells_at

col = pl.col

_ALL_PLACES = r"(?i)^\(?(all|tous|toutes|ensemble|alle)\b"
_SAMPLE_ROWS = 2000
_VALUES = col("^value_.*$")
_DOUBT_ADVICE = "If it is a subtotal, remove it, or leave it out with a `query` in a mapping file."


def skip_subtotals(table: TableStructure) -> TableStructure:
    """Skip each row that starts or ends a run of like rows, is their sum, and is set off from them.

    It is set off by bold type, by a word such as Total, or by an empty cell where they have a document's number. That
    last sign alone is certain only if it is a pattern. Otherwise the row is used, with a warning.
    """
    figures, labels = [at for at in table.figures if table.columns[at].needs_value], table.required_labels
    if not figures or not labels:
        return table
    names = [at for at in labels if table.columns[at].kind is ColumnKind.TEXT]
    doubtful: list[int] = []
    # A subtotal by item may carry the date of its last row, or that of the report.
    for shared in (labels, names) if names and names != labels else (labels,):
        rows = _find_sums(table, shared, figures)
        if rows is None:
            continue
        is_sure = _is_sure(table, shares_all=shared == labels)
        if shared == labels:
            doubtful = rows.filter(~is_sure, col("marked") | (col("size") > 2))["_row"].to_list()
        totals = table.mask(col("_row").is_in(rows.filter(is_sure)["_row"].implode()))
        message = "A subtotal of the rows next to it would count them twice, and is skipped: {rows}."
        table = table.skip_rows(totals, message, "If such a row is data, write it like the others.")
    is_doubtful = table.mask(col("_row").is_in(doubtful or _find_unmarked_sums(table, figures)))
    message = "A row that is the sum of the rows next to it may be their subtotal, but is used as data: {rows}."
    table = table.report_rows(is_doubtful, message, _DOUBT_ADVICE)
    message = "A row that looks like a subtotal, but is not the sum of the rows next to it, is used as data: {rows}."
    return table.report_rows(_look_like_subtotals(table) & ~is_doubtful, message, _DOUBT_ADVICE)


def _is_sure(table: TableStructure, *, shares_all: bool) -> pl.Expr:
    """Select the rows from `_find_sums` that cannot be chance. `shares_all` says that a run also has one date."""
    marked, gap, has_several = col("marked"), col("gap"), col("size") > 2
    # One bold row that has a document of its own may only be highlighted.
    is_large = marked & has_several
    is_sure = (marked & gap) | (is_large & (col("label") | (is_large.sum() > 1) | (not table.details)))
    if not shares_all:
        return is_sure
    is_in_every_run = has_several.any() & (pl.len() > 1) & (col("size").sum() == table.body.height)
    is_sure |= is_in_every_run & (gap.all() | marked.all())
    is_sure |= gap & has_several & bool(table.spec.table.key)  # With a key, the row could only be a duplicate.
    # One certain subtotal vouches for the others that are set off in the same way.
    return is_sure | (is_sure.any() & marked) | (gap & (is_sure & ~marked).any())


def _find_signs(table: TableStructure) -> pl.DataFrame:
    """Return what may set each row off: `label` (a word such as Total), `bold`, `word`, and a `gap_N` for each detail.

    "Total acid" labels the rows of acid. "Total Maroc" may be a supplier, so it is only a `word`.
    """
    unnamed = [at for at, heading in enumerate(table.header) if not heading]
    worded = [at for at in (*table.details, *unnamed) if table.body[f"text_{at}"].str.contains(TOTAL_LABEL).any()]
    labels = [cells_at(at).str.contains(PLAIN_TOTAL_LABEL) for at in worded]
    labels += [name_in_label(cells_at(at)) == cells_at(name) for at in worded for name in table.required_labels]
    words = [cells_at(at).str.contains(TOTAL_LABEL) for at in worded]
    is_repeated = pl.struct(*map(cells_at, table.required_labels)).is_duplicated()
    labels += [cells_at(at).str.contains(_ALL_PLACES) & is_repeated for at in find_place_columns(table)]
    return table.body.select(
        "_row",
        label=pl.any_horizontal(False, *labels).fill_null(False),
        word=pl.any_horizontal(False, *words).fill_null(False),
        bold=col("_row").is_in(list(table.grid.bold_rows)),
        **{f"gap_{at}": cells_at(at).is_null() for at in table.details},
    )


def _find_sums(table: TableStructure, shared: list[int], figures: list[int]) -> pl.DataFrame | None:
    """Return the rows that are set off from their run of rows and are its sum, or None if none is set off.

    The result has `_row`, the `size` of the run with this row, and three signs: `label`, `marked` (a label, a word or
    bold type) and `gap` (an empty cell where the other rows have a value).
    """
    rows = _find_signs(table)
    signs = [name for name in rows.columns[1:] if rows[name].any() and not rows[name].all()]
    if not signs or (runs := _number_runs(table, shared)) is None:
        return None
    marks = (col(name) & ~col(name).all().over("run") for name in signs if not name.startswith("gap"))
    rows = rows.with_columns(run=runs).with_columns(marked=pl.any_horizontal(False, *marks))
    # A run may end in several marked rows, as with the total of a day and then that of its item.
    marked, plain = col("marked"), ~col("marked")
    gaps = (col(name) & ((col(name) & plain).sum().over("run") == plain) for name in signs if name.startswith("gap"))
    rows = rows.with_columns(gap=pl.any_horizontal(False, *gaps), size=plain.sum().over("run") + marked)
    others_before = plain.cum_sum().over("run") - plain
    is_at_edge = (others_before == 0) != (others_before == col("size") - 1)
    is_set_off = rows.select(is_at_edge & (marked | col("gap"))).to_series()
    if not is_set_off.any():
        return None
    is_sum = is_about_equal((_VALUES * plain).sum().over("run") - _VALUES * plain, _VALUES)
    is_sum &= (_VALUES != 0) | (marked & (len(figures) == 1))  # A column of zeros adds up anywhere.
    found = _add_values(rows, table, figures).filter(pl.any_horizontal(is_sum), is_set_off)
    # Of two equal rows, each is the sum of the other. Only one is the subtotal.
    return found.filter(marked | (~marked.any().over("run") & col("run").is_last_distinct()))


def _number_runs(table: TableStructure, shared: list[int]) -> pl.Series | None:
    """Number the runs of rows that are the same in these columns. Return None if no two neighbours are."""
    starts = table.mask(pl.any_horizontal(cells_at(at).ne_missing(cells_at(at).shift()) for at in shared))
    return None if starts.all() else starts.cum_sum()


def _add_values(rows: pl.DataFrame, table: TableStructure, figures: list[int]) -> pl.DataFrame:
    numbers = (values for index in figures for values in read_figures(table, index))
    return rows.with_columns(each.alias(f"value_{at}") for at, each in enumerate(numbers))


def _find_unmarked_sums(table: TableStructure, figures: list[int]) -> list[int]:
    """Return the numbers of the rows that only their figures show as subtotals, as in a workbook saved as CSV.

    Every run at the top of the table must end, or else start, with its sum.
    """
    top = replace(table, body=table.body.head(_SAMPLE_ROWS))
    if (runs := _number_runs(top, table.required_labels)) is None:
        return []
    rows = _add_values(top.body.select("_row", run=runs), top, figures).with_columns(size=pl.len().over("run"))
    rows = rows.filter(col("size") > 1, (col("run") < col("run").max()) | (table.body.height <= _SAMPLE_ROWS))
    is_sum = pl.any_horizontal(is_about_equal(_VALUES.sum().over("run") - _VALUES, _VALUES) & (_VALUES != 0))
    for is_at_edge in (col("run").is_last_distinct(), col("run").is_first_distinct()):
        found = rows.filter(is_sum & is_at_edge)
        if found.height == rows["run"].n_unique() > 1 and (found["size"] > 2).any():
            return found["_row"].to_list()
    return []


def _look_like_subtotals(table: TableStructure) -> pl.Series:
    """Return a mask of the rows with a label such as Total, and the bold ones that lack what all the others have."""
    rows, bold = _find_signs(table), col("bold")
    gaps = (col(name) & ~(col(name) & ~bold).any() for name in rows.columns if name.startswith("gap"))
    return rows.select(
        (col("label") & ~col("label").all()) | (pl.any_horizontal(False, *gaps) & ~bold.all())
    ).to_series()

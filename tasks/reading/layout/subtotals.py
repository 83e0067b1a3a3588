"""Skips the subtotals that look like whole records, because they repeat the names and the dates of their group."""

import polars as pl

from phosplan.models.core.tables import ColumnKind
from phosplan.tasks.reading.layout.sums import (
    PLAIN_TOTAL_LABEL,
    RELATIVE_TOLERANCE,
    ROUNDING,
    TOTAL_LABEL,
    read_figures,
)
from phosplan.tasks.reading.table_structure import TableStructure, cells_at

col = pl.col


def skip_subtotals(table: TableStructure) -> TableStructure:
    """Skip each row that starts or ends a run of like rows, is their sum, and is set off from them.

    It is set off by bold type, by a word such as Total, or by an empty cell where they have a document's number. That
    last sign alone is certain only if it is a pattern. Otherwise the row is used, with a warning.
    """
    figures = [at for at in table.figures if table.columns[at].needs_value]
    if not figures or not (table.unread or table.grid.bold_rows):
        return table
    labels = [at for at in table.labels if table.columns[at].needs_value]
    names = [at for at in labels if table.columns[at].kind is ColumnKind.TEXT]
    doubtful: list[int] = []
    # A subtotal by item may carry the date of its last row, or that of the report.
    for shared in (labels, names) if names != labels else (labels,):
        rows = _find_sums(table, shared, figures) if shared else None
        if rows is None:
            continue
        is_large = col("marked") & (col("size") > 2)
        # One bold row that has a document of its own may only be highlighted.
        is_sure = (col("marked") & col("gap")) | (is_large & (col("label") | (is_large.sum() > 1) | (not table.unread)))
        if shared == labels:
            is_pattern = (col("gap") & (col("size") > 2)).any() & (col("gap").sum() > 1) & col("gap").all()
            is_pattern &= col("size").sum() == table.body.height
            # With a key, the row could only be a duplicate.
            is_sure |= col("gap") & (is_pattern | ((col("size") > 2) & bool(table.spec.table.key)))
            is_sure |= is_sure.any() & (col("marked") | (col("gap") & (is_sure & ~col("marked")).any()))
            doubtful = rows.filter(~is_sure, col("marked") | (col("size") > 2))["_row"].to_list()
        totals = table.mask(col("_row").is_in(rows.filter(is_sure)["_row"].implode()))
        message = "A subtotal of the rows next to it would count them twice, and is skipped: {rows}."
        table = table.skip_rows(totals, message, "If such a row is data, write it like the others.")
    message = "A row that is the sum of the rows next to it may be their subtotal, but is used as data: {rows}."
    advice = "If it is a subtotal, remove it, or leave it out with a `query` in a mapping file."
    return table.report_rows(table.mask(col("_row").is_in(doubtful)), message, advice)


def _find_sums(table: TableStructure, shared: list[int], figures: list[int]) -> pl.DataFrame | None:
    """Return the rows that are set off from their run of rows and are its sum, or None if none is set off.

    The result has `_row`, the run's `size`, and three signs: `label` (a word such as Total), `marked` (a label or
    bold type) and `gap` (an empty cell where the other rows have a value).
    """
    # "Total acid" labels the rows of acid, but "Total Maroc" is a supplier.
    name = cells_at(shared[0])
    labelled = (
        cells_at(at).str.contains(PLAIN_TOTAL_LABEL).fill_null(False)
        | (cells_at(at).str.contains(TOTAL_LABEL) & cells_at(at).str.contains(name, literal=True)).fill_null(False)
        for at in table.unread
    )
    signs = {"bold": col("_row").is_in(list(table.grid.bold_rows)), "label": pl.any_horizontal(False, *labelled)}
    signs |= {f"gap_{at}": cells_at(at).is_null() for at in table.unread}
    rows = table.body.select("_row", **signs)
    # A sign that no row has, or that every row has, sets nothing off.
    if not any(rows[name].any() and not rows[name].all() for name in signs):
        return None
    starts = table.mask(pl.any_horizontal(cells_at(at).ne_missing(cells_at(at).shift()) for at in shared))
    ends = starts.shift(-1, fill_value=True)
    if starts.all():
        return None
    rows = rows.with_columns(run=starts.cum_sum())
    alone = {name: col(name) & (col(name).sum().over("run") == 1) for name in signs}
    label = alone.pop("label")
    marked = alone.pop("bold") | label
    rows = rows.select(
        "_row",
        "run",
        size=pl.len().over("run"),
        marked=marked,
        label=label,
        gap=pl.any_horizontal(False, *alone.values()),
    )
    is_set_off = (starts != ends) & (rows["marked"] | rows["gap"])
    if not is_set_off.any():
        return None
    numbers = (pl.lit(values) for index in figures for values in read_figures(table, index))
    rows = rows.with_columns(each.alias(f"value_{at}") for at, each in enumerate(numbers))
    value = col("^value_.*$")
    is_sum = ((value.sum().over("run") - 2 * value).abs() <= ROUNDING + RELATIVE_TOLERANCE * value.abs()) & (value != 0)
    found = rows.filter(pl.any_horizontal(is_sum), is_set_off)
    # Of two equal rows, each is the sum of the other. Only one is the subtotal.
    return found.sort("marked", "_row").unique("run", keep="last", maintain_order=True)

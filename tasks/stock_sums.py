"""Adds up the rows of a stock that an export lists by warehouse or by batch."""

import polars as pl

from phosplan.models.core.tables import Column, Table
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.reading.raw import RawTable
from phosplan.tasks.reading.table_structure import name_rows


def sum_stocks(table: Table, raw: RawTable, typed: pl.DataFrame) -> tuple[pl.DataFrame, list[InputProblem]]:
    """Return the typed rows with those of one key summed into the first, and a warning if any were.

    Rows are summed only if each names a place of its own. The others stay, and are then refused as duplicates.
    """
    if raw.places is None:
        return typed, []
    key, values = list(table.key), [column for column in table.columns if column.name not in table.key]
    certain = [pl.len() > 1, pl.col("_place").drop_nulls().n_unique() == pl.len(), pl.col(key[0]).count() > 0]
    for column in values:
        cells = pl.col(column.name)
        is_filled = cells.null_count() == 0
        if column.is_per_unit:
            certain.append(cells.n_unique() == 1)
            continue
        # A capacity that is the same in every row could be that of each warehouse, or that of all together.
        certain.append(is_filled if column.is_amount else (cells.count() == 0) | (is_filled & (cells.n_unique() > 1)))
    is_summed = typed.with_columns(_place=raw.places).select(pl.all_horizontal(certain).over(key)).to_series()
    if not is_summed.any():
        return typed, []
    parts = typed.filter(is_summed)
    totals = map(_total, values)
    sums = parts.group_by(key, maintain_order=True).agg(pl.col("_row").first(), *totals).select(typed.columns)
    first = sums.row(0, named=True)
    rows = parts.filter(pl.col(name).eq_missing(pl.lit(first[name])) for name in key)["_row"].to_list()
    others = f" So are those of {sums.height - 1:,} more." if sums.height > 1 else ""
    warning = InputProblem(
        severity="warning",
        file=raw.file,
        row=rows[0],
        message=f"{first[key[0]]} is in several warehouses or batches, so its {name_rows(rows)} are added up.{others}",
        advice="If some of that stock cannot be used, leave it out with a `query` in a mapping file.",
    )
    return pl.concat([typed.filter(~is_summed), sums]).sort("_row"), [warning]


def _total(column: Column) -> pl.Expr:
    cells = pl.col(column.name)
    return cells.first() if column.is_per_unit else pl.when(cells.count() > 0).then(cells.sum())

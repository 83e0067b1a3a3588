"""Turns a sheet of any file format into a grid."""

from dataclasses import replace

import polars as pl

from phosplan.tasks.reading import read_limits
from phosplan.tasks.reading.grids import CellFault, Grid, clean_text
from phosplan.tasks.reading.spreadsheets.number_formats import NumberFormat, Shows, parse_number_format, show_numbers
from phosplan.tasks.reading.spreadsheets.sheets import Sheet, cell_name, measure_extent

_MAX_NAMED_CELLS = 5
_STRUCK = "struck through"
_HAS_FORMULA = pl.col("formula").is_not_null()
_HAS_NO_VALUE = pl.col("text").is_null() & pl.col("number").is_null()
# What a program that cannot calculate stores as the result of a formula.
_IS_PLACEHOLDER = pl.col("number").eq_missing(0) | pl.col("text").eq_missing("") | _HAS_NO_VALUE


def grid_from_sheet(sheet: Sheet) -> Grid:
    """Return a sheet's grid, in which each number is written as its format means it."""
    faults, notes = _find_faults(sheet)
    cells = _show_cells(sheet, faults)
    wide = _spread_over_columns(cells)
    rows = wide["_row"]
    bold, struck = _find_marked_rows(sheet, cells)
    hidden = pl.Series(list(sheet.hidden_rows), dtype=pl.Int64)
    last_row, width = measure_extent(cells)
    return Grid(
        wide,
        localised=True,
        epoch=sheet.epoch,
        faults={(row, column): CellFault[name] for row, column, name in faults.iter_rows()},
        # A range may be merged to the sheet's very edge.
        merged=[
            replace(each, last_row=min(each.last_row, last_row), last_column=min(each.last_column, width - 1))
            for each in sheet.merged
            if each.first_row <= last_row and each.first_column < width
        ],
        bold_rows=frozenset(bold),
        marked_rows=dict.fromkeys(struck, _STRUCK)
        | {row: sheet.hidden_rows[row] for row in hidden.filter(hidden.is_in(rows.implode()))},
        notes=notes,
    )


def _find_faults(sheet: Sheet) -> tuple[pl.DataFrame, list[tuple[str, str]]]:
    """Return the row, column and name of each `CellFault`, and a warning if some results of formulas are in doubt.

    A 0 is a placeholder if the file awaits calculation and no formula has any other result. If some have, the program
    that wrote the file did store results, and a 0 is taken with a warning.
    """
    cells = sheet.cells.filter(_HAS_FORMULA | pl.col("is_error"))
    formulas = cells.filter(_HAS_FORMULA & (pl.col("formula") != "=0"))
    are_all_zero = formulas.height > 0 and formulas.select(_IS_PLACEHOLDER.all()).item()
    are_placeholders = sheet.awaits_calculation and are_all_zero and not sheet.has_results()
    fault = (
        pl.when("is_error")
        .then(pl.lit(CellFault.ERROR.name))
        .when(_HAS_NO_VALUE)
        .then(pl.lit(CellFault.NOT_COMPUTED.name))
        .when(pl.lit(are_placeholders) & (pl.col("formula") != "=0"))
        .then(pl.lit(CellFault.PLACEHOLDER.name))
    )
    zeros = formulas.filter(pl.col("number") == 0)
    notes = [_doubt_zeros(zeros)] if zeros.height and sheet.awaits_calculation and not are_placeholders else []
    return cells.select("row", "column", fault=fault).drop_nulls(), notes


def _doubt_zeros(zeros: pl.DataFrame) -> tuple[str, str]:
    """Return the warning about formulas whose result 0 may be a placeholder. It names the first in each column."""
    first = zeros.sort("row", "column").unique("column", keep="first", maintain_order=True).head(_MAX_NAMED_CELLS)
    names = ", ".join(cell_name(row, column) for row, column in first["row", "column"].iter_rows())
    more = f" and {zeros.height - first.height:,} more" if zeros.height > first.height else ""
    return (
        f"No spreadsheet has calculated this file, so the result 0 of a formula may be a placeholder: {names}{more}.",
        "It is read as 0. If that is wrong, open the workbook in a spreadsheet, recalculate it and save it.",
    )


def _show_cells(sheet: Sheet, faults: pl.DataFrame) -> pl.DataFrame:
    """Return the row, column, style, text and `native` of each cell that is not empty."""
    cells, kept = sheet.cells, ("row", "column", "style", "text")
    if faults.height:  # A message about a formula with no result shows the formula.
        lacks_result = pl.col("fault") != CellFault.ERROR.name
        cells = cells.join(faults, on=("row", "column"), how="left").with_columns(
            text=pl.when(lacks_result).then("formula").otherwise("text")
        )
    parts = [clean_text(cells.select(kept).drop_nulls("text")).drop_nulls("text").with_columns(native=False)]
    formats = [parse_number_format(style.number_format) for style in sheet.styles]
    distinct = {each: at for at, each in enumerate(dict.fromkeys([NumberFormat(), *formats]))}
    numbers = cells.filter(pl.col("text").is_null(), pl.col("number").is_not_null()).with_columns(
        format=pl.col("style").replace_strict(
            range(len(formats)), [distinct[each] for each in formats], default=0, return_dtype=pl.Int32
        )
    )
    by_index = list(distinct)
    with_digits = [at for at, style in enumerate(sheet.styles) if {"0", "#"} & {*style.number_format}]
    lacks_format = (pl.col("format") == 0) & ~pl.col("style").is_in(with_digits).fill_null(False)
    for (index, is_date), group in numbers.group_by("format", pl.col("is_date") & lacks_format):
        # A date with no format of a date is a date alone if it has no time.
        number_format = NumberFormat(Shows.DATE) if is_date else by_index[index]
        text = show_numbers(group["number"], number_format, sheet.epoch or "1900")
        parts.append(group.with_columns(text=text).select(*kept, native=True))
    return pl.concat(parts)


def _spread_over_columns(cells: pl.DataFrame) -> pl.DataFrame:
    """Return the `cells` frame of a grid, from a frame with a row for each cell. Empty rows are left out."""
    rows, (_, width) = cells["row"].unique().sort(), measure_extent(cells)
    read_limits.check_shape(len(rows) - 1, width)
    columns = [
        rows.cast(pl.Int64).alias("_row"),
        pl.repeat(width, len(rows), dtype=pl.Int64, eager=True).alias("_width"),
    ]
    groups = cells.select("row", "column", "text", "native").partition_by("column", as_dict=True)
    no_places = pl.repeat(None, len(rows), dtype=pl.UInt32, eager=True)
    empty = cells.clear(len(rows))
    for index in range(width):
        column = empty
        if (group := groups.pop((index,), None)) is not None:
            places = pl.int_range(group.height, dtype=pl.UInt32, eager=True)
            places = no_places.clone().scatter(rows.search_sorted(group["row"]), places)
            column = group.select(pl.col("text", "native").gather(places))
        columns += [column["text"].alias(f"text_{index}"), column["native"].fill_null(True).alias(f"native_{index}")]
    return pl.DataFrame(columns)


def _find_marked_rows(sheet: Sheet, cells: pl.DataFrame) -> tuple[list[int], list[int]]:
    """Return the rows whose first cell is bold, and those whose first cell or most cells are struck through."""
    is_bold = pl.col("style").is_in([at for at, style in enumerate(sheet.styles) if style.bold])
    is_struck = pl.col("style").is_in([at for at, style in enumerate(sheet.styles) if style.struck])
    candidates = cells.filter(is_bold | is_struck)["row"].unique()
    rows = (
        cells.select("row", "column", bold=is_bold.fill_null(False), struck=is_struck.fill_null(False))
        .filter(pl.col("row").is_in(candidates.implode()))
        .sort("row", "column")
        .group_by("row", maintain_order=True)
        .agg(pl.first("bold"), struck=pl.first("struck") | (pl.mean("struck") > 0.5))
    )
    return rows.filter("bold")["row"].to_list(), rows.filter("struck")["row"].to_list()

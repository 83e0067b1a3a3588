"""Finds the dates that systems write where they have none, such as 1900-01-01."""

from datetime import date

import polars as pl

from phosplan.tasks.values.cells import ColumnCells

col = pl.col

# The first days of the calendars of databases, ERPs and spreadsheets. A time zone may move each by a day.
_FIRST_DAYS = [date(year, 1, 1) for year in (100, 1000, 1601, 1753, 1754, 1800, 1900, 1901, 1904, 1960, 1970)]
_NO_DATE = [date.fromordinal(day.toordinal() + step) for day in _FIRST_DAYS for step in (-1, 0, 1)]
_NO_DATE += [date(1, 1, 1), date(1, 1, 2), date(1, 1, 3), date(1899, 12, 30)]
# What becomes of those, and of 9999-12-31, when only two digits of the year are shown.
_NO_DATE_SHORT = [date(1999, 12, 30), date(1999, 12, 31), date(2000, 1, 1), date(2001, 1, 1), date(2053, 1, 1)]
_NO_LIMIT_YEARS = [4712, 9999]  # Oracle's last year, and that of most others
_NEAR_DAYS = 730


def clear_placeholder_dates(cells: ColumnCells, horizon_start: date | None) -> None:
    """Empty the cells that stand for no date, where a cell may be empty. Elsewhere, report them."""
    column, day = cells.column, col("value")
    if column.not_below is not None and not column.needs_value:
        _clear(cells, cells.where(day.dt.year().is_in(_NO_LIMIT_YEARS)))
    is_far = (day - horizon_start).dt.total_days().abs() > _NEAR_DAYS if horizon_start else False
    found = cells.where((day.is_in(_NO_DATE) | (col("short_year") & day.is_in(_NO_DATE_SHORT))) & is_far)
    if cells.exact or not found.any():
        return
    cause = "This is how an ERP or a spreadsheet writes no date"
    if not column.needs_value:
        cells.note(found, f"{cause}, so it counts as empty.", "If there is a date, write it.")
        _clear(cells, found)
        return
    # A stop that began "in 1900" has begun, but an order must not be planned as a century late.
    refused = found & (cells.where(day.dt.year() < 1900) | column.is_due_date)
    cells.refuse(refused, f"{cause}, and a date is needed here.", f"Write the real one. {column.description}")
    cells.note(
        found & ~refused, f"{cause}. One is needed here, so it was read as it is written.", "Write the real one."
    )
    _clear(cells, refused)


def _clear(cells: ColumnCells, where: pl.Series) -> None:
    if where.any():
        cells.text = cells.text.clone().scatter(where.arg_true(), None)
        cells.interpretations = cells.interpretations.with_columns(pl.when(~where).then(col("value", "time", "offset")))

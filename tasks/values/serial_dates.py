"""Resolves spreadsheets' serial dates, which count days from either 1900 or 1904."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import cast

import polars as pl

from phosplan.tasks.values.cells import ColumnCells

col = pl.col

_EPOCH_DIFFERENCE = timedelta(days=1462)


def resolve_epoch(columns: Sequence[ColumnCells], setting: str | None) -> None:
    """Correct the serial dates in these columns for their epoch. They arrive parsed as if it were 1900.

    A workbook states its own epoch. Otherwise `setting` (the case's `date_epoch`) decides, or else the horizon does.
    """
    epochs = [(cells, cells.raw.conventions.get("date_epoch") or setting) for cells in columns]
    epochs = [(cells, epoch) for cells, epoch in epochs if cells.interpretations["serial"].any()]
    for cells, epoch in epochs:
        _apply_epoch(cells, epoch)
        _read_whole_days_as_midnight(cells)
    if without_epoch := [cells for cells, epoch in epochs if epoch is None]:
        _infer_epoch_from_horizon(
            without_epoch, next(cells for cells in columns if cells.column.name == "horizon_start")
        )


def _infer_epoch_from_horizon(without_epoch: Sequence[ColumnCells], horizon: ColumnCells) -> None:
    """Apply the epoch 1904 if 1900 would put every serial date over two years before the horizon starts.

    Warn if 1904 is chosen, or if the horizon cannot tell.
    """
    start = None if any(cells is horizon for cells in without_epoch) else horizon.interpretations["value"].item()
    last = max(cast(date, cells.interpretations.filter("serial")["first"].max() or date.max) for cells in without_epoch)
    epoch = "1904" if start and start - last > _EPOCH_DIFFERENCE / 2 else "1900"
    for cells in without_epoch:
        _apply_epoch(cells, epoch)
    if start is None or epoch == "1904":
        serial = without_epoch[0].where(col("serial"))
        example = without_epoch[0].interpretations["value"].filter(serial)[0]
        message = f"Serial dates were counted from {epoch}, so this is {example}."
        without_epoch[0].warn(serial, message, "To confirm or change that, set date_epoch to 1900 or 1904.")


def _apply_epoch(cells: ColumnCells, epoch: str | None) -> None:
    """Move a column's serial dates four years on if the epoch is 1904."""
    if epoch == "1904":
        shifted = pl.when("serial").then(col("value") + _EPOCH_DIFFERENCE).otherwise("value")
        cells.interpretations = cells.interpretations.with_columns(value=shifted)


def _read_whole_days_as_midnight(cells: ColumnCells) -> None:
    """Take whole serial numbers as 00:00, with a warning, in a column of ends whose other serials have times.

    A whole serial does not show whether it means all of a day or that day's first moment.
    """
    whole = cells.where(col("serial") & col("time").is_null())
    if cells.column.date_means_day_end and cells.where(col("serial") & col("time").is_not_null()).any():
        cells.interpretations = cells.interpretations.with_columns(
            time=pl.when(whole).then(timedelta()).otherwise("time")
        )
        message = "The other serial dates here have a time, so this was read as 00:00 and not as the whole day."
        cells.warn(whole, message, "For the end of that day, add 1.")

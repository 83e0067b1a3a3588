"""Spreadsheets' serial dates, which count days from 1900 or from 1904."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import cast

import polars as pl

from phosplan.tasks.values.findings import Cells

col = pl.col

_SHIFT = timedelta(days=1462)


def settle_epoch(columns: Sequence[Cells], setting: str | None) -> None:
    """Their values come as if from 1900. A workbook knows its epoch; else the setting or the horizon tells."""
    epochs = [(cells, cells.raw.conventions.get("date_epoch") or setting) for cells in columns]
    epochs = [(cells, epoch) for cells, epoch in epochs if cells.readings["serial"].any()]
    for cells, epoch in epochs:
        _shift(cells, epoch)
        _whole_days_among_times(cells)
    if untold := [cells for cells, epoch in epochs if epoch is None]:
        _by_the_horizon(untold, next(cells for cells in columns if cells.column.name == "horizon_start"))


def _by_the_horizon(untold: Sequence[Cells], horizon: Cells) -> None:
    start = None if any(cells is horizon for cells in untold) else horizon.readings["value"].item()
    last = max(cast(date, cells.readings.filter("serial")["first"].max() or date.max) for cells in untold)
    epoch = "1904" if start and start - last > _SHIFT / 2 else "1900"
    for cells in untold:
        _shift(cells, epoch)
    if start is None or epoch == "1904":
        serial = untold[0].where(col("serial"))
        message = f"Serial dates were counted from {epoch}, so this is {untold[0].readings['value'].filter(serial)[0]}."
        untold[0].warn(serial, message, "To confirm or change that, set date_epoch to 1900 or 1904.")


def _shift(cells: Cells, epoch: str | None) -> None:
    if epoch == "1904":
        shifted = pl.when("serial").then(col("value") + _SHIFT).otherwise("value")
        cells.readings = cells.readings.with_columns(value=shifted)


def _whole_days_among_times(cells: Cells) -> None:
    """A serial does not show whether it is a day or that day's midnight. In a column of times it is a time."""
    whole = cells.where(col("serial") & col("time").is_null())
    if cells.column.date_means_day_end and cells.where(col("serial") & col("time").is_not_null()).any():
        cells.readings = cells.readings.with_columns(time=pl.when(whole).then(timedelta()).otherwise("time"))
        message = "The other serial dates here have a time, so this was read as 00:00 and not as the whole day."
        cells.warn(whole, message, "For the end of that day, add 1.")

"""Reads the instants that close something: an end at 23:59 or 16:59:59, and due dates that are all at midnight."""

from datetime import timedelta, tzinfo

import polars as pl

from phosplan.tasks.values.cells import ColumnCells
from phosplan.tasks.values.time_zones import convert_to_instants, to_local_times

col = pl.col

_MINUTE = timedelta(minutes=1)


def round_up_ends(cells: ColumnCells, moments: pl.Series, zone: tzinfo) -> pl.Series:
    """Return the ends, with each that names the last second or minute of a span moved to the moment after it.

    That is a second before a multiple of five minutes, or 23:59, or any hour's minute 59 if all the times are so.
    """
    seconds = col("time").dt.total_seconds()
    at_59 = cells.where(seconds % 3600 == 3540)
    if at_59.any() and (at_59.sum() < 2 or at_59.sum() < cells.interpretations["time"].count()):
        local = to_local_times(pl.select(pl.when(at_59).then(moments)).to_series(), zone)
        at_59 &= cells.where(seconds == 86340) | local.dt.hour().eq_missing(23)
    is_last = (at_59 | cells.where(seconds % 300 == 299)) & moments.is_not_null()
    if cells.exact:  # a setting that is given beside typed tables has no offset
        is_last &= cells.where(col("offset").is_null())
    message = "This end was taken to include its last minute or second."
    cells.note(is_last, message, "To confirm it, write the time that follows, such as 24:00 for 23:59.")
    return (moments.dt.truncate("1m") + _MINUTE).zip_with(is_last, moments)


def read_midnight_dues(cells: ColumnCells, moments: pl.Series, zone: tzinfo, setting: str | None) -> pl.Series:
    """Return the due times, with those at 00:00 moved to the end of that day if `midnight_due` is day_end.

    Without the setting they stay, with a warning if all are at 00:00, since a database writes a date alone so.
    """
    if cells.exact or setting == "day_start":
        return moments
    as_written = cells.where(col("time") == timedelta())
    # A time in UTC may be the plant's midnight. One that was written as 24:00 or as 23:59:59 is an end already.
    is_whole = cells.where((col("time").dt.total_seconds() % 900 == 0) & (col("time") < timedelta(days=1)))
    local = to_local_times(pl.select(pl.when(is_whole & ~as_written).then(moments)).to_series(), zone)
    at_midnight = (as_written | (local == local.dt.truncate("1d")).fill_null(False)) & moments.is_not_null()
    if setting == "day_end":
        day = pl.when(at_midnight).then(pl.coalesce(local.dt.date(), "value"))
        days = cells.interpretations.select(
            day=day, **dict.fromkeys(("time", "offset"), pl.lit(None, pl.Duration("us")))
        )
        return convert_to_instants(days, zone, date_means_day_end=True)[0].zip_with(at_midnight, moments)
    # One due time that was typed as 00:00 is no sign of a database.
    if at_midnight.sum() == moments.count() and (moments.count() > 1 or cells.text.str.contains(r":\d\d:\d\d").any()):
        cells.warn(
            at_midnight,
            "Every due date is at midnight, as a database writes a date, so each order is due when that day starts.",
            "Set midnight_due to day_end if an order may take all of that day, or to day_start to confirm it.",
        )
    return moments

"""Tells a slot from a time with an offset: "2027-01-04 06:00-07:00" can be an hour's slot, or 06:00 at UTC-7."""

from datetime import datetime, timedelta, tzinfo

import polars as pl

from phosplan.tasks.values.cells import ColumnCells

col = pl.col

_CLOCK = r"\d\d?(?::\d\d(?::\d\d)?|h(?:\d\d)?)"
_ANY_SLOT = rf"(?i)\s{_CLOCK} ?(?:[-\u2013/]|to|à) ?{_CLOCK}$"
# Programs write an offset after a T or after seconds, and people write a slot with neither.
_SLOT_OR_OFFSET = r"\s\d\d?[:h]\d\d ?-\d\d:\d\d$"
_LONGEST_SLOT_MINUTES = 12 * 60
_ADVICE = "Write only the time that is meant. If it is an offset from UTC, write it like 2027-01-04T06:00:00-07:00."


def report_slots(cells: ColumnCells, zone: tzinfo) -> None:
    """Refuse the cells that are slots, and warn of those that were read with an offset but may be slots."""
    unread = cells.text.is_not_null() & cells.where(col("value").is_null())
    message = "This is a slot from one time to another, and not a date and time."
    if unread.any():
        cells.refuse(unread & cells.text.str.contains(_ANY_SLOT), message, _ADVICE)
    west = cells.where((col("offset") < timedelta()) & col("value").is_not_null())
    if not west.any():
        return
    minutes = (-col("offset") - col("time")).dt.total_minutes()
    could_be = cells.where((minutes % 1440).is_between(1, _LONGEST_SLOT_MINUTES))
    could_be &= west & cells.text.str.contains(_SLOT_OR_OFFSET)
    # An offset is real if the zone has it, or if another cell has it that cannot be a slot.
    real = set(cells.interpretations["offset"].filter(west & ~could_be).unique())
    for day, offset in cells.interpretations.filter(could_be).select("value", "offset").unique().iter_rows():
        noon = datetime(day.year, day.month, day.day, 12)
        if 1900 < day.year < 3000 and offset in (zone.utcoffset(noon + timedelta(days=step)) for step in (-1, 0)):
            real.add(offset)
    doubtful = could_be & ~cells.where(col("offset").is_in(pl.Series(list(real), dtype=pl.Duration("us")).implode()))
    rows = cells.interpretations.filter(doubtful)
    shares_offset = rows["offset"].n_unique() == 1 and rows["time"].n_unique() > 1
    if shares_offset or not (doubtful & cells.where(minutes > 0)).any():
        cells.note(doubtful, "The end of this was read as an offset from UTC, but it may be a slot.", _ADVICE)
    else:
        cells.refuse(doubtful, f"{message} As an offset from UTC, its end does not suit the zone {zone}.", _ADVICE)
        cells.interpretations = cells.interpretations.with_columns(pl.when(~doubtful).then("value"))

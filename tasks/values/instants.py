"""Casts columns of dates and of instants, once the order of day, month and year has been resolved."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo

import polars as pl

from phosplan.models.core.tables import SETTINGS_TABLE, Column, ColumnKind
from phosplan.tasks.values.cells import ColumnCells
from phosplan.tasks.values.date_formats import DAY
from phosplan.tasks.values.dates import remove_noise
from phosplan.tasks.values.placeholder_dates import clear_placeholder_dates
from phosplan.tasks.values.slots import report_slots
from phosplan.tasks.values.span_ends import read_midnight_dues, round_up_ends
from phosplan.tasks.values.time_zones import convert_to_instants, find_time_zone, to_local_times

col = pl.col

_JUST_BEFORE_MIDNIGHT = r"23:59:59[.,]9|24:00:00"


@dataclass(frozen=True)
class TimeSettings:
    """The settings of a case that decide what its dates and times mean."""

    zone: tzinfo  # of the plant's clocks
    horizon_start: date | None
    midnight_due: str | None


def cast_dates_or_instants(cells: ColumnCells, settings: TimeSettings) -> pl.Series:
    """Return a column's dates, or its instants in UTC."""
    column, zone = cells.column, table_zone(cells) or settings.zone
    clear_placeholder_dates(cells, settings.horizon_start)
    in_range = col("value").dt.year().is_between(1900, 2999)
    advice = "Correct it. Where there is no limit, leave the cell empty."
    cells.refuse(cells.where(~in_range), "This year is out of range.", advice)
    report_slots(cells, zone)
    time = col("time") if cells.exact else remove_noise(col("time"))
    cells.interpretations = cells.interpretations.with_columns(time=time, value=pl.when(in_range).then("value"))
    if column.kind is ColumnKind.DATE:
        return _cast_dates(cells, zone, settings.zone)
    moments = _to_instants(cells, zone, settings.zone)
    if column.is_due_date:
        moments = read_midnight_dues(cells, moments, settings.zone, settings.midnight_due)
    return round_up_ends(cells, moments, settings.zone) if column.date_means_day_end else moments


def describe_reading(written: str, read: date | None, column: Column, zone: tzinfo) -> str:
    """Return a sentence that shows a date or an instant as it was read, unless it is written just so."""
    if read is None:
        return ""
    shown, preface = f"{read}", ""
    if isinstance(read, datetime):
        local = read.astimezone(zone)
        shown = f"{local:%Y-%m-%d %H:%M}"
        if shown.endswith("00:00") and "00:00" not in written:
            day = local.date()
            shown, preface = (f"{day - DAY}", "the end of ") if column.date_means_day_end else (f"{day}", "")
    is_plain = written.replace("T", " ").startswith(shown) and not (preface and written != shown)
    return "" if is_plain else f" It was read as {preface}{shown}."


def table_zone(cells: ColumnCells) -> tzinfo | None:
    """Return the time zone that the mapping file gives a column's table, or None if it gives none."""
    name = cells.raw.conventions.get("timezone")
    file, _ = cells.raw.setting_places.get(cells.column.name, (cells.raw.file, None))
    if not name or file != cells.raw.file:  # a setting may come from another place
        return None
    if (zone := find_time_zone(name)) is None:
        advice = "Use a name such as UTC or Africa/Casablanca in the mapping file."
        cells.refuse(cells.is_written, f"The time zone '{name}' of this table is not known.", advice)
    return zone


def _to_instants(cells: ColumnCells, zone: tzinfo, plant_zone: tzinfo) -> pl.Series:
    """Return the instants in UTC. A time is in the table's `zone`, but a date alone is a day at the plant."""
    parts, day_end = cells.interpretations.select("time", "offset", day="value"), cells.column.date_means_day_end
    moments, problems = convert_to_instants(parts, zone, date_means_day_end=day_end)
    cells.problems += problems
    if zone is plant_zone or not parts["time"].has_nulls():
        return moments
    days, _ = convert_to_instants(parts, plant_zone, date_means_day_end=day_end)
    return days.zip_with(parts["time"].is_null(), moments)


def _cast_dates(cells: ColumnCells, zone: tzinfo, plant_zone: tzinfo) -> pl.Series:
    """Return the dates. A time of day is left out, with a warning, from the day on which it falls at the plant."""
    # Workbooks and databases write a date as its midnight, and the last day of a span as its last moment.
    time, is_last_day = col("time").fill_null(timedelta()), cells.column.not_below is not None
    is_whole = cells.where((time == timedelta()) | ((time >= DAY - timedelta(minutes=1)) & is_last_day))
    first_days = cells.raw.frame.get_column(cells.column.not_below or "", default=None)
    if first_days is not None and first_days.str.contains(_JUST_BEFORE_MIDNIGHT).any():
        is_whole &= cells.where(time != DAY)  # first days are stored a moment early too, so this is noise
    days = cells.interpretations["value"]
    timed = ~is_whole & days.is_not_null()
    if not timed.any() or cells.table == SETTINGS_TABLE.name:
        return pl.select(pl.when(is_whole).then(days)).to_series()
    local = cells.interpretations.select(col("value").cast(pl.Datetime("us")) + time).to_series()
    if zone is not plant_zone or cells.interpretations["offset"].count():
        local = to_local_times(_to_instants(cells, zone, plant_zone), plant_zone)
    message = "The plan works in whole days, so the time of day was left out."
    cells.note(timed & (local != local.dt.truncate("1d")), message, "If another day is meant, write that day.")
    return local.dt.date().zip_with(timed, days)

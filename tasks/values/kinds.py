"""From settled readings to a column of the declared kind."""

from datetime import timedelta, tzinfo

import polars as pl

from phosplan.models.core.tables import DTYPES, ColumnKind
from phosplan.tasks.problems import match_name
from phosplan.tasks.values.dates import clock_readings
from phosplan.tasks.values.findings import Cells
from phosplan.tasks.values.numbers import LARGEST, in_ascii
from phosplan.tasks.values.spellings import DAY
from phosplan.tasks.values.units import factor, units_advice
from phosplan.tasks.values.zones import instants

col = pl.col

_NOT_OF_KIND = {
    ColumnKind.TEXT: ("This holds a control character.", "Remove it."),
    ColumnKind.NUMBER: ("This is not a number.", "Write it like 1250.5, with no unit, and under 1e12."),
    ColumnKind.INTEGER: ("This is not a whole number.", "Write it like 4."),
    ColumnKind.DATE: ("This is not a date.", "Write it like 2027-01-04, with no time of day."),
    ColumnKind.INSTANT: (
        "This is not a date and time.",
        "Write it like 2027-01-04 06:30, or like 2027-01-04 for a whole day.",
    ),
    ColumnKind.TIME: ("This is not a time of day.", "Write it like 06:30, from 00:00 to 24:00."),
}
_NEVER = 9999  # the year by which an ERP means no limit


def of_its_kind(cells: Cells, zone: tzinfo) -> pl.Series:
    kind = cells.column.kind
    if kind is ColumnKind.TEXT:
        values = _texts(cells)
    elif kind is ColumnKind.TIME:
        values = _times(cells)
    elif kind in (ColumnKind.NUMBER, ColumnKind.INTEGER):
        values = _numbers(cells)
    else:
        values = _moments(cells, zone)
    lost = cells.text.is_not_null() & values.is_null()
    named = [at for finding in cells.findings if finding.severity == "error" for at in finding.positions]
    cells.refuse(lost.scatter(named, False), *_NOT_OF_KIND[kind])
    return values.cast(DTYPES[kind]).alias(cells.column.name)


def _texts(cells: Cells) -> pl.Series:
    text, choices = cells.text, [str(choice) for choice in cells.column.choices]
    if choices:
        text = text.replace({each: match_name(each, choices) or each for each in text.drop_nulls().unique()})
    return pl.select(pl.when(~text.str.contains(r"[\p{Cc}--\t\r\n]")).then(text)).to_series()


def _times(cells: Cells) -> pl.Series:
    # Alone, 0.25 may be a quarter of a day or of an hour.
    clock = clock_readings(in_ascii(cells.text).str.replace(r"^\.|^\d+\.\d+$", "?"))
    time = col("time").dt.total_nanoseconds() % (86400 * 10**9)
    return clock.select(pl.when(col("offset").is_null()).then(time).cast(pl.Time)).to_series()


def _numbers(cells: Cells) -> pl.Series:
    values = _converted(cells, cells.readings["value"])
    fits = values.abs() < LARGEST
    if cells.column.kind is ColumnKind.INTEGER:
        fits &= values == values.round()
    return pl.select(pl.when(fits).then(values)).to_series()


def _converted(cells: Cells, values: pl.Series) -> pl.Series:
    units = cells.raw.units.get(cells.column.name)
    if units is None:
        return values
    units, given = units.fill_null(""), cells.raw.frame[cells.column.name].is_not_null()
    for unit in units.filter(given).unique(maintain_order=True):
        ratio, here = factor(unit, cells.column), given & (units == unit)
        if ratio is None:
            cells.refuse(here, f"The unit '{unit}' of this row is not understood.", units_advice(cells.column))
            continue
        # Rounded, so that 1,100 kg is the very number that 1.1 t is.
        converted = (values * float(ratio)).round_sig_figs(15)
        values = converted.zip_with(here, values) if ratio != 1 else values
    return values


def _moments(cells: Cells, zone: tzinfo) -> pl.Series:
    column, year = cells.column, col("value").dt.year()
    never = cells.where((year == _NEVER) & (column.not_below is not None and not column.needs_value))
    cells.text = cells.text.clone().scatter(never.arg_true(), None)
    advice = "Correct it. Where there is no limit, leave the cell empty."
    cells.refuse(cells.where(~year.is_between(1900, 2999)) & ~never, "This year is out of range.", advice)
    parts = cells.readings.select("time", "offset", day=pl.when(year.is_between(1900, 2999)).then("value"))
    if column.kind is ColumnKind.INSTANT:
        moments, findings = instants(parts, zone, closes=column.date_means_day_end)
        cells.findings += findings
        return moments
    # Workbooks and databases write a date as its midnight, and the last day of a span as its last moment.
    time = col("time").fill_null(timedelta())
    is_whole = (time == timedelta()) | ((time >= DAY - timedelta(minutes=1)) & (column.not_below is not None))
    return parts.select(pl.when(is_whole).then("day")).to_series()

"""Casts a column to its declared type, once the decimal mark and the date order have been resolved."""

from datetime import timedelta, tzinfo

import polars as pl

from phosplan.models.core.tables import DTYPES, ColumnKind
from phosplan.tasks.values.cells import CellProblem, ColumnCells
from phosplan.tasks.values.choices import spell_choices
from phosplan.tasks.values.date_formats import DAY
from phosplan.tasks.values.dates import parse_times_of_day
from phosplan.tasks.values.numbers import MAX_MAGNITUDE, normalise_digits
from phosplan.tasks.values.time_zones import convert_to_instants
from phosplan.tasks.values.units import conversion_factor, units_advice

col = pl.col

_WRONG_KIND_MESSAGES = {
    ColumnKind.TEXT: ("This holds a control character.", "Remove it."),
    ColumnKind.NUMBER: ("This is not a number.", "Write it like 1250.5, with no unit, and under 1e12."),
    ColumnKind.INTEGER: ("This is not a whole number.", "Write it like 4."),
    ColumnKind.DATE: ("This is not a date.", "Write it like 2027-01-04, with no time of day."),
    ColumnKind.INSTANT: (
        "This is not a date and time.",
        "Write it like 2027-01-04 06:30, or like 2027-01-04 for a whole day.",
    ),
    ColumnKind.BOOLEAN: ("This is neither true nor false.", "Write true or false."),
    ColumnKind.TIME: ("This is not a time of day.", "Write it like 06:30, from 00:00 to 24:00."),
}
# As people, spreadsheets and databases write them, in English and in French.
_TRUTH_VALUES = dict.fromkeys(("true", "yes", "1", "vrai", "oui"), True)
_TRUTH_VALUES |= dict.fromkeys(("false", "no", "0", "faux", "non"), False)
_NO_LIMIT_YEAR = 9999  # the year by which an ERP means no limit


def cast_column(cells: ColumnCells, zone: tzinfo) -> pl.Series:
    """Return a column's values in its declared type and unit. Times without an offset are taken to be in `zone`.

    A cell that cannot be cast becomes null, and an error for it is recorded in `cells`.
    """
    kind = cells.column.kind
    if kind is ColumnKind.TEXT:
        values = _cast_texts(cells)
    elif kind is ColumnKind.BOOLEAN:
        values = cells.text.str.to_lowercase().replace_strict(_TRUTH_VALUES, default=None, return_dtype=pl.Boolean)
    elif kind is ColumnKind.TIME:
        values = _cast_times_of_day(cells)
    elif kind in (ColumnKind.NUMBER, ColumnKind.INTEGER):
        values = _cast_numbers(cells)
    else:
        values = _cast_dates_or_instants(cells, zone)
    unparsed = cells.text.is_not_null() & values.is_null()
    already_refused = [at for problem in cells.problems if problem.severity == "error" for at in problem.positions]
    cells.refuse(unparsed.scatter(already_refused, False), *_WRONG_KIND_MESSAGES[kind])
    return values.cast(DTYPES[kind]).alias(cells.column.name)


def _cast_texts(cells: ColumnCells) -> pl.Series:
    """Return the texts, with choices spelt as declared, and null where one holds a control character."""
    text = spell_choices(cells) if cells.column.choices else cells.text
    return pl.select(pl.when(~text.str.contains(r"[\p{Cc}--\t\r\n]")).then(text)).to_series()


def _cast_times_of_day(cells: ColumnCells) -> pl.Series:
    """Return the times of day, with 24:00 as 00:00, and null where one is invalid or has an offset."""
    # With no date, 0.25 may be a quarter of a day or of an hour, so such a value is made unparsable.
    clock = parse_times_of_day(normalise_digits(cells.text).str.replace(r"^\.|^\d+\.\d+$", "?"))
    time = col("time").dt.total_nanoseconds() % (86400 * 10**9)
    return clock.select(pl.when(col("offset").is_null()).then(time).cast(pl.Time)).to_series()


def _cast_numbers(cells: ColumnCells) -> pl.Series:
    """Return the numbers in the declared unit, and null where one is too large or should be whole and is not."""
    values = _convert_units(cells, cells.interpretations["value"])
    fits = values.abs() < MAX_MAGNITUDE
    if cells.column.negative_means_zero:
        values = _raise_to_zero(cells, values)
    if cells.column.kind is ColumnKind.INTEGER:
        fits &= values == values.round()
    return pl.select(pl.when(fits).then(values)).to_series()


def _raise_to_zero(cells: ColumnCells, values: pl.Series) -> pl.Series:
    """Count each negative value as 0, and warn of it. An ERP shows one when an issue is booked before its receipt."""
    if positions := (values < 0).arg_true().to_list():
        advice = "Check that its receipts are booked. If that much is still to be shipped, enter it as demand."
        cells.problems.append(
            CellProblem(positions, "A stock cannot be negative, so it counts as 0.", advice, "warning")
        )
    return values.clip(0)


def _convert_units(cells: ColumnCells, values: pl.Series) -> pl.Series:
    """Convert the values from the site's units to the declared one, and refuse those in an unknown unit."""
    units = cells.raw.units.get(cells.column.name)
    if units is None:
        return values
    units, given = units.fill_null(""), cells.raw.frame[cells.column.name].is_not_null()
    for unit in units.filter(given).unique(maintain_order=True):
        ratio, here = conversion_factor(unit, cells.column), given & (units == unit)
        if ratio is None:
            cells.refuse(here, f"The unit '{unit}' of this row is not understood.", units_advice(cells.column))
            continue
        # Rounded, so that 1,100 kg is the very number that 1.1 t is.
        converted = (values * float(ratio)).round_sig_figs(15)
        values = converted.zip_with(here, values) if ratio != 1 else values
    return values


def _cast_dates_or_instants(cells: ColumnCells, zone: tzinfo) -> pl.Series:
    """Return the dates, or the instants in UTC. In an optional end of a span, the year 9999 means empty."""
    column, year = cells.column, col("value").dt.year()
    means_no_limit = cells.where((year == _NO_LIMIT_YEAR) & (column.not_below is not None and not column.needs_value))
    cells.text = cells.text.clone().scatter(means_no_limit.arg_true(), None)
    advice = "Correct it. Where there is no limit, leave the cell empty."
    cells.refuse(cells.where(~year.is_between(1900, 2999)) & ~means_no_limit, "This year is out of range.", advice)
    parts = cells.interpretations.select("time", "offset", day=pl.when(year.is_between(1900, 2999)).then("value"))
    if column.kind is ColumnKind.INSTANT:
        moments, problems = convert_to_instants(parts, zone, date_means_day_end=column.date_means_day_end)
        cells.problems += problems
        return moments
    # Workbooks and databases write a date as its midnight, and the last day of a span as its last moment.
    time = col("time").fill_null(timedelta())
    is_whole = (time == timedelta()) | ((time >= DAY - timedelta(minutes=1)) & (column.not_below is not None))
    return parts.select(pl.when(is_whole).then("day")).to_series()

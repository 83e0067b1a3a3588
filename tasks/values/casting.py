"""Casts a column to its declared type, once the decimal mark and the date order have been resolved."""

import polars as pl

from phosplan.models.core.tables import DTYPES, ColumnKind
from phosplan.tasks.values.cells import CellProblem, ColumnCells
from phosplan.tasks.values.choices import spell_choices
from phosplan.tasks.values.instants import TimeSettings, cast_dates_or_instants, table_zone
from phosplan.tasks.values.numbers import MAX_MAGNITUDE
from phosplan.tasks.values.times_of_day import cast_times_of_day
from phosplan.tasks.values.weekdays import cast_weekdays, holds_weekdays

_WRONG_KIND_MESSAGES = {
    ColumnKind.TEXT: ("This holds a control character.", "Remove it."),
    ColumnKind.NUMBER: ("This is not a number.", "Write it like 1250.5, and under 1e12."),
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


def cast_column(cells: ColumnCells, settings: TimeSettings) -> pl.Series:
    """Return a column's values in its declared type.

    A cell that cannot be cast becomes null, and an error for it is recorded in `cells`.
    """
    kind = cells.column.kind
    if not cells.text.count():  # as most optional columns and settings are
        return pl.Series(cells.column.name, dtype=DTYPES[kind]).clear(len(cells.text))
    if holds_weekdays(cells.column):
        values = cast_weekdays(cells)
    elif kind is ColumnKind.TEXT:
        values = _cast_texts(cells)
    elif kind is ColumnKind.BOOLEAN:
        values = cells.text.str.to_lowercase().replace_strict(_TRUTH_VALUES, default=None, return_dtype=pl.Boolean)
    elif kind is ColumnKind.TIME:
        _refuse_other_zone(cells, settings)
        values = cast_times_of_day(cells)
    elif cells.is_numeric:
        values = _cast_numbers(cells)
    else:
        values = cast_dates_or_instants(cells, settings)
    unparsed = cells.text.is_not_null() & values.is_null()
    already_refused = [at for problem in cells.problems if problem.severity == "error" for at in problem.positions]
    cells.refuse(unparsed.scatter(already_refused, False), *_WRONG_KIND_MESSAGES[kind])
    return values.cast(DTYPES[kind]).alias(cells.column.name)


def _cast_texts(cells: ColumnCells) -> pl.Series:
    """Return the texts, with choices spelt as declared, and null where one holds a control character."""
    text = spell_choices(cells) if cells.column.choices else cells.text
    return pl.select(pl.when(~text.str.contains(r"[\p{Cc}--\t\r\n]")).then(text)).to_series()


def _refuse_other_zone(cells: ColumnCells, settings: TimeSettings) -> None:
    """Refuse times of day in another zone than the plant's, since the difference can change during the year."""
    if table_zone(cells) not in (None, settings.zone):
        message = f"A time with no date must be in the plant's zone, {settings.zone}."
        cells.refuse(cells.is_written, message, "Give it so, and remove this table's timezone from the mapping file.")


def _cast_numbers(cells: ColumnCells) -> pl.Series:
    """Return the numbers, and null where one is too large or should be whole and is not."""
    values = cells.interpretations["value"]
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

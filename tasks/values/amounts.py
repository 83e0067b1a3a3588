"""Parses a column of numbers whose cells may also hold a unit or a currency, or be written as durations."""

import re
from collections.abc import Sequence

import polars as pl

from phosplan.tasks.values.cells import ColumnCells
from phosplan.tasks.values.durations import parse_duration
from phosplan.tasks.values.numbers import interpret_numbers, normalise_digits
from phosplan.tasks.values.unit_names import CURRENCIES
from phosplan.tasks.values.units import conversion_factor, declared_unit

col = pl.col

_CURRENCY = "|".join([*map(re.escape, sorted(CURRENCIES, key=len, reverse=True)), r"\p{Sc}"])
_SIGNED_DIGITS = r"[-+(]? ?[0-9.,\x{66b}](?:[0-9.,' \x{66b}]*[0-9])?(?:e[-+]?[0-9]+)?(?: ?[-)])?"
_AMOUNT = (
    rf"(?i)^(?P<sign>[-+(])? ?(?P<before>{_CURRENCY})? ?(?P<digits>{_SIGNED_DIGITS}) ?"
    rf"(?P<after>(?:{_CURRENCY})(?: |/|\)|-|$))?(?P<unit>[\pL%‰٪/].*)?$"
)


def interpret_amounts(cells: ColumnCells, native: pl.Series) -> None:
    """Parse a column's numbers under both decimal marks, into `cells.interpretations`.

    If some cell is not a plain number, the interpretations also get the columns `unit`, `currency` and `is_duration`.
    A duration's number is in seconds.
    """
    cells.interpretations = interpret_numbers(cells.text, native, localised=cells.raw.localised)
    unread = cells.text.is_not_null() & cells.where(col("first").is_null() & col("second").is_null())
    if not unread.any():
        return
    text = normalise_digits(cells.text)
    parts = _split_amounts(text)
    numbers = interpret_numbers(parts["number"].zip_with(unread, text), native, localised=cells.raw.localised)
    cells.interpretations = numbers.with_columns(
        parts.select(pl.when(unread).then(col("unit", "currency"))).get_columns(), is_duration=False, is_native=native
    )
    if conversion_factor("h", cells.column):
        _interpret_durations(cells, text, unread)
    if not re.search("cost|weight", cells.column.name):
        advice = "Check that the right column is read. If it is, remove the currency."
        cells.refuse(cells.where(col("currency").is_not_null()), "This is money, and the column is not.", advice)


def _split_amounts(text: pl.Series) -> pl.DataFrame:
    """Split each cell into `number`, `unit` and `currency`. So "-€5/t" gives "-5", "/t" and "EUR"."""
    parts = text.str.extract_groups(_AMOUNT).struct.unnest().fill_null("")
    rest = col("after").str.extract("([-/)])$").fill_null("") + col("unit")
    # The closing bracket of (5 t) and the minus of 5 t- belong to the number.
    is_open = (col("sign") == "(") & ~col("digits").str.ends_with(")")
    closing = pl.when(is_open).then(rest.str.extract(r"(\))$")).otherwise(rest.str.extract("(-)$"))
    currency = (col("before") + col("after").str.strip_chars_end(" /)-")).str.to_lowercase()
    return parts.select(
        number=col("sign") + col("digits") + closing.fill_null(""),
        unit=rest.str.strip_suffix(closing.fill_null("")).str.strip_chars().replace("", None),
        currency=currency.replace(CURRENCIES).replace("", None),
    )


def _interpret_durations(cells: ColumnCells, text: pl.Series, unread: pl.Series) -> None:
    """Parse as durations the cells that are not a number with one unit of time."""
    units = cells.interpretations["unit"].drop_nulls().unique()
    plain = cells.where(col("unit").is_in([unit for unit in units if conversion_factor(unit, cells.column)]))
    candidates = unread & ~plain
    meanings = {each: parse_duration(each) for each in text.filter(candidates).unique()}
    if not meanings:
        return
    seconds = text.replace_strict(meanings, default=None, return_dtype=pl.Float64)
    found = seconds.is_not_null()
    cells.interpretations = cells.interpretations.with_columns(
        first=pl.coalesce(seconds, "first"),
        second=pl.coalesce(seconds, "second"),
        unit=pl.when(found).then(pl.lit("s")).otherwise("unit"),
        is_duration=found,
    )
    if declared_unit(cells.column) == "min":
        message = "This was read as hours and minutes, and not as minutes and seconds."
        cells.note(found & text.str.contains(r"^\d+:\d\d$"), message, "To be certain, write it like 00:05:30.")


def refuse_mixed_currencies(columns: Sequence[ColumnCells]) -> None:
    """Refuse the amounts that are in another currency than the case's first one, since costs are added up."""
    first: tuple[str, str] | None = None
    for cells in columns:
        if "currency" in cells.interpretations and len(found := cells.interpretations["currency"].drop_nulls()):
            first = first or (found[0], cells.raw.file)
            message = f"This is in another currency than the {first[0]} in {first[1]}."
            cells.refuse(cells.where(col("currency") != first[0]), message, "Give all costs in one currency.")

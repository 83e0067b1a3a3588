"""Finds the units that a table states in its headings, or in a row under or above its header."""

import re
from collections.abc import Iterable

import polars as pl

from phosplan.models.core.tables import Column
from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.delimited import HEADER_SEARCH_ROWS
from phosplan.tasks.reading.table_spec import is_number, split_unit
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure
from phosplan.tasks.values.unit_names import CURRENCIES
from phosplan.tasks.values.units import (
    conversion_factor,
    declared_unit,
    factor_between,
    is_known_unit,
    takes_any_unit,
    units_advice,
)

UNIT_WORD = (
    r"(units?|unites?|uom|um|udm|ume|unitofmeasure(ment)?|unitede(mesure|base|stock)|meins|gmein|bun|me|einheit)"
)
UNIT_HEADING = re.compile(rf"(base|stock|order|sales|qty|inventory|product)?{UNIT_WORD}(code|symbol|id)?")
_UNIT_IN_TITLE = re.compile(
    r"(?i)[(\[](?=([^()\[\]]+)[)\]])|\b(?:in|en) ([^\s,;:)\]]+)|\b(minutes|\w+/(?:h|min|t|d))\b"
)


def find_units_in_titles(texts: Iterable[str | None]) -> list[str]:
    """Return the words that may be units in some titles, as in "Changeovers (min)" or "Rates in kg/h"."""
    return [each for text in texts for found in _UNIT_IN_TITLE.findall(text or "") for each in found if each]


def interpret_unit(written: str, column: Column) -> str | None:
    """Return a stated unit as `conversion_factor` takes it, "" if it changes nothing, or None if it does not suit."""
    unit = re.sub(r"^[(\[]\s*(?:in |en )?|[)\]]$|^(?:in|en) ", "", written.strip())
    money, slash, per = re.sub(r" (?:per|par) ", "/", unit).partition("/")
    if money.strip().lower() in CURRENCIES and "cost" in column.name:
        if not slash:
            return ""
        unit = f"/{per.strip()}"
    if conversion_factor(unit, column):
        return unit
    # In a column of t/h, the unit kg leaves out only what the column's name says.
    numerator, _, denominator = declared_unit(column).replace("/", " per ").partition("per ")
    if denominator and factor_between(unit, numerator):
        return f"{unit}/{denominator}"
    return "" if unit in ("-", column.unit) else None


def has_mapped_unit(table: TableStructure, column: Column) -> bool:
    """Return whether the mapping file states a column's unit."""
    mapped = table.spec.column_mapping(column.name)
    return bool(mapped.unit or mapped.unit_from)


def apply_unit(table: TableStructure, index: int, written: str, row: int | None) -> TableStructure:
    """Give a column the unit that is written for it in a row of the header. The mapping's unit comes first."""
    column, heading = table.columns[index], table.header[index]
    unit, name = interpret_unit(written, column), f"unit_{column.name}"
    if has_mapped_unit(table, column):
        return table
    if unit is None and (is_known_unit(written) or not takes_any_unit(column)):
        message = f"{written} is not a unit in which {column.name} can be given."
        advice = f"{units_advice(column)} A mapping file can state the column's `unit`."
        is_error = is_known_unit(declared_unit(column)) or "cost" in column.name
        return table.report(
            row, message, advice, column=heading, value=written, severity="error" if is_error else "warning"
        )
    if not unit:
        return table
    if name in table.body.columns and any(
        conversion_factor(each, column) != conversion_factor(unit, column) for each in table.body[name][:1]
    ):
        message = "The heading gives this column another unit."
        return table.report(row, message, "Correct one of the two.", column=heading, value=written, severity="error")
    cells = table.body[f"text_{index}"].drop_nulls()
    if unit == "%" and column.unit != "component's unit" and cells.str.contains(r"^(0?[.,]\d+|[01]([.,]0*)?)$").all():
        message = "No value is above 1, so they are read as fractions, although the heading says %."
        advice = 'If they are percentages, give the column `unit = "%"` in a mapping file.'
        return table.report(row, message, advice, column=heading) if len(cells) else table
    table = table.with_cells(pl.lit(unit).alias(name))
    if conversion_factor(unit, column) == 1:
        return table
    advice = "If they are not, state the column's `unit` in a mapping file."
    return table.report(row, f"The values of this column are taken to be in {written}.", advice, column=heading)


def read_heading_units(table: TableStructure) -> TableStructure:
    """Read a heading such as "Quantity (kg)" as its column's name and unit."""
    for column in filter(is_number, table.spec.table.columns):
        heading = table.spec.headings.get(column.name)
        if heading is None:
            continue
        if (index := table.column_index(heading)) is not None:
            # A mapping may name "Menge (kg)". And "pull (%)" has the name pull, since punctuation does not count.
            unit = split_unit(table.header[index])[1]
            is_set_apart = table.header[index].endswith((")", "]", "%")) or heading != column.name
            is_stated = is_set_apart and interpret_unit(unit, column)
            table = apply_unit(table, index, unit, table.header_row) if is_stated else table
        elif (index := _find_heading_with_unit(table, column, heading)) is not None:
            unit = split_unit(table.header[index])[1]
            table = apply_unit(table.with_heading(index, heading), index, unit, table.header_row)
    return table


def _find_heading_with_unit(table: TableStructure, column: Column, heading: str) -> int | None:
    """Return the index of the one column with this heading and a unit. Of several, take one that needs no factor."""
    parts = {at: split_unit(table.header[at]) for at in table.unread if table.names[at] not in table.ignored}
    units = {at: unit for at, (name, unit) in parts.items() if normalise_name(name) == normalise_name(heading)}
    suitable = [at for at, unit in units.items() if interpret_unit(unit, column) is not None]
    plain = [at for at in suitable if conversion_factor(units[at], column) == 1]
    # Any other word in brackets is reported as a wrong unit, which says more than that the column is missing.
    bracketed = [at for at in units if table.header[at].endswith((")", "]")) and not column.optional]
    return next((found[0] for found in (plain, suitable, bracketed) if len(found) == 1), None)


def read_unit_row(table: TableStructure) -> TableStructure:
    """Take a first row that has units in place of numbers as the units of its columns."""
    if table.body.is_empty():
        return table
    cells, row = table.body.select(TEXTS).row(0), table.body["_row"][0]
    stated = {at: cells[at] for at in table.figures if cells[at]}
    if not stated or any(re.search(r"\d", cells[at] or "") for at in table.columns):
        return table
    has_unit = any(unit != "-" and interpret_unit(unit, table.columns[at]) is not None for at, unit in stated.items())
    names = [cells[at] for at in table.required_labels]
    is_blank = not any(
        name and name[0].isalnum() and not UNIT_HEADING.fullmatch(normalise_name(name)) for name in names
    )
    is_record = any((table.body[f"text_{at}"][1:] == cells[at]).any() for at in table.labels if cells[at])
    if is_record or not (
        has_unit or (is_blank and all(re.fullmatch(r"[(\[]?([^\W\d]+|-)[)\]]?", each) for each in stated.values()))
    ):
        return table
    table = skip_unit_row(table)
    for index, unit in stated.items():
        table = apply_unit(table, index, unit, row)
    return table


def skip_unit_row(table: TableStructure) -> TableStructure:
    """Skip the first row, and say that it gave the units."""
    message, advice = "The units of the columns are taken from {rows}.", "If it is data, write numbers in it."
    return table.skip_rows(table.mask(pl.int_range(pl.len()) == 0), message, advice)


def read_units_above(table: TableStructure) -> TableStructure:
    """Take a row of units right above the header, and warn of another unit that a title gives for no one column."""
    if not table.header_row:
        return table
    top = table.grid.cells.head(HEADER_SEARCH_ROWS).filter(pl.col("_row") <= table.header_row)
    above = table.titles.select(TEXTS).row(-1) if table.titles.height else ()
    stated = {at: cell for at, cell in enumerate(above) if cell}
    if all(at in table.figures and interpret_unit(cell, table.columns[at]) for at, cell in stated.items()):
        for index, unit in stated.items():
            table = apply_unit(table, index, unit, table.titles["_row"][-1])
    for row, *cells in top.select("_row", TEXTS).iter_rows():
        for unit in find_units_in_titles(
            cell for cell in cells if cell not in table.header and not table.spec.recognise(cell)
        ):
            table = _report_title_unit(table, row, unit)
    return table


def _report_title_unit(table: TableStructure, row: int, unit: str) -> TableStructure:
    """Warn if a title's unit would change a required column that has no unit of its own."""
    for column in (table.columns[at] for at in table.figures):
        is_open = not has_mapped_unit(table, column) and f"unit_{column.name}" not in table.body.columns
        if is_open and column.needs_value and not takes_any_unit(column) and needs_converting(unit, column):
            heading = table.spec.headings[column.name]
            message = f"This row mentions {unit}, but {heading} is read in {declared_unit(column)}."
            return table.report(row, message, f"If it is in {unit}, write its heading as {heading} ({unit}).")
    return table


def needs_converting(written: str, column: Column) -> bool:
    """Return whether a text is a unit that suits a column, and differs from the column's own."""
    return conversion_factor(interpret_unit(written, column) or "", column) not in (None, 1)

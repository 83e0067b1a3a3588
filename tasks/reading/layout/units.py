"""Finds the units that a table states in its headings, in a row under its header, or in a column of their own."""

import re
from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from phosplan.models.core.tables import Column
from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.delimited import HEADER_SEARCH_ROWS
from phosplan.tasks.reading.table_spec import is_number, split_unit
from phosplan.tasks.reading.table_structure import TEXTS, TableStructure, cells_at
from phosplan.tasks.values.unit_names import CURRENCIES
from phosplan.tasks.values.units import (
    conversion_factor,
    declared_unit,
    factor_between,
    is_known_unit,
    takes_any_unit,
    units_advice,
)

_UNIT = r"(units?|unites?|uom|um|udm|ume|unitofmeasure(ment)?|unitede(mesure|base|stock)|meins|gmein|bun|me|einheit)"
_UNIT_HEADING = re.compile(rf"(base|stock|order|sales|qty|inventory|product)?{_UNIT}(code|symbol|id)?")
_PLAIN_NUMBER = r"^[-+]?[\d.,' ]+$"
_UNIT_IN_TITLE = re.compile(
    r"(?i)[(\[](?=([^()\[\]]+)[)\]])|\b(?:in|en) ([^\s,;:)\]]+)|\b(minutes|\w+/(?:h|min|t|d))\b"
)
_SAMPLE_ROWS = 1000


def find_units_in_titles(texts: Iterable[str | None]) -> list[str]:
    """Return the words that may be units in some titles, as in "Changeovers (min)" or "Rates in kg/h"."""
    return [each for text in texts for found in _UNIT_IN_TITLE.findall(text or "") for each in found if each]


def holds_units(heading: str, cells: pl.Series) -> bool:
    """Return whether a column is one of units: by its heading, or because its first cells are all units of mass.

    A code such as T, TO or G may mean anything else, so one of them must be a kilogram or a pound.
    """
    written = cells.head(_SAMPLE_ROWS).drop_nulls().unique().to_list()
    if _UNIT_HEADING.fullmatch(normalise_name(heading)):
        # A column "unit" may also list the units of a plant, such as F, G and H.
        return any(len(each) > 1 for each in written) or all(map(is_known_unit, written))
    return any(each.lower().startswith(("kg", "kilo", "lb")) for each in written) and all(
        factor_between(each, "t") or factor_between(each, "t/h") for each in written
    )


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
        name and name[0].isalnum() and not _UNIT_HEADING.fullmatch(normalise_name(name)) for name in names
    )
    is_record = any((table.body[f"text_{at}"][1:] == cells[at]).any() for at in table.labels if cells[at])
    if is_record or not (
        has_unit or (is_blank and all(re.fullmatch(r"[(\[]?[^\W\d]+[)\]]?", each) for each in stated.values()))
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


def read_unit_columns(table: TableStructure) -> TableStructure:
    """Take each row's unit from a column with a heading such as unit, UoM or quantity_unit, or with cells like KG."""
    for index in (at + 1 for at in table.figures if table.header[at + 1 : at + 2] == [""]):
        if holds_units("", table.body[f"text_{index}"]):
            table = table.with_heading(index, f"after {table.header[index - 1]}")
    free = [at for at in table.unread if table.names[at] not in table.ignored]
    found = [at for at in free if holds_units(table.header[at], table.body[f"text_{at}"])]
    general = [at for at in found if _UNIT_HEADING.fullmatch(table.names[at])]
    # Under any other heading, the units may be those of a weight or a price, unless they follow a declared number.
    general = general or [at for at in found if at - 1 in table.figures]
    for at in free:
        owners = [each for each in table.figures if re.fullmatch(_own_unit_heading(table.names[each]), table.names[at])]
        if owners or at in (general or found):
            table = _read_unit_column(table, at, owners or _find_owners(table, at, general))
    return table


def _own_unit_heading(name: str) -> str:
    return rf"{re.escape(name)}{_UNIT}|{_UNIT}(de|of)?{re.escape(name)}"


def _find_owners(table: TableStructure, index: int, general: list[int]) -> list[int]:
    """Return the columns of numbers that a column of units may belong to. It usually follows its own."""
    if index - 1 in table.figures:
        return table.figures if general == [index] else [index - 1]
    before = table.body[f"text_{max(index - 1, 0)}"].drop_nulls()
    follows_number = index - 1 in table.unread and len(before) and before.str.contains(_PLAIN_NUMBER).all()
    return table.figures if general == [index] and (index + 1 in table.figures or not follows_number) else []


def _read_unit_column(table: TableStructure, index: int, owners: list[int]) -> TableStructure:
    """Give each of the `owners` the units in a column, if any of them suits it. Warn of the units that are not used."""
    written, heading = table.body[f"text_{index}"], table.header[index]
    distinct = written.drop_nulls().unique(maintain_order=True).to_list()
    open_columns = {at: table.columns[at] for at in table.figures if not has_mapped_unit(table, table.columns[at])}
    open_columns = {at: each for at, each in open_columns.items() if f"unit_{each.name}" not in table.body.columns}
    understood: set[str] = set()
    for at, column in open_columns.items():
        units = {each: unit for each in distinct if (unit := interpret_unit(each, column))} if at in owners else {}
        if units and (column.is_amount or column.needs_value or column.unit == "t"):
            understood |= {*units}
            converted = written.replace_strict(units, default=declared_unit(column), return_dtype=pl.String)
            table = table.with_cells(converted.alias(f"unit_{column.name}"))
            advice = f"If it is not, list {heading} under `ignore` in a mapping file."
            message = f"The unit of {table.header[at]} is taken from the column {heading}."
            table = replace(table, used=table.used | {index}).report(table.header_row, message, advice)
    amounts = [
        each for each in open_columns.values() if each.is_amount and f"unit_{each.name}" not in table.body.columns
    ]
    if not understood:
        understood = {unit for unit in distinct if not amounts or conversion_factor(unit, amounts[0]) == 1}
    is_unknown = ~cells_at(index).is_in(list(understood)) | (cells_at(index).is_null() & (index in table.used))
    if (rows := table.body.filter(is_unknown)).is_empty():
        return table
    message = f"This unit is not applied, so the numbers of {rows.height:,} of the rows are read as they stand."
    advice = "To convert them, name this column as `unit_from` in a mapping file, with `codes` for unknown units."
    return table.report(rows["_row"][0], message, advice, column=heading, value=rows[f"text_{index}"][0])

"""Takes each row's unit from a column of units, such as one with KG in one row and TO in the next."""

import re
from dataclasses import replace

import polars as pl

from phosplan.tasks.problems import normalise_name
from phosplan.tasks.reading.layout.units import UNIT_HEADING, UNIT_WORD, has_mapped_unit, interpret_unit
from phosplan.tasks.reading.table_structure import TableStructure, cells_at
from phosplan.tasks.values.units import (
    conversion_factor,
    declared_unit,
    factor_between,
    is_known_unit,
)

_PLAIN_NUMBER = r"^[-+]?[\d.,' ]+$"
_SAMPLE_ROWS = 1000


def read_unit_columns(table: TableStructure) -> TableStructure:
    """Take each row's unit from a column with a heading such as unit, UoM or quantity_unit, or with cells like KG."""
    for index in (at + 1 for at in table.figures if table.header[at + 1 : at + 2] == [""]):
        if holds_units("", table.body[f"text_{index}"]):
            table = table.with_heading(index, f"after {table.header[index - 1]}")
    free = [at for at in table.unread if table.names[at] not in table.ignored]
    found = [at for at in free if holds_units(table.header[at], table.body[f"text_{at}"])]
    general = [at for at in found if UNIT_HEADING.fullmatch(table.names[at])]
    # Under any other heading, the units may be those of a weight or a price, unless they follow a declared number.
    general = general or [at for at in found if at - 1 in table.figures]
    for at in free:
        owners = [each for each in table.figures if re.fullmatch(_own_unit_heading(table.names[each]), table.names[at])]
        if owners or at in (general or found):
            table = _read_unit_column(table, at, owners or _find_owners(table, at, general))
    return table


def holds_units(heading: str, cells: pl.Series) -> bool:
    """Return whether a column is one of units: by its heading, or because its first cells are all units of mass.

    A code such as T, TO or G may mean anything else, so one of them must be a kilogram or a pound.
    """
    written = cells.head(_SAMPLE_ROWS).drop_nulls().unique().to_list()
    if UNIT_HEADING.fullmatch(normalise_name(heading)):
        # A column "unit" may also list the units of a plant, such as F, G and H.
        known = [each for each in written if is_known_unit(each)]
        return len(known) in (0, len(written)) or any(len(each) > 1 or each in "tTh" for each in known)
    return any(each.lower().startswith(("kg", "kilo", "lb")) for each in written) and all(
        factor_between(each, "t") or factor_between(each, "t/h") for each in written
    )


def _own_unit_heading(name: str) -> str:
    return rf"{re.escape(name)}{UNIT_WORD}|{UNIT_WORD}(de|of)?{re.escape(name)}"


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

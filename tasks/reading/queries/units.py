"""Keeps the unit that a file states for a column of numbers, where a query renames or sums that column."""

from dataclasses import replace

from phosplan.models.core.tables import Column
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.reading.layout.unit_columns import holds_units
from phosplan.tasks.reading.layout.units import apply_unit, has_mapped_unit, needs_converting
from phosplan.tasks.reading.queries.files import FileTable
from phosplan.tasks.reading.queries.syntax import SelectedValue
from phosplan.tasks.reading.table_spec import split_unit
from phosplan.tasks.reading.table_structure import TableStructure
from phosplan.tasks.values.units import conversion_factor


def carry_unit(result: TableStructure, file: FileTable, value: SelectedValue, column: Column) -> TableStructure:
    """Give a result's `column` the unit that a file has for the `value` which becomes it, or report that it is lost."""
    index = result.column_index(value.name)
    heading = next((each for each in file.texts.columns if each.lower() == value.columns[0].lower()), None)
    if index is None or heading is None or has_mapped_unit(result, column) or f"unit_{column.name}" in result.body:
        return result
    is_renamed = heading.lower() != result.header[index].lower()
    unit = file.units.get(heading) or (split_unit(heading)[1] if is_renamed else "")
    if not needs_converting(unit, column):
        return _report_lost_unit_column(result, file, value, column)
    if value.is_scaled:
        return _report(result, file, column, f"{heading} is in {unit}, and the query may have converted it or not.")
    return apply_unit(result, index, unit, None)


def _report_lost_unit_column(
    result: TableStructure, file: FileTable, value: SelectedValue, column: Column
) -> TableStructure:
    """Report a column of units that would change an amount, if the query neither uses it nor passes it on."""
    if not column.is_amount or any(holds_units(result.header[at], result.body[f"text_{at}"]) for at in result.unread):
        return result
    for cells in (each for each in file.texts if each.name not in value.columns and holds_units(each.name, each)):
        units = cells.drop_nulls().unique(maintain_order=True)
        if changing := [unit for unit in units if conversion_factor(unit, column) not in (None, 1)]:
            return _report(result, file, column, f"{cells.name} has the unit {changing[0]}, which the query drops.")
    return result


def _report(result: TableStructure, file: FileTable, column: Column, message: str) -> TableStructure:
    section = f"[tables.{result.spec.table.name}.columns]"
    advice = f"Select the column of units too, or give {column.name} the `unit` of the result under {section}."
    return replace(result, problems=(*result.problems, InputProblem(file=file.label, message=message, advice=advice)))

"""Takes a list through the steps that make it plain, in the order in which they depend on each other."""

from collections.abc import Mapping

from phosplan.models.core.tables import SETTINGS_TABLE
from phosplan.tasks.reading.layout.blocks import fill_blocks, fill_optional_blocks
from phosplan.tasks.reading.layout.marked_rows import settle_marked_rows
from phosplan.tasks.reading.layout.merged_cells import fill_merged_cells, refuse_merged_cells
from phosplan.tasks.reading.layout.names import KnownNames
from phosplan.tasks.reading.layout.notes import skip_notes, skip_unnamed_columns
from phosplan.tasks.reading.layout.places import read_places
from phosplan.tasks.reading.layout.subtotals import skip_subtotals
from phosplan.tasks.reading.layout.times import join_dates_and_times
from phosplan.tasks.reading.layout.totals import skip_totals
from phosplan.tasks.reading.layout.unit_columns import read_unit_columns
from phosplan.tasks.reading.layout.units import read_heading_units, read_unit_row, read_units_above
from phosplan.tasks.reading.table_structure import TableStructure


def tidy_list(table: TableStructure, names: KnownNames, settings: Mapping[str, str | None]) -> TableStructure:
    """Return a table with only its records, each of them whole. `settings` are the case's, as text."""
    table = fill_merged_cells(table) if table.spec.table.name == SETTINGS_TABLE.name else _tidy_records(table, names)
    # Hidden rows go late, since they count in a total and may hold the name of their block.
    table = settle_marked_rows(table, settings)
    return skip_unnamed_columns(refuse_merged_cells(table))


def _tidy_records(table: TableStructure, names: KnownNames) -> TableStructure:
    table = join_dates_and_times(fill_merged_cells(read_unit_row(read_heading_units(table))))
    if table.body.is_empty() or not table.columns:
        return table
    table = skip_subtotals(fill_blocks(skip_totals(skip_notes(table))))
    return read_places(read_units_above(read_unit_columns(fill_optional_blocks(table, names))))

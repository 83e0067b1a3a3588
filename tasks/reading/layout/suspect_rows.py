"""Selects the rows that may be totals, by their names alone. `totals` then tests whether their figures add up."""

import polars as pl

from phosplan.models.core.tables import ColumnKind
from phosplan.tasks.reading.layout.blocks import find_block_columns
from phosplan.tasks.reading.layout.places import find_place_columns
from phosplan.tasks.reading.layout.sums import PLAIN_TOTAL_LABEL, TOTAL_LABEL, name_in_label
from phosplan.tasks.reading.table_structure import TableStructure, cells_at

_SURE_LABEL = r"(?i)^\W*(grand|sub|sous)[- ]?tota|^\W*total g[ée]n[ée]ral"


def find_suspects(table: TableStructure) -> pl.Series:
    """Return a mask of the rows that lack a required name or time, or have the word Total in place of one."""
    required, blocks, names = table.required_labels, find_block_columns(table), _find_labelled_columns(table)
    labelled = {at: cells_at(at).str.contains(TOTAL_LABEL).fill_null(False) for at in names}
    says_no_more = pl.all_horizontal(True, *(cells_at(at).is_null() | labelled.get(at, False) for at in table.labels))
    # In a stock by warehouse, a row with no item but with a warehouse belongs to the block above.
    has_place = pl.any_horizontal(
        False, *(~cells_at(at).str.contains(TOTAL_LABEL).fill_null(True) for at in find_place_columns(table))
    )
    times = [at for at in required if table.columns[at].kind is not ColumnKind.TEXT]
    return table.mask(
        pl.any_horizontal(
            says_no_more & ~has_place,
            names_its_group(table),
            *(cells_at(at).is_null() for at in required if at not in blocks),
            *(cells_at(at).str.contains(TOTAL_LABEL) for at in times),
            *(_cannot_be_a_name(table, at) for at in names if at in required),
            *(_ends_group(table, at) for at in blocks if table.body[f"text_{at}"].has_nulls()),
        )
    )


def names_its_group(table: TableStructure) -> pl.Expr:
    """Select the rows with a label such as "Total acid", where acid is in the same row or just above the label."""
    found = []
    for index in _find_labelled_columns(table):
        name = name_in_label(cells_at(index))
        found += [name == cells_at(at) for at in table.labels if at != index]
        if not _is_id(table, index):
            found.append(name == cells_at(index).forward_fill().shift())
    return pl.any_horizontal(False, *found).fill_null(False)


def _find_labelled_columns(table: TableStructure) -> list[int]:
    """Return the indexes of the columns of names in which some cell has a word such as Total."""
    names = (at for at in table.labels if table.columns[at].kind is ColumnKind.TEXT)
    return [at for at in names if table.body[f"text_{at}"].str.contains(TOTAL_LABEL).any()]


def _is_id(table: TableStructure, index: int) -> bool:
    return table.spec.table.required_key == (table.columns[index].name,) and not table.spec.table.adds_up


def _cannot_be_a_name(table: TableStructure, index: int) -> pl.Expr:
    """Select the rows whose label in this column is no name. An order may be named Total, but no two are."""
    cells = cells_at(index)
    # A pivot table writes a block's total in the place of a record: "A, Total, 6750".
    ends_block = (
        index == table.required_labels[-1] and len(table.spec.table.required_key) != 1 and len(table.labels) > 1
    )
    is_plain = cells.str.contains(PLAIN_TOTAL_LABEL)
    is_label = cells.str.contains(TOTAL_LABEL) if ends_block or _is_id(table, index) else is_plain
    return cells.str.contains(_SURE_LABEL) | (is_label & cells.is_duplicated()) | (is_plain & ends_block)


def _ends_group(table: TableStructure, index: int) -> pl.Expr:
    """Select the rows that have no name here and otherwise repeat the row above, as the total of a day's items does.

    Such a row could also go on with the block above it, so one of them must follow two rows with different names.
    """
    cells, others = cells_at(index), [cells_at(at) for at in table.required_labels if at != index]
    if not others:
        return pl.lit(False)
    is_same = pl.all_horizontal(each == each.shift() for each in others)
    is_end = cells.is_null() & cells.shift().is_not_null() & is_same
    return is_end & (is_end & is_same.shift() & (cells.shift() != cells.shift(2))).any()

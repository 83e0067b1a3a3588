"""Finds the columns that divide a stock by warehouse or by batch."""

import re
from dataclasses import replace

import polars as pl

from phosplan.tasks.reading.table_structure import TableStructure, cells_at

_PLACE = re.compile(
    r"(code|no|numero|n)?(de|du|d)?(storage|stock|stor|inventory)?"
    r"(warehouse|whse?|wh|location|loc|sloc|bin|store|silo|tank|shed|yard|pile|stockpile|depot|batch|lot|lotserial"
    r"|lgort|lgpla|charg|entrepot|magasin|emplacement|hangar|cuve|bac|tas|lieu|lager|lagerort)"
    r"(id|code|no|nr|number|name|destockage|destock)?"
)
# Rows that differ in one of these may be the same stock on two days, or stock that cannot be used.
_STATE = re.compile(r"date|asof|period|week|month|semaine|mois|jour|status|statut|state|etat|stocktype|typedestock")
_NOT_A_BALANCE = re.compile(r"expir|perem|manufact|product|fabric|recei|recep|entree|last|dernier")


def find_place_columns(table: TableStructure) -> list[int]:
    """Return the indexes of the columns that name a warehouse or a batch, in a table whose rows add up."""
    return [at for at in table.details if _PLACE.fullmatch(table.names[at])] if table.spec.table.adds_up else []


def read_places(table: TableStructure) -> TableStructure:
    """Add the column `_place` to a stock that has several rows for a key. `stock_sums` later adds those up."""
    places = find_place_columns(table)
    key = [cells_at(at) for at, column in table.columns.items() if column.name in table.spec.table.key]
    if not places or not key or not table.mask(pl.len().over(key) > 1).any():
        return table
    names = {at: table.names[at] for at in table.unread}
    states = [at for at, name in names.items() if _STATE.search(name) and not _NOT_A_BALANCE.search(name)]
    is_clear = pl.all_horizontal(
        pl.any_horizontal(cells_at(at).is_not_null() for at in places),
        *(cells_at(at).n_unique().over(key) == 1 for at in states),
    )
    place = pl.concat_str((cells_at(at).fill_null("") for at in places), separator="\t")
    return replace(table.with_cells(pl.when(is_clear).then(place).alias("_place")), used=table.used | {*places})

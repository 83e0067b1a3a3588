"""Settles which plant each row of a case belongs to."""

import polars as pl

from phosplan.models.core.contract.draft import SINGLE_PLANT
from phosplan.models.core.edits import with_tables
from phosplan.models.core.tables import Case

# Each row of these belongs to one plant. An order or a ship may be left to any.
_OWNED_TABLES = ("inventory", "movements", "storage_areas", "berths", "conversions")


def with_plants_filled_in(case: Case) -> Case:
    """Return the case with the same plant_id for all that is at the same plant.

    If the lines have no plants, the case is one plant, and every plant_id is emptied. If they are all at one plant, an
    empty plant_id stands for that one.
    """
    plants, tables = case.tables["lines"]["plant_id"].drop_nulls().unique(), case.tables
    if plants.is_empty():
        named = [name for name in (*_OWNED_TABLES, "orders", "ships") if tables[name]["plant_id"].count()]
        return with_tables(
            case, **{name: tables[name].with_columns(plant_id=pl.lit(None, pl.String)) for name in named}
        )
    if len(plants) > 1:
        return case
    filled = pl.col("plant_id").fill_null(plants.item())
    return with_tables(case, **{name: tables[name].with_columns(filled) for name in _OWNED_TABLES})


def plants_by_place(case: Case) -> dict[str, str]:
    """Return the plant of each line and then of each berth. It is `SINGLE_PLANT` if the lines have no plants."""
    tables = with_plants_filled_in(case).tables if case.tables["berths"].height else case.tables
    places = [*tables["lines"]["line_id", "plant_id"].rows(), *tables["berths"]["berth_id", "plant_id"].rows()]
    return {name: plant or SINGLE_PLANT for name, plant in places}


def list_plants(case: Case) -> list[str]:
    """Return the plants that have lines or that a transfer goes to, or only `SINGLE_PLANT`."""
    with_lines = set(case.tables["lines"]["plant_id"].drop_nulls())
    return sorted(with_lines | set(case.tables["transfers"]["to_plant"])) if with_lines else [SINGLE_PLANT]

"""Says which plants of the network a routing, a facility or an edit belongs to."""

from collections.abc import Collection, Iterable

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case

col = pl.col


def routings_with_plants(case: Case) -> pl.DataFrame:
    """Return the routings with the list of their `plants`, and the product_id and fraction of their largest output."""
    tables = case.tables
    steps = tables["routing_facilities"].join(tables["facilities"], on="facility_id")
    plants = steps.group_by("routing_id").agg(plants=col("plant_id").unique().sort())
    outputs = tables["recipes"].filter(direction="output").sort(-col("fraction"), "product_id")
    main = outputs.unique("process_id", keep="first").drop("direction")
    routings = parameters.routings(case).join(plants, on="routing_id").join(main, on="process_id")
    return routings.sort("priority", "routing_id")


def is_wholly_in(plants: Collection[str]) -> pl.Expr:
    """Return a filter for the routings or campaigns whose `plants` are all among these."""
    return col("plants").list.set_difference(_list_literal(plants)).list.len() == 0


def is_partly_in(plants: Collection[str]) -> pl.Expr:
    """Return a filter for the routings or campaigns that have at least one of these `plants`."""
    return col("plants").list.set_intersection(_list_literal(plants)).list.len() > 0


def _list_literal(plants: Collection[str]) -> pl.Expr:
    return pl.lit(list(plants), pl.List(pl.String))


def facilities_in(case: Case, plants: Collection[str]) -> list[str]:
    """Return the ids of these plants' facilities, sorted."""
    return case.tables["facilities"].filter(col("plant_id").is_in(list(plants)))["facility_id"].sort().to_list()


def find_edited_plants(before: Case, after: Case, edits: Iterable[Edit]) -> set[str]:
    """Return the plants of the facilities that the edits name, directly or through a routing."""
    rows = [row for edit in edits for row in (edit.before, edit.after) if row]
    routings, facilities = ({row.get(name) for row in rows} - {None} for name in ("routing_id", "facility_id"))
    for case in (before, after):
        steps = case.tables["routing_facilities"].filter(col("routing_id").is_in(list(routings)))
        facilities.update(steps["facility_id"])
    return set(before.tables["facilities"].filter(col("facility_id").is_in(list(facilities)))["plant_id"])

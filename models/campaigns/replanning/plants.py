"""Which plants of the network a routing, a facility or an edit belongs to."""

from collections.abc import Collection, Iterable

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case

col = pl.col


def routings_with_plants(case: Case) -> pl.DataFrame:
    """With their `plants`, and the product and the quantity of which a batch yields most."""
    tables = case.tables
    steps = tables["routing_facilities"].join(tables["facilities"], on="facility_id")
    plants = steps.group_by("routing_id").agg(plants=col("plant_id").unique().sort())
    outputs = tables["recipes"].filter(direction="output").sort(-col("fraction"), "product_id")
    main = outputs.unique("process_id", keep="first").drop("direction")
    routings = parameters.routings(case).join(plants, on="routing_id").join(main, on="process_id")
    return routings.sort("priority", "routing_id")


def wholly_in(plants: Collection[str]) -> pl.Expr:
    """For such routings, and their campaigns."""
    return col("plants").list.set_difference(_listed(plants)).list.len() == 0


def partly_in(plants: Collection[str]) -> pl.Expr:
    return col("plants").list.set_intersection(_listed(plants)).list.len() > 0


def _listed(plants: Collection[str]) -> pl.Expr:
    return pl.lit(list(plants), pl.List(pl.String))


def facilities_in(case: Case, plants: Collection[str]) -> list[str]:
    return case.tables["facilities"].filter(col("plant_id").is_in(list(plants)))["facility_id"].sort().to_list()


def plants_edited(before: Case, after: Case, edits: Iterable[Edit]) -> set[str]:
    """Those of the facilities that the edits name, themselves or by a routing."""
    rows = [row for edit in edits for row in (edit.before, edit.after) if row]
    routings, facilities = ({row.get(name) for row in rows} - {None} for name in ("routing_id", "facility_id"))
    for case in (before, after):
        steps = case.tables["routing_facilities"].filter(col("routing_id").is_in(list(routings)))
        facilities.update(steps["facility_id"])
    return set(before.tables["facilities"].filter(col("facility_id").is_in(list(facilities)))["plant_id"])

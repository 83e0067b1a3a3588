"""Lists the limits on supply and storage that a repair of a lines case may relax. Each is at one plant."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.relaxations import RelaxableLimit, RelaxedLimit
from phosplan.models.core.edits import add_row
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.lines.plants import with_plants_filled_in
from phosplan.models.lines.stock_flows import name_at_plant
from phosplan.models.lines.tables import TABLES
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.stocks import net_movements, stock_of_item
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col


def _plant_of(case: Case, row: Row) -> str | None:
    """Return the plant of a row of the input, as the results name it."""
    plants = case.tables["lines"]["plant_id"].drop_nulls()
    return (row["plant_id"] or plants[0]) if len(plants) else None


def _at_plant(frame: pl.DataFrame, item: str, plant: str | None) -> pl.DataFrame:
    return frame.filter(col("plant_id").eq_missing(pl.lit(plant, pl.String)), item_id=item)


def _max_output(case: Case) -> float:
    """Return an upper bound on the tonnes that all the lines make."""
    running = case.tables["in_progress"].join(case.tables["routings"], on="product_id")
    hours = (col("end") - case.settings["horizon_start"]).dt.total_minutes().clip(0) / 60
    return float(
        case.tables["orders"]["quantity"].sum() + running.select((hours * col("tonnes_per_hour")).sum()).item()
    )


def material_supply_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield the supply of each limited material, at each plant that can use it."""
    tables, output = with_plants_filled_in(case).tables, _max_output(case)
    limited = {*tables["inventory"]["item_id"], *tables["movements"]["item_id"]}
    uses = tables["consumption"].join(tables["lines"], on="line_type").group_by("material_id", "plant_id")
    for item, plant, per_tonne in uses.agg(col("per_tonne").max()).sort("material_id", "plant_id").rows():
        if item in limited:
            shipped = -_at_plant(tables["movements"], item, plant)["quantity"].clip(None, 0).sum()
            capacity = _at_plant(tables["inventory"], item, plant)["capacity"].drop_nulls()
            yield supply_limit(case, item, plant, min([per_tonne * output + shipped, *capacity]))


def supply_limit(case: Case, item: str, plant: str | None, most: float) -> RelaxableLimit:
    """Return the supply of an item at a plant as a limit, which is relaxed by an extra receipt of up to `most`.

    The receipt comes at the start of the horizon while its size is sought, and then as late as the plan allows.
    """
    time, tables, name = TimeGrid(case), case.tables, name_at_plant(item, plant)
    moved = net_movements(case, time.start, time.end).get(stock_of_item(item), 0.0)
    given = sum(tables["inventory"].filter(item_id=item)["quantity"]) + moved

    def relax(tonnes: float, when: datetime = time.start) -> RelaxedLimit:
        receipt = add_row(TABLES["movements"], item_id=item, time=when, quantity=tonnes, plant_id=plant)
        return RelaxedLimit(f"Receive {format_amount(tonnes)} t more {name} by {time.format_time(when)}", [receipt])

    def tonnes_needed(plan: Frames) -> float:
        """Work the extra receipt out from the last level, if consumption is all that changes the stock."""
        is_made = item in plan["schedule"]["product_id"] or item in tables["in_progress"]["product_id"]
        if is_made or plant is not None or item in tables["cargoes"]["product_id"]:
            return most
        levels = _at_plant(plan["stocks"], item, plant)["quantity"]
        added = levels[-1] + plan["consumption"].filter(material_id=item)["tonnes"].sum() - given
        return float(added - min(levels) - 0.005)

    def relax_for_plan(steps: int, plan: Frames) -> RelaxedLimit:
        tonnes = limit.relax(steps).edits[0].row["quantity"]
        short = _at_plant(plan["stocks"], item, plant).filter(col("quantity") < tonnes - 0.005)["time"]
        return relax(tonnes, min(short, default=time.start + time.step) - time.step)

    limit = relaxations.amount_limit(f"the supply of {name}", most, relax, tonnes_needed)
    return replace(limit, relax_for_plan=relax_for_plan)


def capacity_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Return a limit for each item's storage capacity, which is relaxed by raising it."""
    made, movements = _max_output(case), case.tables["movements"].filter(col("quantity") > 0)

    def build_limit(row: Row) -> RelaxableLimit:
        item, plant = row["item_id"], _plant_of(case, row)
        most = made + row["quantity"] + movements.filter(item_id=item)["quantity"].sum()

        def tonnes_needed(plan: Frames) -> float:
            return float(max(_at_plant(plan["stocks"], item, plant)["quantity"]) - row["capacity"] - 0.005)

        what = f"the capacity for {name_at_plant(item, plant)}"
        return relaxations.column_limit(what, "inventory", row, "capacity", most, " t", tonnes_needed)

    return map(build_limit, case.tables["inventory"].drop_nulls("capacity").iter_rows(named=True))


def storage_area_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a limit for each shared area's capacity, which is relaxed by raising it."""
    tables = case.tables
    received = tables["movements"].join(tables["products"], left_on="item_id", right_on="product_id", how="semi")
    most = _max_output(case) + sum(tables["inventory"]["quantity"]) + sum(received["quantity"].clip(0))
    for area in tables["storage_areas"].iter_rows(named=True):
        walls = (area["separation_tonnes"] or 0.0) * tables["products"].filter(family_id=area["family_id"]).height
        what = f"the room for {area['family_id']} in {_name_area(case, area)}"
        yield relaxations.column_limit(what, "storage_areas", area, "capacity", most + walls, " t")


def separation_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a limit for the room that each area loses to keeping products apart, which is relaxed by lowering it."""
    for area in case.tables["storage_areas"].filter(col("separation_tonnes") > 0).iter_rows(named=True):
        what = f"the room that keeps the products of {area['family_id']} apart in {_name_area(case, area)}"
        column = "separation_tonnes"
        yield relaxations.column_limit(what, "storage_areas", area, column, -area[column], " t")


def _name_area(case: Case, area: Row) -> str:
    return name_at_plant(f"area {area['area_id']}", _plant_of(case, area))

"""Builds the promiser of a small lines plan."""

import polars as pl

from phosplan.models.core.contract.promising import Enquiry
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from phosplan.models.replanning.promising import find_delivery
from tests.support import plant
from tests.support.cases import hour

# Only North makes B, and it has 30 t. A tonne takes 2.5 hours to South, and costs 2.
TWO_PLANTS = {
    "lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,South",
    "orders": plant.ORDERS,
    "inventory": "item_id,quantity,capacity,plant_id | B,30,,North",
    "transfers": "from_plant,to_plant,hours,cost_per_tonne | North,South,2.5,2",
}


def promiser_of(case, *lots):
    """Return the promiser of the plan with these lots (order, line, hour of the start, tonnes), or else of the best."""
    planner, rows = get_planner("lines"), [(order, line, hour(start), tonnes) for order, line, start, tonnes in lots]
    schedule = pl.DataFrame(rows, ["order_id", "line_id", "start", "quantity"], orient="row")
    solution = planner.replanner.evaluate_decisions(case, {"schedule": schedule}) if lots else plant.checked(case)
    return planner.promiser_type(PlannedCase(case, solution.tables))


def find(promiser, product, tonnes, due, now=0, planner="lines", **more):
    enquiry = Enquiry("new", product, tonnes, hour(due), hour(now), **more)
    return find_delivery(get_planner(planner), promiser, enquiry, SolveOptions(solver="highs"))

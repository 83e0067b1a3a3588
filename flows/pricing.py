"""Defines the Prefect flows for sales: `price`, `accept` and `assess`."""

from pathlib import Path
from typing import Annotated, Any

from prefect import flow, get_run_logger
from prefect.artifacts import create_table_artifact
from pydantic import Field

from phosplan.flows import artifacts
from phosplan.flows.forms import (
    Now,
    OutPath,
    PlantName,
    PromisingPlannerName,
    Seed,
    SolverName,
    TimeLimit,
    require_absolute_path,
)
from phosplan.flows.notifications import NOTIFYING
from phosplan.flows.planning import run_as_tasks
from phosplan.flows.replanning import FlowResult
from phosplan.models.core.solutions import SolveOptions
from phosplan.tasks.replanning import assessing, pricing
from phosplan.tasks.replanning.price_summaries import summarise
from phosplan.tasks.replanning.promising import require_latest_plan


@flow(name="price", description="Says what a new order costs for each delivery date.", **NOTIFYING)
def price(
    planner: PromisingPlannerName,
    product: Annotated[str, Field(description="The product.")],
    quantity: Annotated[float, Field(gt=0, description="In the unit of the orders.")],
    dates: Annotated[list[str], Field(description="Each like 2027-01-20, or a range like 2027-01-11..2027-01-20.")],
    out: OutPath,
    points: Annotated[int, Field(ge=2, description="The most dates of a range.")] = 10,
    plant: PlantName = "",
    now: Now = "",
    time_limit: TimeLimit = 15,
    solver: SolverName = "auto",
    seed: Seed = 0,
) -> dict[str, Any]:
    """Find and store the price curve of an enquiry against the latest plan."""
    run = require_latest_plan(require_absolute_path(out, "out"), planner)
    request = pricing.CurveRequest(product, quantity, dates, points, plant or None, now)
    curve = pricing.price_enquiry(run, Path(out), request, SolveOptions(time_limit, solver, seed), _log)
    summary, text = summarise(curve), f"{curve.message} The curve is {curve.curve_id}."
    create_table_artifact(summary["points"], key=f"{planner}-prices", description=artifacts.escape_markdown(text))
    return summary


@flow(name="accept", description="Adds the order of a price curve's point, and publishes its plan.", **NOTIFYING)
def accept(
    curve: Annotated[str, Field(description="The id of a price curve.")],
    point: Annotated[int, Field(ge=1, description="The number of its point.")],
    order: Annotated[str, Field(description="The id of the new order.")],
    out: OutPath,
    now: Now = "",
) -> FlowResult:
    """Check and publish the plan of a point of a price curve."""
    return run_as_tasks(pricing.point_request(require_absolute_path(out, "out"), curve, point, order, now))


@flow(name="assess", description="Says which possible orders are worth taking. Nothing is published.", **NOTIFYING)
def assess(
    planner: PromisingPlannerName,
    orders: Annotated[str, Field(description="A file of orders, with margins as unserved_cost. An absolute path.")],
    out: OutPath,
    horizon_end: Annotated[str, Field(description="A later end for the horizon. Empty: the latest plan's.")] = "",
    now: Now = "",
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
) -> dict[str, Any]:
    """Plan possible orders with the latest plan's case, and say which are worth taking."""
    run, file = require_latest_plan(require_absolute_path(out, "out"), planner), require_absolute_path(orders, "orders")
    found = assessing.assess_orders(run, file, horizon_end, now, SolveOptions(time_limit, solver, seed), _log)
    summary, text = summarise(found), artifacts.escape_markdown(found.message)
    for warning in found.warnings:
        get_run_logger().warning(str(warning))
    create_table_artifact(summary["orders"], key=f"{planner}-possible-orders", description=text)
    return summary


def _log(text: str, _: float) -> None:
    get_run_logger().info(text)

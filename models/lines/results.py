"""Fills the result tables from a plan."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import polars as pl

from phosplan.models.core.tables import Frames
from phosplan.models.lines import result_tables as declared
from phosplan.models.lines.plan import Plan, left_out_at_a_price
from phosplan.models.lines.port_results import build_port_tables
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.stock_results import build_stock_tables

Rows = Iterator[dict[str, Any]]

# An order has a row in `costs` for each of the first, and for the others where they are above 0.
_USUAL_TERMS, _OTHER_TERMS = ("production", "changeover", "lateness"), ("holding", "transfer")
_COST_TERMS = dict.fromkeys((*_USUAL_TERMS, *_OTHER_TERMS), pl.Float64())


def build_result_tables(problem: Problem, plan: Plan) -> Frames:
    """Build every result table of a plan: the schedule, costs, utilisation, alerts, stock curves and loadings."""
    lots = pl.DataFrame(list(_schedule_rows(problem, plan)), schema={**declared.SCHEDULE.schema, **_COST_TERMS})
    lots = lots.with_columns(lot=pl.int_range(1, pl.len() + 1).over("order_id", order_by=["start", "line_id"]))
    return {
        "schedule": lots.drop(*_COST_TERMS),
        "costs": _cost_table(problem, plan, lots),
        "utilisation": declared.UTILISATION.frame(list(_utilisation_rows(problem, plan))),
        **build_stock_tables(problem, plan.lots),
        **build_port_tables(problem, plan.lots),
    }


def _cost_table(problem: Problem, plan: Plan, lots: pl.DataFrame) -> pl.DataFrame:
    by_order = lots.group_by("order_id").agg(pl.col(*_COST_TERMS).sum())
    made = by_order.unpivot(index="order_id", variable_name="term", value_name="cost")
    others = [
        {"order_id": order.name, "term": "unserved", "cost": order.unserved_cost}
        for order in left_out_at_a_price(problem, plan.lots)
    ]
    others += [
        {"order_id": lot.mode.order.ship_id, "term": "demurrage", "cost": lot.cost}
        for lot in plan.lots
        if lot.mode.order.is_ship
    ]
    listed = made.filter(pl.col("term").is_in(_USUAL_TERMS) | (pl.col("cost") > 0))
    return pl.concat([listed, declared.COSTS.frame(others)]).sort("order_id", "term")


def _schedule_rows(problem: Problem, plan: Plan) -> Rows:
    """Yield a row of the schedule for each lot of production, with its cost terms. The caller numbers the lots."""
    for lot, setup in zip(plan.lots, plan.setups, strict=True):
        mode, line, order = lot.mode, lot.mode.line, lot.mode.order
        if order.is_ship:
            continue
        terms = {
            "production": lot.production_cost,
            "changeover": setup.cost,
            "lateness": mode.late_cost(lot.end),
            "holding": mode.early_cost(lot.end),
            "transfer": lot.transfer_cost,
        }
        yield {
            "order_id": order.name,
            "line_id": line.name,
            "product_id": problem.products[order.product],
            "quantity": lot.quantity,
            "setup_start": problem.instant_at(line.working_periods[max(lot.start - setup.periods, 0)]),
            "start": problem.instant_at(line.working_periods[lot.start]),
            "end": problem.instant_at(line.calendar_ends[lot.end]),
            "cost": sum(terms.values()),
            "lot": None,
            "late_hours": mode.late_periods(lot.end) * problem.period_hours,
            "pull_hours": mode.pull(lot.end) * problem.period_hours,
            "mode_id": mode.name,
            "to_plant": mode.to_plant,
            "arrival": None if mode.to_plant is None else problem.instant_at(lot.arrival),
            **terms,
        }


def _utilisation_rows(problem: Problem, plan: Plan) -> Rows:
    production_periods: Counter[int] = Counter()
    setup_periods: Counter[int] = Counter()
    for lot, setup in zip(plan.lots, plan.setups, strict=True):
        production_periods[lot.mode.line.index] += lot.end - lot.start
        setup_periods[lot.mode.line.index] += setup.periods
    for line in (line for line in problem.lines if not line.is_berth):
        busy = {
            "in_progress": line.free_from,
            "production": production_periods[line.index],
            "setup": setup_periods[line.index],
        }
        available, used = len(line.working_periods), sum(busy.values())
        periods = busy | {"idle": available - used, "stopped": problem.horizon - available}
        hours = {f"{name}_hours": count * problem.period_hours for name, count in periods.items()}
        yield {"line_id": line.name, **hours, "utilisation": used / max(available, 1)}

"""Turns the solver's plan into the rows of the result tables."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

import numpy as np

from phosplan.models.blending.plan import Plan, ScheduledOrder
from phosplan.models.blending.problem import Order, Problem
from phosplan.models.blending.result_tables import BLENDS, CALCINATION, COSTS, FEEDS, QUALITY, RESULTS, SCHEDULE, STOCKS
from phosplan.models.core.tables import Frames

Rows = Iterator[dict[str, Any]]


def build_result_tables(problem: Problem, plan: Plan) -> Frames:
    """Return all result tables of a plan, by name. Orders are listed by the start of their blends."""
    in_sequence = sorted(plan.scheduled_orders, key=lambda each: (each.blend_start, each.mode.order.id))
    by_order = {
        SCHEDULE: _schedule_rows,
        BLENDS: _blend_rows,
        CALCINATION: _calcination_rows,
        QUALITY: _quality_rows,
        COSTS: _cost_rows,
    }
    rows = {table: [row for each in in_sequence for row in make(problem, each)] for table, make in by_order.items()}
    rows[COSTS] += [_price_row(order, "unserved", cost) for order in plan.left_out if (cost := order.unserved_cost)]
    rows[STOCKS] = list(_stock_rows(problem, plan))
    conveyed = sorted((row for row in rows[STOCKS] if row["conveyed"]), key=lambda row: row["date"])
    rows[FEEDS] = [{"ore_id": row["ore_id"], "date": row["date"], "tonnes": row["conveyed"]} for row in conveyed]
    return {table.name: table.frame(rows[table]) for table in RESULTS}


def _schedule_rows(problem: Problem, scheduled: ScheduledOrder) -> Rows:
    mode = scheduled.mode
    yield {
        "order_id": mode.order.id,
        "site_id": mode.site.id,
        "routing_id": mode.routing_id,
        "blend_start": problem.date_of(scheduled.blend_start),
        "blend_end": problem.date_of(scheduled.blend_end),
        "treatment_start": problem.date_of(scheduled.end - mode.treatment_days + 1) if mode.units else None,
        "treatment_end": problem.date_of(scheduled.end) if mode.units else None,
        "end": problem.date_of(scheduled.end),
        "product_id": mode.order.product_id,
        "quantity": mode.order.quantity,
    }


def _blend_rows(_: Problem, scheduled: ScheduledOrder) -> Rows:
    for ore, tonnes in zip(scheduled.mode.site.ores, scheduled.tonnes.tolist(), strict=True):
        if tonnes:
            yield {"order_id": scheduled.mode.order.id, "ore_id": ore.id, "tonnes": tonnes}


def _calcination_rows(_: Problem, scheduled: ScheduledOrder) -> Rows:
    if scheduled.additions is not None:
        yield dict(zip(CALCINATION.schema, [scheduled.mode.order.id, *scheduled.additions.tolist()], strict=True))


def _quality_rows(problem: Problem, scheduled: ScheduledOrder) -> Rows:
    order = scheduled.mode.order
    for index, component in enumerate(problem.components):
        grade, target = float(scheduled.grades[index]), order.target_grades[index]
        yield {
            "order_id": order.id,
            "component_id": component.id,
            "unit": component.unit,
            "value": grade,
            "min": _finite_or_none(order.min_grades[index]),
            "max": _finite_or_none(order.max_grades[index]),
            "target": _finite_or_none(target),
            "deviation_tonnes": _finite_or_none(
                round((grade - target) * order.quantity * component.fraction_per_unit, 9) + 0.0
            ),
        }


def _cost_rows(problem: Problem, scheduled: ScheduledOrder) -> Rows:
    mode = scheduled.mode
    terms = [("routing", mode.routing_id, float(scheduled.tonnes.sum()), mode.cost_per_tonne)]
    for component, row in zip(problem.components, _quality_rows(problem, scheduled), strict=True):
        if row["target"] is not None:
            terms.append(("deviation", component.id, abs(row["deviation_tonnes"]), component.deviation_cost))
    for term, item_id, tonnes, price in terms:
        yield {"order_id": mode.order.id, "term": term, "item_id": item_id, "tonnes": tonnes, "cost": tonnes * price}
    if late_cost := mode.order.late_cost(scheduled.end):
        yield _price_row(mode.order, "late", late_cost)


def _price_row(order: Order, term: str, cost: float) -> dict[str, Any]:
    """Return the row of the costs for an order's own price, of being late or of being left out."""
    return {"order_id": order.id, "term": term, "item_id": order.product_id, "tonnes": order.quantity, "cost": cost}


def _stock_rows(problem: Problem, plan: Plan) -> Rows:
    for site in problem.sites:
        for ore, drawn, stock in zip(site.ores, plan.daily_draws(site), plan.secondary_stocks(site), strict=True):
            conveyed = plan.loads[ore] * site.load_tonnes
            # To the kilogram, so that an ore that is used up shows as zero.
            tonnes = np.array([drawn, ore.cumulative_supply - conveyed.cumsum(), stock]).round(3) + 0.0
            for index, values in enumerate(zip(conveyed.tolist(), *tonnes.tolist(), strict=True)):
                yield dict(zip(STOCKS.schema, [site.id, ore.id, problem.date_of(index), *values], strict=True))


def _finite_or_none(value: float) -> float | None:
    return float(value) if isfinite(value) else None

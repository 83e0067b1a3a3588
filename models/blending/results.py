"""Turns the solver's plan into the rows of the result tables."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

import numpy as np

from phosplan.models.blending.plan import Plan, ScheduledOrder
from phosplan.models.blending.problem import Order, Problem
from phosplan.models.blending.result_tables import (
    ADDITIONS,
    BLENDS,
    CALCINATION,
    COSTS,
    FEEDS,
    QUALITY,
    RATIOS,
    RESULTS,
    SCHEDULE,
    STOCKS,
)
from phosplan.models.core.tables import Frames

Rows = Iterator[dict[str, Any]]


def build_result_tables(problem: Problem, plan: Plan) -> Frames:
    """Return all result tables of a plan, by name. Orders are listed by the start of their blends.

    The table `margin_cost` is left empty. It takes further solves, so it is filled only for the plan of a run.
    """
    in_sequence = sorted(plan.scheduled_orders, key=lambda each: (each.blend_start, each.mode.order.id))
    by_order = {
        SCHEDULE: _schedule_rows,
        BLENDS: _blend_rows,
        QUALITY: _quality_rows,
        RATIOS: _ratio_rows,
        COSTS: _cost_rows,
    }
    rows = {table: [row for each in in_sequence for row in make(problem, each)] for table, make in by_order.items()}
    rows[CALCINATION] = [row for each in in_sequence for row in _calcination_rows(plan, each)]
    rows[COSTS] += [_price_row(order, "unserved", cost) for order in plan.left_out if (cost := order.unserved_cost)]
    rows[STOCKS] = list(_stock_rows(problem, plan))
    conveyed = sorted((row for row in rows[STOCKS] if row["conveyed"]), key=lambda row: row["date"])
    rows[FEEDS] = [{"ore_id": row["ore_id"], "date": row["date"], "tonnes": row["conveyed"]} for row in conveyed]
    return {table.name: table.frame(rows.get(table, [])) for table in RESULTS}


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
            percent = 100 * tonnes / float(scheduled.tonnes.sum())
            yield {"order_id": scheduled.mode.order.id, "ore_id": ore.id, "tonnes": tonnes, "percent": percent}


def _calcination_rows(plan: Plan, scheduled: ScheduledOrder) -> Rows:
    mode, calcination = scheduled.mode, scheduled.mode.calcination
    if calcination is None or scheduled.additions is None:
        return
    in_feed, fines, in_coproduct = added = scheduled.additions.tolist()
    warmed = float(mode.yields @ scheduled.tonnes) + in_feed * calcination.additive_yield
    receivers = (each.order.id for choice in plan.choices if mode in choice.modes for each in choice.modes[1:])
    yield {
        "order_id": mode.order.id,
        **dict(zip(ADDITIONS, added, strict=True)),
        "coproduct": warmed * calcination.coproduct_share + fines + in_coproduct,
        "receiver_id": next(receivers, None),
    }


def _quality_rows(problem: Problem, scheduled: ScheduledOrder) -> Rows:
    order = scheduled.mode.order
    for index, component in enumerate(problem.components):
        grade, target = float(scheduled.grades.assayed[index]), order.target_grades[index]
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
            "lowest": float(scheduled.grades.lowest[index]),
            "highest": float(scheduled.grades.highest[index]),
        }


def _ratio_rows(_: Problem, scheduled: ScheduledOrder) -> Rows:
    order = scheduled.mode.order
    for ratio in order.ratios:
        value, lowest, highest = ratio.readings(scheduled.grades)
        figures = {"value": value, "min": ratio.min, "max": ratio.max, "lowest": lowest, "highest": highest}
        yield {"order_id": order.id, "ratio_id": ratio.id} | {name: _finite_or_none(x) for name, x in figures.items()}


def _cost_rows(problem: Problem, scheduled: ScheduledOrder) -> Rows:
    mode = scheduled.mode
    blend = zip(mode.site.ores, scheduled.tonnes.tolist(), strict=True)
    terms = [("ore", ore.id, tonnes, ore.cost_per_tonne) for ore, tonnes in blend if tonnes and ore.cost_per_tonne]
    terms.append(("routing", mode.routing_id, float(scheduled.tonnes.sum()), mode.cost_per_tonne))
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

"""The result tables of the blending planner."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

import numpy as np

from phosplan.models.blending.plan import Plan, Work
from phosplan.models.blending.problem import Problem
from phosplan.models.core.tables import Frames, Table, day, number, text

Rows = Iterator[dict[str, Any]]

_ORDER = text("order_id", "The order.")
_SITE = text("site_id", "The site.")
_ORE = text("ore_id", "The ore.")

SCHEDULE = Table(
    "schedule",
    "Where, how and when each order is made. Dates are first and last days.",
    (
        _ORDER,
        _SITE,
        text("routing_id", "The routing."),
        day("blend_start", "First day in the blending plant."),
        day("blend_end", "Last day in the blending plant."),
        day("treatment_start", "First day in the units; null for dry blending only.", nullable=True),
        day("treatment_end", "Last day in the units; null for dry blending only.", nullable=True),
        day("end", "The order's last day."),
        text("product_id", "The product."),
        number("quantity", "t", "Delivered."),
    ),
    key=("order_id",),
)
BLENDS = Table(
    "blends", "The ores in each order.", (_ORDER, _ORE, number("tonnes", "t", "Fed.")), key=("order_id", "ore_id")
)
FEEDS = Table(
    "feeds",
    "Conveyor loads, from the primary to the secondary stock.",
    (_ORE, day("date", "The day."), number("tonnes", "t", "One conveyor's load.")),
    key=("ore_id", "date"),
)
CALCINATION = Table(
    "calcination",
    "What is added, for each calcined order.",
    (
        _ORDER,
        number("additive_in_feed", "t", "Additive fed to warming (q1)."),
        number("fines", "t", "Fines in the co-product (q2)."),
        number("additive_in_coproduct", "t", "Additive in the co-product (q3)."),
    ),
    key=("order_id",),
)
QUALITY = Table(
    "quality",
    "The grade of all that is delivered, against the charter.",
    (
        _ORDER,
        text("component_id", "The component."),
        text("unit", "percent or ppm."),
        number("value", "component's unit", "The grade achieved."),
        number("min", "component's unit", "The charter's lowest grade.", nullable=True),
        number("max", "component's unit", "The charter's highest grade.", nullable=True),
        number("target", "component's unit", "The charter's target.", nullable=True),
        number("deviation_tonnes", "t", "Of the component, above (+) or below (−) the target.", nullable=True),
    ),
    key=("order_id", "component_id"),
)
STOCKS = Table(
    "stocks",
    "Every ore on every day. Stocks are at the end of the day.",
    (
        _SITE,
        _ORE,
        day("date", "The day."),
        number("conveyed", "t", "Moved to the secondary stock."),
        number("blended", "t", "Drawn from the secondary stock."),
        number("primary_stock", "t", "At the mine."),
        number("secondary_stock", "t", "At the blending plant."),
    ),
    key=("ore_id", "date"),
)
COSTS = Table(
    "costs",
    "The objective, term by term.",
    (
        _ORDER,
        text("term", "routing or deviation."),
        text("item_id", "The routing, or the component."),
        number("tonnes", "t", "Of ore fed, or of the component off its target."),
        number("cost", "", "These add up to the objective."),
    ),
    key=("order_id", "term", "item_id"),
)
RESULTS = (SCHEDULE, BLENDS, FEEDS, CALCINATION, QUALITY, STOCKS, COSTS)


def result_tables(problem: Problem, plan: Plan) -> Frames:
    work = sorted(plan.work, key=lambda work: (work.blend_start, work.mode.order.id))
    by_order = {SCHEDULE: _schedule, BLENDS: _blend, CALCINATION: _additions, QUALITY: _quality, COSTS: _costs}
    rows = {table: [row for each in work for row in make(problem, each)] for table, make in by_order.items()}
    rows[STOCKS] = list(_stocks(problem, plan))
    conveyed = sorted((row for row in rows[STOCKS] if row["conveyed"]), key=lambda row: row["date"])
    rows[FEEDS] = [{"ore_id": row["ore_id"], "date": row["date"], "tonnes": row["conveyed"]} for row in conveyed]
    return {table.name: table.frame(rows[table]) for table in RESULTS}


def _schedule(problem: Problem, work: Work) -> Rows:
    mode = work.mode
    yield {
        "order_id": mode.order.id,
        "site_id": mode.site.id,
        "routing_id": mode.routing_id,
        "blend_start": problem.date(work.blend_start),
        "blend_end": problem.date(work.blend_end),
        "treatment_start": problem.date(work.end - mode.treatment_days + 1) if mode.units else None,
        "treatment_end": problem.date(work.end) if mode.units else None,
        "end": problem.date(work.end),
        "product_id": mode.order.product_id,
        "quantity": mode.order.quantity,
    }


def _blend(_: Problem, work: Work) -> Rows:
    for ore, tonnes in zip(work.mode.site.ores, work.tonnes.tolist(), strict=True):
        if tonnes:
            yield {"order_id": work.mode.order.id, "ore_id": ore.id, "tonnes": tonnes}


def _additions(_: Problem, work: Work) -> Rows:
    if work.additions is not None:
        yield dict(zip(CALCINATION.schema, [work.mode.order.id, *work.additions.tolist()], strict=True))


def _quality(problem: Problem, work: Work) -> Rows:
    order = work.mode.order
    for index, component in enumerate(problem.components):
        grade, target = float(work.grades[index]), order.targets[index]
        yield {
            "order_id": order.id,
            "component_id": component.id,
            "unit": component.unit,
            "value": grade,
            "min": _finite(order.lowest[index]),
            "max": _finite(order.highest[index]),
            "target": _finite(target),
            "deviation_tonnes": _finite(round((grade - target) * order.quantity * component.share_per_unit, 9) + 0.0),
        }


def _costs(problem: Problem, work: Work) -> Rows:
    mode = work.mode
    terms = [("routing", mode.routing_id, float(work.tonnes.sum()), mode.cost_per_tonne)]
    for component, row in zip(problem.components, _quality(problem, work), strict=True):
        if row["target"] is not None:
            terms.append(("deviation", component.id, abs(row["deviation_tonnes"]), component.deviation_cost))
    for term, item_id, tonnes, price in terms:
        yield {"order_id": mode.order.id, "term": term, "item_id": item_id, "tonnes": tonnes, "cost": tonnes * price}


def _stocks(problem: Problem, plan: Plan) -> Rows:
    for site in problem.sites:
        for ore, drawn, stock in zip(site.ores, plan.drawn(site), plan.stocks(site), strict=True):
            conveyed = plan.loads[ore] * site.load
            # To the kilogram, so that an ore that is used up shows as zero.
            tonnes = np.array([drawn, ore.available - conveyed.cumsum(), stock]).round(3) + 0.0
            for index, values in enumerate(zip(conveyed.tolist(), *tonnes.tolist(), strict=True)):
                yield dict(zip(STOCKS.schema, [site.id, ore.id, problem.date(index), *values], strict=True))


def _finite(value: float) -> float | None:
    return float(value) if isfinite(value) else None

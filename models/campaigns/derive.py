"""Derives the problem, in plain numbers, from a case's tables."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import count
from typing import Any

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.given_stocks import split_given_changes
from phosplan.models.campaigns.problem import (
    BACKLOG_PRIORITY,
    Campaign,
    Demand,
    Problem,
    Process,
    Routing,
    Shutdown,
    Tank,
)
from phosplan.models.core.tables import Case

_MOST_BACKLOG_PARTS = 8


def derive(case: Case) -> Problem:
    """Turn a valid case into a `Problem`. Orders for 0, and those due after the horizon, are left out."""
    made = parameters.made_products(case)
    limiting = made | parameters.enforced_raw_materials(case)
    products = {name: index for index, name in enumerate(sorted({*limiting, *case.tables["orders"]["product_id"]}))}
    facilities = {name: index for index, name in enumerate(case.tables["facilities"]["facility_id"].sort())}
    processes = list(_build_processes(case, products, facilities, limiting))
    makers = {product: process.index for process in processes for product in process.outputs}
    routings = {routing.name: routing for process in processes for routing in process.routings}
    fixed, horizon = parameters.fixed_campaigns(case), parameters.horizon_length(case)
    given = split_given_changes(case, parameters.list_stock_changes(case, fixed), products)
    wanted: list[tuple[Any, ...]] = [(None, item, -quantity, time, 0.0) for item, time, quantity in given.withdrawals]
    for item, time, quantity in given.backlogs:
        parts = _count_backlog_parts(processes[makers[item]], item, -quantity)
        wanted += [(None, item, -quantity / parts, time, 0.0, BACKLOG_PRIORITY)] * parts
    wanted += [(order, products[product], *rest) for order, product, *rest in _list_orders(case).iter_rows()]
    stocks = {products[row["item_id"]]: row for row in case.tables["inventory"].to_dicts() if row["item_id"] in made}
    leads = parameters.suppliers_in_horizon(case)["item_id", "lead"].rows()
    return Problem(
        case=case,
        horizon=horizon,
        period=case.settings["period_minutes"] * parameters.HOUR // 60,
        facility_count=len(facilities),
        products=list(products),
        makers=[makers[product] for product in products.values()],
        processes=processes,
        routings=list(routings.values()),
        demands=[Demand(index, *demand) for index, demand in enumerate(wanted)],
        changes=given.kept,
        shutdowns=[Shutdown(facilities[name], *span) for name, *span in parameters.shutdowns(case).iter_rows()],
        fixed=[Campaign(routings[name].index, *rest) for _, name, *rest in fixed.iter_rows()],
        tanks={
            item: Tank(row["capacity"], row["quantity"]) for item, row in stocks.items() if row["capacity"] is not None
        },
        safety_stocks={item: row["safety_stock"] for item, row in stocks.items() if row["safety_stock"]},
        holding_weights={item: row["holding_weight"] for item, row in stocks.items() if row["holding_weight"] != 1},
        unlimited_from={products[name]: lead for name, lead in leads if name in products},
    )


def _list_orders(case: Case) -> pl.DataFrame:
    """Return the orders to plan, with the fields of a `Demand`. Their priority counts only with best_effort."""
    due = pl.col("due")
    return (
        parameters.orders(case)
        .filter(due <= parameters.horizon_length(case), pl.col("quantity") > 0)
        .with_columns(priority=pl.col("priority") if case.settings["best_effort"] else 1.0)
        .sort("priority", descending=True, maintain_order=True)
        .select("order_id", "product_id", "quantity", due.clip(0), "weight", "priority", overdue=(-due).clip(0))
    )


def _count_backlog_parts(maker: Process, product: int, quantity: float) -> int:
    """Return into how many demands a backlog is cut, so that it can be made up bit by bit, or only in part."""
    batch = min(routing.batch_size for routing in maker.routings) * maker.outputs[product]
    return int(min(max(quantity // batch, 1), _MOST_BACKLOG_PARTS))


def _build_processes(
    case: Case, products: Mapping[str, int], facilities: Mapping[str, int], limiting: Collection[str]
) -> Iterator[Process]:
    """Yield the processes with their `limiting` inputs, consumers first, and then the raw materials' placeholders."""
    recipes = case.tables["recipes"].sort("process_id", "product_id")
    flows: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for name, product, direction, fraction in recipes.filter(pl.col("product_id").is_in(list(limiting))).iter_rows():
        flows[name, direction][products[product]] = fraction
    routing_rows, numbers = defaultdict(list), count()
    for row in parameters.routings(case).iter_rows(named=True):
        routing_rows[row["process_id"]].append(row)
    frozen = dict(parameters.frozen_until(case).iter_rows())
    ordered = parameters.processes_consumers_first(case)
    for index, name in enumerate(ordered):
        routings = [_build_routing(next(numbers), index, row, facilities) for row in routing_rows[name]]
        yield Process(index, name, flows[name, "input"], flows[name, "output"], routings, frozen.get(name, 0))
    made = parameters.made_products(case)
    for index, product in enumerate((name for name in products if name not in made), len(ordered)):
        yield Process(index, "", {}, {products[product]: 1.0}, [], 0)


def _build_routing(index: int, process: int, row: Mapping[str, Any], facilities: Mapping[str, int]) -> Routing:
    figures = (row[name] for name in ("batch_size", "min_batches", "cycle", "flow", "setup", "cleanup", "priority"))
    size, min_batches, cycle, flow, setup, cleanup, priority = figures
    held = [facilities[name] for name in row["facilities"]]
    return Routing(
        index,
        row["routing_id"],
        process,
        size,
        min_batches,
        cycle,
        flow,
        setup,
        cleanup,
        priority,
        held,
        row["available"],
    )

"""Derives the problem, in plain numbers, from a case's tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import count
from typing import Any

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.problem import Campaign, Demand, Problem, Process, Routing, Shutdown, StockChange
from phosplan.models.core.tables import Case

# A shortfall up to this, as from rounded fractions, is topped up and needs no campaign. The check allows more.
_ROUNDING = 5e-5


def derive(case: Case) -> Problem:
    """Turn a valid case into a `Problem`. Orders that are due after the horizon are left out."""
    made = case.tables["recipes"].filter(direction="output")["product_id"]
    products = {name: index for index, name in enumerate(sorted({*made, *case.tables["orders"]["product_id"]}))}
    facilities = {name: index for index, name in enumerate(case.tables["facilities"]["facility_id"].sort())}
    processes = list(_build_processes(case, products, facilities))
    makers = {product: process.index for process in processes for product in process.outputs}
    routings = {routing.name: routing for process in processes for routing in process.routings}
    fixed, horizon = parameters.fixed_campaigns(case), parameters.horizon_length(case)
    changes, withdrawals = _split_given_changes(parameters.list_stock_changes(case, fixed), products, set(made))
    orders = parameters.orders(case).filter(pl.col("due") <= horizon).with_columns(pl.col("due").clip(0))
    wanted: list[tuple[Any, ...]] = [(None, product, -quantity, time, 0.0) for product, time, quantity in withdrawals]
    for order, product, *rest in orders["order_id", "product_id", "quantity", "due", "weight"].iter_rows():
        wanted.append((order, products[product], *rest))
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
        changes=changes,
        shutdowns=[Shutdown(facilities[name], *span) for name, *span in parameters.shutdowns(case).iter_rows()],
        fixed=[Campaign(routings[name].index, *rest) for _, name, *rest in fixed.iter_rows()],
    )


def _build_processes(case: Case, products: Mapping[str, int], facilities: Mapping[str, int]) -> Iterator[Process]:
    """Yield the processes, consumers first, and then a placeholder process for each raw material that is ordered."""
    recipes = case.tables["recipes"].sort("process_id", "product_id")
    makers = dict(recipes.filter(direction="output")["product_id", "process_id"].iter_rows())
    flows: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    suppliers: dict[str, list[str]] = {name: [] for name in recipes["process_id"]}
    for name, product, direction, fraction in recipes.filter(pl.col("product_id").is_in(list(makers))).iter_rows():
        flows[name, direction][products[product]] = fraction
        suppliers[name] += [makers[product]] if direction == "input" else []
    routing_rows, numbers = defaultdict(list), count()
    for row in parameters.routings(case).iter_rows(named=True):
        routing_rows[row["process_id"]].append(row)
    frozen = dict(parameters.frozen_until(case).iter_rows())
    ordered = [*TopologicalSorter(suppliers).static_order()][::-1]
    for index, name in enumerate(ordered):
        routings = [_build_routing(next(numbers), index, row, facilities) for row in routing_rows[name]]
        yield Process(index, name, flows[name, "input"], flows[name, "output"], routings, frozen.get(name, 0))
    for index, product in enumerate((name for name in products if name not in makers), len(ordered)):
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


def _split_given_changes(
    changes: pl.DataFrame, products: Mapping[str, int], made: set[str]
) -> tuple[Sequence[StockChange], Sequence[StockChange]]:
    """Split the given stock changes in two: those that leave no made product below zero, and the withdrawals that
    would.

    The withdrawals are sorted by time. New campaigns must cover them.
    """
    kept, uncovered, levels, topped_up = [], [], dict.fromkeys(products, 0.0), dict.fromkeys(products, 0.0)
    for item, time, quantity, campaign, _ in changes.filter(pl.col("item_id").is_in(list(products))).iter_rows():
        missing = -(levels[item] + quantity) if item in made else 0.0
        if missing > _ROUNDING:
            uncovered.append(StockChange(products[item], time, quantity))
        elif item in made or campaign is None:  # an order for a raw material does not give way to campaigns
            kept.append(StockChange(products[item], time, quantity + max(missing - topped_up[item], 0.0)))
            levels[item], topped_up[item] = levels[item] + quantity, max(topped_up[item], missing)
    return kept, sorted(uncovered, key=lambda change: change.time)

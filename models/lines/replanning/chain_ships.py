"""Follows the chain from the orders that use the mine's ore to the ships, and estimates what a late delivery costs."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import polars as pl

from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.replanning.postponement import Postponement, read_work
from phosplan.models.lines.replanning.replanner import loadings_of
from phosplan.models.lines.stock_flows import Stock
from phosplan.models.replanning.mine_to_ship import CHAIN_CARGOES, SHIP_DELAYS, OrderAtRisk

_LINK_COLUMNS = ["order_id", "ship_id", "product_id", "tonnes"]


def chain_cargoes_table(case: Case, plan: Frames, orders: Collection[str]) -> pl.DataFrame:
    """Build the table `chain_cargoes`, which says which ships take what these orders make, first in, first out."""
    if loadings_of(plan).is_empty() or not orders:
        return CHAIN_CARGOES.frame([])
    problem = derive(case)
    lots = read_work(problem, plan)
    rows = [row for stock in problem.stocks if stock.loading for row in _allocate_output(problem, stock, lots)]
    frame = pl.DataFrame(rows, schema={name: CHAIN_CARGOES.schema[name] for name in _LINK_COLUMNS})
    links = frame.filter(pl.col("order_id").is_in(list(orders))).group_by(_LINK_COLUMNS[:-1]).sum()
    timed = links.join(plan["loadings"]["ship_id", "product_id", "start", "end"], on=["ship_id", "product_id"])
    return CHAIN_CARGOES.conform(timed.with_columns(pl.col("tonnes").round(6))).sort("start", "ship_id", "order_id")


def _allocate_output(problem: Problem, stock: Stock, lots: Sequence[Lot]) -> Iterator[Row]:
    """Yield the tonnes of a stock that go from an order to a ship. Within a period, what is fixed comes first."""
    flows: list[tuple[int, float, Lot | None]] = [(at, each, None) for at, each in enumerate(stock.flow.fixed) if each]
    for lot in lots:
        if effect := stock.flow.effects.get(lot.mode.recipe):
            flows += [(at, each, lot) for at, each in zip(*lot.flow(effect, problem.horizon), strict=True) if each]
    flows.sort(key=lambda flow: flow[0])
    supplies, left = ((tonnes, lot) for _, tonnes, lot in flows if tonnes > 0), 0.0
    maker = None
    for wanted, taker in ((-tonnes, lot) for _, tonnes, lot in flows if tonnes < 0):
        while wanted > 1e-6:
            if left <= 1e-6:
                left, maker = next(supplies, (np.inf, None))
            share = min(wanted, left)
            wanted, left = wanted - share, left - share
            if maker and taker and (ship := taker.mode.order.ship_id):
                yield dict(zip(_LINK_COLUMNS, (maker.mode.order.name, ship, stock.flow.name, share), strict=True))


def ship_delays_table(case: Case, earlier: Frames, risks: Sequence[OrderAtRisk], plan: Frames) -> pl.DataFrame:
    """Build the table `ship_delays`, for the `earlier` plan whose orders are at risk. `plan` is the new one, if any.

    Work also moves for other reasons, such as a new stop. So a ship's delay is the difference between two estimates:
    with the materials from the mine as they come, and with as much of them as is needed.
    """
    if not risks or loadings_of(earlier).is_empty():
        return SHIP_DELAYS.frame([])
    problem, scarce = derive(case), {risk.material for risk in risks}
    lots, by_order = read_work(problem, earlier), {risk.order: risk for risk in reversed(risks)}
    ample, short = (Postponement(problem, lots, scarce, by_order, is_ample=each) for each in (True, False))
    calls = {row["ship_id"]: row for row in plan["port_calls"].iter_rows(named=True)} if plan else {}
    rows = []
    for lot in (each for each in lots if each.mode.order.is_ship):
        was, now, ship = ample.moved[lot], short.moved[lot], lot.mode.order
        end = problem.horizon if now is None else now.arrival
        if was is None or (now is not None and end <= was.arrival):
            continue
        risk, call = short.causes.get(lot, risks[0]), calls.get(ship.ship_id, {})
        late_periods = max(end - ship.due, 0) - max(was.arrival - ship.due, 0)
        price = case.tables["ships"].filter(ship_id=ship.ship_id)["demurrage_per_hour"].item()
        rows.append(
            {
                "ship_id": ship.ship_id,
                "ore_order_id": risk.ore_order,
                "order_id": risk.order,
                "planned_end": problem.instant_at(was.arrival),
                "estimated_end": now and problem.instant_at(end),
                "estimated_delay_hours": (end - was.arrival) * problem.period_hours,
                "estimated_demurrage": late_periods * problem.period_hours * price,
                "replanned_end": call.get("end"),
                "replanned_demurrage": None if call.get("end") is None else call["demurrage"] - was.cost,
            }
        )
    return SHIP_DELAYS.frame(rows).sort("planned_end", "ship_id")

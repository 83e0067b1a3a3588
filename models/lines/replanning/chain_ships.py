"""Follows the chain from the orders that use the mine's ore to the ships, and estimates what a late delivery costs.

The estimate keeps the plan's lines, berths and sequences, and only moves work later: first each lot until its materials
are there, and then each ship until its cargo is. It does not look at the room in storage. A new plan may do better.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot, flow_per_period
from phosplan.models.lines.problem import Numbers, Problem
from phosplan.models.lines.replanning.replanner import loadings_of
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader, place_lot
from phosplan.models.lines.stock_flows import Stock
from phosplan.models.replanning.mine_to_ship import CHAIN_CARGOES, SHIP_DELAYS, OrderAtRisk

_TONNES_TOLERANCE = 0.01
_LINK_COLUMNS = ["order_id", "ship_id", "product_id", "tonnes"]


def chain_cargoes_table(case: Case, plan: Frames, orders: Collection[str]) -> pl.DataFrame:
    """Build the table `chain_cargoes`, which says which ships take what these orders make, first in, first out."""
    if loadings_of(plan).is_empty() or not orders:
        return CHAIN_CARGOES.frame([])
    problem = derive(case)
    lots = _read_work(problem, plan)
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
    lots, by_order = _read_work(problem, earlier), {risk.order: risk for risk in reversed(risks)}
    ample, short = (_Postponement(problem, lots, scarce, by_order, is_ample=each) for each in (True, False))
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


def _read_work(problem: Problem, plan: Frames) -> list[Lot]:
    """Return the lots and the ships of a plan that the problem still has a place for."""
    reader = ScheduleReader(problem)
    lots = [lot for _, lot in reader.try_read_lots(plan["schedule"]) if lot]
    for rows in loadings_of(plan).partition_by("ship_id"):
        with suppress(InvalidDecisionsError):
            lots.append(reader.read_ship(rows.to_dicts()))
    return lots


class _Postponement:
    """Moves each lot and each ship of a plan to its first start at which its line is free and its stocks suffice.

    `moved` has each one's new place, or None if that is beyond the horizon. `causes` has the order that it waits for.
    """

    def __init__(
        self,
        problem: Problem,
        lots: Sequence[Lot],
        scarce: Collection[str],
        risks: Mapping[str, OrderAtRisk],
        *,
        is_ample: bool,
    ) -> None:
        """Set up the stocks that can delay a lot. If `is_ample`, the `scarce` materials count as unlimited."""
        self._problem, self._risks = problem, risks
        self.moved: dict[Lot, Lot | None] = {}
        self.causes: dict[Lot, OrderAtRisk] = {}
        watched = [
            stock
            for stock in problem.stocks
            if (not is_ample if stock.flow.name in scarce else stock.loading or (stock.flow.factors > 0).any())
        ]
        # A lot's output counts where it is planned until the lot is moved. What it takes counts once it is placed.
        self._levels = {
            stock: np.cumsum(
                flow_per_period(stock.flow, [lot for lot in lots if stock.flow.factor(lot.mode.recipe) > 0])
            )
            for stock in watched
        }
        self._late_output = defaultdict[Stock, list[Lot]](list)
        self._last: dict[int, tuple[Lot, Lot]] = {}  # by line, its last lot as planned and as moved
        for lot in sorted(lots, key=lambda lot: (lot.mode.order.is_ship, lot.mode.line.working_periods[lot.start])):
            self._place(lot)

    def _place(self, lot: Lot) -> None:
        mode, line = lot.mode, lot.mode.line
        planned_before, before = self._last.get(line.index, (None, None))
        free, product = (before.end, before.mode.order.product) if before else (line.free_from, line.initial_product)
        ready = free + (
            0 if line.is_berth else self._problem.setup_periods[line.type_index, product, mode.order.product]
        )
        start, waits_for = max(lot.start, mode.first_start, int(ready)), planned_before
        taken = [stock for stock in self._levels if stock.flow.factor(mode.recipe) < 0]
        while (moved := place_lot(mode, start, lot.quantity)) and (lacking := self._find_lack(moved, taken)):
            start, waits_for = start + 1, self._find_supplier(lacking, moved) or waits_for
        self.moved[lot] = moved
        if moved != lot and (cause := self._risks.get(mode.order.name) or (waits_for and self.causes.get(waits_for))):
            self.causes[lot] = cause
        if moved:
            self._last[line.index] = lot, moved
        for stock in (each for each in self._levels if mode.recipe in each.flow.effects):
            self._levels[stock] += self._curve(moved, stock)
            if stock not in taken:
                self._levels[stock] -= self._curve(lot, stock)
                self._late_output[stock] += [lot] if lot in self.causes else []

    def _find_lack(self, lot: Lot, stocks: Sequence[Stock]) -> Stock | None:
        """Return a stock that would be below zero once this lot has taken from it, or None."""
        for stock in stocks:
            taken = self._curve(lot, stock)
            if ((taken < 0) & (self._levels[stock] + taken < -_TONNES_TOLERANCE)).any():
                return stock
        return None

    def _find_supplier(self, stock: Stock, lot: Lot) -> Lot | None:
        """Return the last of the delayed lots that were planned to supply a stock before this lot ends."""
        late = self._late_output[stock]
        earlier = (each for each in reversed(late) if each.mode.line.working_periods[each.start] < lot.arrival)
        return next(earlier, None)

    def _curve(self, lot: Lot | None, stock: Stock) -> Numbers:
        """Return what a lot has added to a stock by the end of each period."""
        changes = np.zeros(self._problem.horizon)
        if lot:
            periods, tonnes = lot.flow(stock.flow.effects[lot.mode.recipe], len(changes))
            changes[periods] = tonnes
        return np.cumsum(changes)

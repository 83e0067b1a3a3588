"""Estimates how a plan slips in a changed case, by moving its work later and changing nothing else.

The lines, berths and sequences stay. First each lot waits until its materials are there, and then each ship until its
cargo is. Windows and the room in storage are not looked at. A new plan may do better.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.tables import Case, Frames
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot, flow_per_period
from phosplan.models.lines.problem import Numbers, Problem
from phosplan.models.lines.replanning.replanner import loadings_of
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader, place_lot
from phosplan.models.lines.stock_flows import Stock
from phosplan.models.replanning.mine_to_ship import OrderAtRisk

_TONNES_TOLERANCE = 0.01


def find_postponed_ships(case: Case, plan: Frames) -> dict[str, datetime | None]:
    """Return by ship_id the estimated start of each ship that can no longer start when this plan has it start.

    It is None if that is beyond the horizon, or if an order that the plan lacks might supply the ship sooner.
    """
    problem = derive(case)
    materials = {stock.flow.name for stock in problem.stocks if stock.is_material and problem.enforce_stocks}
    moved = Postponement(problem, read_work(problem, plan), materials, {}, is_ample=False).moved
    unplanned = {order for order in problem.orders if not order.is_deferred} - {lot.mode.order for lot in moved}
    products = {problem.products[order.product] for order in unplanned}

    def start_of(ship: Lot | None) -> datetime | None:
        if ship is None or any(cargo.product in products for cargo in ship.mode.cargoes):
            return None
        return problem.instant_at(ship.mode.line.working_periods[ship.start])

    return {ship: start_of(now) for was, now in moved.items() if (ship := was.mode.order.ship_id) and now != was}


def read_work(problem: Problem, plan: Frames) -> list[Lot]:
    """Return the lots and the ships of a plan that the problem still has a place for."""
    reader = ScheduleReader(problem)
    lots = [lot for _, lot in reader.try_read_lots(plan["schedule"]) if lot]
    for rows in loadings_of(plan).partition_by("ship_id"):
        with suppress(InvalidDecisionsError):
            lots.append(reader.read_ship(rows.to_dicts()))
    return lots


class Postponement:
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

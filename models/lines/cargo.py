"""Says whether a ship could be loaded at some time, beside the lots and the ships that a plan already has."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from phosplan.models.lines.plan import Lot, flow_per_period
from phosplan.models.lines.problem import Mode, Numbers, Problem
from phosplan.models.lines.stock_flows import Stock

# Tonnes by which a cargo may be short. It is above the solvers' slack, and below the check's.
_SLACK = 5e-3


class CargoShortage(NamedTuple):
    """What a ship would take from a stock, and not find there."""

    stock: Stock
    tonnes: float  # at its worst
    last_period: int  # the last calendar period in which anything is missing


def load_ship(mode: Mode, start: int) -> Lot:
    """Return the loading of a ship from this relative time, which must be one of its `possible_starts`."""
    return Lot(mode, start, start + sum(cargo.periods for cargo in mode.cargoes), mode.order.quantity)


def possible_starts(mode: Mode) -> range:
    """Return the relative times from which a ship can be loaded within the horizon, if nothing is in its way."""
    return range(mode.first_start, min(mode.last_start, mode.last_end - load_ship(mode, 0).end) + 1)


class Port:
    """The berths and the stocks of cargo, as some lots and loadings leave them."""

    def __init__(self, problem: Problem, lots: Sequence[Lot]) -> None:
        self._horizon, self._ships = problem.horizon, [lot for lot in lots if lot.mode.order.is_ship]
        # By stock, its level and all that ships have taken from it, at the end of each period.
        self._curves = {
            stock: (np.cumsum(flow_per_period(stock.flow, lots)), -np.cumsum(flow_per_period(stock.loading, lots)))
            for stock in problem.stocks
            if stock.loading
        }

    def add(self, ship: Lot) -> None:
        """Give a ship its berth and its cargoes."""
        self._ships.append(ship)
        for stock, taken in self._takings(ship):
            self._curves[stock] = (self._curves[stock][0] - taken, self._curves[stock][1] + taken)

    def remove(self, ship: Lot) -> None:
        """Undo `add`."""
        self._ships.remove(ship)
        for stock, taken in self._takings(ship):
            self._curves[stock] = (self._curves[stock][0] + taken, self._curves[stock][1] - taken)

    def ships_in_the_way(self, ship: Lot) -> list[Lot]:
        """Return the loadings that have a ship's berth for some of its time, by start."""
        at_berth = (each for each in self._ships if each.mode.line is ship.mode.line)
        overlapping = (each for each in at_berth if each.start < ship.end and ship.start < each.end)
        return sorted(overlapping, key=lambda each: each.start)

    def find_shortage(self, ship: Lot) -> CargoShortage | None:
        """Return the first cargo that one more ship would lack, or take away from another, or None."""
        for stock, taken in self._takings(ship):
            level, by_others = self._curves[stock]
            missing = np.minimum(taken - level, by_others + taken) - np.maximum(np.minimum(-level, by_others), 0)
            if missing.max() > _SLACK:
                return CargoShortage(stock, float(missing.max()), int(np.flatnonzero(missing > _SLACK)[-1]))
        return None

    def starts_with_cargo(self, mode: Mode, starts: range) -> range:
        """Return those of these starts at which a ship finds its cargoes. If it does at one, it does at all later."""
        return starts[bisect_left(starts, True, key=lambda at: not self.find_shortage(load_ship(mode, at))) :]

    def first_free_place(self, mode: Mode, starts: range) -> Lot | None:
        """Return the loading at the first of these starts that has both the berth and the cargoes, or None."""
        loadings = (load_ship(mode, start) for start in self.starts_with_cargo(mode, starts))
        return next((each for each in loadings if not self.ships_in_the_way(each)), None)

    def _takings(self, ship: Lot) -> Iterable[tuple[Stock, Numbers]]:
        """Yield each stock that a ship takes from, with what it has taken by the end of each period."""
        for stock in self._curves:
            if effect := stock.flow.effects.get(ship.mode.recipe):
                periods, tonnes = ship.flow(effect, self._horizon)
                yield stock, -np.bincount(periods, tonnes, self._horizon).cumsum(dtype=np.float64)

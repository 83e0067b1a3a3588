"""States what is asked of each order as firm terms, and builds the firm problem that a set of terms makes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from phosplan.models.lines.bad_week.ranking import Excesses, build_ranked_plan, find_excesses, kept_pins
from phosplan.models.lines.limits import stock_rules
from phosplan.models.lines.plan import Lot, Plan, ends_by_order
from phosplan.models.lines.problem import Integers, Line, Mode, Order, Problem
from phosplan.models.lines.screening import is_usable


@dataclass(frozen=True)
class Terms:
    """What a firm problem asks of one order."""

    modes: Sequence[Mode]
    deadline: float  # calendar time
    unserved_cost: float  # infinite if it must be made
    due: float  # calendar time
    late_price: float  # per period after `due`


TermsByOrder = dict[Order, Terms]  # an order that has no terms is left out


class Latitude:
    """Knows what a case lets each order give up, and what each cannot avoid giving up."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.orders = [order for order in problem.orders if not order.is_deferred]
        self._unpinned = defaultdict[Order, list[Mode]](list)
        for mode in problem.unpinned_modes:
            self._unpinned[mode.order].append(mode)
        self._modes = {mode.key: mode for mode in (*problem.unpinned_modes, *problem.modes)}
        self._first_setups = [_least_first_setups(problem, line) for line in problem.lines]
        self._soonest_ends: dict[tuple[Order, bool], float | None] = {}

    @cached_property
    def idle_excess(self) -> Excesses:
        """How far the stocks pass their limits with no new lots. No plan may pass them by more."""
        return find_excesses(self.problem, [])

    @cached_property
    def unavoidable_excess(self) -> Excesses:
        """The part of `idle_excess` that no production can lessen."""
        fixed = {rule.key for rule in stock_rules(self.problem) if not rule.relief}
        return {key: excess for key, excess in self.idle_excess.items() if key in fixed}

    def excess_of(self, plan: Plan) -> Excesses:
        """Return the excess that a plan needs to have tolerated."""
        found = find_excesses(self.problem, plan.lots)
        return {key: np.minimum(found[key], most) for key, most in self.idle_excess.items() if key in found}

    def gives_way(self, order: Order) -> bool:
        """Return whether an order may be late or left out at the cost of a plan's rank."""
        return self.problem.best_effort or order.is_overdue

    def modes(self, order: Order, *, keeps_pin: bool) -> Sequence[Mode]:
        """Return an order's modes, with its pinned start or, if best_effort allows that, without it."""
        if not keeps_pin and order in self._unpinned:
            return self._unpinned[order]
        return self.problem.modes_by_order[order.index]

    def soonest_end(self, order: Order, *, keeps_pin: bool) -> float | None:
        """Return a calendar time before which the order arrives in no plan, or None if it fits in none."""
        key = (order, keeps_pin and order.pinned_start is not None)
        if key not in self._soonest_ends:
            modes = [self._after_first_setup(mode) for mode in self.modes(order, keeps_pin=keeps_pin)]
            self._soonest_ends[key] = _soonest_end(order, modes, self.problem.horizon)
        return self._soonest_ends[key]

    def can_keep_pin(self, order: Order) -> bool:
        """Return whether an order has a pinned start that binds, or that it could keep with the plant to itself."""
        if order.pinned_start is None:
            return False
        return not self.problem.best_effort or self.soonest_end(order, keeps_pin=True) is not None

    def ideal_terms(self) -> TermsByOrder:
        """Return the terms on which no order falls shorter than it must alone. A plan for them has the least rank."""
        return {order: terms for order in self.orders if (terms := self._ideal_terms_of(order))}

    def open_terms(self) -> TermsByOrder:
        """Return the terms on which everything that may give way does so at no price. They allow every plan."""
        return {order: self.open_terms_of(order) for order in self.orders}

    def open_terms_of(self, order: Order) -> Terms:
        """Return one order's entry in `open_terms`."""
        is_held = order.pinned_start is not None and not self.problem.best_effort
        price = inf if is_held else 0.0 if self.gives_way(order) and not order.is_optional else order.unserved_cost
        return self._terms(order, False, inf if self.gives_way(order) else order.due, price)

    def held_terms(self, plan: Plan) -> TermsByOrder:
        """Return the terms on which every order, and every pin, does at least as well as in this plan."""
        ends, pins, found = ends_by_order(plan.lots), kept_pins(self.problem, plan.lots), {}
        for order in self.orders:
            if order.index in ends or not order.is_owed:
                keeps_pin = order.index in pins
                deadline = max(order.due, ends.get(order.index, 0))
                found[order] = self._terms(order, keeps_pin, deadline, _price(order, keeps_pin))
        return found

    def adopt(self, lots: Iterable[Lot]) -> Plan:
        """Turn the lots of a firm problem into a ranked plan of the case's own problem."""
        return build_ranked_plan(self.problem, [replace(lot, mode=self._modes[lot.mode.key]) for lot in lots])

    def _ideal_terms_of(self, order: Order) -> Terms | None:
        keeps_pin = self.can_keep_pin(order)
        price = _price(order, keeps_pin)
        if price < inf or not self.gives_way(order):
            return self._terms(order, keeps_pin, order.due, price)
        end = self.soonest_end(order, keeps_pin=keeps_pin)
        if end is None and not keeps_pin:
            return None
        return self._terms(order, keeps_pin, max(order.due, end or 0), price)

    def _terms(self, order: Order, keeps_pin: bool, deadline: float, unserved_cost: float) -> Terms:
        deadline = inf if order.has_late_price else deadline
        return Terms(self.modes(order, keeps_pin=keeps_pin), deadline, unserved_cost, order.due, order.late_price)

    def _after_first_setup(self, mode: Mode) -> Mode:
        """Return the mode with no deadline, and with no start before its line can be set up for the product."""
        line = mode.line
        ready = line.free_from + int(self._first_setups[line.index][mode.order.product])
        return replace(mode, first_start=max(mode.first_start, ready), last_end=mode.last_end_by(self.problem.horizon))


def build_firm_problem(problem: Problem, terms: Mapping[Order, Terms], excess: Excesses) -> Problem:
    """Build the problem that has these terms and tolerates this excess. It drops optional orders that cannot fit."""
    orders: list[Order] = []
    modes: list[Mode] = []
    for given, asked in terms.items():
        order = replace(
            given, index=len(orders), unserved_cost=asked.unserved_cost, due=asked.due, late_price=asked.late_price
        )
        deadline = min(asked.deadline, problem.horizon)
        own = [replace(mode, order=order, last_end=mode.last_end_by(deadline)) for mode in asked.modes]
        if not order.is_optional or (own := [mode for mode in own if is_usable(mode)]):
            orders.append(order)
            modes += own
    return replace(problem, orders=orders, modes=modes, unpinned_modes=(), tolerated_excess=excess)


def transfer_lots(lots: Iterable[Lot], firm: Problem) -> list[Lot]:
    """Return these lots as lots of a firm problem, without those of the orders that lack a mode in it."""
    modes, given = {mode.key: mode for mode in firm.modes}, list(lots)
    lacking = {lot.mode.order.name for lot in given if lot.mode.key not in modes}
    return [replace(lot, mode=modes[lot.mode.key]) for lot in given if lot.mode.order.name not in lacking]


def _price(order: Order, keeps_pin: bool) -> float:
    """Return the price at which an order may be left out at no rank, or infinity if it may not."""
    if keeps_pin or order.is_owed:
        return inf
    return order.unserved_cost if order.is_optional else 0.0


def _least_first_setups(problem: Problem, line: Line) -> Integers:
    """Return, by product, the fewest periods until a line can make it, directly or by way of other products."""
    setups = problem.setup_periods[line.type_index, :-1]
    least: Integers = problem.setup_periods[line.type_index, line.initial_product]
    while len(setups) and ((detour := (least[:-1, None] + 1 + setups).min(axis=0)) < least).any():
        least = np.minimum(least, detour)
    return least


def _soonest_end(order: Order, modes: Sequence[Mode], horizon: int) -> float | None:
    """Return the first calendar time by which these modes could have delivered an order, or None if they cannot."""
    if order.max_lots == 1:
        spans = ((mode, mode.feasible_spans(order.quantity)[1]) for mode in modes)
        return min((mode.arrival(ends[0]) for mode, ends in spans if len(ends)), default=None)
    arrivals = np.unique(np.arange(horizon + 1)[:, None] + [0.0, *{mode.transfer_periods % 1 for mode in modes}])
    arrivals = arrivals[arrivals <= horizon]
    made = [np.zeros(len(arrivals))]
    for mode in filter(is_usable, modes):
        times = np.searchsorted(mode.line.working_periods, np.floor(arrivals - mode.transfer_periods + 1e-8))
        tonnes = mode.rate * (mode.line.cumulative_work[times] - mode.line.cumulative_work[mode.first_start])
        made.append(np.where((times >= mode.first_end) & (tonnes >= order.min_lot * (1 - 1e-5)), tonnes, 0))
    is_enough = np.sort(made, axis=0)[-order.max_lots :].sum(axis=0) >= order.quantity * (1 - 1e-5)
    return float(arrivals[is_enough.argmax()]) if is_enough.any() else None

"""The paper's model 2, a time-indexed MILP. It knows what each line does in each period, and so the stocks and peak.

Each line is a path through a network whose nodes are a product and a time: it is ready for a product, makes a lot of
it, changes over, and is ready for the next.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from phosplan.models.lines.exact.candidate_lots import CandidateLot, add_candidate_lots, read_order_lots
from phosplan.models.lines.exact.formulation import Formulation
from phosplan.models.lines.exact.stock_rows import StockRows
from phosplan.models.lines.limits import stock_limits
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Line, Objective, Problem
from phosplan.models.lines.stock_flows import Flow
from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, between, total

Node = tuple[int, int]  # a product and a relative time
# A long candidate lot is in many stock rows. This many such terms take as long to build as a variable.
_TERMS_PER_VARIABLE = 10


class PeriodModel(Formulation):
    """Model 2, with a binary for each candidate lot. It can state every problem, but grows with the horizon."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        by_mode = {mode: list(add_candidate_lots(self.model, mode)) for mode in problem.modes}
        self._candidates = [candidate for candidates in by_mode.values() for candidate in candidates]
        by_order = [[candidate for mode in modes for candidate in by_mode[mode]] for modes in problem.modes_by_order]
        self._by_order = by_order
        self._served = [self._add_served(order) for order in problem.orders]
        self._require_orders(by_order)
        paths = [
            self._add_line_path(line, [candidate for candidate in self._candidates if candidate.mode.line is line])
            for line in problem.lines
        ]
        self._stocks = StockRows(self.model, problem, self._candidates)
        for limit in stock_limits(problem):
            self._stocks.require_limit(limit)
        if problem.critical_consumption is not None:
            self._minimise_peak(problem.critical_consumption)
        elif problem.objective is Objective.MAKESPAN:
            self._minimise_makespan(
                [end for line, (_, end) in zip(problem.lines, paths, strict=True) if not line.is_berth], by_order
            )
        else:
            self.model.add_cost(
                total(cost for cost, _ in paths) + total(candidate.cost for candidate in self._candidates)
            )

    @staticmethod
    def estimate_variables(problem: Problem) -> float:
        """Estimate how many variables the model would have, without building it."""
        candidates, terms, ends = 0, 0.0, defaultdict[Line, dict[int, int]](dict)
        points = sum(len(limit.times) * len(limit.flows) for limit in stock_limits(problem))
        points += problem.horizon * (problem.critical_consumption is not None)
        for mode in problem.modes:
            order, ends_by_product = mode.order, ends[mode.line]
            first_end = max(mode.first_end, mode.first_start + mode.full_rate_periods(order.min_lot))
            width = 1 if mode.first_start == mode.last_start else mode.last_end - first_end + 1
            added = width * (1 if order.max_lots == 1 else 2 * mode.full_rate_periods(order.quantity))
            candidates += added
            terms += added * mode.full_rate_periods(order.quantity) * points / problem.horizon
            ends_by_product[order.product] = min(
                ends_by_product.get(order.product, 0) + width, len(mode.line.working_periods)
            )
        changeovers = sum(
            sum(ends_by_product.values()) * (len(ends_by_product) + 1) for ends_by_product in ends.values()
        )
        return candidates + changeovers + 2 * points + round(terms / _TERMS_PER_VARIABLE)

    def pull_expression(self) -> Linear:
        """Return the sum that breaks ties between equally good plans, by pulling each lot early or late."""
        return total(candidate.mode.pull(candidate.end) * candidate.chosen for candidate in self._candidates)

    def read_lots(self, values: Vector) -> list[Lot] | None:
        """Return the lots of a solution, given the values of its variables."""
        lots: list[Lot] = []
        for candidates in self._by_order:
            if (order_lots := read_order_lots(candidates, values)) is None:
                return None
            lots += order_lots
        return lots

    def _require_orders(self, by_order: Sequence[Sequence[CandidateLot]]) -> None:
        """Require that each order is made in full, in no more lots than it allows, unless it is left out."""
        for order, candidates, served in zip(self.problem.orders, by_order, self._served, strict=True):
            lots = total(candidate.chosen for candidate in candidates)
            if order.is_optional:
                self.model.require(lots >= served)
                self.model.require(lots <= order.max_lots * served)
            else:
                self.model.require(between(1, lots, order.max_lots))
            if order.max_lots > 1:
                self.model.require(
                    total(candidate.quantity for candidate in candidates).equals(order.quantity * served)
                )

    def _add_line_path(self, line: Line, candidates: Sequence[CandidateLot]) -> tuple[Linear, Linear]:
        """Require that a line's chosen lots form one path. Return its changeovers' cost and its calendar end."""
        ready, done = defaultdict[Node, list[Linear]](list), defaultdict[Node, list[Linear]](list)
        done[line.initial_product, line.free_from].append(Linear(constant=1.0))
        for candidate in candidates:
            ready[candidate.mode.order.product, candidate.start].append(-1 * candidate.chosen)
            done[candidate.mode.order.product, candidate.end].append(candidate.chosen)
        starts = self._add_idle_arcs(ready)
        costs, ends = [], []
        for (product, time), balance in done.items():
            for target, cost in self._changeover_arcs(line, product, time, starts):
                change = self.model.variable(0, 1)
                balance.append(-1 * change)
                ready[target].append(change)
                costs.append(cost * change)
            self.model.require((stops_here := total(balance)) >= 0)
            ends.append(line.calendar_ends[time] * (time > line.free_from) * stops_here)
        for balance in ready.values():
            self.model.require(total(balance).equals(0))
        return total(costs), total(ends)

    def _add_idle_arcs(self, ready: dict[Node, list[Linear]]) -> dict[int, list[int]]:
        """Let the line stand idle from each possible start to the next, and return those starts by product."""
        starts = defaultdict(list)
        for product, time in sorted(ready):
            starts[product].append(time)
        for product, times in starts.items():
            for time, later in pairwise(times):
                idle = self.model.variable(0, 1)
                ready[product, time].append(-1 * idle)
                ready[product, later].append(idle)
        return starts

    def _changeover_arcs(
        self, line: Line, product: int, time: int, starts: dict[int, list[int]]
    ) -> Iterable[tuple[Node, float]]:
        """Yield the first start of each product that a changeover from this node can reach, and its cost."""
        for other, times in starts.items():
            change = (line.type_index, product, other)
            if (index := bisect_left(times, time + self.problem.setup_periods[change])) < len(times):
                yield (other, times[index]), self.problem.setup_costs[change]

    def _minimise_peak(self, critical: Flow) -> None:
        peak = self.model.variable()
        self.model.add_cost(peak)
        for fixed, used in zip(
            critical.fixed, self._stocks.arrivals(critical, np.arange(self.problem.horizon) + 1), strict=True
        ):
            self.model.require(peak >= used + fixed)

    def _minimise_makespan(self, line_ends: Sequence[Linear], by_order: Sequence[Sequence[CandidateLot]]) -> None:
        """Minimise the last end. The lines' ends would suffice, but the orders' ends tighten the relaxation."""
        makespan = self.model.variable(integer=True)
        self.model.add_cost(self.problem.period_hours * makespan)
        whole = [
            candidates
            for order, candidates in zip(self.problem.orders, by_order, strict=True)
            if order.max_lots == 1 and not order.is_ship
        ]
        order_ends = [total(lot.mode.line.calendar_ends[lot.end] * lot.chosen for lot in lots) for lots in whole]
        for end in (*line_ends, *order_ends):
            self.model.require(makespan >= end)

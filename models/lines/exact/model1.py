"""The paper's model 1, a MILP that chooses which order follows which on each line, and when each ends."""

from collections import Counter, defaultdict
from math import inf

import numpy as np

from phosplan.models.lines.exact.formulation import Formulation
from phosplan.models.lines.limits import stock_limits
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Mode, Objective, Problem
from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, between, dot, total


class SequenceModel(Formulation):
    """Model 1, with a binary for each pair of orders that can follow each other on a line.

    An order's end is in the relative time of its line, and is zero on the other lines. The model cannot state the peak,
    stock limits, ships, splits, reduced rates, several rates on a line, holding costs or transfers.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._chosen = {mode: self.model.binary() for mode in problem.modes}
        self._ends = {mode: self.model.variable(0, mode.last_end, integer=True) for mode in problem.modes}
        self._windows = {mode: mode.feasible_spans(mode.order.quantity)[1][[0, -1]].tolist() for mode in problem.modes}
        self._add_assignment()
        busy, cost = self._add_sequencing()
        if problem.objective is Objective.MAKESPAN:
            self._minimise_makespan(busy)
        else:
            self.model.add_cost(cost + self._add_lateness())

    @staticmethod
    def estimate_variables(problem: Problem) -> float:
        """Estimate the model's variables without building it. It is infinite if the model does not apply."""
        splits = any(o.max_lots > 1 for o in problem.orders)
        slowed = any(line.has_reduced_rates for line in problem.lines)
        has_rates = len(problem.modes_by_place) < len(problem.modes) or any(mode.name for mode in problem.modes)
        has_prices = any(mode.early_price or mode.to_plant for mode in problem.modes)
        if (
            splits
            or slowed
            or has_rates
            or has_prices
            or problem.objective is Objective.PEAK
            or any(stock_limits(problem))
        ):
            return inf
        return sum(count * (count + 2) for count in Counter(mode.line for mode in problem.modes).values())

    def pull_expression(self) -> Linear:
        """Return the sum that breaks ties between equally good plans, by pulling each lot early or late."""
        parts = []
        for mode, chosen in self._chosen.items():
            early, pull = self.model.variable(), mode.order.pull
            self.model.require(early >= mode.due_end * chosen - self._ends[mode])
            parts.append(pull * (self._ends[mode] - mode.first_end * chosen) + (1 - pull) * early)
        return total(parts)

    def read_lots(self, values: Vector) -> list[Lot]:
        """Return the lots of a solution, given the values of its variables."""
        ends = {mode: round(end.value(values)) for mode, end in self._ends.items()}
        return [
            Lot(m, end - m.full_rate_periods(m.order.quantity), end, m.order.quantity) for m, end in ends.items() if end
        ]

    def _add_assignment(self) -> None:
        """Require that each order that is made is on one line, and ends within its window there."""
        for order, modes in zip(self.problem.orders, self.problem.modes_by_order, strict=True):
            self.model.require(total(self._chosen[mode] for mode in modes).equals(self._add_served(order)))
        for mode, (first, last) in self._windows.items():
            self.model.require(self._ends[mode] >= first * self._chosen[mode])
            self.model.require(self._ends[mode] <= last * self._chosen[mode])

    def _add_sequencing(self) -> tuple[list[Linear], Linear]:
        """Require that each line's orders form one chain. Return each line's busy periods, and the total cost."""
        model, named = self.model, {(mode.line.name, mode.order.name): mode for mode in self.problem.modes}
        into, out, busy, costs = defaultdict(list), defaultdict(list), defaultdict(list), []
        for line, earlier, order, periods, cost in self.problem.successions.collect().iter_rows():
            mode, before = named.get((line, order)), named.get((line, earlier))
            if mode and (before or earlier is None) and (follows := self._add_succession(before, mode, periods)):
                into[mode].append(follows)
                out[before or mode.line].append(follows)
                busy[mode.line].append(periods * follows)
                costs.append(cost * follows)
        for mode, chosen in self._chosen.items():
            model.require(total(into[mode]).equals(chosen))
            model.require(total(out[mode]) <= chosen)
        for line in self.problem.lines:
            model.require(between(0, total(out[line]), 1))
        # An idle line's work in progress is no part of the makespan.
        return [total(busy[line]) + line.free_from * total(out[line]) for line in self.problem.lines], total(costs)

    def _add_succession(self, before: Mode | None, mode: Mode, periods: int) -> Linear | None:
        """Add the binary for an order that directly follows `before`, or is first if that is None.

        Returns None if the windows rule it out.
        """
        first, last = self._windows[before] if before else (mode.line.free_from, mode.line.free_from)
        if first + periods > self._windows[mode][1]:
            return None
        follows, end = self.model.binary(), self._ends[before] if before else last
        self.model.require(self._ends[mode] >= end + periods - (last + periods) * (1 - follows))
        return follows

    def _minimise_makespan(self, busy: list[Linear]) -> None:
        makespan = self.model.variable(integer=True)
        self.model.add_cost(self.problem.period_hours * makespan)
        for periods in busy:
            self.model.require(makespan >= periods)
        for modes in self.problem.modes_by_order:
            self.model.require(makespan >= total(map(self._add_calendar_end, modes)))

    def _add_lateness(self) -> Linear:
        """Add a variable for the lateness of each order that may be late, and return their cost."""
        costs = []
        for order, modes in zip(self.problem.orders, self.problem.modes_by_order, strict=True):
            if order.late_price:
                late = self.model.variable()
                self.model.require(late >= total(map(self._add_calendar_end, modes)) - order.due)
                costs.append(order.late_price * late)
        return total(costs)

    def _add_calendar_end(self, mode: Mode) -> Linear:
        """Return an order's end in calendar time, which is its relative end plus the stopped periods before it.

        It adds a binary for each stretch of work between the stops in the window.
        """
        first, last = self._windows[mode]
        times = np.arange(first, last + 1)
        stopped, counts = np.unique(mode.line.calendar_ends[times] - times, return_counts=True)
        stretches = [self.model.binary() for _ in stopped]
        self.model.require(total(stretches).equals(self._chosen[mode]))
        self.model.require(self._ends[mode] <= dot(times[np.cumsum(counts) - 1], stretches))
        return self._ends[mode] + dot(stopped, stretches)

"""The paper's model 2, which knows what each line does in each period, and so its stocks and peak.

Each line is a path through time: ready for a product, a run of it, a changeover, ready for the next.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf

import numpy as np

from phosplan.models.lines.exact.formulation import Formulation
from phosplan.models.lines.exact.runs import Run, lots_of, runs_of
from phosplan.models.lines.limits import Limit, limits
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Flow, Integers, Line, Objective, Problem
from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, between, dot, total

Node = tuple[int, int]  # a product and a relative time
# A long run is in many stock rows. This many such terms take as long to build as a variable.
_TERMS_PER_VARIABLE = 10


class PeriodModel(Formulation):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        by_mode = {mode: list(runs_of(self.model, mode)) for mode in problem.modes}
        self._runs = [run for runs in by_mode.values() for run in runs]
        by_order = [[run for mode in modes.values() for run in by_mode[mode]] for modes in problem.modes_of]
        self._by_order = by_order
        self._make_orders(by_order)
        paths = [self._path(line, [run for run in self._runs if run.mode.line is line]) for line in problem.lines]
        for limit in limits(problem):
            self._keep(limit)
        if problem.critical is not None:
            self._peak(problem.critical)
        elif problem.objective is Objective.MAKESPAN:
            self._makespan([end for _, end in paths], by_order)
        else:
            self.model.add_cost(total(cost for cost, _ in paths) + total(run.cost * run.chosen for run in self._runs))

    @staticmethod
    def variables(problem: Problem) -> float:
        runs, terms, ends = 0, 0.0, defaultdict[Line, dict[int, int]](dict)
        points = sum(len(limit.times) * len(limit.flows) for limit in limits(problem))
        points += problem.horizon * (problem.critical is not None)
        for mode in problem.modes:
            order, own = mode.order, ends[mode.line]
            first_end = max(mode.first_end, mode.first_start + mode.length(order.min_lot))
            width = 1 if mode.first_start == mode.last_start else mode.last_end - first_end + 1
            added = width * (1 if order.max_lots == 1 else 2 * mode.length(order.quantity))
            runs, terms = runs + added, terms + added * mode.length(order.quantity) * points / problem.horizon
            own[order.product] = min(own.get(order.product, 0) + width, len(mode.line.periods))
        changeovers = sum(sum(own.values()) * (len(own) + 1) for own in ends.values())
        return runs + changeovers + 2 * points + round(terms / _TERMS_PER_VARIABLE)

    def pull(self) -> Linear:
        return total(run.mode.pull(run.end) * run.chosen for run in self._runs)

    def lots(self, values: Vector) -> list[Lot] | None:
        lots: list[Lot] = []
        for runs in self._by_order:
            if (own := lots_of(runs, values)) is None:
                return None
            lots += own
        return lots

    def _make_orders(self, by_order: Sequence[Sequence[Run]]) -> None:
        for order, runs in zip(self.problem.orders, by_order, strict=True):
            self.model.require(between(1, total(run.chosen for run in runs), order.max_lots))
            if order.max_lots > 1:
                self.model.require(total(run.quantity for run in runs).equals(order.quantity))

    def _path(self, line: Line, runs: Sequence[Run]) -> tuple[Linear, Linear]:
        """Gives the cost of the line's changeovers, and the calendar time of its last end."""
        ready, done = defaultdict[Node, list[Linear]](list), defaultdict[Node, list[Linear]](list)
        done[line.product, line.free].append(Linear(constant=1.0))
        for run in runs:
            ready[run.mode.order.product, run.start].append(-1 * run.chosen)
            done[run.mode.order.product, run.end].append(run.chosen)
        starts = self._wait(ready)
        costs, ends = [], []
        for (product, time), balance in done.items():
            for target, cost in self._changeovers(line, product, time, starts):
                change = self.model.variable(0, 1)
                balance.append(-1 * change)
                ready[target].append(change)
                costs.append(cost * change)
            self.model.require((stops_here := total(balance)) >= 0)
            ends.append(line.clock[time] * (time > line.free) * stops_here)
        for balance in ready.values():
            self.model.require(total(balance).equals(0))
        return total(costs), total(ends)

    def _wait(self, ready: dict[Node, list[Linear]]) -> dict[int, list[int]]:
        """Lets the line stand idle from each possible start to the next, and gives those starts by product."""
        starts = defaultdict(list)
        for product, time in sorted(ready):
            starts[product].append(time)
        for product, times in starts.items():
            for time, later in pairwise(times):
                idle = self.model.variable(0, 1)
                ready[product, time].append(-1 * idle)
                ready[product, later].append(idle)
        return starts

    def _changeovers(
        self, line: Line, product: int, time: int, starts: dict[int, list[int]]
    ) -> Iterable[tuple[Node, float]]:
        for other, times in starts.items():
            change = (line.kind, product, other)
            if (index := bisect_left(times, time + self.problem.setup_periods[change])) < len(times):
                yield (other, times[index]), self.problem.setup_costs[change]

    def _keep(self, limit: Limit) -> None:
        """(12) and (15)."""
        held: list[list[Linear]] = [[] for _ in limit.times]
        for flow in limit.flows:
            before = Linear()
            amounts = zip(np.diff(limit.levels(flow), prepend=0), self._arrivals(flow, limit.times), held, strict=True)
            for fixed, arriving, parts in amounts:
                level, above_zero = self.model.variable(limit.lowest, inf), self.model.variable()
                self.model.require(level.equals(before + arriving + fixed))
                self.model.require(above_zero >= level)
                parts.append(above_zero)
                before = level
        for parts, highest in zip(held, limit.highest, strict=True):
            self.model.require(between(-inf, total(parts), highest))

    def _arrivals(self, flow: Flow, times: Integers) -> list[Linear]:
        """What the new orders add to the flow since the time before."""
        parts: list[list[Linear]] = [[] for _ in times]
        relative = {line: np.searchsorted(line.periods, times).tolist() for line in self.problem.lines}
        for run in self._runs:
            if factor := flow.factor(run.mode):
                own, booked = relative[run.mode.line], Linear()
                for point in range(bisect_left(own, run.start + 1), min(bisect_left(own, run.end) + 1, len(own))):
                    made = run.made_by(own[point])
                    parts[point].append(dot((factor, -factor), (made, booked)))
                    booked = made
        return [total(own) for own in parts]

    def _peak(self, critical: Flow) -> None:
        peak = self.model.variable()
        self.model.add_cost(peak)
        for fixed, used in zip(
            critical.fixed, self._arrivals(critical, np.arange(self.problem.horizon) + 1), strict=True
        ):
            self.model.require(peak >= used + fixed)

    def _makespan(self, line_ends: Sequence[Linear], by_order: Sequence[Sequence[Run]]) -> None:
        """The orders' ends add nothing to the lines' but a stronger relaxation."""
        makespan = self.model.variable(integer=True)
        self.model.add_cost(self.problem.period_hours * makespan)
        whole = [runs for order, runs in zip(self.problem.orders, by_order, strict=True) if order.max_lots == 1]
        for end in (*line_ends, *(total(run.mode.line.clock[run.end] * run.chosen for run in runs) for runs in whole)):
            self.model.require(makespan >= end)

"""A schedule, and what it is worth."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from phosplan.models.lines.problem import Flow, Mode, Numbers, Objective, Problem


@dataclass(frozen=True)
class Lot:
    mode: Mode
    start: int
    end: int
    quantity: float

    @property
    def production_cost(self) -> float:
        return self.mode.period_cost * self.mode.length(self.quantity)

    def output(self) -> Numbers:
        """The tonnes made in each of its periods."""
        work = self.mode.line.work[self.start : self.end]
        made: Numbers = (work - work[0]) * self.mode.rate
        return np.diff(made, append=self.quantity)


@dataclass(frozen=True)
class Setup:
    periods: int
    cost: float


@dataclass(frozen=True)
class Plan:
    lots: Sequence[Lot]  # by line, then by start
    setups: Sequence[Setup]  # the one before each lot
    objective: float
    pull: float


def plan_of(problem: Problem, unsorted: Iterable[Lot]) -> Plan:
    lots = sorted(unsorted, key=lambda lot: (lot.mode.line.index, lot.start))
    making, setups = [line.product for line in problem.lines], []
    for lot in lots:
        line, product = lot.mode.line, lot.mode.order.product
        change = (line.kind, making[line.index], product)
        setups.append(Setup(int(problem.setup_periods[change]), float(problem.setup_costs[change])))
        making[line.index] = product
    return Plan(lots, setups, _objective(problem, lots, setups), sum(lot.mode.pull(lot.end) for lot in lots))


def amounts(flow: Flow, lots: Iterable[Lot]) -> Numbers:
    """The flow in each calendar period."""
    total = flow.fixed.copy()
    for lot in lots:
        if factor := flow.factor(lot.mode):
            total[lot.mode.line.periods[lot.start : lot.end]] += factor * lot.output()
    return total


def last_end(lots: Iterable[Lot]) -> int:
    """In calendar periods."""
    return max((int(lot.mode.line.clock[lot.end]) for lot in lots), default=0)


def _objective(problem: Problem, lots: Sequence[Lot], setups: Sequence[Setup]) -> float:
    if problem.critical is not None:
        return float(amounts(problem.critical, lots).max())
    if problem.objective is Objective.MAKESPAN:
        return last_end(lots) * problem.period_hours
    changeovers = sum(setup.cost for setup in setups)
    return float(changeovers + sum(lot.production_cost + lot.mode.late_cost(lot.end) for lot in lots))

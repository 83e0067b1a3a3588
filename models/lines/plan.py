"""A plan as the solvers hold it: lots on lines, with their setups and the objective."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from phosplan.models.core.service import Shortfall
from phosplan.models.lines.problem import Integers, Mode, Numbers, Objective, Order, Problem
from phosplan.models.lines.stock_flows import Effect, Flow


@dataclass(frozen=True)
class Lot:
    """A quantity of one order that one line makes in one go, or the loading of one ship.

    `start` and `end` count only the periods in which that line works. The lot's last period is `end` - 1.
    """

    mode: Mode
    start: int
    end: int
    quantity: float  # tonnes

    @property
    def production_cost(self) -> float:
        """The cost of the whole periods that the lot would take at the full rate."""
        return self.mode.period_cost * self.mode.full_rate_periods(self.quantity)

    @property
    def arrival(self) -> float:
        """The calendar time at which all of it is where it is wanted."""
        return self.mode.arrival(self.end)

    @property
    def cost(self) -> float:
        """Its whole cost but for its changeover: production, transfer, and lateness or holding."""
        mode = self.mode
        return self.production_cost + mode.late_cost(self.end) + mode.early_cost(self.end) + self.transfer_cost

    @property
    def transfer_cost(self) -> float:
        """The cost of moving it to the plant at which it is wanted."""
        return self.mode.tonne_cost * self.quantity

    def flow(self, effect: Effect, horizon: int) -> tuple[Integers, Numbers]:
        """Return the calendar periods within the horizon in which it has an effect, and the tonnes of each."""
        periods, tonnes = self.mode.line.working_periods[self.start : self.end], self.output()
        if effect == Effect(effect.factor):
            return periods, effect.factor * tonnes
        is_within = periods + effect.delay < horizon
        return (periods + effect.delay)[is_within], np.diff(effect.amount(np.cumsum(tonnes)), prepend=0)[is_within]

    def output(self) -> Numbers:
        """Return the tonnes made in each of the lot's working periods."""
        work = self.mode.line.cumulative_work[self.start : self.end]
        made: Numbers = (work - work[0]) * self.mode.rate
        return np.diff(made, append=self.quantity)


@dataclass(frozen=True)
class Setup:
    """The working periods and the cost of the changeover before a lot. Both are 0 if there is none."""

    periods: int
    cost: float


@dataclass(frozen=True)
class Plan:
    """A complete schedule and its value."""

    lots: Sequence[Lot]  # by line, then by start
    setups: Sequence[Setup]  # the one before each lot
    objective: float
    # The periods by which the lots end away from the preferred ends of their windows, in total. Of two equally good
    # plans, the lower wins. It is the sum K, equation 19 of the paper that docs/lines.md cites.
    pull: float
    shortfall: Shortfall = ()


def build_plan(problem: Problem, unsorted: Iterable[Lot]) -> Plan:
    """Put lots in sequence, and work out their setups, the objective and the pull. It checks no rule."""
    lots = sorted(unsorted, key=lambda lot: (lot.mode.line.index, lot.start))
    last_product, setups = [line.initial_product for line in problem.lines], []
    for lot in lots:
        line, product = lot.mode.line, lot.mode.order.product
        change = (line.type_index, last_product[line.index], product)
        setups.append(Setup(int(problem.setup_periods[change]), float(problem.setup_costs[change])))
        last_product[line.index] = product
    return Plan(lots, setups, _objective_value(problem, lots, setups), sum(lot.mode.pull(lot.end) for lot in lots))


def flow_per_period(flow: Flow, lots: Iterable[Lot]) -> Numbers:
    """Return the tonnes of a flow in each calendar period: its fixed part, plus what these lots add."""
    total = flow.fixed.copy()
    for lot in lots:
        if effect := flow.effects.get(lot.mode.recipe):
            periods, tonnes = lot.flow(effect, len(total))
            total[periods] += tonnes
    return total


def makespan_periods(lots: Iterable[Lot]) -> int:
    """Return the calendar time at which the last of these lots is made, or 0 if none is. Ships do not count."""
    return max((int(lot.mode.line.calendar_ends[lot.end]) for lot in lots if not lot.mode.order.is_ship), default=0)


def ends_by_order(lots: Iterable[Lot]) -> dict[int, float]:
    """Return the calendar time at which each order's last lot is where it is wanted, by the index of the order."""
    ends: dict[int, float] = {}
    for lot in lots:
        index = lot.mode.order.index
        ends[index] = max(ends.get(index, 0), lot.arrival)
    return ends


def left_out_at_a_price(problem: Problem, lots: Iterable[Lot]) -> list[Order]:
    """Return the orders that have an unserved_cost and none of these lots."""
    made = {lot.mode.order.index for lot in lots}
    return [order for order in problem.orders if order.is_optional and order.index not in made]


def _objective_value(problem: Problem, lots: Sequence[Lot], setups: Sequence[Setup]) -> float:
    if problem.critical_consumption is not None:
        return float(flow_per_period(problem.critical_consumption, lots).max())
    if problem.objective is Objective.MAKESPAN:
        return makespan_periods(lots) * problem.period_hours
    changeovers = sum(setup.cost for setup in setups)
    unserved = sum(order.unserved_cost for order in left_out_at_a_price(problem, lots))
    return float(changeovers + unserved + sum(lot.cost for lot in lots))

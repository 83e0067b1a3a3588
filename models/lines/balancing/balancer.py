"""The Python side of one core's search: its arrays, and the temperature and the target that steer it."""

from collections.abc import Sequence
from math import inf
from random import Random

import numpy as np

from phosplan.models.lines.balancing.annealing import anneal
from phosplan.models.lines.balancing.arrays import IMPOSSIBLE
from phosplan.models.lines.balancing.packing import pack_problem
from phosplan.models.lines.limits import stock_limits
from phosplan.models.lines.plan import Lot, Plan, build_plan
from phosplan.models.lines.problem import Mode, Objective, Problem
from phosplan.models.search.kernels import KernelCall

# The scale of these is the time that an order loses in the best schedule, to its changeover and to a slower line. The
# pairs are for the start and the end of a round, over which the aim moves from little work to an even load.
_TEMPERATURES, _OVERRUN_WEIGHTS, _SQUARE_WEIGHTS = (1.0, 0.38), (1.0, 2.0), (0.2, 0.7)
# A round starts with no changeover counted as longer than this. So a few long ones are cheap at first, and moving
# them along a line leads to sequences that no one move could reach. The cap has gone by the end of the round.
_FIRST_LONGEST_SETUP = 2.5
_LIKELY_SAVING = 3.0
# The scale is at least this share of an order's mean length.
_LEAST_SCALE = 0.05
# One step takes about as long as a step of the general search, so that a work limit means much the same in both.
_MOVES_PER_STEP = 20
# With more orders per product or family, on average, the general search finds far shorter plans.
_MAX_ORDERS_PER_FAMILY = 2


def can_balance(problem: Problem) -> bool:
    """Return whether the objective is the makespan, and only the sequence of the orders on each line matters.

    The orders of a line may have a latest end if it is the same for them all.
    """
    return (
        problem.objective is Objective.MAKESPAN
        and not any(order.is_ship or order.is_optional or order.max_lots > 1 for order in problem.orders)
        and not any(line.has_reduced_rates for line in problem.lines)
        and not any(stock_limits(problem))
        and all(map(_may_start_at_any_time, problem.modes))
        and len({(mode.line, mode.last_end) for mode in problem.modes}) == len({mode.line for mode in problem.modes})
    )


def has_campaigns(problem: Problem) -> bool:
    """Return whether many orders share a product or a family. Balancing breaks such runs up, and cannot rebuild them.

    The products of a family have the same changeovers, but for the place of the zero to themselves.
    """
    products = list({order.product for order in problem.orders})
    changeovers = np.sort(problem.setup_periods[:, products], axis=2)
    families = {changeovers[:, index].tobytes() for index in range(len(products))}
    return len(problem.orders) > _MAX_ORDERS_PER_FAMILY * len(families)


def _may_start_at_any_time(mode: Mode) -> bool:
    length, free_from = mode.full_rate_periods(mode.order.quantity), mode.line.free_from
    return max(mode.first_start, mode.first_end - length) <= free_from and mode.last_start >= mode.last_end - length


class Balancer:
    """Holds one core's annealing state, and calls the kernel on it. The problem must pass `can_balance`."""

    def __init__(self, problem: Problem, seed: str) -> None:
        self.problem, self._arrays = problem, pack_problem(problem)
        self._control = self._arrays.control
        self._control["random"] = Random(seed).getrandbits(64) | 1
        self._control["best_makespan"] = problem.horizon + 2
        self._least_load = int(self._arrays.lengths.min(axis=0).sum())

    @property
    def best_value(self) -> tuple[float, float]:
        """The best plan's makespan and load, in periods. Both are infinite while there is none."""
        makespan, load = float(self._control["best_makespan"]), float(self._control["best_load"])
        return (makespan, load) if makespan <= self.problem.horizon else (inf, inf)

    @property
    def has_plan(self) -> bool:
        """Whether a schedule has been found in which every line ends in time."""
        return self.best_value[0] < inf

    def typical_call(self) -> KernelCall:
        """Return the kernel with sample arguments, so that it can be compiled before the search starts."""
        return anneal, (self._arrays, 0)

    def best_plan(self) -> Plan:
        """Return the best plan so far. It needs `has_plan`."""
        problem, places, lots = self.problem, self._arrays.best_places, []
        states = [(line.initial_product, line.free_from) for line in problem.lines]
        for index in np.argsort(places["position"]).tolist():
            mode = problem.modes_by_place[index, int(places["line"][index])][0]
            order, line, (product, free_from) = mode.order, mode.line, states[mode.line.index]
            start = free_from + int(problem.setup_periods[line.type_index, product, order.product])
            lots.append(Lot(mode, start, start + mode.full_rate_periods(order.quantity), order.quantity))
            states[line.index] = order.product, lots[-1].end
        return build_plan(problem, lots)

    def construct_schedule(self, start: Sequence[Lot] | None = None) -> None:
        """Take the sequences of `start`, and add the other orders by product, each to the line where it ends first."""
        arrays, problem = self._arrays, self.problem
        counts, types = arrays.lines["count"], arrays.lines["type_index"]
        products, loads = np.array([line.initial_product for line in problem.lines]), np.zeros(len(counts), int)
        arrays.slots["product"] = len(problem.products) - 1
        arrays.slots["product"][:, 0] = products
        given = {lot.mode.order.index: lot.mode.line.index for lot in start or ()}
        others = sorted((each for each in problem.orders if each.index not in given), key=lambda order: order.product)
        for order in [*(problem.orders[index] for index in given), *others]:
            lengths = arrays.lengths[:, order.index]
            ends = loads + arrays.setups[types, products, order.product] + lengths
            line = given.get(order.index, int(np.where(lengths < IMPOSSIBLE, ends, inf).argmin()))
            counts[line] += 1
            arrays.slots[line, counts[line]] = order.index, order.product, 0
            loads[line], products[line] = ends[line], order.product
        anneal(arrays, 0)

    def take_steps(self, steps: int, progress: float) -> None:
        """Take annealing steps. `progress` goes from 0 to 1 in each round, as it cools."""
        control, least_load = self._control, self._least_load

        def between(first: float, last: float) -> float:
            return float(first * (last / first) ** progress)

        scale = max(control["best_load"] - least_load, _LEAST_SCALE * least_load) / len(self.problem.orders)
        control["temperature"] = scale * between(*_TEMPERATURES)
        control["overrun_weight"] = between(*_OVERRUN_WEIGHTS)
        control["square_weight"] = between(*_SQUARE_WEIGHTS) / scale
        control["longest_setup"] = min(scale * _FIRST_LONGEST_SETUP / max(1 - progress, 1e-6) + 1, IMPOSSIBLE)
        control["likely_saving"] = scale * _LIKELY_SAVING + 1
        target = max(control["best_makespan"] - max(scale * (1 - progress), 1), 0)
        self._arrays.lines["room"] = (self._arrays.calendar_ends <= target).sum(axis=1) - 1
        anneal(self._arrays, steps * _MOVES_PER_STEP)

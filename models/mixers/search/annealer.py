"""Holds one core's annealing state: its schedules, and the weights and temperatures that steer it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from random import Random

import numpy as np

from phosplan.models.mixers.plan import ObjectiveTerms, Plan
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.search.annealing import anneal
from phosplan.models.mixers.search.arrays import BEST, FRONT, YardArrays
from phosplan.models.mixers.search.bay_annealing import anneal_in_bays
from phosplan.models.mixers.search.packing import allocate_state, pack_plan, unpack_plan
from phosplan.models.search.kernels import KernelCall

# A round's first and last temperatures, as shares of the waiting that a typical job causes, and of a typical cleaning.
_HOT_WAITING, _HOT_CLEANING = 0.6, 0.35
_COLD_WAITING, _COLD_CLEANING = 0.25, 0.04
# With trucks_per_bay both are this many times as high, since a campaign cannot move without its trucks.
_HOT_IN_BAYS, _COLD_IN_BAYS = 1.8, 3.0
# The weight of cleaning then starts at this share, and is whole from this progress on. So campaigns can still change
# at a temperature at which the order of the trucks has taken shape.
_FIRST_CLEANING_SHARE, _WHOLE_CLEANING_PROGRESS = 0.5, 0.5
# In this last share of a round, the temperature falls to zero.
_QUENCH = 0.12
# The room for plans on an annealer's Pareto front.
_FRONT_CAPACITY = 160
# The share of the steps that exchange trucks for others of the same quantity, in a plan that puts some off.
_EXCHANGE_SHARE = 0.08
# This many times the usual weight of overrun keeps the schedule within the horizon.
_FORBIDDING_FACTOR = 1e4


@dataclass(frozen=True)
class ParetoPoint(ObjectiveTerms):
    """Gives the figures of a plan on the Pareto front. The plan itself is built only if it is asked for."""

    read_plan: Callable[[], Plan]


class Annealer:
    """Anneals one schedule by calling the kernel, and remembers the best plan and the Pareto front that it meets."""

    def __init__(self, problem: Problem, yard: YardArrays, seed: str, *, may_overrun: bool = True) -> None:
        """Set up a search of this problem, with random choices that follow from `seed`.

        The search normally passes through schedules that end after the horizon. With `may_overrun` false, such a step
        costs so much that it is not taken, because a very full schedule might never fit the horizon again.
        """
        self.problem, self._yard = problem, yard
        self._kernel = anneal_in_bays if problem.trucks_per_bay else anneal
        self._overrun_factor = 1.0 if may_overrun else _FORBIDDING_FACTOR
        self._state = allocate_state(problem, _FRONT_CAPACITY if problem.trade_off else 0)
        self._scalars = self._state.scalars
        self.random = Random(seed)
        self._scalars["random"], self._scalars["horizon"] = self.random.getrandbits(64) | 1, problem.horizon
        self._scalars["objective_weight_waiting"] = problem.weight_waiting * problem.period_minutes
        self._scalars["objective_weight_cleaning"] = problem.weight_cleaning
        fastest = problem.outputs.max(axis=0)
        self._job_periods = float(np.mean([np.ceil(job.min_quantity / fastest[job.product]) for job in problem.jobs]))
        costs = problem.cleaning_costs[problem.cleaning_costs > 0]
        # The scales of the two terms: the mean job's minutes times the mean priority, and the median cleaning's cost.
        self.typical_waiting = self._job_periods * problem.period_minutes * float(yard.trucks["priority"].mean())
        self.typical_cleaning = float(np.median(costs)) if len(costs) else 0.0
        self.set_weights(problem.weight_waiting, problem.weight_cleaning)

    @property
    def best_terms(self) -> tuple[float, float] | None:
        """The best plan's waiting and cleaning cost in the kernel's units, or None while no plan fits the horizon."""
        scalars = self._scalars
        return (float(scalars["best_waiting"]), float(scalars["best_cleaning"])) if scalars["has_best"] else None

    @property
    def fingerprint(self) -> object:
        """A value that changes whenever the best plan or the Pareto front improves."""
        return self.best_terms, sorted(self._front_terms())

    def typical_call(self) -> KernelCall:
        """Return the annealing kernel with sample arguments, so that it can be compiled in advance."""
        return self._kernel, (self._yard, self._state, 0, 0.0)

    def read_plan(self, layer: int = BEST) -> Plan:
        """Build the best plan so far, or the plan in another layer of the state."""
        return unpack_plan(self.problem, self._state, layer)

    def pareto_front(self) -> Iterator[ParetoPoint]:
        """Yield the points of the Pareto front so far, in no order, with their waiting in minutes times priority."""
        problem = self.problem
        arrivals = sum(problem.weighted_waiting(truck, 0) for truck in problem.trucks)
        for layer, (departures, cleaning) in enumerate(self._front_terms(), FRONT):
            waiting = departures * problem.period_minutes + arrivals
            yield ParetoPoint(waiting, cleaning, problem.objective(waiting, cleaning), partial(self.read_plan, layer))

    def start_from(self, plan: Plan) -> None:
        """Make this plan the current schedule. The best plan and the Pareto front are kept, unless it improves them."""
        pack_plan(self.problem, plan, self._state)
        self._scalars["exchange_share"] = _EXCHANGE_SHARE if plan.shortfall else 0.0
        self.take_steps(0, 1.0)

    def set_weights(self, waiting: float, cleaning: float, *, cool_start: bool = False) -> None:
        """Set the weights that the annealing minimises with, and scale the temperatures to them.

        The best plan is still judged by the problem's own weights. With `cool_start`, the first temperature suits
        the lighter term alone, so that the heavier one hardly ever rises.
        """
        sizes = (waiting * self.typical_waiting, cleaning * self.typical_cleaning)
        hot = (_HOT_WAITING * sizes[0], _HOT_CLEANING * sizes[1] * self._cleaning_share(0.0))
        cold = (_COLD_WAITING * sizes[0], _COLD_CLEANING * sizes[1])
        self._hot = (min(hot) if cool_start else sum(hot)) or 1.0
        self._cold = min((each for each in cold if each), default=1.0)
        if self.problem.trucks_per_bay:
            self._hot *= _HOT_IN_BAYS
            self._cold = min(_COLD_IN_BAYS * self._cold, self._hot / _COLD_IN_BAYS)
        self._scalars["weight_waiting"] = waiting * self.problem.period_minutes
        self._weight_cleaning = cleaning
        overrun = self._overrun_factor * (sum(hot) or 1.0) / self._job_periods
        self._scalars["weight_overrun"] = self._scalars["min_weight_overrun"] = overrun

    def take_steps(self, steps: int, progress: float) -> None:
        """Take annealing steps at the temperature for this `progress`, which goes from 0 to 1 in each round."""
        quench = min((1 - progress) / _QUENCH, 1)
        self._scalars["weight_cleaning"] = self._weight_cleaning * self._cleaning_share(progress)
        self._kernel(self._yard, self._state, steps, quench * self._hot * (self._cold / self._hot) ** progress)

    def _cleaning_share(self, progress: float) -> float:
        """Return the share of its weight that cleaning has in the energy at this progress of a round."""
        ahead = max(1 - progress / _WHOLE_CLEANING_PROGRESS, 0) if self.problem.trucks_per_bay else 0
        return float(_FIRST_CLEANING_SHARE**ahead)

    def _front_terms(self) -> list[tuple[float, float]]:
        return list(self._state.pareto_front[: self._scalars["front_size"]].tolist())

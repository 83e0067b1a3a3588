"""One core's search: its schedule, and the weights and temperatures that steer it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from random import Random

import numpy as np

from phosplan.models.mixers.plan import Figures, Plan, plan_of
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.search.annealing import anneal
from phosplan.models.mixers.search.arrays import BEST, FRONT, NOW, Yard, empty_state
from phosplan.models.search.kernels import KernelCall

# The temperatures of a round, as shares of what a typical job makes a truck wait, and of a typical cleaning.
_HOT_WAITING, _HOT_CLEANING = 0.6, 0.35
_COLD_WAITING, _COLD_CLEANING = 0.25, 0.04
# In this last share of a round, the temperature falls to nothing.
_QUENCH = 0.12
_FRONT_POINTS = 160


@dataclass(frozen=True)
class Point(Figures):
    """A plan of the front that has not been read yet."""

    plan: Callable[[], Plan]


class Walker:
    def __init__(self, problem: Problem, yard: Yard, seed: str) -> None:
        self.problem, self._yard = problem, yard
        self._state = empty_state(problem, _FRONT_POINTS if problem.trade_off else 0)
        self._walk = self._state.walk
        self._walk["random"], self._walk["horizon"] = Random(seed).getrandbits(64) | 1, problem.horizon
        self._walk["goal_waiting"] = problem.weight_waiting * problem.period_minutes
        self._walk["goal_cleaning"] = problem.weight_cleaning
        fastest = problem.outputs.max(axis=0)
        self._length = float(np.mean([np.ceil(job.need / fastest[job.product]) for job in problem.jobs]))
        costs = problem.cleaning_costs[problem.cleaning_costs > 0]
        self.typical_waiting = self._length * problem.period_minutes * float(yard.trucks["priority"].mean())
        self.typical_cleaning = float(np.median(costs)) if len(costs) else 0.0
        self.weigh(problem.weight_waiting, problem.weight_cleaning)

    @property
    def best(self) -> tuple[float, float] | None:
        """The two terms of the best plan, in the kernel's units."""
        return (float(self._walk["best_waiting"]), float(self._walk["best_cleaning"])) if self._walk["found"] else None

    @property
    def achieved(self) -> object:
        """Changes whenever the best plan or the front does."""
        return self.best, sorted(self._state.front[: self._walk["points"]].tolist())

    def typical_call(self) -> KernelCall:
        return anneal, (self._yard, self._state, 0, 0.0)

    def plan(self, layer: int = BEST) -> Plan:
        jobs, counts = self.problem.jobs, self._state.rows[layer]["count"]
        rows = (pieces[:count] for pieces, count in zip(self._state.pieces[layer], counts, strict=True))
        return plan_of(self.problem, ([(jobs[job], n) for job, n in row[["job", "periods"]].tolist()] for row in rows))

    def front(self) -> Iterator[Point]:
        problem = self.problem
        arrivals = sum(problem.waiting(truck, 0) for truck in problem.trucks)
        for layer, (ends, cleaning) in enumerate(self._state.front[: self._walk["points"]].tolist(), FRONT):
            waiting = ends * problem.period_minutes + arrivals
            yield Point(waiting, cleaning, problem.value(waiting, cleaning), partial(self.plan, layer))

    def load(self, plan: Plan) -> None:
        counts = self._state.rows[NOW]["count"]
        counts[:] = 0
        for piece in plan.pieces:
            mixer, job = piece.mixer.index, piece.job
            periods = min(piece.end - piece.start, self.problem.horizon + 1)
            self._state.pieces[NOW, mixer, counts[mixer]] = (job.index, job.truck, job.product, periods, 0)
            counts[mixer] += 1
        self.walk(0, 1.0)

    def weigh(self, waiting: float, cleaning: float, *, tidying: bool = False) -> None:
        """The weights of the energy. The best plan is judged by those of the problem all the same."""
        sizes = (waiting * self.typical_waiting, cleaning * self.typical_cleaning)
        hot = (_HOT_WAITING * sizes[0], _HOT_CLEANING * sizes[1])
        cold = (_COLD_WAITING * sizes[0], _COLD_CLEANING * sizes[1])
        self._hot = (min(hot) if tidying else sum(hot)) or 1.0
        self._cold = min((each for each in cold if each), default=1.0)
        self._walk["waiting"], self._walk["cleaning"] = waiting * self.problem.period_minutes, cleaning
        self._walk["overrun"] = self._walk["least_overrun"] = (sum(hot) or 1.0) / self._length

    def walk(self, steps: int, progress: float) -> None:
        """`progress` goes from 0 to 1 in each round."""
        quench = min((1 - progress) / _QUENCH, 1)
        anneal(self._yard, self._state, steps, quench * self._hot * (self._cold / self._hot) ** progress)

"""Spends a round of the search with `trucks_per_bay` on a population of plans, as a memetic algorithm does.

Which mixer makes which products is settled early in a cooling, and a longer one hardly settles it better, since a
campaign cannot move without its trucks. But a plan may have one end of the yard right, or the first hours. So several
plans are cooled briefly, and then two at a time are combined and cooled again, while the worst drop out.
"""

from collections.abc import Callable
from math import sqrt
from time import monotonic

from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.search.annealer import Annealer
from phosplan.models.mixers.search.arrays import CURRENT
from phosplan.models.mixers.search.crossover import cross_at_bay, cross_at_time
from phosplan.models.search.cooling import cool_by_steps, cool_by_time

# The steps for each job in the cooling of a first plan, and of a child. A smaller case counts as having `_FEWEST_JOBS`.
_FIRST_STEPS, _CHILD_STEPS, _FEWEST_JOBS = 460, 170, 20
# There are this many children for each first plan.
_CHILDREN_PER_PLAN = 5
# With effort for a larger population than this, half of the growth goes into longer coolings.
_USUAL_SIZE = 12
# The population shrinks to this size, and a round with effort for less is one plain cooling.
_LEAST_SIZE = 3
# About how long a step takes for each job of the case.
_STEP_SECONDS_PER_JOB = 1.15e-7
# The chances that a child is crossed at a bay, and at a time. Otherwise it is a copy of its first parent.
_BAY_CHANCE, _TIME_CHANCE = 0.55, 0.25
# The range of that time, as a share of the first parent's last departure.
_CROSSING_TIMES = (0.25, 0.6)
# The range of the progress, from 0 for hot to 1 for cold, at which a child's cooling starts.
_REHEATING = (0.35, 0.75)


def steps_per_second(problem: Problem) -> float:
    """Return about how many steps an annealer takes in a second."""
    return 1 / (_STEP_SECONDS_PER_JOB * max(len(problem.jobs), _FEWEST_JOBS))


def population_size(problem: Problem, steps: float) -> int:
    """Return how many first plans a round of this many steps has."""
    size = steps / (max(len(problem.jobs), _FEWEST_JOBS) * (_FIRST_STEPS + _CHILDREN_PER_PLAN * _CHILD_STEPS))
    return int(min(size, sqrt(size * _USUAL_SIZE)))


class Evolution:
    """Runs one round. Its effort is counted in steps if there is a work limit, and otherwise in seconds."""

    def __init__(self, annealer: Annealer, effort: float, should_stop: Callable[[], bool]) -> None:
        self._annealer, self._should_stop, problem = annealer, should_stop, annealer.problem
        self._size = population_size(problem, effort if problem.work_limit else effort * steps_per_second(problem))
        self._steps_left, self._end = (round(effort), 0.0) if problem.work_limit else (0, monotonic() + effort)
        self._shares_left = self._size * (_FIRST_STEPS + _CHILDREN_PER_PLAN * _CHILD_STEPS)

    @property
    def is_worthwhile(self) -> bool:
        """Whether the effort is enough for a population."""
        return self._size >= _LEAST_SIZE

    def run(self, start: Plan) -> None:
        """Cool the first plans from `start`, and then breed them. The best plan so far is one of the population."""
        annealer, children = self._annealer, self._size * _CHILDREN_PER_PLAN
        plans = [annealer.read_plan()] if annealer.best_terms else []
        plans += [self._cool(start, 0.0, _FIRST_STEPS) for _ in range(self._size)]
        for number in range(children):
            if self._should_stop():
                return
            plans = sorted(plans, key=_rank)[: max(round(self._size * (1 - number / children)), _LEAST_SIZE)]
            self._breed(plans)

    def _breed(self, plans: list[Plan]) -> None:
        """Make a child of two plans. It replaces the worse parent if it is better, and no plan has its rank yet."""
        problem, random = self._annealer.problem, self._annealer.random
        one, other = random.sample(range(len(plans)), 2)
        child, draw, rival = plans[one], random.random(), max(one, other)
        if draw < _BAY_CHANCE:
            child = cross_at_bay(problem, child, plans[other], random.choice(list(problem.mixers_by_bay)[:-1]))
        elif draw < _BAY_CHANCE + _TIME_CHANCE:
            child = cross_at_time(problem, child, plans[other], random.uniform(*_CROSSING_TIMES) * max(child.ends))
        else:
            rival = one
        child = self._cool(child, random.uniform(*_REHEATING), _CHILD_STEPS)
        if _rank(child) < _rank(plans[rival]) and _rank(child) not in map(_rank, plans):
            plans[rival] = child

    def _cool(self, plan: Plan, first: float, shares: int) -> Plan:
        """Anneal a plan from the progress `first` on, with this many shares of the effort that is left."""
        if self._should_stop():
            return plan
        annealer = self._annealer

        def take_steps(steps: int, progress: float) -> None:
            annealer.take_steps(steps, first + (1 - first) * progress)

        annealer.start_from(plan)
        if annealer.problem.work_limit:
            steps = self._steps_left * shares // self._shares_left
            self._steps_left -= steps
            cool_by_steps(take_steps, steps, self._should_stop)
        else:
            now = monotonic()
            cool_by_time(take_steps, now + (self._end - now) * shares / self._shares_left, self._should_stop)
        self._shares_left -= shares
        return annealer.read_plan(CURRENT)


def _rank(plan: Plan) -> tuple[object, ...]:
    return plan.overrun, plan.rank

"""Drives an annealer through its rounds of cooling, and then through the last phase that lowers the pull."""

from collections.abc import Callable, Sequence
from time import monotonic
from typing import Protocol

from phosplan.models.lines.plan import Lot, Plan
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.search.annealer import Annealer
from phosplan.models.search.cooling import cool_by_steps, cool_by_time, round_lengths
from phosplan.models.search.kernels import KernelCall
from phosplan.models.search.portfolio import Portfolio

# The number of annealers is fixed, so that a seed and a work limit give the same plan on any machine.
ANNEALERS = 2
_SHORTEST_ROUND_STEPS_PER_ORDER = 200
_PULL_STEPS_PER_ORDER = 3000
_TYPICAL_STEPS_PER_SECOND = 200_000


class Search(Protocol):
    """One core's annealing, by the general `Annealer` or by the `Balancer` for the makespan."""

    problem: Problem

    @property
    def best_value(self) -> tuple[float, float]: ...

    @property
    def has_plan(self) -> bool: ...

    def typical_call(self) -> KernelCall: ...

    def construct_schedule(self, start: Sequence[Lot] | None = None) -> None: ...

    def take_steps(self, steps: int, progress: float) -> None: ...

    def best_plan(self) -> Plan: ...


def anneal_in_rounds(
    annealer: Search, portfolio: Portfolio[Plan], start: Sequence[Lot] | None, should_stop: Callable[[], bool]
) -> None:
    """Anneal a first schedule in ever longer rounds, until the time or the work limit is used up, or it should stop.

    The first schedule has the lots of `start`, if that is given.
    """
    problem, submitted = annealer.problem, annealer.best_value

    def report() -> bool:
        """Submit the annealer's plan to the portfolio if it has improved, and return whether to stop."""
        nonlocal submitted
        if annealer.best_value < submitted:
            submitted = annealer.best_value
            portfolio.submit_plan(annealer.best_plan())
        return portfolio.is_over or should_stop()

    annealer.construct_schedule(start)
    report()
    shortest = _SHORTEST_ROUND_STEPS_PER_ORDER * len(problem.orders)
    if problem.work_limit is not None:
        for steps in round_lengths(problem.work_limit, shortest):
            cool_by_steps(annealer.take_steps, round(steps), report)
        return
    end = monotonic()
    for seconds in round_lengths(portfolio.search_deadline - end, shortest / _TYPICAL_STEPS_PER_SECOND):
        end += seconds
        cool_by_time(annealer.take_steps, end, report)


def lower_pull(annealer: Annealer, plan: Plan, deadline: float) -> Plan:
    """Return a plan that is as good as this one, with as low a pull as can be found by the deadline."""
    problem = annealer.problem
    annealer.start_lowering_pull(plan)
    steps = _PULL_STEPS_PER_ORDER * len(problem.orders)
    if problem.work_limit is None and monotonic() + steps / _TYPICAL_STEPS_PER_SECOND > deadline:
        cool_by_time(annealer.take_steps, deadline, lambda: False)
    else:
        cool_by_steps(annealer.take_steps, min(steps, problem.work_limit or steps), lambda: monotonic() >= deadline)
    lowered = annealer.best_plan() if annealer.has_plan else plan
    return min(plan, lowered, key=lambda each: (round(each.objective, 6), each.pull))

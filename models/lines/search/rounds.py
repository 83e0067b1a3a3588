"""Gives a walker its rounds, and reports its plans."""

from time import monotonic

from phosplan.models.lines.plan import Plan
from phosplan.models.lines.search.walker import Walker
from phosplan.models.search.cooling import cool_by_steps, cool_by_time, round_lengths
from phosplan.models.search.portfolio import Portfolio

_SHORTEST_ROUND_STEPS_PER_ORDER = 200
_TIDYING_STEPS_PER_ORDER = 3000
_TYPICAL_STEPS_PER_SECOND = 200_000


def search(walker: Walker, portfolio: Portfolio[Plan]) -> None:
    problem, offered = walker.problem, walker.best

    def report() -> bool:
        nonlocal offered
        if walker.best < offered:
            offered = walker.best
            portfolio.submit_plan(walker.plan())
        return portfolio.is_over

    walker.construct()
    report()
    shortest = _SHORTEST_ROUND_STEPS_PER_ORDER * len(problem.orders)
    if problem.work_limit is not None:
        for steps in round_lengths(problem.work_limit, shortest):
            cool_by_steps(walker.walk, round(steps), report)
        return
    end = monotonic()
    for seconds in round_lengths(portfolio.search_deadline - end, shortest / _TYPICAL_STEPS_PER_SECOND):
        end += seconds
        cool_by_time(walker.walk, end, report)


def tidy(walker: Walker, plan: Plan, deadline: float) -> Plan:
    """Lowers the pull, as far as the time allows."""
    problem = walker.problem
    walker.tidy(plan)
    steps = _TIDYING_STEPS_PER_ORDER * len(problem.orders)
    if problem.work_limit is None and monotonic() + steps / _TYPICAL_STEPS_PER_SECOND > deadline:
        cool_by_time(walker.walk, deadline, lambda: False)
    else:
        cool_by_steps(walker.walk, min(steps, problem.work_limit or steps), lambda: monotonic() >= deadline)
    tidied = walker.plan() if walker.has_plan else plan
    return min(plan, tidied, key=lambda each: (round(each.objective, 6), each.pull))

"""Bounds the waiting from below among the plans that put trucks off, by a fractional knapsack for each priority."""

from collections import defaultdict

from phosplan.models.mixers.exact.solving import earliest_departure
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Problem


def least_waiting_at_equal_load(problem: Problem, plan: Plan) -> float:
    """Return a lower bound on the waiting of any plan that loads as much as this one at each priority.

    Each truck waits only as long as it would alone, and those that wait least for their quantity are taken first.
    """
    wanted, waiting = defaultdict[float, float](float), 0.0
    for truck in problem.trucks:
        wanted[truck.priority] += truck.quantity * (plan.ends[truck.index] > 0)
    alone = {truck: problem.weighted_waiting(truck, earliest_departure(problem, truck)) for truck in problem.trucks}
    for truck in sorted(problem.trucks, key=lambda truck: alone[truck] / truck.quantity):
        taken = min(truck.quantity, wanted[truck.priority])
        wanted[truck.priority] -= taken
        waiting += alone[truck] * taken / truck.quantity
    return waiting

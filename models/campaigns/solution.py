"""Turns a plan into the solution of a solve, with its status and its bound."""

from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.problem import NEVER, Problem
from phosplan.models.campaigns.results.tables import build_result_tables
from phosplan.models.core.solutions import Solution, Status, plan_status


def build_solution(problem: Problem, plan: Plan, lower_bound: float | None) -> Solution:
    """Build a plan's tables. It gets the bound only if no plan can serve the demands better.

    A plan with safety stocks is never called optimal, since another might restore them sooner.
    """
    tables = build_result_tables(problem, plan)
    objective = float(tables["objective"]["value"].sum())
    falls_short = NEVER in plan.deliveries or (problem.is_best_effort and has_late_demand(problem, plan))
    bound = None if falls_short or lower_bound is None else min(lower_bound, objective)
    if problem.safety_stocks and plan_status(objective, bound) is Status.OPTIMAL:
        bound = None
    return Solution(plan_status(objective, bound), objective, bound, tables)


def has_late_demand(problem: Problem, plan: Plan) -> bool:
    """Return whether some demand is late or unserved."""
    return any(plan.deliveries[each.index] > each.due - each.overdue for each in problem.demands)

"""Solves a lines problem: directly if all its terms are firm, and else by the ranking of what may give way."""

from dataclasses import replace

from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.lines.bad_week.ranked_solve import RankedSolve
from phosplan.models.lines.firm_solve import FirmSolve
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.results import build_result_tables


def solve(problem: Problem, options: SolveOptions) -> Solution:
    """Find the best plan that the time limit allows, with a lower bound, or say why there is no plan."""
    is_firm = not problem.best_effort and all(order.is_owed and not order.is_overdue for order in problem.orders)
    method = FirmSolve(problem, options) if is_firm else RankedSolve(problem, options)
    solution, plan = method.run(), method.outcome.plan
    return replace(solution, tables=build_result_tables(problem, plan) if plan else {})

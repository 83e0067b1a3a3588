"""Finds the best plan of a small case by the ranking, with model 2, and proves it."""

from dataclasses import dataclass
from math import inf
from time import monotonic

from phosplan.models.lines.bad_week.terms import Latitude
from phosplan.models.lines.exact.ranked_model import RankedModel
from phosplan.models.lines.exact.solving import minimise_pull, read_plan, solve_formulation
from phosplan.models.lines.plan import Plan
from phosplan.models.milp.messages import StopReason
from phosplan.models.milp.solver import Solver
from phosplan.models.search.portfolio import Portfolio

# A rank that is settled may grow by this much in the later solves, for the solver's rounding.
_RANK_SLACK, _RELATIVE_RANK_SLACK = 1e-4, 1e-7


@dataclass(frozen=True)
class RankedResult:
    """The last plan that the model gave, as a plan of its own problem, and what is proven."""

    plan: Plan | None
    # Given only if the plan's shortfall is the least. It is infinite if the case has no plan.
    bound: float | None = None


def solve_by_rank(latitude: Latitude, model: RankedModel, solver: Solver, deadline: float, seed: int) -> RankedResult:
    """Minimise each rank in turn and hold it there, and then the objective. Stop at one that is not settled in time."""
    problem, objective, plan = latitude.problem, model.model.cost, None
    by_name = {order.name: order for order in problem.orders}
    ranked = [by_name[order.name] for order in model.problem.orders]
    for rank in model.add_ranks(
        ranked, [{mode.key for mode in problem.modes_by_order[order.index]} for order in ranked]
    ):
        if not rank.terms:
            continue
        model.model.minimise(rank)
        result = solver.solve(model.model.matrix(), deadline - monotonic(), gap=0.0, seed=seed)
        if result.stop is StopReason.INFEASIBLE and plan is None:
            return RankedResult(None, inf)
        found = None if result.values is None else read_plan(model, result.values)
        if found is None or result.stop is not StopReason.SOLVED:
            return RankedResult(found or plan)
        plan = found
        model.model.require(rank <= result.objective + _RANK_SLACK + _RELATIVE_RANK_SLACK * abs(result.objective))
    model.model.minimise(objective)
    portfolio = Portfolio[Plan](deadline, deadline, problem.target_gap)
    result = solve_formulation(model, solver, portfolio, inf, seed, inf)
    if portfolio.plan is None or result.values is None:
        return RankedResult(plan, inf if plan is None and portfolio.is_infeasible else None)
    best = minimise_pull(model, solver, portfolio.plan, result.values, (deadline - monotonic()) / 2)
    return RankedResult(best, portfolio.bound)

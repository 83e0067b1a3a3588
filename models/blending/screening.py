"""Removes, before the search, the mode choices that are infeasible even with no other order to make."""

from math import inf

from phosplan.models.blending.exact.builder import build_single_choice_lp
from phosplan.models.blending.obstacles import describe_obstacles
from phosplan.models.blending.problem import OrderGroup, Problem
from phosplan.models.blending.unreachable_limits import describe_unreachable_limits
from phosplan.models.blending.worker import SearchWorker


def screen_choices(problem: Problem, worker: SearchWorker) -> Problem:
    """Solve a linear program for each mode choice alone, and return the problem without the infeasible ones.

    The cheapest choices of all order groups add up to the portfolio's first lower bound. If a group has no choice left,
    or a site's limits cannot be met, the portfolio is told that the case is infeasible, and why. If the time runs out,
    the problem is returned unchanged.
    """
    kept, bound = [], 0.0
    strict_sites = () if problem.best_effort else problem.sites
    reasons = [reason for site in strict_sites for reason in describe_unreachable_limits(problem, site, worker)]
    for group in problem.order_groups:
        costs = {}
        for choice in group.choices:
            if worker.portfolio.is_over:
                return problem
            costs[choice] = max(worker.solve(build_single_choice_lp(problem, choice)).bound, 0.0)
        kept += [choice for choice, cost in costs.items() if cost < inf]
        cheapest = min(costs.values(), default=inf)
        bound += cheapest
        if cheapest == inf:
            reasons.append(_describe_impossible_group(problem, group, worker))
    worker.portfolio.infeasibility_reason = " ".join(reasons)
    worker.portfolio.raise_bound(inf if reasons else bound)
    return problem.with_only_choices(kept)


def _describe_impossible_group(problem: Problem, group: OrderGroup, worker: SearchWorker) -> str:
    """Say why an order group has no feasible mode choice."""
    if not problem.sites:
        return f"There is no site to make {group.name}."
    if group.modes:
        fault = f"For {group.name}, no site and routing meets the charter and the quantity with the ore available."
        return fault + describe_obstacles(group.choices, worker.solve)
    together = ", on one day" if len(group.orders) > 1 else ""
    return f"For {group.name}, no site and routing can end within the window{together}, given durations and stops."

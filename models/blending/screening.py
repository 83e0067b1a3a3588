"""Removes, before the search, the mode choices that are infeasible even with no other order to make."""

from collections.abc import Iterator
from math import inf

import numpy as np

from phosplan.models.blending.exact.builder import build_single_choice_lp
from phosplan.models.blending.problem import OrderGroup, Problem, Site
from phosplan.models.blending.worker import SearchWorker


def screen_choices(problem: Problem, worker: SearchWorker) -> Problem:
    """Solve a linear program for each mode choice alone, and return the problem without the infeasible ones.

    The cheapest choices of all order groups add up to the portfolio's first lower bound. If a group has no choice left,
    or a site's limits cannot be met, the portfolio is told that the case is infeasible, and why. If the time runs out,
    the problem is returned unchanged.
    """
    kept, bound = [], 0.0
    reasons = [reason for site in problem.sites for reason in _describe_impossible_limits(problem, site)]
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
            reasons.append(_describe_impossible_group(problem, group))
    worker.portfolio.infeasibility_reason = " ".join(reasons)
    worker.portfolio.raise_bound(inf if reasons else bound)
    return problem.with_only_choices(kept)


def _describe_impossible_limits(problem: Problem, site: Site) -> Iterator[str]:
    """Yield a message for the removals and minimum stocks of a site that no plan can meet, whatever the orders."""
    max_stock = np.zeros(problem.day_count)
    for ore in site.ores:
        max_stock += ore.opening_stock + site.load_tonnes * site.max_conveyable_loads(ore)
        for day in np.flatnonzero(ore.min_cumulative_loads > site.max_conveyable_loads(ore))[:1]:
            due = problem.date_of(int(day))
            yield f"The removal of {ore.id} by {due} cannot be done in whole loads of {site.load_tonnes:g} t."
    for day in np.flatnonzero(site.stock_min > max_stock + 1e-3)[:1]:
        yield f"The minimum stock of {site.id} on {problem.date_of(int(day))} is more ore than can be there by then."


def _describe_impossible_group(problem: Problem, group: OrderGroup) -> str:
    """Say why an order group has no feasible mode choice."""
    if not problem.sites:
        return f"There is no site to make {group.name}."
    if group.choices:
        return f"For {group.name}, no site and routing meets the charter and the quantity with the ore available."
    together = ", on one day" if len(group.orders) > 1 else ""
    return f"For {group.name}, no site and routing can end within the window{together}, given durations and stops."

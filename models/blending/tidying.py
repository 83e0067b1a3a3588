"""Settles what the objective leaves open, the way a planner would. The cost stays the same."""

from dataclasses import replace

import numpy as np

from phosplan.models.blending.plan import Plan, Work
from phosplan.models.blending.problem import Problem


def tidied(problem: Problem, plan: Plan) -> Plan:
    return _without_needless_loads(problem, _treated_early(problem, plan))


def _treated_early(problem: Problem, plan: Plan) -> Plan:
    """Moves each treatment to its first free days, which leaves the rest of the window for delays."""
    work = {each.mode.order: each for each in plan.work}
    for job in sorted(problem.jobs, key=lambda job: work[job.orders[0]].end):
        own = [work[order] for order in job.orders]
        taken = {held for order, each in work.items() if order not in job.orders for held in _held(each, each.end)}
        for end in range(own[0].end):
            if all(_can_end(each, end) and taken.isdisjoint(_held(each, end)) for each in own):
                work |= {each.mode.order: replace(each, end=end) for each in own}
                break
    return replace(plan, work=tuple(work.values()))


def _can_end(work: Work, end: int) -> bool:
    return end in work.mode.ends and end - work.mode.treatment_days >= work.blend_end


def _held(work: Work, end: int) -> list[tuple[str, int]]:
    return [(unit, end - back) for unit in work.mode.units for back in range(work.mode.treatment_days)]


def _without_needless_loads(problem: Problem, plan: Plan) -> Plan:
    """Conveying costs nothing, so a solver moves ore for no reason. Drops the loads that nothing calls for."""
    loads = {ore: by_day.copy() for ore, by_day in plan.loads.items()}
    for site in problem.sites:
        stocks = plan.stocks(site)
        for stock, ore in zip(stocks, site.ores, strict=True):
            for day in np.flatnonzero(loads[ore])[::-1]:
                spare = np.minimum(stock, stocks.sum(axis=0) - site.stock_min)[day:].min()
                if spare >= site.load - 1e-4 and (loads[ore].cumsum() > ore.least_loads)[day:].all():
                    loads[ore][day] = 0
                    stock[day:] -= site.load
    return replace(plan, loads=loads)

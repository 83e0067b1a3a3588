"""Drops the options that fail even with the mine to themselves."""

from collections.abc import Iterator
from math import inf

import numpy as np

from phosplan.models.blending.exact.builder import build_alone
from phosplan.models.blending.problem import Job, Problem, Site
from phosplan.models.blending.search.state import Worker


def screen(problem: Problem, worker: Worker) -> Problem:
    """The cheapest option of each job, added up, is also the first bound."""
    kept, bound = [], 0.0
    reasons = [reason for site in problem.sites for reason in _site_faults(problem, site)]
    for job in problem.jobs:
        costs = {}
        for option in job.options:
            if worker.state.is_over:
                return problem
            costs[option] = max(worker.solve(build_alone(problem, option)).bound, 0.0)
        kept += [option for option, cost in costs.items() if cost < inf]
        least = min(costs.values(), default=inf)
        bound += least
        if least == inf:
            reasons.append(_reason(problem, job))
    worker.state.infeasibility_reason = " ".join(reasons)
    worker.state.raise_bound(inf if reasons else bound)
    return problem.keeping(kept)


def _site_faults(problem: Problem, site: Site) -> Iterator[str]:
    """Limits that no plan can meet, whatever the orders."""
    most = np.zeros(problem.days)
    for ore in site.ores:
        most += ore.opening_stock + site.load * site.loads_in_reach(ore)
        for day in np.flatnonzero(ore.least_loads > site.loads_in_reach(ore))[:1]:
            due = problem.date(int(day))
            yield f"The removal of {ore.id} by {due} cannot be done in whole loads of {site.load:g} t."
    for day in np.flatnonzero(site.stock_min > most + 1e-3)[:1]:
        yield f"The minimum stock of {site.id} on {problem.date(int(day))} is more ore than can be there by then."


def _reason(problem: Problem, job: Job) -> str:
    if not problem.sites:
        return f"There is no site to make {job.name}."
    if job.options:
        return f"For {job.name}, no site and routing meets the charter and the quantity with the ore available."
    together = ", on one day" if len(job.orders) > 1 else ""
    return f"For {job.name}, no site and routing can end within the window{together}, given durations and stops."

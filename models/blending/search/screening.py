"""Drops the options that fail even with the mine to themselves."""

from math import inf

from phosplan.models.blending.formulation.builder import build_alone
from phosplan.models.blending.problem import Job, Problem
from phosplan.models.blending.search.state import Worker


def screen(problem: Problem, worker: Worker) -> Problem:
    """The cheapest option of each job, added up, is also the first bound."""
    kept, reasons, bound = [], [], 0.0
    for job in problem.jobs:
        costs = {}
        for option in job.options:
            if worker.state.over:
                return problem
            costs[option] = max(worker.solve(build_alone(problem, option)).bound, 0.0)
        kept += [option for option, cost in costs.items() if cost < inf]
        least = min(costs.values(), default=inf)
        bound += least
        if least == inf:
            reasons.append(_reason(job))
    worker.state.reason = " ".join(reasons)
    worker.state.raise_bound(bound)
    return problem.keeping(kept)


def _reason(job: Job) -> str:
    if job.options:
        return f"For {job.name}, no site and routing meets the charter and the quantity with the ore available."
    together = ", on one day" if len(job.orders) > 1 else ""
    return f"For {job.name}, no site and routing can end within the window{together}, given durations and stops."

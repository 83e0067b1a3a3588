"""Solves the linear models, and passes their plans, bounds and proofs of infeasibility to the portfolio."""

from collections.abc import Mapping
from math import ceil, inf
from time import monotonic

from phosplan.models.core.views import format_amount, format_shortfall
from phosplan.models.milp.messages import SolverResult, StopReason, Vector
from phosplan.models.milp.model import Variable
from phosplan.models.milp.solver import Solver
from phosplan.models.mixers.exact.capacity import CapacityModel
from phosplan.models.mixers.exact.periods import PeriodModel
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Job, Problem, Truck
from phosplan.models.search.portfolio import Portfolio

# A shortfall below this may be the solver's tolerance.
_TOLERANCE = 5e-6
# Once a shortfall is proven, the solve stops after this long, even if its exact size is not known.
_SIZING_SECONDS = 2.0
# The most jobs that the message about a shortfall names.
_MOST_NAMED = 8


def latest_departures(problem: Problem, plan: Plan | None, least_cleaning: float) -> list[int]:
    """Return, for each truck, the latest calendar time at which it can leave in a plan as good as `plan`.

    These deadlines keep the exact model small. `least_cleaning` is a lower bound on the cleaning cost. With no plan, or
    no weight on waiting, each deadline is the end of the horizon.
    """
    if plan is None or not problem.weight_waiting:
        return [problem.horizon] * len(problem.trucks)
    ends = [earliest_departure(problem, truck) for truck in problem.trucks]
    least = problem.objective(sum(map(problem.weighted_waiting, problem.trucks, ends)), least_cleaning)
    spare = (plan.objective - least) / (problem.weight_waiting * problem.period_minutes)
    latest = (end + spare / truck.priority + 1e-6 for truck, end in zip(problem.trucks, ends, strict=True))
    return [int(min(end, problem.horizon)) for end in latest]


def solve_exactly(
    formulation: PeriodModel, solver: Solver, portfolio: Portfolio[Plan], seconds: float, seed: int
) -> bool:
    """Solve the exact model for at most these seconds, and pass each better plan and bound to the portfolio.

    Return False if the model is proven infeasible, and otherwise True.
    """
    seen = inf

    def watch(answer: SolverResult) -> bool:
        nonlocal seen
        if answer.values is not None and answer.objective < seen:
            seen = answer.objective
            if not (plan := formulation.read_plan(answer.values)).overrun:
                portfolio.submit_plan(plan)
        if answer.bound < inf:
            portfolio.raise_bound(answer.bound)
        return portfolio.is_over

    seconds = min(seconds, portfolio.search_deadline - monotonic())
    answer = solver.solve(formulation.model.matrix(), seconds, gap=portfolio.target_gap / 2, seed=seed, watch=watch)
    watch(answer)
    return answer.stop is not StopReason.INFEASIBLE


def minimise_shortfall(
    formulation: CapacityModel | PeriodModel, solver: Solver, portfolio: Portfolio[Plan], seed: int
) -> Plan | None:
    """Minimise the unloaded quantity, and tell the portfolio if that proves the problem infeasible.

    Return a plan if the model loads everything, and otherwise None. That plan may still overrun the horizon, since the
    capacity model ignores the time that cleaning takes, and the room in the bays.
    """
    started = monotonic()

    def watch(answer: SolverResult) -> bool:
        sized = answer.bound > _TOLERANCE and monotonic() > started + _SIZING_SECONDS
        return sized or answer.objective <= _TOLERANCE or portfolio.plan is not None or portfolio.is_over

    answer = solver.solve(
        formulation.model.matrix(), portfolio.search_deadline - started, gap=0.0, seed=seed, watch=watch
    )
    if _TOLERANCE < answer.bound < inf:
        is_exact = isinstance(formulation, PeriodModel) or not formulation.problem.has_timing_rules
        portfolio.infeasibility_reason = _describe_shortfall(
            formulation.problem, formulation.shortfalls, answer, is_exact
        )
        portfolio.raise_bound(inf)
    return (
        formulation.read_plan(answer.values) if answer.values is not None and answer.objective <= _TOLERANCE else None
    )


def earliest_departure(problem: Problem, truck: Truck) -> int:
    """Return a lower bound on when a truck leaves: it has two mixers to itself, both as fast as the fastest."""
    periods = sum(ceil(job.min_quantity / problem.outputs[:, job.product].max()) for job in truck.jobs)
    return truck.release + ceil(periods / 2)


def _describe_shortfall(
    problem: Problem, shortfalls: Mapping[Job, Variable], answer: SolverResult, is_exact: bool
) -> str:
    """Tell the user how much does not fit. `is_exact` is false if the model ignored cleaning times or bays."""
    ordered = format_amount(sum(job.quantity for job in problem.jobs))
    least = format_shortfall(answer.bound)
    text = f"The demand does not fit the horizon: the shortfall is at least {least} of {ordered}."
    if answer.values is not None:
        text += f" One way to cut it leaves out {_describe_unloaded_jobs(problem, shortfalls, answer.values)}."
        ignored = "Cleaning takes time" if problem.cleaning_periods.any() else "Trucks wait for their bays"
        text += f" {ignored} too, so more may have to go." * (not is_exact)
    return f"{text} Move horizon_end, or put some trucks off."


def _describe_unloaded_jobs(problem: Problem, shortfalls: Mapping[Job, Variable], values: Vector) -> str:
    """List the jobs that a solution leaves short, the largest shortfall first."""
    sizes = {job: size for job, short in shortfalls.items() if (size := short.value(values)) > _TOLERANCE}
    named = [
        f"{format_shortfall(sizes[job])} of {problem.products[job.product]} for truck {problem.trucks[job.truck].name}"
        for job in sorted(sizes, key=lambda job: -sizes[job])
    ]
    more = f", and part or all of {len(named) - _MOST_NAMED} more" if named[_MOST_NAMED:] else ""
    return ", ".join(named[:_MOST_NAMED]) + more

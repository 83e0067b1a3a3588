"""Solves the models, and reports to the portfolio as it goes."""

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
_NOISE = 5e-6
# Once a shortfall is proven, its exact size is worth only this long.
_SIZING_SECONDS = 2.0
_MOST_NAMED = 8


def deadlines(problem: Problem, plan: Plan | None, least_cleaning: float) -> list[int]:
    """By truck. Every plan in which one leaves later is worse than this plan."""
    if plan is None or not problem.weight_waiting:
        return [problem.horizon] * len(problem.trucks)
    ends = [_first_end(problem, truck) for truck in problem.trucks]
    least = problem.value(sum(map(problem.waiting, problem.trucks, ends)), least_cleaning)
    spare = (plan.objective - least) / (problem.weight_waiting * problem.period_minutes)
    latest = (end + spare / truck.priority + 1e-6 for truck, end in zip(problem.trucks, ends, strict=True))
    return [int(min(end, problem.horizon)) for end in latest]


def prove(formulation: PeriodModel, solver: Solver, portfolio: Portfolio[Plan], seconds: float, seed: int) -> bool:
    """Whether a plan may exist."""
    seen = inf

    def watch(answer: SolverResult) -> bool:
        nonlocal seen
        if answer.values is not None and answer.objective < seen:
            seen = answer.objective
            if not (plan := formulation.plan(answer.values)).overrun:
                portfolio.submit_plan(plan)
        if answer.bound < inf:
            portfolio.raise_bound(answer.bound)
        return portfolio.is_over

    seconds = min(seconds, portfolio.search_deadline - monotonic())
    answer = solver.solve(formulation.model.matrix(), seconds, gap=portfolio.target_gap / 2, seed=seed, watch=watch)
    watch(answer)
    return answer.stop is not StopReason.INFEASIBLE


def least_shortfall(
    formulation: CapacityModel | PeriodModel, solver: Solver, portfolio: Portfolio[Plan], seed: int
) -> Plan | None:
    """Proves that the demand does not fit, if it does not. If it does, gives a plan, which may yet overrun."""
    started = monotonic()

    def watch(answer: SolverResult) -> bool:
        sized = answer.bound > _NOISE and monotonic() > started + _SIZING_SECONDS
        return sized or answer.objective <= _NOISE or portfolio.plan is not None or portfolio.is_over

    answer = solver.solve(
        formulation.model.matrix(), portfolio.search_deadline - started, gap=0.0, seed=seed, watch=watch
    )
    if _NOISE < answer.bound < inf:
        exact = isinstance(formulation, PeriodModel) or not formulation.problem.cleaning_periods.any()
        portfolio.infeasibility_reason = _shortfall_text(formulation.problem, formulation.shortfalls, answer, exact)
        portfolio.raise_bound(inf)
    return formulation.plan(answer.values) if answer.values is not None and answer.objective <= _NOISE else None


def _first_end(problem: Problem, truck: Truck) -> int:
    """With two mixers to itself, both as fast as the fastest."""
    periods = sum(ceil(job.need / problem.outputs[:, job.product].max()) for job in truck.jobs)
    return truck.release + ceil(periods / 2)


def _shortfall_text(problem: Problem, shortfalls: Mapping[Job, Variable], answer: SolverResult, exact: bool) -> str:
    ordered = format_amount(sum(job.quantity for job in problem.jobs))
    text = (
        f"The demand does not fit the horizon: the shortfall is at least {format_shortfall(answer.bound)} of {ordered}."
    )
    if answer.values is not None:
        text += f" One way to cut it leaves out {_left_out(problem, shortfalls, answer.values)}."
        text += " Cleaning takes time too, so more may have to go." * (not exact)
    return f"{text} Move horizon_end, or put some trucks off."


def _left_out(problem: Problem, shortfalls: Mapping[Job, Variable], values: Vector) -> str:
    sizes = {job: size for job, short in shortfalls.items() if (size := short.value(values)) > _NOISE}
    named = [
        f"{format_shortfall(sizes[job])} of {problem.products[job.product]} for truck {problem.trucks[job.truck].name}"
        for job in sorted(sizes, key=lambda job: -sizes[job])
    ]
    more = f", and part or all of {len(named) - _MOST_NAMED} more" if named[_MOST_NAMED:] else ""
    return ", ".join(named[:_MOST_NAMED]) + more

"""Solves the models, and reports to the race as it goes."""

from collections.abc import Mapping
from math import ceil, inf
from time import monotonic

from phosplan.models.milp.messages import Answer, Stop, Vector
from phosplan.models.milp.model import Variable
from phosplan.models.milp.solver import Solver
from phosplan.models.mixers.exact.capacity import CapacityModel
from phosplan.models.mixers.exact.periods import PeriodModel
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Job, Problem, Truck
from phosplan.models.racing import Race
from phosplan.models.view import amount, missing_amount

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


def prove(formulation: PeriodModel, solver: Solver, race: Race[Plan], seconds: float, seed: int) -> bool:
    """Whether a plan may exist."""
    seen = inf

    def watch(answer: Answer) -> bool:
        nonlocal seen
        if answer.values is not None and answer.objective < seen:
            seen = answer.objective
            if not (plan := formulation.plan(answer.values)).overrun:
                race.offer(plan)
        if answer.bound < inf:
            race.raise_bound(answer.bound)
        return race.over

    seconds = min(seconds, race.search_deadline - monotonic())
    answer = solver.solve(formulation.model.matrix(), seconds, gap=race.target_gap / 2, seed=seed, watch=watch)
    watch(answer)
    return answer.stop is not Stop.INFEASIBLE


def least_shortfall(
    formulation: CapacityModel | PeriodModel, solver: Solver, race: Race[Plan], seed: int
) -> Plan | None:
    """Proves that the demand does not fit, if it does not. If it does, gives a plan, which may yet overrun."""
    started = monotonic()

    def watch(answer: Answer) -> bool:
        sized = answer.bound > _NOISE and monotonic() > started + _SIZING_SECONDS
        return sized or answer.objective <= _NOISE or race.plan is not None or race.over

    answer = solver.solve(formulation.model.matrix(), race.search_deadline - started, gap=0.0, seed=seed, watch=watch)
    if _NOISE < answer.bound < inf:
        exact = isinstance(formulation, PeriodModel) or not formulation.problem.cleaning_periods.any()
        race.reason = _shortfall_text(formulation.problem, formulation.shortfalls, answer, exact)
        race.raise_bound(inf)
    return formulation.plan(answer.values) if answer.values is not None and answer.objective <= _NOISE else None


def _first_end(problem: Problem, truck: Truck) -> int:
    """With two mixers to itself, both as fast as the fastest."""
    periods = sum(ceil(job.need / problem.outputs[:, job.product].max()) for job in truck.jobs)
    return truck.release + ceil(periods / 2)


def _shortfall_text(problem: Problem, shortfalls: Mapping[Job, Variable], answer: Answer, exact: bool) -> str:
    ordered = amount(sum(job.quantity for job in problem.jobs))
    text = (
        f"The demand does not fit the horizon: the shortfall is at least {missing_amount(answer.bound)} of {ordered}."
    )
    if answer.values is not None:
        text += f" One way to cut it leaves out {_left_out(problem, shortfalls, answer.values)}."
        text += " Cleaning takes time too, so more may have to go." * (not exact)
    return f"{text} Move horizon_end, or put some trucks off."


def _left_out(problem: Problem, shortfalls: Mapping[Job, Variable], values: Vector) -> str:
    sizes = {job: size for job, short in shortfalls.items() if (size := short.value(values)) > _NOISE}
    named = [
        f"{missing_amount(sizes[job])} of {problem.products[job.product]} for truck {problem.trucks[job.truck].name}"
        for job in sorted(sizes, key=lambda job: -sizes[job])
    ]
    more = f", and part or all of {len(named) - _MOST_NAMED} more" if named[_MOST_NAMED:] else ""
    return ", ".join(named[:_MOST_NAMED]) + more

"""Plans the trucks that are not pinned, in the time and the bays that the pinned ones leave."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from phosplan.models.core.solutions import Solution, Status
from phosplan.models.mixers.pins import describe_pin_faults
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.reserving import reserve
from phosplan.models.mixers.results import build_result_tables, read_plan
from phosplan.models.mixers.screening import with_trucks, without_hopeless_trucks
from phosplan.models.mixers.trade_off import select_pareto_front

_NO_ROOM = "No plan was found that loads the other trucks around the pinned ones. One may exist."


def solve_around_pins(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    """Solve for the other trucks, and add the pinned loads. The margins make it a heuristic, so it proves nothing."""
    if problem.pin_faults and not problem.best_effort:
        return Solution(Status.INFEASIBLE, reason=" ".join(describe_pin_faults(problem.pin_faults)))
    if not any(truck.is_pinned for truck in problem.trucks):
        return solve(problem)
    found = solve(_without_pinned_trucks(problem))
    if not found.tables:
        has_bays = all(truck.bays for truck in problem.trucks)
        return replace(found, status=Status.NO_PLAN, bound=None, reason=_NO_ROOM) if has_bays else found
    points = found.tables["trade_off_schedules"].partition_by("point")
    plans = [_add_pinned_loads(problem, schedule) for schedule in points or [found.tables["schedule"]]]
    front = select_pareto_front(plans, problem.trade_off) if problem.trade_off else []
    plan = min(front or plans, key=lambda each: each.rank)
    tables = build_result_tables(problem, plan, front)
    return replace(found, status=Status.FEASIBLE, objective=plan.objective, bound=None, tables=tables)


def _without_pinned_trucks(problem: Problem) -> Problem:
    rest = reserve(problem, [pin for job in problem.jobs for pin in job.pins], problem.pinned_stays.values())
    others = with_trucks(rest, (truck for truck in problem.trucks if not truck.is_pinned))
    return without_hopeless_trucks(others) if problem.best_effort else others


def _add_pinned_loads(problem: Problem, schedule: pl.DataFrame) -> Plan:
    bay_positions = {name: stay.position for name, stay in problem.pinned_stays.items()}
    pinned = (
        {"mixer_id": problem.mixers[pin.mixer].name, "truck_id": truck.name}
        | {"product_id": problem.products[job.product], "bay_position": bay_positions.get(truck.name)}
        | {"start": problem.to_datetime(pin.start), "end": problem.to_datetime(pin.end)}
        for truck in problem.trucks
        for job in truck.jobs
        for pin in job.pins
    )
    loads = schedule.select("mixer_id", "truck_id", "product_id", "start", "end", "bay_position")
    loads = pl.concat([loads, pl.DataFrame(list(pinned), loads.schema)])
    # Without a limit, the bays were chosen with no regard to the pinned trucks, and so are chosen again.
    return read_plan(problem, loads if problem.trucks_per_bay else loads.drop("bay_position"))

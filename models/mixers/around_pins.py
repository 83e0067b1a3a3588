"""Plans the trucks that are not pinned, in the time that the pinned loads leave.

To the solving methods a pinned load is a stop. They do not see its product, so time for the longest cleaning is kept
free on both sides of it. Loads at the start of the horizon need no such margin: they set the mixer's first product.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from phosplan.models.core.solutions import Solution, Status
from phosplan.models.mixers.pins import describe_pin_faults
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Mixer, Pin, Problem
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
    pins = sorted((pin for job in problem.jobs for pin in job.pins), key=lambda pin: pin.start)
    mixers = [_around(problem, mixer, [pin for pin in pins if pin.mixer == mixer.index]) for mixer in problem.mixers]
    others = with_trucks(replace(problem, mixers=mixers), (truck for truck in problem.trucks if not truck.is_pinned))
    return without_hopeless_trucks(others) if problem.best_effort else others


def _around(problem: Problem, mixer: Mixer, pins: Sequence[Pin]) -> Mixer:
    """Return the mixer with only the working periods that its pins, which are sorted, leave to other trucks."""
    is_free, product = np.ones(len(mixer.periods), bool), mixer.product
    cleanings = problem.cleaning_periods[mixer.index]
    for pin in pins:
        first = max(mixer.working_time(pin.start) - cleanings[:, pin.product].max(), 0)
        after = mixer.working_time(pin.end)
        if is_free[:first].any():
            after += cleanings[pin.product].max()
        else:
            product = pin.product
        is_free[first:after] = False
    return replace(mixer, product=product, periods=mixer.periods[is_free])


def _add_pinned_loads(problem: Problem, schedule: pl.DataFrame) -> Plan:
    pinned = (
        {"mixer_id": problem.mixers[pin.mixer].name, "truck_id": problem.trucks[job.truck].name}
        | {"product_id": problem.products[job.product]}
        | {"start": problem.to_datetime(pin.start), "end": problem.to_datetime(pin.end)}
        for job in problem.jobs
        for pin in job.pins
    )
    loads = schedule.select("mixer_id", "truck_id", "product_id", "start", "end")
    return read_plan(problem, pl.concat([loads, pl.DataFrame(list(pinned), loads.schema)]))

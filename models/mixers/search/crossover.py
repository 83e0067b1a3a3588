"""Combines two plans with `trucks_per_bay` into a third, which loads the same trucks as the first of them.

Each truck keeps the loads and the bay that it has in one of the two, so the new plan is valid, if not yet good.
"""

from collections.abc import Collection

from phosplan.models.mixers.bay_timing import Load
from phosplan.models.mixers.plan import Plan, build_plan_from_loads
from phosplan.models.mixers.problem import Problem


def cross_at_bay(problem: Problem, left: Plan, right: Plan, last_bay: int) -> Plan:
    """Take the bays up to the position `last_bay` from one plan, and those beyond it from the other.

    A truck that both parts have stays in the left one. One that neither has is loaded last, as in the plan `left`.
    """
    trucks = _loaded_trucks(left)
    kept = {truck for truck in trucks if left.bay_positions[truck] <= last_bay}
    taken = {truck for truck in _loaded_trucks(right) & trucks - kept if right.bay_positions[truck] > last_bay}
    both = sorted(_timed_loads(problem, left, kept) + _timed_loads(problem, right, taken), key=lambda each: each[0])
    rest = sorted(_timed_loads(problem, left, trucks - kept - taken), key=lambda each: each[1].job.truck)
    return _join(problem, both + rest, left, right, taken)


def cross_at_time(problem: Problem, early: Plan, late: Plan, time: float) -> Plan:
    """Take the trucks that have left by a calendar time from one plan, and the later ones from the other."""
    taken = {truck for truck in _loaded_trucks(late) if early.ends[truck] > time}
    loads = _timed_loads(problem, early, _loaded_trucks(early) - taken) + _timed_loads(problem, late, taken)
    return _join(problem, loads, early, late, taken)


def _loaded_trucks(plan: Plan) -> set[int]:
    return {truck for truck, end in enumerate(plan.ends) if end}


def _timed_loads(problem: Problem, plan: Plan, trucks: Collection[int]) -> list[tuple[int, Load]]:
    """Return the loads of these trucks, each with its start in calendar time, in the order of their starts."""
    loads = (
        (problem.calendar_start(each.mixer, each.start), Load(each.mixer.index, each.job, each.end - each.start))
        for each in plan.operations
        if each.job.truck in trucks
    )
    return sorted(loads, key=lambda each: each[0])


def _join(problem: Problem, loads: list[tuple[int, Load]], first: Plan, second: Plan, taken: Collection[int]) -> Plan:
    """Build the plan of these loads. The trucks in `taken` have their bay of the second plan."""
    bays = {**first.bay_positions, **{truck: second.bay_positions[truck] for truck in taken}}
    return build_plan_from_loads(problem, (load for _, load in loads), bays)

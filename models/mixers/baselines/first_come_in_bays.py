"""Plans first come, first served when a bay holds only so many trucks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from phosplan.models.mixers.baselines.loading import Loading, count_overrun, load_truck, rank_loading
from phosplan.models.mixers.bay_timing import Load, Slot, list_slots
from phosplan.models.mixers.plan import Plan, build_plan_from_loads
from phosplan.models.mixers.problem import BayStay, Mixer, Pin, Problem, Truck
from phosplan.models.mixers.reserving import reserve


def add_trucks_in_bays(problem: Problem, plan: Plan, trucks: Sequence[Truck], *, must_fit: bool) -> Plan:
    """Add these trucks to a plan in turn, in the time that it leaves. `must_fit` skips any that would overrun."""
    rest, positions = _around_plan(problem, plan), dict(plan.bay_positions)
    slots, free = list_slots(rest), {mixer.index: (0, mixer.product) for mixer in rest.mixers}
    timed = [
        (problem.calendar_start(each.mixer, each.start), Load(each.mixer.index, each.job, each.end - each.start))
        for each in plan.operations
    ]
    for truck in trucks:
        options = (slot for position in rest.suited_bay_positions(truck) for slot in _worth_trying(slots[position]))
        loadings = ((_load_in_slot(rest, truck, slot, free), slot) for slot in options)
        best, slot = min(loadings, key=lambda each: rank_loading(rest, truck, each[0]))
        if must_fit and count_overrun(rest, best):
            continue
        free, slot.free, positions[truck.index] = {**free, **best.free}, best.end, slot.position
        for (mixer, (job, periods)), start in zip(best.entries, best.starts, strict=True):
            stretches = _list_stretches(rest, rest.mixers[mixer], start, periods)
            timed += [(time, Load(mixer, job, length)) for time, length in stretches]
    return build_plan_from_loads(problem, (load for _, load in sorted(timed, key=lambda each: each[0])), positions)


def _around_plan(problem: Problem, plan: Plan) -> Problem:
    pins, starts = [], plan.starts(problem)
    for each in plan.operations:
        start, end = problem.calendar_start(each.mixer, each.start), problem.calendar_end(each.mixer, each.end)
        pins.append(Pin(each.mixer.index, each.job.product, start, end))
    stays = (BayStay(position, starts[truck], plan.ends[truck]) for truck, position in plan.bay_positions.items())
    return reserve(problem, pins, stays)


def _worth_trying(slots: Sequence[Slot]) -> list[Slot]:
    """Return a bay's slots that are reserved at times, and the first of the others to be free."""
    unreserved = sorted((slot for slot in slots if not slot.reserved), key=lambda slot: slot.free)
    return [*(slot for slot in slots if slot.reserved), *unreserved[:1]]


def _load_in_slot(problem: Problem, truck: Truck, slot: Slot, free: Mapping[int, tuple[int, int]]) -> Loading:
    """Load a truck in the first time that is long enough between the reserved stays of a slot."""
    bay = problem.mixers_by_bay[slot.position]
    empty = Loading({mixer: free[mixer] for mixer in bay}, entry=max(slot.free, truck.release))
    for start, end in slot.reserved:
        if start > empty.entry and (loading := load_truck(problem, truck, bay, empty)).end <= start:
            return loading
        empty = replace(empty, entry=max(empty.entry, end))
    return load_truck(problem, truck, bay, empty)


def _list_stretches(problem: Problem, mixer: Mixer, start: int, periods: int) -> Iterator[tuple[int, int]]:
    """Yield the calendar start and the length of each unbroken part of a load, since planned work may lie between."""
    breaks = (np.flatnonzero(np.diff(mixer.periods[start : start + periods]) > 1) + 1).tolist()
    for first, after in pairwise([0, *breaks, periods]):
        yield problem.calendar_start(mixer, start + first), after - first

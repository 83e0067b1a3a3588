"""Turns a problem and its plans into the kernels' arrays, and back."""

from collections import Counter

import numpy as np

from phosplan.models.mixers.bay_timing import Load, list_slots
from phosplan.models.mixers.plan import Plan, build_plan, build_plan_from_loads
from phosplan.models.mixers.problem import Job, Problem
from phosplan.models.mixers.search import arrays, bay_arrays
from phosplan.models.mixers.search.arrays import CURRENT, FRONT, SearchState, YardArrays
from phosplan.models.search.kernels import Records


def pack_yard(problem: Problem) -> YardArrays:
    """Copy a problem's mixers, trucks, jobs and cleanings into the arrays that the kernels read."""
    bays, fastest = _number_bays(problem), problem.outputs.max(axis=0)
    rows = [(m.product, len(m.periods), m.index, m.index, bays[m.bay_positions[0]]) for m in problem.mixers]
    mixers = np.array(rows, arrays.MIXER)
    for left, right in (bay for bay in problem.bays if len(bay) == 2):
        mixers["right_neighbour"][left], mixers["left_neighbour"][right] = right, left
    cleanings = np.zeros(problem.cleaning_costs.shape, arrays.CLEANING)
    cleanings["periods"], cleanings["cost"] = problem.cleaning_periods, problem.cleaning_costs
    calendar_ends = np.zeros((len(mixers), problem.horizon + 1), np.int64)
    for mixer in problem.mixers:
        calendar_ends[mixer.index, 1 : len(mixer.periods) + 1] = mixer.periods + 1
    trucks = [
        (
            each.jobs[0].index,
            len(each.jobs),
            each.priority,
            each.quantity,
            (each.arrival - problem.start) / problem.period,
            max(sum(job.quantity / fastest[job.product] for job in each.jobs) / len(each.jobs), 1),
        )
        for each in problem.trucks
    ]
    releases = [truck.release for truck in problem.trucks]
    times = np.arange(problem.horizon + 1 if problem.trucks_per_bay else 0)
    slots, closures = _pack_slots(problem)
    return YardArrays(
        mixers=mixers,
        trucks=np.array(trucks, arrays.TRUCK),
        jobs=np.array([(job.truck, job.product, job.min_quantity) for job in problem.jobs], arrays.JOB),
        outputs=problem.outputs,
        cleanings=cleanings,
        calendar_ends=calendar_ends,
        releases=np.array([np.searchsorted(mixer.periods, releases) for mixer in problem.mixers]),
        working_times=np.array([np.searchsorted(mixer.periods, times) for mixer in problem.mixers]),
        bays=np.array([(bay[0], bay[-1]) for bay in problem.mixers_by_bay.values()], bay_arrays.BAY),
        slots=slots,
        closures=closures,
    )


def _number_bays(problem: Problem) -> dict[int, int]:
    return {position: index for index, position in enumerate(problem.mixers_by_bay)}


def _pack_slots(problem: Problem) -> tuple[Records, Records]:
    """Return the places in each bay, and the times in which they are reserved."""
    slots = np.zeros((len(problem.mixers_by_bay), problem.trucks_per_bay or 0), bay_arrays.SLOT)
    closures: list[tuple[int, int]] = []
    for bay, places in enumerate(list_slots(problem).values()):
        for place, slot in enumerate(places):
            slots[bay, place] = (len(closures), len(closures) + len(slot.reserved))
            closures += slot.reserved
    return slots, np.array(closures, bay_arrays.CLOSURE)


def allocate_state(problem: Problem, front_capacity: int) -> SearchState:
    """Return a state with empty schedules, and with room for this many plans on the Pareto front."""
    mixers, trucks, layers = len(problem.mixers), len(problem.trucks), FRONT + front_capacity
    bays, parts = len(problem.mixers_by_bay), max(len(truck.jobs) for truck in problem.trucks)
    if problem.trucks_per_bay:
        operations = np.zeros((layers, 1, 3 * len(problem.jobs) + 8), bay_arrays.LOAD)
    else:
        operations = np.zeros((layers, mixers, 2 * len(problem.jobs) + 8), arrays.OPERATION)
    return SearchState(
        scalars=np.zeros(1, arrays.SCALARS)[0],
        operations=operations,
        sequences=np.zeros(operations.shape[:2], arrays.SEQUENCE),
        stays=np.zeros((trucks, 2), arrays.STAY),
        changed_mixers=np.zeros(mixers, np.int64),
        removed_trucks=np.zeros(trucks, np.int64),
        pareto_front=np.zeros(front_capacity, arrays.POINT),
        visits=np.zeros(trucks, bay_arrays.VISIT),
        mixers=np.zeros(mixers, bay_arrays.MIXER_STATE),
        gaps=np.zeros((mixers, operations.shape[2] + 1 if problem.trucks_per_bay else 0), bay_arrays.MIXER_STATE),
        gap_counts=np.zeros(mixers, np.int64),
        bays=np.zeros(bays, bay_arrays.BAY_STATE),
        slot_times=np.zeros((bays, problem.trucks_per_bay or 0), np.int64),
        parts=np.zeros(parts, bay_arrays.PART),
        part_periods=np.zeros((parts, mixers), np.int64),
    )


def pack_plan(problem: Problem, plan: Plan, state: SearchState) -> None:
    """Write a plan's sequences into the state's current layer. The next call of `anneal` computes their times."""
    if problem.trucks_per_bay:
        _pack_loads(problem, plan, state)
        return
    counts = state.sequences[CURRENT]["count"]
    counts[:] = 0
    for operation in plan.operations:
        mixer, job = operation.mixer.index, operation.job
        periods = min(operation.end - operation.start, problem.horizon + 1)
        state.operations[CURRENT, mixer, counts[mixer]] = (job.index, job.truck, job.product, periods, 0)
        counts[mixer] += 1


def _pack_loads(problem: Problem, plan: Plan, state: SearchState) -> None:
    loads, bays, rows = plan.loads(problem), _number_bays(problem), state.operations[CURRENT, 0]
    if len(loads) >= len(rows):  # only a linear model cuts the work into so many pieces
        merged = Counter[tuple[int, Job]]()
        for mixer, job, periods in loads:
            merged[mixer, job] += periods
        loads = [Load(mixer, job, periods) for (mixer, job), periods in merged.items()]
    rows[["job", "truck", "product", "mixer", "bay", "periods"]][: len(loads)] = [
        (
            job.index,
            job.truck,
            job.product,
            mixer,
            bays[plan.bay_positions[job.truck]],
            min(periods, problem.horizon + 1),
        )
        for mixer, job, periods in loads
    ]
    state.sequences[CURRENT]["count"] = len(loads)


def unpack_plan(problem: Problem, state: SearchState, layer: int) -> Plan:
    """Build the plan whose sequences are in one layer of the state."""
    counts = state.sequences[layer]["count"]
    if problem.trucks_per_bay:
        rows, positions = state.operations[layer, 0, : counts[0]], list(problem.mixers_by_bay)
        loads = [Load(mixer, problem.jobs[job], n) for mixer, job, n in rows[["mixer", "job", "periods"]].tolist()]
        bay_positions = {truck: positions[bay] for truck, bay in rows[["truck", "bay"]].tolist()}
        return build_plan_from_loads(problem, loads, bay_positions)
    sequences = (
        [(problem.jobs[job], periods) for job, periods in operations[:count][["job", "periods"]].tolist()]
        for operations, count in zip(state.operations[layer], counts, strict=True)
    )
    return build_plan(problem, sequences)

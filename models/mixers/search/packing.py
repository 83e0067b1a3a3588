"""Turns a problem and its plans into the kernels' arrays, and back."""

import numpy as np

from phosplan.models.mixers.plan import Plan, build_plan
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.search import arrays
from phosplan.models.mixers.search.arrays import CURRENT, FRONT, SearchState, YardArrays


def pack_yard(problem: Problem) -> YardArrays:
    """Copy a problem's mixers, trucks, jobs and cleanings into the arrays that the kernels read."""
    mixers = np.array([(m.product, len(m.periods), m.index, m.index) for m in problem.mixers], arrays.MIXER)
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
        )
        for each in problem.trucks
    ]
    releases = [truck.release for truck in problem.trucks]
    return YardArrays(
        mixers=mixers,
        trucks=np.array(trucks, arrays.TRUCK),
        jobs=np.array([(job.truck, job.product, job.min_quantity) for job in problem.jobs], arrays.JOB),
        outputs=problem.outputs,
        cleanings=cleanings,
        calendar_ends=calendar_ends,
        releases=np.array([np.searchsorted(mixer.periods, releases) for mixer in problem.mixers]),
    )


def allocate_state(problem: Problem, front_capacity: int) -> SearchState:
    """Return a state with empty schedules, and with room for this many plans on the Pareto front."""
    mixers, trucks, layers = len(problem.mixers), len(problem.trucks), FRONT + front_capacity
    return SearchState(
        scalars=np.zeros(1, arrays.SCALARS)[0],
        operations=np.zeros((layers, mixers, 2 * len(problem.jobs) + 8), arrays.OPERATION),
        sequences=np.zeros((layers, mixers), arrays.SEQUENCE),
        stays=np.zeros((trucks, 2), arrays.STAY),
        changed_mixers=np.zeros(mixers, np.int64),
        removed_trucks=np.zeros(trucks, np.int64),
        pareto_front=np.zeros(front_capacity, arrays.POINT),
    )


def pack_plan(problem: Problem, plan: Plan, state: SearchState) -> None:
    """Write a plan's sequences into the state's current layer. The next call of `anneal` computes their times."""
    counts = state.sequences[CURRENT]["count"]
    counts[:] = 0
    for operation in plan.operations:
        mixer, job = operation.mixer.index, operation.job
        periods = min(operation.end - operation.start, problem.horizon + 1)
        state.operations[CURRENT, mixer, counts[mixer]] = (job.index, job.truck, job.product, periods, 0)
        counts[mixer] += 1


def unpack_plan(problem: Problem, state: SearchState, layer: int) -> Plan:
    """Build the plan whose sequences are in one layer of the state."""
    counts = state.sequences[layer]["count"]
    sequences = (
        [(problem.jobs[job], periods) for job, periods in operations[:count][["job", "periods"]].tolist()]
        for operations, count in zip(state.operations[layer], counts, strict=True)
    )
    return build_plan(problem, sequences)

"""The arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np

from phosplan.models.mixers.problem import Integers, Numbers, Problem
from phosplan.models.search.kernels import Record, Records, record_dtype

# Layers of the schedule: as a step leaves it, as it was before the step, the best so far, and then the front.
NOW, KEPT, BEST, FRONT = range(4)
NOWHERE = -1

# `first` and `last` are the mixer's neighbours, or itself where it has none.
MIXER = record_dtype(product="i4", working="i4", first="i4", last="i4")
TRUCK = record_dtype(first_job="i4", jobs="i4", priority="f8")
JOB = record_dtype(truck="i4", product="i4", need="f8")
CHANGE = record_dtype(periods="i4", cost="f8")
PIECE = record_dtype(job="i4", truck="i4", product="i4", periods="i4", end="i4")
ROW = record_dtype(count="i4", overrun="i4", cleaning="f8")
# A truck's last piece on a mixer. Neighbours differ in parity, so a truck has one stay for each.
STAY = record_dtype(mixer="i4", position="i4", finish="i4")
POINT = record_dtype(waiting="f8", cleaning="f8")
WALK = record_dtype(
    random="u8",
    horizon="i4",
    touched="i4",
    points="i4",
    steps="i8",
    # The weights of the energy, and its value.
    waiting="f8",
    cleaning="f8",
    overrun="f8",
    least_overrun="f8",
    energy="f8",
    # The weights of the objective, and the best plan's two terms.
    goal_waiting="f8",
    goal_cleaning="f8",
    best_waiting="f8",
    best_cleaning="f8",
    found="?",
)


class Yard(NamedTuple):
    mixers: Records
    trucks: Records
    jobs: Records
    outputs: Numbers  # by mixer and product
    changes: Records  # by mixer, product before and product after
    clocks: Integers  # the calendar time of each relative end, by mixer
    releases: Integers  # in relative time, by mixer and truck


class State(NamedTuple):
    walk: Record
    pieces: Records  # by layer, mixer and position
    rows: Records  # by layer and mixer
    stays: Records  # by truck and parity
    touched: Integers  # the mixers that this step has changed
    pool: Integers  # the trucks that this step has taken out
    front: Records


def yard_of(problem: Problem) -> Yard:
    mixers = np.array([(m.product, len(m.periods), m.index, m.index) for m in problem.mixers], MIXER)
    for first, last in (bay for bay in problem.bays if len(bay) == 2):
        mixers["last"][first], mixers["first"][last] = last, first
    changes = np.zeros(problem.cleaning_costs.shape, CHANGE)
    changes["periods"], changes["cost"] = problem.cleaning_periods, problem.cleaning_costs
    clocks = np.zeros((len(mixers), problem.horizon + 1), np.int64)
    for mixer in problem.mixers:
        clocks[mixer.index, 1 : len(mixer.periods) + 1] = mixer.periods + 1
    releases = [truck.release for truck in problem.trucks]
    return Yard(
        mixers=mixers,
        trucks=np.array([(truck.jobs[0].index, len(truck.jobs), truck.priority) for truck in problem.trucks], TRUCK),
        jobs=np.array([(job.truck, job.product, job.need) for job in problem.jobs], JOB),
        outputs=problem.outputs,
        changes=changes,
        clocks=clocks,
        releases=np.array([np.searchsorted(mixer.periods, releases) for mixer in problem.mixers]),
    )


def empty_state(problem: Problem, points: int) -> State:
    """With room for a front of this many plans."""
    mixers, trucks = len(problem.mixers), len(problem.trucks)
    return State(
        walk=np.zeros(1, WALK)[0],
        pieces=np.zeros((FRONT + points, mixers, 2 * len(problem.jobs) + 8), PIECE),
        rows=np.zeros((FRONT + points, mixers), ROW),
        stays=np.zeros((trucks, 2), STAY),
        touched=np.zeros(mixers, np.int64),
        pool=np.zeros(trucks, np.int64),
        front=np.zeros(points, POINT),
    )

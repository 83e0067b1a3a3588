"""Declares the arrays that the annealing kernels work on. `packing.py` fills them and reads them back.

An operation is the work of one mixer on one job, in one go. Times count periods: calendar time counts all of them, and
a mixer's working time only those in which it is not stopped.
"""

from typing import NamedTuple

from phosplan.models.mixers.problem import Integers, Numbers
from phosplan.models.search.kernels import Record, Records, record_dtype

# The layers of the state, each a whole schedule: the one that a move edits, the last accepted one, and the best so far.
# The plans of the Pareto front take the layers from FRONT on.
CURRENT, ACCEPTED, BEST, FRONT = range(4)
# Stands for no mixer, or for no position in a sequence.
NOWHERE = -1

MIXER = record_dtype(
    product="i4",  # the product in it when the horizon starts
    working_periods="i4",  # how many it has within the horizon
    left_neighbour="i4",  # the mixer itself if it has none on that side
    right_neighbour="i4",
    left_bay="i4",  # an index into the bays; that on its right is the next
)
# A truck's jobs have consecutive indices.
TRUCK = record_dtype(
    first_job="i4",
    job_count="i4",
    priority="f8",
    quantity="f8",
    arrival="f8",  # in calendar time
    job_periods="f8",  # the mean length of its jobs, each on its fastest mixer
)
JOB = record_dtype(truck="i4", product="i4", min_quantity="f8")
CLEANING = record_dtype(periods="i4", cost="f8")
# `periods` is the operation's length, and `end` is in its mixer's working time.
OPERATION = record_dtype(job="i4", truck="i4", product="i4", periods="i4", end="i4")
# The totals of one mixer's sequence.
SEQUENCE = record_dtype(
    count="i4",  # of operations
    overrun="i4",  # the periods by which it passes the horizon
    cleaning="f8",  # the cost of its cleanings
    busy="i8",  # the periods in which it loads or is cleaned
)
# A truck's use of one mixer. One of two neighbours has an even index and one an odd, so a truck has a stay for each.
STAY = record_dtype(
    mixer="i4",  # NOWHERE if the truck uses no mixer of this parity
    position="i4",  # of the truck's last operation in the mixer's sequence
    end="i4",  # of that operation, in calendar time
)
# A plan of the Pareto front. Here and in SCALARS, waiting is the sum over the trucks of priority × departure. A
# truck that is put off counts as leaving when it arrives.
POINT = record_dtype(waiting="f8", cleaning="f8")
SCALARS = record_dtype(
    random="u8",  # the state of the random generator
    horizon="i4",  # in periods
    changed_count="i4",  # how many entries of `changed_mixers` are in use
    front_size="i4",  # how many entries of `pareto_front` are in use
    steps="i8",  # taken so far
    temperature="f8",  # this and the next are used only with trucks_per_bay
    may_change_sides="?",  # whether a truck on one mixer takes the bay on its other side, if it can start earlier there
    # The energy is what the annealing minimises: a weighted sum of waiting, cleaning cost and overrun.
    weight_waiting="f8",
    weight_cleaning="f8",
    weight_overrun="f8",
    min_weight_overrun="f8",
    energy="f8",  # of the accepted schedule
    # With best_effort, trucks are put off and called in. Those of `open_priority` may be so freely, and their unloaded
    # quantity adds to the energy. A higher priority keeps its loaded quantity, and a lower one stays out.
    exchange_share="f8",  # of the steps; 0 if every truck is loaded
    open_priority="f8",  # 0 once the quantity of every priority is settled
    weight_busy="f8",  # in the energy, of a period in which a mixer loads or is cleaned
    # The best plan is judged by the problem's own weights, which may differ from those of the energy.
    objective_weight_waiting="f8",
    objective_weight_cleaning="f8",
    best_waiting="f8",
    best_cleaning="f8",
    best_unloaded="f8",  # of the open priority; it ranks before the objective
    has_best="?",  # whether a plan within the horizon has been found
)


class YardArrays(NamedTuple):
    """Holds the problem for the kernels. It never changes, so all annealers share it."""

    mixers: Records  # MIXER
    trucks: Records  # TRUCK
    jobs: Records  # JOB
    outputs: Numbers  # the quantity made in one period, by mixer and product
    cleanings: Records  # CLEANING, by mixer, product before and product after
    calendar_ends: Integers  # by mixer and working time, the calendar time at which work that ends then is done
    releases: Integers  # by mixer and truck, the first working period in which the truck can be loaded
    # The rest is used only with trucks_per_bay, and is declared in `bay_arrays.py`.
    working_times: Integers  # by mixer and calendar time, how many of its working periods precede that
    bays: Records  # BAY
    slots: Records  # SLOT, by bay and by place in it
    closures: Records  # CLOSURE


class SearchState(NamedTuple):
    """Holds all that one annealer changes: its schedules, weights and scratch space."""

    scalars: Record  # SCALARS
    operations: Records  # OPERATION, by layer, mixer and position
    sequences: Records  # SEQUENCE, by layer and mixer
    stays: Records  # STAY, by truck and parity of the mixer, for the current layer
    changed_mixers: Integers  # the mixers that this step has changed
    removed_trucks: Integers  # the trucks that this step has taken out
    pareto_front: Records  # POINT; entry i has its schedule in the layer FRONT + i
    # The rest is used only with trucks_per_bay. `operations` and `sequences` then have one row for all the mixers.
    visits: Records  # VISIT, by truck
    mixers: Records  # MIXER_STATE
    gaps: Records  # MIXER_STATE, by mixer and by gap between its loads, from the last gap to the first
    gap_counts: Integers  # by mixer, how many of its gaps an insertion has passed
    bays: Records  # BAY_STATE
    slot_times: Integers  # by bay and by place in it, the calendar time from which that is free
    parts: Records  # PART, for each job of the truck that is being inserted
    part_periods: Integers  # by such a job and by mixer, the periods that it needs there; 0 if it may not go there

"""Declares the arrays of the joint bound. Times are a mixer's working time, unless they are called calendar time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.mixers.problem import Integers, Numbers
from phosplan.models.search.kernels import Records, record_dtype

# The two prices that a job pays on a mixer: for a change to its product, and for each period of that product's run.
CHANGE, HOLD = 0, 1
# The layers of an array of prices: the price, the point ahead of it at which the next step is worked out, and the
# recent size of its supply and demand, which scales that step.
PRICE, AHEAD, SCALE = 0, 1, 2

TRUCK = record_dtype(
    first_job="i8",
    jobs="i8",  # how many it has
    first_option="i8",
    last_option="i8",  # one past its last, as with every `last_` field
    release="i8",  # in calendar time
    window="i8",  # the calendar periods from `release` on in which it pays prices; it grows as needed
    widest_window="i8",
    weight="f8",  # the objective's cost of one period of its waiting
    value="f8",  # the cost of its subproblem when that was last solved
)
# An option is a truck at one mixer or at two neighbours. If there is one mixer, `left` and `right` are the same.
OPTION = record_dtype(
    left="i8",
    right="i8",
    first_split="i8",
    last_split="i8",
    best_split="i8",  # the cheapest when the subproblem was last solved
    value="f8",  # and its cost
)
# A split says how many periods each job gets on the two mixers. Each side is a state: a number whose digits are the
# jobs' periods, with the first job's last, and with `needed` + 1 as a digit's base.
SPLIT = record_dtype(left="u4", right="u4")


class Relaxed(NamedTuple):
    """Holds the relaxed problem, its prices, and the scratch space of the mixers' subproblems."""

    trucks: Records  # TRUCK
    options: Records  # OPTION
    splits: Records  # SPLIT
    products: Integers  # by job
    needed: Integers  # by job and mixer, the most periods that the job can use there
    working: Integers  # by mixer and calendar time, its working time
    first_products: Integers  # by mixer
    cleaning_costs: Numbers  # by mixer, product before and product after; weighted, and infinite if it cannot occur
    cleaning_periods: Integers
    penalties: Numbers  # by mixer, product and period: infinite where a branch forbids that product, and otherwise 0
    job_prices: Numbers  # by layer, CHANGE or HOLD, job, mixer, and period since the truck's release
    load_prices: Numbers  # by layer, mixer, product and period
    # The next two are by CHANGE or HOLD, mixer, product and period.
    rewards: Numbers  # the sum of the prices that a mixer earns
    supply: Numbers  # the share of the mixer's smoothed paths that change to the product, or hold it
    path_costs: Numbers  # by time and product, the least cost of a path that holds the product until then
    path_shares: Numbers  # likewise, the share of the smoothed paths that do so
    ways: Numbers  # by period, product and product before, the least cost of holding it from then on


class States(NamedTuple):
    """Holds the scratch space of the trucks' exact subproblems. The last index of each array is the state."""

    between: Numbers  # by mixer, the least cost so far, if the truck is not paying for a run
    within: Numbers  # by mixer and job, the same if it is paying for a run of that job's product
    barred: Numbers  # by mixer and job: infinite in the states in which the job has no period, and otherwise 0
    ready: Numbers  # by job, `within` just before the load of one period


# The smoothed subproblem of a truck is a small network. A node is a state of one mixer, and an edge adds one block: all
# of a job's periods on that mixer, without a break. Blocks and nodes count from 0 for each truck, and the first nodes
# are the mixers' empty states.
NETWORK = record_dtype(
    nodes="i8",
    first_block="i8",
    last_block="i8",
    first_edge="i8",
    last_edge="i8",
    first_pair="i8",
    last_pair="i8",
)
BLOCK = record_dtype(job="i8", mixer="i8", periods="i8", is_active="?")  # the job counts from the truck's first
EDGE = record_dtype(tail="i8", head="i8", block="i8")  # an edge comes after all those into its tail
# A pair of nodes completes the truck.
PAIR = record_dtype(
    left_mixer="i8",
    left="i8",
    right_mixer="i8",
    right="i8",
    weight="f8",
    share="f8",  # its recent share of the truck's weight
    rest="i8",  # the steps for which it is still left out, since that share was tiny
)


class Networks(NamedTuple):
    """Holds the trucks' networks, and the scratch space for one truck.

    A cost c is held as its weight, exp(-c / temperature). Periods count from the truck's release.
    """

    networks: Records  # NETWORK, by truck
    blocks: Records  # BLOCK
    edges: Records  # EDGE
    pairs: Records  # PAIR
    load_weights: Numbers  # by mixer, product and period since the horizon's start
    load_demand: Numbers
    job_weights: Numbers  # by CHANGE or HOLD, job, mixer and period
    job_demand: Numbers
    block_weights: Numbers  # by block and first period
    block_demand: Numbers
    reaching: Numbers  # by node and time, the weight of the ways to reach the node by then
    leaving: Numbers  # likewise, that of the ways to go on from there, over the weight of all the truck's ways
    waiting: Numbers  # by edge and time, the weight of the ways to be ready for its block
    end_weights: Numbers  # by calendar time, the square root of the weight of leaving then
    times: NDArray[np.uint32]  # by mixer and calendar time, its working time
    is_active: NDArray[np.bool_]  # by node, whether it is worked out in this step

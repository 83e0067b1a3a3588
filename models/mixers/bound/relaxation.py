"""Bounds waiting and cleaning together, by a Lagrangian relaxation in which trucks buy from mixers.

A run is a stretch in which a mixer holds one product. It begins with the first load after a cleaning, or at the start
of the horizon, and ends where the next cleaning begins. Every plan obeys three rules, for each mixer and period:

1. At most one truck is loaded with a product, and only during a run of that product.
2. A job that is loaded in a run needs the change of product with which that run begins, unless that was no later than
   its truck's release.
3. From that change or that release to its last load in the run, the job needs the mixer to hold the product.

Each rule gets a price of at least 0: the first for each product, and the other two for each job. The trucks pay the
prices for what they use, and the mixers earn them for what they offer. So in a plan the mixers earn at least what the
trucks pay, and the objective is no lower than the trucks' waiting and payments, plus the mixers' cleanings less their
earnings. That sum falls apart into a subproblem for each truck and each mixer, whose least costs add up to a bound.

The last two rules are what makes a mixer pay for cleanings. With the first alone, it could give a third of every period
to each of three products and never be cleaned. With all three, that mixer can serve only a third of any job.

The bound holds for any prices, and comes only from the exact subproblems. It assumes that every truck is loaded. It
ignores `trucks_per_bay`, and takes a truck with many jobs as several that share its priority, which can only lower it.

Good prices are found on smoothed subproblems, in which a solution has a share of exp(-cost / temperature). Their demand
changes gradually with the prices, so a few hundred gradient steps at a falling temperature are enough.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import NDArray

from phosplan.models.mixers.bound.kernels.arrays import AHEAD, HOLD, PRICE, SCALE
from phosplan.models.mixers.bound.kernels.ascent import step_prices
from phosplan.models.mixers.bound.kernels.cheapest import evaluate_prices
from phosplan.models.mixers.bound.networks import SplitPool, TruckNetwork
from phosplan.models.mixers.bound.packing import allocate_states, pack_relaxation
from phosplan.models.mixers.problem import Numbers, Problem
from phosplan.models.search.kernels import KernelCall

# A mixer, the products that it may not hold, and the period.
Ban = tuple[int, list[int], int]
# The last temperature of a cooling, as a share of the best plan's objective per truck.
_COLD = 0.002
# No truck's cost may exceed this many temperatures, or its weights would leave a float's range.
_RANGE_OF_ONE_JOB, _RANGE = 700, 1200
# The exact subproblems are solved after this many steps.
_STEPS_PER_EVALUATION = 40
# A split joins the smoothed subproblem if it costs at most this many temperatures more than the cheapest.
_MARGIN = 5.0
# The supply and demand by which the first steps from saved prices are scaled.
_FIRST_SCALE = 0.1


@dataclass(frozen=True)
class SavedPrices:
    """Holds what it takes to go on from some prices later."""

    job_prices: NDArray[np.float32]
    load_prices: NDArray[np.float32]
    networks: Sequence[TruckNetwork]

    @property
    def size(self) -> int:
        """The bytes that the prices take."""
        return self.job_prices.nbytes + self.load_prices.nbytes


class JointRelaxation:
    """Holds the relaxed problem and its current prices."""

    def __init__(self, problem: Problem) -> None:
        self.arrays = pack_relaxation(problem)
        self._states, self._pool = allocate_states(self.arrays), SplitPool(self.arrays)
        self._truck_count = len(problem.trucks)
        self._before_release = problem.objective(sum(problem.weighted_waiting(t, t.release) for t in problem.trucks), 0)

    def typical_calls(self) -> list[KernelCall]:
        """Return the kernels with sample arguments, so that they can be compiled in advance."""
        return [(evaluate_prices, (self.arrays, self._states)), (step_prices, (self.arrays, self._pool.arrays, 1.0))]

    def evaluate(self) -> float:
        """Return the lower bound that the current prices give."""
        return self._before_release + evaluate_prices(self.arrays, self._states)

    def cool(self, objective: float, hot: float, steps: int, time_used: Callable[[], float]) -> Iterator[float]:
        """Improve the prices at a falling temperature, and yield the best bound so far after each step.

        The first temperature is the share `hot` of `objective` per truck. `time_used` gives the share of the allowed
        time that has passed, and the temperature keeps up with that if the steps are too slow.
        """
        best, scale = 0.0, (objective - self._before_release) / self._truck_count or 1.0
        trucks = self.arrays.trucks
        ranges = np.where(trucks["jobs"] > 1, _RANGE, _RANGE_OF_ONE_JOB)
        for step in range(1, steps + 1):
            progress = min(max(step / steps, time_used()), 1)
            temperature = max(scale * hot * (_COLD / hot) ** progress, (trucks["value"] / ranges).max())
            step_prices(self.arrays, self._pool.arrays, temperature)
            if progress == 1 or step % _STEPS_PER_EVALUATION == 0:
                best = max(best, self.evaluate())
                self._pool.renew(_MARGIN * temperature)
            yield best
            if progress == 1:
                return

    def holdings(self) -> tuple[Numbers, Numbers]:
        """Return the share with which each mixer holds each product in each period, and what it earns for that."""
        return self.arrays.supply[HOLD], self.arrays.rewards[HOLD]

    def save(self) -> SavedPrices:
        """Return a copy of the current prices."""
        jobs, loads = self.arrays.job_prices[PRICE], self.arrays.load_prices[PRICE]
        return SavedPrices(jobs.astype(np.float32), loads.astype(np.float32), self._pool.networks)

    def restore(self, saved: SavedPrices, bans: Sequence[Ban]) -> None:
        """Go back to saved prices, and consider only the plans that keep these bans."""
        for layer in (PRICE, AHEAD):
            self.arrays.job_prices[layer], self.arrays.load_prices[layer] = saved.job_prices, saved.load_prices
        self.arrays.job_prices[SCALE] = self.arrays.load_prices[SCALE] = _FIRST_SCALE
        self.arrays.penalties.fill(0)
        for ban in bans:
            self.arrays.penalties[ban] = inf
        self._pool.use(saved.networks)

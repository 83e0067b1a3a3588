"""Sets the temperatures of the two simulated annealing searches, and runs them on several workers at once.

The paper has neither search. One moves campaigns (annealing.py), and the other reorders a list of them (sequencing.py).
All workers start a search from the same plan, and then anneal independently with geometric cooling.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from phosplan.models.campaigns.parameters import HOUR
from phosplan.models.campaigns.search.worker import ScoredPlan, SearchWorker
from phosplan.models.search.cooling import Anneal

# The temperatures at the start and the end, as shares of what a typical campaign costs.
_MOVE_TEMPERATURES = (0.8, 0.01)
# Those for the service, as shares of a typical order's quantity, or of that times a typical campaign's hours.
_SERVICE_TEMPERATURES = (0.15, 0.003)
# The share of the moves that expedite a demand, while the service is sought and afterwards.
_URGENT_SHARE, _LATER_URGENT_SHARE = 0.6, 0.05
# Among more demands than this, annealing is less ready to give one up.
_FEW_DEMANDS = 8
# Like those of the moves, but for the makespan as shares of a typical campaign's length.
_SEQUENCE_TEMPERATURES = (0.08, 0.008)
# Sequencing starts at least as hot as this, divided by the number of campaigns.
_SHORT_LIST_TEMPERATURE = 2.4
# The smoothing term's softness in typical campaign lengths, and its weight on the mean load of a facility.
_SOFTNESS, _WORK_WEIGHT = 0.3, 0.5


class ParallelAnnealing:
    """Runs annealing on each worker, and passes the worker to `submit_plan` after every round of steps.

    `moves` counts the steps of all workers.
    """

    def __init__(
        self, workers: Sequence[SearchWorker], executor: Executor, submit_plan: Callable[[SearchWorker], None]
    ) -> None:
        self._workers, self._executor, self._submit_plan = workers, executor, submit_plan
        self._network = workers[0].network
        self.moves = 0

    def start_moves(self, start: ScoredPlan) -> Anneal:
        """Prepare the search that moves and reroutes single campaigns, and return the function that runs its steps."""
        for worker in self._workers:
            worker.load(start)
        scale = self._typical_cost(start)

        def run_steps(steps: int, progress: float) -> None:
            temperature = scale * _temperature_at(_MOVE_TEMPERATURES, progress)
            self._run_in_parallel(steps, [partial(worker.anneal, steps, temperature) for worker in self._workers])

        return run_steps

    def start_expediting(self, start: ScoredPlan) -> Anneal:
        """Prepare the search whose moves mostly serve late and unserved demands sooner, and return its function."""
        run_moves, demands, routings = self.start_moves(start), self._network.demands, self._network.routings
        quantity = float(np.median(demands["quantity"]))
        lengths = routings["flow"] + routings["cycle"] * routings["min_batches"]
        hours = float(np.median(lengths)) / HOUR if len(lengths) else 0.0

        def run_steps(steps: int, progress: float) -> None:
            heat = quantity * _temperature_at(_SERVICE_TEMPERATURES, progress)
            for worker in self._workers:
                worker.set_urgency(_URGENT_SHARE, heat * min(_FEW_DEMANDS / len(demands), 1), heat * hours)
            run_moves(steps, progress)
            for worker in self._workers:
                worker.set_urgency(_LATER_URGENT_SHARE)

        return run_steps

    def can_sequence(self, plan: ScoredPlan) -> bool:
        """Return whether a plan keeps to its tanks if each of its campaigns starts as early as it can."""
        worker = self._workers[0]
        worker.anneal_sequence(worker.start_sequence(plan, 1.0, 0.0), 0, 0.0)
        return bool(np.isfinite(worker.fitness.cost))

    def start_sequencing(self, start: ScoredPlan) -> Anneal:
        """Prepare the search that reorders a list of the campaigns, and return the function that runs its steps."""
        routings = self._network.routings[start.campaigns["routing"]]
        length = float(np.mean(routings["flow"] + routings["cycle"] * start.campaigns["batches"]))
        scale = self._network.constants["makespan_rate"] * length + self._typical_cost(start)
        work_weight = (
            _WORK_WEIGHT * float(np.mean(routings["after"] - routings["first"])) / len(set(self._network.facilities))
        )
        # In a short list, every change is a large one.
        hot = max(_SEQUENCE_TEMPERATURES[0], _SHORT_LIST_TEMPERATURE / len(routings))
        pairs = [(each, each.start_sequence(start, _SOFTNESS * length, work_weight)) for each in self._workers]

        def run_steps(steps: int, progress: float) -> None:
            temperature = scale * _temperature_at((hot, _SEQUENCE_TEMPERATURES[1]), progress)
            self._run_in_parallel(
                steps, [partial(each.anneal_sequence, sequence, steps, temperature) for each, sequence in pairs]
            )

        return run_steps

    def _run_in_parallel(self, steps: int, calls: Sequence[Callable[[], None]]) -> None:
        list(self._executor.map(lambda call: call(), calls))
        self.moves += steps * len(calls)
        for worker in self._workers:
            self._submit_plan(worker)

    def _typical_cost(self, plan: ScoredPlan) -> float:
        """Return the typical undiscounted cost of starting a campaign too early or too late by its own length."""
        constants, demands, campaigns = self._network.constants, self._network.demands, plan.campaigns
        if not len(campaigns):
            return 0.0
        routings = self._network.routings[campaigns["routing"]]
        length = routings["flow"] + routings["cycle"] * campaigns["batches"]
        held = routings["output_holding_cost"] * constants["decay"] * campaigns["batches"] * length
        costs = (
            held + routings["setup_cost"] + routings["cleanup_cost"] + routings["priority_cost"] * campaigns["batches"]
        )
        undiscounted = (demands["tardiness_rate"] + demands["earliness_rate"]) * np.exp(
            np.minimum(constants["decay"] * demands["due"], 500)
        )
        return float(np.median(costs) + np.median(undiscounted) * np.median(length) / 4)


def _temperature_at(temperatures: tuple[float, float], progress: float) -> float:
    """Interpolate geometrically from the first temperature to the second, as `progress` goes from 0 to 1."""
    hot, cold = temperatures
    return float(hot * (cold / hot) ** progress)

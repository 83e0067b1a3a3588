"""Searches briefly for campaigns that cover a few demands, before the orders are planned."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random
from time import monotonic

from phosplan.models.campaigns import requirements
from phosplan.models.campaigns.problem import Demand, Problem
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.genetic_operators import GeneticOperators
from phosplan.models.campaigns.search.worker import ScoredPlan, SearchWorker
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.search.kernels import compile_kernels

# The share of the time limit that all these searches may take.
_TIME_SHARE = 0.3
_ROUNDS, _MOVES_PER_ROUND, _URGENT_SHARE = 60, 50, 0.6


class SupplySearch:
    """Runs such searches within a share of the time limit. `compiling` is the seconds that do not count against it."""

    def __init__(self, options: SolveOptions) -> None:
        self._options, self._end = options, monotonic() + _TIME_SHARE * options.time_limit
        self.compiling = 0.0

    @property
    def is_over(self) -> bool:
        """Whether the time is up, after which a search only builds its starting plan."""
        return monotonic() >= self._end + self.compiling

    def cover(self, whole: Problem, demands: Sequence[Demand]) -> ScoredPlan:
        """Return the best plan that is found for only these demands, whose deliveries are in the same order."""
        problem = replace(whole, demands=[replace(each, index=index) for index, each in enumerate(demands)])
        network, allocator = packing.pack_network(problem), packing.StateAllocator(problem)
        worker = SearchWorker(network, packing.pack_initial_schedule(problem), allocator.allocate_state())
        for group_demands in (requirements.separate_demands, requirements.aggregate_demands):
            genome = packing.pack_genome(problem, group_demands(problem))
            calls = [worker.decoder_call(genome), *worker.annealing_calls()]
            self.compiling += compile_kernels(calls, self._options.on_notice)
            operators = GeneticOperators(network, genome, Random(0), free_routings=True)
            start = operators.initial_individual(free_routings=True)
            worker.decode(genome, start.order, start.genes)
            if not (problem.tanks and worker.fitness.unmet_withdrawals):
                break
        worker.set_urgency(_URGENT_SHARE)
        for _ in range(_ROUNDS):
            # The orders may yet make the room that is lacking here.
            if worker.fitness._replace(excess=0).falls_short and not self.is_over:
                worker.anneal(_MOVES_PER_ROUND, 0.0)
        return worker.snapshot()

"""Decides when the tabu search (tabu/) suits a case, and turns its schedules into plans.

It sees nothing but the makespan. So each schedule that it finds is built again from its list of campaigns, with all the
rules and all the costs, and is kept only if that plan is better.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from phosplan.models.campaigns.parameters import HOUR
from phosplan.models.campaigns.problem import Problem
from phosplan.models.campaigns.search.arrays import PLANNED_CAMPAIGN
from phosplan.models.campaigns.search.worker import ScoredPlan, SearchWorker
from phosplan.models.campaigns.tabu.graph import GraphBuilder
from phosplan.models.campaigns.tabu.population import TabuPopulation
from phosplan.models.campaigns.tabu.steps import take_steps
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.search.kernels import compile_kernels

# The makespan must be at least this share of a plan's cost.
_LEAST_COST_SHARE = 0.5
# A larger graph takes seconds to build.
_MOST_CAMPAIGNS = 5000
# The share of the effort that the tabu search gets, if annealing may find what it cannot.
_SHARED_EFFORT = 0.5


def suits_tabu_search(problem: Problem, plan: ScoredPlan) -> bool:
    """Return whether a plan's cost is mostly its makespan, and no campaign has to wait for room or end by some time."""
    has_deadlines = problem.is_best_effort or any(each.is_withdrawal for each in problem.demands)
    if problem.is_just_in_time or problem.tanks or has_deadlines or not 1 < len(plan.campaigns) <= _MOST_CAMPAIGNS:
        return False
    timed = ((problem.routings[routing], start, batches) for routing, start, batches in plan.campaigns.tolist())
    makespan = max(start + each.flow + batches * each.cycle + each.cleanup for each, start, batches in timed)
    return bool(problem.weight("makespan") * makespan / HOUR > _LEAST_COST_SHARE * plan.fitness.cost)


class MakespanSearch:
    """Runs the tabu search on the campaigns of one plan, with one search for each worker.

    `share` is the share of the effort that it should get, and `compiling` the seconds that do not count against it.
    `moves` counts the steps of all searches.
    """

    def __init__(
        self,
        problem: Problem,
        plan: ScoredPlan,
        workers: Sequence[SearchWorker],
        executor: Executor,
        options: SolveOptions,
        submit_plan: Callable[[SearchWorker], None],
    ) -> None:
        self._plan, self._workers, self._submit_plan, self.moves = plan, workers, submit_plan, 0
        builder = GraphBuilder(problem, plan.to_plan().campaigns)
        graphs = [builder.build() for _ in workers]
        self.compiling = compile_kernels([(take_steps, (graphs[0], 0))], options.on_notice)
        self._population = TabuPopulation(graphs, plan.campaigns["start"].tolist(), executor, options.seed)
        self.share = 1.0 if builder.has_all_routings and self._is_job_shop() else _SHARED_EFFORT

    def run_steps(self, steps: int, progress: float) -> None:
        """Take this many steps in each search. If the makespan is then shorter, submit a worker that has that plan."""
        self.moves += steps * len(self._workers)
        if campaigns := self._population.run_steps(steps, progress):
            worker, plan = self._workers[0], replace(self._plan, campaigns=np.array(campaigns, PLANNED_CAMPAIGN))
            worker.anneal_sequence(worker.start_sequence(plan, 1.0, 0.0), 0, 0.0)
            self._submit_plan(worker)

    def _is_job_shop(self) -> bool:
        """Return whether only the makespan costs anything, and no campaign has a choice of suppliers."""
        network = self._workers[0].network
        costs = [network.routings[f"{name}_cost"] for name in ("setup", "cleanup", "priority")]
        processes = network.routings["process"][self._plan.campaigns["routing"]]
        has_other_costs = any(each.any() for each in (*costs, network.demands["tardiness_rate"]))
        return not has_other_costs and len(set(processes.tolist())) == len(processes)

"""Solves a campaigns problem within the time limit, by the genetic algorithm and then by local search."""

import sys
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from random import Random
from time import monotonic

from phosplan.models.campaigns import requirements
from phosplan.models.campaigns.bound.lower_bound import LowerBound
from phosplan.models.campaigns.displacement import settle_fixed_campaigns
from phosplan.models.campaigns.limits import find_crowded_products
from phosplan.models.campaigns.makespan import MakespanSearch, suits_tabu_search
from phosplan.models.campaigns.plan import Plan
from phosplan.models.campaigns.problem import NEVER, Problem
from phosplan.models.campaigns.restocking import restore_safety_stocks
from phosplan.models.campaigns.results.tables import compute_objective
from phosplan.models.campaigns.screening import (
    EXCESS_ADVICE,
    SHORTFALL_ADVICE,
    describe_excess,
    describe_shortfall,
    explain_infeasibility,
)
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.genetic import GeneticAlgorithm
from phosplan.models.campaigns.search.genetic_operators import GeneticOperators, Individual
from phosplan.models.campaigns.search.parallel_annealing import ParallelAnnealing
from phosplan.models.campaigns.search.worker import ScoredPlan, SearchWorker
from phosplan.models.campaigns.solution import build_solution, has_late_demand
from phosplan.models.core.cores import usable_cores
from phosplan.models.core.solutions import Progress, Solution, SolveOptions, Status, plan_status
from phosplan.models.search.cooling import Anneal, cool_by_steps, cool_by_time
from phosplan.models.search.kernels import compile_kernels
from phosplan.models.search.portfolio import NOT_REPEATABLE_NOTE

# A fixed number, so that a seed and a work limit give the same plan on any machine.
_ANNEALING_WORKERS = 2
_MOST_CORES = 16
# The genetic algorithm's share of the effort, if annealing follows.
_GENETIC_SHARE = 0.05
# The share of the annealing that goes to moving campaigns, if sequencing follows.
_MOVE_SHARE = 0.05
# The same with tanks, since sequencing cannot cut a campaign or let it wait for its consumer.
_MOVE_SHARE_WITH_TANKS = 0.5
# The share of the annealing that goes to late and unserved demands first, if they rank before the cost.
_SERVICE_SHARE = 0.5
# Without a work limit, even a tiny case gets this many of those moves, in each of a few rounds.
_LEAST_SERVICE_MOVES, _SERVICE_ROUNDS = 4000, 3
# After this share of the time limit, no further starting plan is tried.
_START_SHARE = 0.1
# A small case gets no more than this many schedules' work for each pair of campaigns or demands.
_SCHEDULES_PER_PAIR, _LEAST_SCHEDULES = 400, 4000
# A move costs about as much as decoding this many campaigns.
_CAMPAIGNS_PER_MOVE = 20


def solve(problem: Problem, options: SolveOptions) -> Solution:
    """Return the best plan that the method in the settings finds, or the reason why there is none."""
    started, supply = monotonic(), None
    if problem.is_best_effort:
        problem, supply, compiling = settle_fixed_campaigns(problem, options)
        started += compiling
    elif reason := explain_infeasibility(problem):
        return Solution(Status.INFEASIBLE, reason=reason)
    if not (problem.demands or problem.safety_stocks or find_crowded_products(problem)):
        solution = build_solution(problem, Plan([], []), LowerBound(problem).value)
        return replace(solution, solver="search", solver_reason="There was nothing to plan.")
    cores = min(usable_cores(), _MOST_CORES)
    with ThreadPoolExecutor(cores) as executor:
        return _SearchRun(problem, options, executor, cores, started, supply).run()


class _SearchRun:
    """Runs the phases of one solve, shares the time or the work limit among them, and keeps the best plan."""

    def __init__(
        self,
        problem: Problem,
        options: SolveOptions,
        executor: Executor,
        cores: int,
        started: float,
        supply: ScoredPlan | None,
    ) -> None:
        """`supply` is a plan that covers all the withdrawals and nothing else, if one is known."""
        self.problem, self.options, self.executor, self.started = problem, options, executor, started
        self.method, self.work_limit = problem.case.settings["method"], problem.case.settings["work_limit"]
        self.network = packing.pack_network(problem)
        initial_schedule, allocator = packing.pack_initial_schedule(problem), packing.StateAllocator(problem)
        self.workers = [
            SearchWorker(self.network, initial_schedule, allocator.allocate_state())
            for _ in range(max(cores, _ANNEALING_WORKERS))
        ]
        self.best, self.operators, self.initial_individual = self._find_starting_plan()
        proof = LowerBound(problem) if options.needs_bound else None
        self.bound, self.lateness = (proof.value, proof.lateness) if proof else (None, "")
        if supply and self.best.fitness.unmet_withdrawals:
            self.workers[0].extend(supply)
            self._submit_plan(self.workers[0])
        measuring = monotonic()
        # The kernels leave out what no plan can change.
        self.cost_offset = compute_objective(problem, self.best.to_plan()) - self.best.fitness.cost
        # Building the result tables takes a few times as long as that objective did, and must fit in the limit.
        self.deadline = self.started + options.time_limit - min(8 * (monotonic() - measuring), options.time_limit / 2)
        self.cut_short = False
        self._report_progress()

    def run(self) -> Solution:
        """Run the phases that the method asks for, and return the solution."""
        summary = "The starting plan: orders by due date, on the preferred routings."
        if self.method != "due_date" and self.problem.demands:
            evaluated = self._evolve(1.0 if self.method == "genetic" else _GENETIC_SHARE)
            summary = f"The genetic algorithm evaluated {evaluated:,} schedules."
        if self.method == "auto" and self.problem.demands and monotonic() < self.deadline:
            summary += f" Then {self._anneal():,} moves of campaigns were tried."
        if not self._has_plan:
            solution = Solution(Status.NO_PLAN, reason=self._explain_no_plan())
        elif self.problem.safety_stocks:
            solution = build_solution(self.problem, restore_safety_stocks(self.problem, self.best), self.bound)
            summary += " The safety stocks were restored last, as far as room was found."
        else:
            solution = build_solution(self.problem, self.best.to_plan(), self.bound)
        summary += f" {self.lateness}" if self._has_plan and self.lateness else ""
        summary += NOT_REPEATABLE_NOTE if self.work_limit and self.cut_short else ""
        return replace(solution, solver="search", solver_reason=summary, seconds=monotonic() - self.started)

    @property
    def _has_plan(self) -> bool:
        """Whether the best schedule supplies every withdrawal, and has room for all that must find it."""
        return not self.best.fitness.unmet_withdrawals and (self.problem.is_best_effort or not self.best.fitness.excess)

    @property
    def _objective_and_bound(self) -> tuple[float | None, float | None]:
        """The best plan's objective if there is a plan, and the bound if it holds for that plan."""
        objective = self.cost_offset + self.best.fitness.cost if self._has_plan else None
        return objective, None if self.best.fitness.falls_short else self.bound

    @property
    def _is_proven(self) -> bool:
        return plan_status(*self._objective_and_bound) is Status.OPTIMAL

    def _explain_no_plan(self) -> str:
        for demand in self.problem.demands:
            if demand.is_withdrawal and self.best.deliveries[demand.index] == NEVER:
                shortfall = describe_shortfall(self.problem, demand)
                return f"{shortfall}, and no campaign was found that comes in time. {SHORTFALL_ADVICE}"
        self.workers[0].load(self.best)
        excess = describe_excess(self.problem, self.workers[0].first_excess())
        return f"{excess}, and no order or campaign was found that makes room in time. {EXCESS_ADVICE}"

    def _find_starting_plan(self) -> tuple[ScoredPlan, GeneticOperators, Individual]:
        """Return the best starting plan, with the genetic operators and the individual that gave it.

        The paper starts from aggregated orders on the preferred routings. Before that, `auto` tries the orders one by
        one, and routings that the decoder chooses.
        """
        problem, worker, starts = self.problem, self.workers[0], []
        free_routings = self.method == "auto"
        groupings = [requirements.separate_demands] if free_routings else []
        for group_demands in (*groupings, requirements.aggregate_demands):
            genome = packing.pack_genome(problem, group_demands(problem))
            calls = [worker.decoder_call(genome), *(worker.annealing_calls() if free_routings else ())]
            calls += worker.serving_calls() if problem.safety_stocks else ()
            self.started += compile_kernels(calls, self.options.on_notice)
            operators = GeneticOperators(self.network, genome, Random(self.options.seed), free_routings=free_routings)
            for is_free in (True, False) if free_routings else (False,):
                initial = operators.initial_individual(free_routings=is_free)
                worker.decode(genome, initial.order, initial.genes)
                starts.append((worker.snapshot(), operators, initial))
                if not self.work_limit and monotonic() > self.started + _START_SHARE * self.options.time_limit:
                    return min(starts, key=lambda start: start[0])
        return min(starts, key=lambda start: start[0])

    @property
    def _work_budget(self) -> int:
        """The work that this solve may do, counted in decoded schedules."""
        if not self._has_plan and not self.work_limit:
            return sys.maxsize
        size = max(len(self.best.campaigns), len(self.problem.demands))
        return int(self.work_limit or max(_SCHEDULES_PER_PAIR * size**2, _LEAST_SCHEDULES))

    def _evolve(self, share: float) -> int:
        """Run the genetic algorithm for this share of the effort, and return how many schedules it evaluated."""
        sizes = (self.problem.case.settings[f"genetic_{name}"] for name in ("children", "survivors"))
        algorithm = GeneticAlgorithm(self.operators, self.workers, self.executor, *sizes)
        most = max(round(share * self._work_budget), 1)
        end = self.deadline if self.work_limit else monotonic() + share * (self.deadline - monotonic())

        def evaluations_left() -> int:
            self.cut_short |= monotonic() >= self.deadline
            return most - algorithm.evaluated if monotonic() < end and not self._is_proven else 0

        for plan in algorithm.evolve(self.initial_individual, evaluations_left):
            self.best = min(self.best, plan)
            self._report_progress()
        return algorithm.evaluated

    def _anneal(self) -> int:
        """Improve the best plan by annealing, clean it up, and return how many moves were tried."""
        workers = self.workers[:_ANNEALING_WORKERS]
        schedules = (1 - _GENETIC_SHARE) * self._work_budget / _ANNEALING_WORKERS
        for number, worker in enumerate(workers):
            worker.seed(f"{self.options.seed} {number}")
        annealing = ParallelAnnealing(workers, self.executor, self._submit_plan)
        if self.best.fitness.falls_short:
            self._expedite(annealing, _SERVICE_SHARE * schedules)
        self._lower_cost(annealing, schedules)
        if self._may_gain_by_expediting():
            before = self.best
            self._expedite(annealing, _SERVICE_SHARE * schedules)
            if self.best < before:
                self._lower_cost(annealing, schedules)
        workers[0].load(self.best)
        workers[0].clean_up()
        self._submit_plan(workers[0])
        return annealing.moves

    def _may_gain_by_expediting(self) -> bool:
        """Return whether a small case has time left, and a late order that might fit in the gaps on time."""
        if self.work_limit or self.problem.is_best_effort or not self.problem.weight("tardiness"):
            return False
        return monotonic() < self.deadline and has_late_demand(self.problem, self.best.to_plan())

    def _count_moves(self, schedules: float) -> float:
        return schedules * max(len(self.best.campaigns) / _CAMPAIGNS_PER_MOVE, 1)

    def _expedite(self, annealing: ParallelAnnealing, schedules: float) -> None:
        """Anneal with moves that serve late and unserved demands sooner, until there is none or the effort is spent."""
        moves = self._count_moves(schedules)
        moves = moves if self.work_limit else max(moves, _LEAST_SERVICE_MOVES)
        end = monotonic() + _SERVICE_SHARE * (self.deadline - monotonic())
        for _ in range(1 if self.work_limit else _SERVICE_ROUNDS):
            if self.work_limit or monotonic() < end:
                share = (end - monotonic()) / max(self.deadline - monotonic(), 1e-9)
                self._run_cooling(annealing.start_expediting, moves, share, self._is_all_on_time)

    def _is_all_on_time(self) -> bool:
        return not self.best.fitness.excess and bool((self.best.deliveries <= self.network.demands["due"]).all())

    def _lower_cost(self, annealing: ParallelAnnealing, schedules: float) -> None:
        """Anneal by moving campaigns, and then by reordering them if nothing is gained by making later."""
        share = 1.0 if self.problem.is_just_in_time else _MOVE_SHARE_WITH_TANKS if self.problem.tanks else _MOVE_SHARE
        self._run_cooling(annealing.start_moves, self._count_moves(share * schedules), share)
        if share == 1 or not len(self.best.campaigns):
            return
        schedules *= 1 - share
        if suits_tabu_search(self.problem, self.best) and monotonic() < self.deadline and not self._is_proven:
            schedules *= 1 - self._shorten_makespan(annealing, schedules)
        if self.problem.tanks and not annealing.can_sequence(self.best):
            self._run_cooling(annealing.start_moves, self._count_moves(schedules), 1.0)
        elif schedules:
            self._run_cooling(annealing.start_sequencing, schedules, 1.0)

    def _shorten_makespan(self, annealing: ParallelAnnealing, schedules: float) -> float:
        """Run the tabu search for the share of the effort that it deserves, and return that share."""
        workers = self.workers[:_ANNEALING_WORKERS]
        search = MakespanSearch(self.problem, self.best, workers, self.executor, self.options, self._submit_plan)
        self.started, self.deadline = self.started + search.compiling, self.deadline + search.compiling
        self._run_cooling(lambda _: search.run_steps, search.share * schedules, search.share)
        annealing.moves += search.moves
        return search.share

    def _run_cooling(
        self, search: Callable[[ScoredPlan], Anneal], steps: float, share: float, is_done: Callable[[], bool] = bool
    ) -> None:
        """Run an annealing search from the best plan, from hot to cold, for this many steps or until `is_done`.

        Without a work limit, it ends after this share of the time that is left, if that is sooner.
        """
        run_steps, begun = search(self.best), monotonic()

        def should_stop() -> bool:
            self.cut_short |= monotonic() >= self.deadline
            self._report_progress()
            return self.cut_short or self._is_proven or is_done()

        if self.work_limit:
            cool_by_steps(run_steps, max(round(steps), 1), should_stop)
        else:
            cool_by_time(run_steps, begun + share * (self.deadline - begun), should_stop, most_steps=steps)

    def _submit_plan(self, worker: SearchWorker) -> None:
        """Keep the worker's plan if it is the best so far."""
        if worker.fitness < self.best.fitness:
            self.best = worker.snapshot()

    def _report_progress(self) -> None:
        self.options.on_progress(Progress(monotonic() - self.started, *self._objective_and_bound))

"""Runs the genetic algorithm, and then the searches that improve its best plan, within the time limit."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from random import Random
from time import monotonic

from phosplan.models.campaigns import requirements
from phosplan.models.campaigns.problem import NEVER, Plan, Problem
from phosplan.models.campaigns.results.tables import objective_of, result_tables
from phosplan.models.campaigns.screening import ADVICE, impossibility, uncovered
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.breeding import Breeder, Individual
from phosplan.models.campaigns.search.genetic import POPULATION, Evolution
from phosplan.models.campaigns.search.improving import Improver
from phosplan.models.campaigns.search.workshop import Draft, Workshop
from phosplan.models.core.solutions import Progress, Solution, SolveOptions, Status
from phosplan.models.search.cooling import Anneal, cool_by_steps, cool_by_time
from phosplan.models.search.kernels import compile_kernels
from phosplan.models.search.portfolio import NOT_REPEATABLE_NOTE

# A fixed number, so that a seed and a work limit give the same plan on any machine.
_IMPROVERS = 2
_MOST_CORES = 16
# The genetic algorithm's share of the effort, and of the rest, that of moving campaigns where sequencing follows.
_BREEDING, _MOVING = 0.05, 0.05
# After this share of the time limit, no further starting plan is tried.
_STARTING = 0.1
# A small case gets no more than this many schedules' work for each pair of campaigns or demands.
_SCHEDULES_PER_PAIR = 400
# A move costs about as much as decoding this many campaigns.
_CAMPAIGNS_PER_MOVE = 20


def solve(problem: Problem, options: SolveOptions) -> Solution:
    if reason := impossibility(problem):
        return Solution(Status.INFEASIBLE, reason=reason)
    if not problem.demands:
        return replace(_solution(problem, Plan([], [])), solver="search", solver_reason="There was nothing to plan.")
    cores = min(len(os.sched_getaffinity(0)), _MOST_CORES)
    with ThreadPoolExecutor(cores) as executor:
        return _Solve(problem, options, executor, cores).run()


def _solution(problem: Problem, plan: Plan) -> Solution:
    """No term is below zero, so a plan that costs nothing and serves every order is optimal."""
    tables = result_tables(problem, plan)
    objective = float(tables["objective"]["value"].sum())
    proven = objective == 0 and NEVER not in plan.deliveries
    return Solution(Status.OPTIMAL if proven else Status.FEASIBLE, objective, 0.0 if proven else None, tables)


class _Solve:
    def __init__(self, problem: Problem, options: SolveOptions, executor: Executor, cores: int) -> None:
        self.problem, self.options, self.executor, self.started = problem, options, executor, monotonic()
        self.method, self.work_limit = problem.case.settings["method"], problem.case.settings["work_limit"]
        self.network, given, room = packing.network_of(problem), packing.given_of(problem), packing.Room(problem)
        self.workshops = [Workshop(self.network, given, room.empty_state()) for _ in range(max(cores, _IMPROVERS))]
        self.best, self.breeder, self.founder = self._first_plan()
        measuring = monotonic()
        # The kernels leave out what no plan can change.
        self.constant = objective_of(problem, self.best.plan()) - self.best.fitness.cost
        # Making the tables takes a few times as long, and belongs within the limit.
        self.deadline = self.started + options.time_limit - min(8 * (monotonic() - measuring), options.time_limit / 2)
        self.cut_short = False
        self._report()

    def run(self) -> Solution:
        how = "The starting plan: orders by due date, on the preferred routings."
        if self.method != "due_date":
            evaluated = self._breed(1.0 if self.method == "genetic" else _BREEDING)
            how = f"The genetic algorithm evaluated {evaluated:,} schedules."
        if self.method == "auto" and monotonic() < self.deadline:
            how += f" Then {self._improve():,} moves of campaigns were tried."
        plan = self.best.plan()
        broken = [each for each in self.problem.demands if each.order is None and plan.deliveries[each.index] == NEVER]
        if broken:
            reason = f"{uncovered(self.problem, broken[0])}, and no campaign was found that comes in time. {ADVICE}"
        solution = Solution(Status.NO_PLAN, reason=reason) if broken else _solution(self.problem, plan)
        how += NOT_REPEATABLE_NOTE if self.work_limit and self.cut_short else ""
        return replace(solution, solver="search", solver_reason=how, seconds=monotonic() - self.started)

    def _first_plan(self) -> tuple[Draft, Breeder, Individual]:
        """The paper's start. `auto` also tries orders one by one and routings that the decoder chooses, those first."""
        problem, free, workshop, starts = self.problem, self.method == "auto", self.workshops[0], []
        for grouped in (requirements.single, requirements.aggregated) if free else (requirements.aggregated,):
            genome = packing.genome_of(problem, grouped(problem))
            calls = [workshop.decoding_call(genome), *(workshop.improving_calls() if free else ())]
            self.started += compile_kernels(calls, self.options.on_notice)
            breeder = Breeder(self.network, genome, Random(self.options.seed), free=free)
            for founder in (breeder.founder(free=each) for each in sorted({False, free}, reverse=True)):
                workshop.decode(genome, founder.order, founder.genes)
                starts.append((workshop.draft(), breeder, founder))
                if not self.work_limit and monotonic() > self.started + _STARTING * self.options.time_limit:
                    return min(starts, key=lambda start: start[0])
        return min(starts, key=lambda start: start[0])

    @property
    def _schedules(self) -> int:
        """The work that this solve may do."""
        if self.best.fitness.broken and not self.work_limit:
            return sys.maxsize
        size = max(len(self.best.campaigns), len(self.problem.demands))
        return int(self.work_limit or max(_SCHEDULES_PER_PAIR * size**2, 100 * POPULATION))

    def _breed(self, share: float) -> int:
        evolution, most = Evolution(self.breeder, self.workshops, self.executor), max(round(share * self._schedules), 1)
        end = self.deadline if self.work_limit else monotonic() + share * (self.deadline - monotonic())

        def room() -> int:
            self.cut_short |= monotonic() >= self.deadline
            return most - evolution.evaluated if monotonic() < end else 0

        for draft in evolution.generations(self.founder, room):
            self.best = min(self.best, draft)
            self._report()
        return evolution.evaluated

    def _improve(self) -> int:
        workshops, schedules = self.workshops[:_IMPROVERS], (1 - _BREEDING) * self._schedules / _IMPROVERS
        for number, workshop in enumerate(workshops):
            workshop.seed(f"{self.options.seed} {number}")
        improver, share = Improver(workshops, self.executor, self._offer), 1.0 if self.problem.just_in_time else _MOVING
        moves = share * schedules * max(len(self.best.campaigns) / _CAMPAIGNS_PER_MOVE, 1)
        self._cool(improver.mover, moves, share)
        if share < 1 and len(self.best.campaigns):
            self._cool(improver.sequencer, (1 - share) * schedules, 1.0)
        workshops[0].load(self.best)
        workshops[0].sweep()
        self._offer(workshops[0])
        return improver.moves

    def _cool(self, search: Callable[[Draft], Anneal], steps: float, share: float) -> None:
        """For so many steps, or without a work limit for this share of the time that is left, if that is sooner."""
        walk, begun = search(self.best), monotonic()

        def late() -> bool:
            self.cut_short |= monotonic() >= self.deadline
            self._report()
            return self.cut_short

        if self.work_limit:
            cool_by_steps(walk, max(round(steps), 1), late)
        else:
            cool_by_time(walk, begun + share * (self.deadline - begun), late, most_steps=steps)

    def _offer(self, workshop: Workshop) -> None:
        if workshop.fitness < self.best.fitness:
            self.best = workshop.draft()

    def _report(self) -> None:
        objective = None if self.best.fitness.broken else self.constant + self.best.fitness.cost
        self.options.on_progress(Progress(monotonic() - self.started, objective, None))

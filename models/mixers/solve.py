"""Picks the methods that suit the case, and runs them within the time limit."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from math import inf
from time import monotonic

from phosplan.models.core.errors import SolverError
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.mixers.baselines.first_come import first_come
from phosplan.models.mixers.baselines.two_phases import TwoPhases
from phosplan.models.mixers.bound import waiting
from phosplan.models.mixers.bound.cleaning import cleaning_bound
from phosplan.models.mixers.exact.capacity import CapacityModel
from phosplan.models.mixers.exact.periods import PeriodModel
from phosplan.models.mixers.exact.proof import deadlines, least_shortfall, prove
from phosplan.models.mixers.plan import Plan, plan_of
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.results import result_tables
from phosplan.models.mixers.search.arrays import yard_of
from phosplan.models.mixers.search.rounds import Search
from phosplan.models.mixers.search.walker import Walker
from phosplan.models.mixers.trade_off import front_of
from phosplan.models.search.kernels import compile_kernels
from phosplan.models.search.portfolio import NOT_REPEATABLE_NOTE
from phosplan.models.search.portfolio_solve import PortfolioSolve

# Variables up to which the exact model runs beside the search, and up to which it is built at all.
_SMALL, _LARGEST = 6_000, 500_000
# A dispatcher is waiting, so a proof gets no longer than this unless the method is exact.
_PROOF_SECONDS = 4.0
# A fixed number, so that a seed and a work limit give the same plan on any machine.
_WALKERS = 2
# Shares of the time limit.
_BOUND, _TIDYING = 0.15, 0.04
_SECONDS_PER_ROW = 4e-5
_CONFLICT = "It is proven that the demand does not fit the horizon. Move horizon_end, or put some trucks off."
_METHODS = {
    "first_come": "First come, first served.",
    "paper": "The paper's local search and tabu search.",
    "exact": "The exact model.",
    "search": "The compiled search, with a Lagrangian bound.",
}


def solve(problem: Problem, options: SolveOptions) -> Solution:
    return _Solve(problem, options).run()


class _Solve(PortfolioSolve[Plan]):
    def __init__(self, problem: Problem, options: SolveOptions) -> None:
        super().__init__(options, problem.target_gap, min(_TIDYING * options.time_limit, 1.0))
        self.problem = problem
        self.plans: list[Plan] = []  # in an order that no timing affects

    def _build_solution(self) -> Solution:
        problem, limit = self.problem, self.options.time_limit
        failures = self.threads.describe_failures()
        # A thread that is still winding down must not change the plan under its figures.
        portfolio = copy(self.portfolio)
        plans = [plan for plan in self.plans if not plan.overrun] + ([portfolio.plan] if portfolio.plan else [])
        front = front_of(plans, problem.trade_off) if plans and problem.trade_off and problem.trucks else []
        portfolio.plan = min(front or plans, key=lambda plan: plan.rank, default=None)
        method = "search" if problem.method == "auto" else problem.method
        method = "first_come" if method == "exact" and self.plans and self.solver is None else method
        exact = self.solver.backend if self.solver and method == "exact" else None
        helped = f" A model ran on {self.solver.backend}." if self.solver and not exact else ""
        late = (
            NOT_REPEATABLE_NOTE
            if problem.work_limit and method != "exact" and monotonic() >= portfolio.search_deadline
            else ""
        )
        return replace(
            portfolio.solution_without_tables(
                _CONFLICT, f"{limit:g} s" if method in ("search", "exact") else f"{limit:g} s by this method"
            ),
            tables=result_tables(problem, portfolio.plan, front) if portfolio.plan else {},
            solver=exact or "search",
            solver_reason=f"{_METHODS[method]}{helped} {self.solver_reason}".strip() + late + failures,
            seconds=self.threads.seconds,
        )

    def _run_methods(self) -> None:
        problem, portfolio = self.problem, self.portfolio
        portfolio.infeasibility_reason = _stranded(problem)
        if portfolio.infeasibility_reason or not problem.trucks:
            portfolio.plan = None if portfolio.infeasibility_reason else plan_of(problem, [[] for _ in problem.mixers])
            portfolio.raise_bound(inf if portfolio.infeasibility_reason else 0.0)
            return
        portfolio.stops_early = problem.work_limit is None and not problem.trade_off
        start = first_come(problem)
        if problem.method == "exact":
            portfolio.stops_early = True
            self._run_alone(partial(self._exact, start))
        elif problem.method == "first_come":
            self._offer(start)
            self._run_alone(self._prove_shortfall)
        elif problem.method == "paper":
            self._two_phases()
        else:
            self._search(start)

    def _offer(self, plan: Plan) -> None:
        self.plans.append(plan)
        if not plan.overrun:
            self.portfolio.submit_plan(plan)

    def _run_alone(self, work: Callable[[], None]) -> None:
        self.threads.start(work)
        self.threads.wait()

    def _two_phases(self) -> None:
        problem, portfolio = self.problem, self.portfolio
        runs = [TwoPhases(problem, f"{self.options.seed} {order}", by_product=order) for order in (False, True)]
        portfolio.postpone(compile_kernels(runs[0].typical_calls(), self.options.on_notice))
        running = [self.threads.start(partial(run.run, portfolio)) for run in runs]
        self.threads.start(self._prove_shortfall)
        self.threads.finish(running)
        self.plans += [run.plan for run in runs if run.plan]

    def _search(self, start: Plan) -> None:
        problem, portfolio, yard = self.problem, self.portfolio, yard_of(self.problem)
        walkers = [Walker(problem, yard, f"{self.options.seed} {number}") for number in range(_WALKERS)]
        portfolio.postpone(compile_kernels([walkers[0].typical_call(), waiting.typical_call()], self.options.on_notice))
        self._offer(start)
        # Each plan of the trade-off has to be read and written within the limit too.
        reading = (problem.trade_off or 0) * len(problem.jobs) * _SECONDS_PER_ROW
        portfolio.search_deadline -= min(reading, self.options.time_limit / 2)
        searches = [Search(walker, portfolio, start) for walker in walkers]
        walking = [self.threads.start(partial(each.run, number, _WALKERS)) for number, each in enumerate(searches)]
        self.threads.start(partial(self._bound, start))
        self.threads.finish(walking)
        self.plans += [walker.plan() for walker in walkers if walker.best]
        found = [plan for plan in self.plans if not plan.overrun] + ([portfolio.plan] if portfolio.plan else [])
        if found:
            self.plans.append(searches[0].tidy(min(found, key=lambda plan: plan.rank), portfolio.deadline))
        if problem.trade_off:
            points = front_of((point for walker in walkers for point in walker.front()), problem.trade_off)
            self.plans += [point.plan() for point in points]

    def _bound(self, start: Plan) -> None:
        problem, portfolio = self.problem, self.portfolio
        self._prove_shortfall()
        cleaning, deadline = cleaning_bound(problem), monotonic() + _BOUND * self.options.time_limit
        portfolio.raise_bound(problem.value(0, cleaning))
        # A better plan gives better first prices.
        portfolio.finished.wait(min(self.options.time_limit / 20, len(problem.jobs) / 200))
        for bound in waiting.waiting_bounds(problem, portfolio.plan or start) if problem.weight_waiting else ():
            portfolio.raise_bound(problem.value(bound, cleaning))
            if portfolio.is_over or monotonic() > deadline:
                break
        ends = deadlines(problem, portfolio.plan, cleaning)
        wanted = problem.method == "auto" and problem.work_limit is None and portfolio.bound < portfolio.cutoff
        if wanted and not portfolio.is_over and PeriodModel.variables(problem, ends) <= _SMALL:
            self._prove(PeriodModel(problem, ends), _PROOF_SECONDS)

    def _exact(self, start: Plan) -> None:
        problem = self.problem
        self._offer(start)
        self._prove_shortfall()
        if not self.portfolio.is_over:
            ends = deadlines(problem, self.portfolio.plan, cleaning_bound(problem))
            if (variables := PeriodModel.variables(problem, ends)) > _LARGEST:
                self.plans, self.portfolio.plan = [], None
                raise SolverError(f"The exact model would have about {variables:,} variables. Set method to auto.")
            self._prove(PeriodModel(problem, ends), inf)

    def _prove(self, formulation: PeriodModel, seconds: float) -> None:
        with self._start_solver(formulation.model) as solver:
            possible = prove(formulation, solver, self.portfolio, seconds, self.options.seed)
        if not possible and self.portfolio.plan is None:
            self.portfolio.raise_bound(inf)

    def _prove_shortfall(self) -> None:
        """Only while there is no plan."""
        problem, portfolio, ends = self.problem, self.portfolio, [self.problem.horizon] * len(self.problem.trucks)
        if portfolio.plan is None and not portfolio.is_over:
            # Only the exact model knows of the time that cleaning takes.
            variables = PeriodModel.variables(problem, ends) if problem.cleaning_periods.any() else inf
            if variables > _SMALL / 10:
                self._least_shortfall(CapacityModel(problem))
            if portfolio.plan is None and not portfolio.is_over and variables <= 10 * _SMALL:
                self._least_shortfall(PeriodModel(problem, ends, short=True))

    def _least_shortfall(self, formulation: CapacityModel | PeriodModel) -> None:
        with self._start_solver(formulation.model) as solver:
            plan = least_shortfall(formulation, solver, self.portfolio, self.options.seed)
        # A baseline is judged by its own plans, and a work limit must repeat.
        if plan and not plan.overrun and self.problem.method in ("auto", "exact") and self.problem.work_limit is None:
            self.portfolio.submit_plan(plan)


def _stranded(problem: Problem) -> str:
    """The trucks that no bay can serve."""
    return " ".join(
        f"Truck {truck.name} takes {' and '.join(problem.products[job.product] for job in truck.jobs)}, "
        "which no mixer and no two neighbours can all make. Split its order over two trucks."
        for truck in problem.trucks
        if not truck.bays
    )

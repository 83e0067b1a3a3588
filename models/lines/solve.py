"""Picks the methods that suit the case, and runs them within the time limit."""

from copy import copy
from dataclasses import replace
from functools import partial
from math import inf
from time import monotonic

from phosplan.models.core.errors import SolverError
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.lines.bound import elementary, pricing
from phosplan.models.lines.bound.raising import raise_bound, simple_bound
from phosplan.models.lines.exact.formulation import Formulation
from phosplan.models.lines.exact.model1 import SequenceModel
from phosplan.models.lines.exact.model2 import PeriodModel
from phosplan.models.lines.exact.proof import least_pull, prove
from phosplan.models.lines.plan import Plan, last_end, plan_of
from phosplan.models.lines.problem import Objective, Problem
from phosplan.models.lines.results import result_tables
from phosplan.models.lines.screening import impossibilities, with_usable_modes
from phosplan.models.lines.search import packing, rounds
from phosplan.models.lines.search.walker import Walker
from phosplan.models.search.kernels import compile_kernels
from phosplan.models.search.portfolio import NOT_REPEATABLE_NOTE
from phosplan.models.search.portfolio_solve import PortfolioSolve

_MODELS: dict[str, type[Formulation]] = {"model1": SequenceModel, "model2": PeriodModel}
# Variables up to which model 2 goes before the search, and up to which a model is built at all.
_TINY, _LARGEST = 2_000, 700_000
# The first of these that is within its number of variables runs beside the search.
_PROVERS = ((SequenceModel, 500), (PeriodModel, 30_000), (SequenceModel, 2_000))
# A fixed number, so that a seed and a work limit give the same plan on any machine.
_WALKERS = 2
# Shares of the time limit.
_MODEL_FIRST, _BOUND, _TIDYING = 0.25, 0.3, 0.04
_CONFLICT = "It is proven that no plan meets all windows, pins, changeovers and stock limits together."


def solve(problem: Problem, options: SolveOptions) -> Solution:
    return _Solve(problem, options).run()


class _Solve(PortfolioSolve[Plan]):
    def __init__(self, problem: Problem, options: SolveOptions) -> None:
        super().__init__(options, problem.target_gap, min(_TIDYING * options.time_limit, 5.0))
        self.problem = with_usable_modes(problem)
        self.used: str | None = None
        self.why = "No solver was needed."

    def _build_solution(self) -> Solution:
        failures, limit = self.threads.describe_failures(), self.problem.work_limit
        # A thread that is still winding down must not change the plan under its figures.
        portfolio = copy(self.portfolio)
        effort = f"{self.options.time_limit:g} s" + ("" if limit is None else f" or the work limit of {limit:,} steps")
        return replace(
            portfolio.solution_without_tables(_CONFLICT, effort),
            tables=result_tables(self.problem, portfolio.plan) if portfolio.plan else {},
            solver=self.used,
            solver_reason=self.why + failures,
            seconds=self.threads.seconds,
        )

    def _run_methods(self) -> None:
        problem, portfolio = self.problem, self.portfolio
        portfolio.infeasibility_reason = impossibilities(problem)
        if portfolio.infeasibility_reason or not problem.orders:
            portfolio.plan = None if portfolio.infeasibility_reason else plan_of(problem, [])
            portfolio.raise_bound(portfolio.plan.objective if portfolio.plan else inf)
            return
        portfolio.raise_bound(simple_bound(problem))
        if problem.method in _MODELS:
            self._solve_model(_MODELS[problem.method], self.options.time_limit)
            return
        if self._may_use_models and PeriodModel.variables(problem) <= _TINY:
            self._solve_model(PeriodModel, _MODEL_FIRST * self.options.time_limit)
        if not portfolio.is_over:
            self._search()

    @property
    def _may_use_models(self) -> bool:
        return self.problem.method == "auto" and self.problem.work_limit is None

    def _solve_model(self, kind: type[Formulation], seconds: float) -> None:
        problem, portfolio, name = self.problem, self.portfolio, "Model 1" if kind is SequenceModel else "Model 2"
        if (variables := kind.variables(problem)) > _LARGEST:
            cause = "cannot state this case" if variables == inf else f"would have about {variables:,} variables"
            raise SolverError(f"{name} {cause}. Set method to auto.")

        def work() -> None:
            formulation = kind(problem)
            with self._start_solver(formulation.model) as solver:
                answer = prove(formulation, solver, portfolio, seconds, self.options.seed, inf)
                if portfolio.plan and answer.values is not None and portfolio.is_over:
                    left = min(portfolio.deadline - monotonic(), _MODEL_FIRST * self.options.time_limit)
                    portfolio.plan = least_pull(formulation, solver, portfolio.plan, answer.values, left)

        thread = self.threads.start(work)
        self.threads.wait()
        thread.join(max(portfolio.deadline - monotonic(), 0))
        self.used, self.why = self.solver.backend if self.solver else None, f"{name}. {self.solver_reason}"

    def _search(self) -> None:
        problem, portfolio, plant = self.problem, self.portfolio, packing.plant_of(self.problem)
        walkers = [Walker(problem, plant, f"{self.options.seed} {number}") for number in range(_WALKERS)]
        calls = [walkers[0].typical_call(), pricing.typical_call(), elementary.typical_call()]
        portfolio.postpone(compile_kernels(calls, self.options.on_notice))
        portfolio.stops_early = problem.work_limit is None
        walking = [self.threads.start(partial(rounds.search, walker, portfolio)) for walker in walkers]
        bounding = self.threads.start(self._bound)
        self.threads.finish(walking)
        # In a fixed order, since which of two equal plans came first is chance.
        plans = [walker.plan() for walker in walkers if walker.has_plan] + ([portfolio.plan] if portfolio.plan else [])
        if plans:
            portfolio.plan = rounds.tidy(walkers[0], min(plans, key=lambda plan: plan.objective), portfolio.deadline)
        bounding.join(max(portfolio.deadline - monotonic(), 0))
        helped = f" A model ran beside it on {self.solver.backend}. {self.solver_reason}" if self.solver else ""
        self.used, self.why = "search", f"The compiled search, with a bound by column generation.{helped}"
        if problem.work_limit is not None and monotonic() >= portfolio.search_deadline:
            self.why += NOT_REPEATABLE_NOTE

    def _bound(self) -> None:
        problem, portfolio, limit = self.problem, self.portfolio, self.options.time_limit
        if problem.objective is not Objective.COST:
            # A makespan to beat makes the relaxation far smaller and tighter.
            portfolio.finished.wait(min(limit / 20, len(problem.orders) / 50))
        deadline, before = monotonic() + _BOUND * limit, portfolio.plan
        raise_bound(problem, portfolio, deadline)
        while problem.objective is Objective.MAKESPAN and portfolio.plan is not before and monotonic() < deadline:
            before = portfolio.plan
            raise_bound(problem, portfolio, deadline)
        if self._may_use_models and not portfolio.is_over:
            self._prove()

    def _prove(self) -> None:
        problem, plan, left_out = self.problem, self.portfolio.plan, inf
        if plan and problem.objective is Objective.MAKESPAN:
            problem, left_out = with_usable_modes(problem.ending_by(last_end(plan.lots) - 1)), plan.objective
        for kind, most in _PROVERS:
            if kind.variables(problem) <= most:
                formulation = kind(problem)
                with self._start_solver(formulation.model) as solver:
                    prove(formulation, solver, self.portfolio, inf, self.options.seed, left_out)
                return

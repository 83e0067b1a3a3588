"""Picks the methods that suit a firm problem, and runs them within the time limit.

In a firm problem nothing gives way: each order keeps its window, and is made unless it has a price for being left out.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from math import inf
from time import monotonic

from phosplan.models.core.errors import SolverError
from phosplan.models.core.solutions import Progress, Solution, SolveOptions
from phosplan.models.lines.balancing.balancer import Balancer, can_balance, has_campaigns
from phosplan.models.lines.bound import lower_bounds
from phosplan.models.lines.bound.lower_bounds import has_priced_lateness, raise_bound_by_relaxation, simple_bound
from phosplan.models.lines.cargo_waits import with_cargo_waits
from phosplan.models.lines.early_loading import with_ships_loaded_early
from phosplan.models.lines.exact.formulation import Formulation
from phosplan.models.lines.exact.model1 import SequenceModel
from phosplan.models.lines.exact.model2 import PeriodModel
from phosplan.models.lines.exact.solving import minimise_pull, solve_formulation
from phosplan.models.lines.plan import Lot, Plan, build_plan, makespan_periods
from phosplan.models.lines.problem import Objective, Problem
from phosplan.models.lines.screening import (
    explain_infeasibility,
    with_plants_apart,
    with_usable_modes,
    with_worthwhile_windows,
)
from phosplan.models.lines.search import packing, rounds
from phosplan.models.lines.search.annealer import Annealer
from phosplan.models.search.kernels import compile_kernels
from phosplan.models.search.portfolio import NOT_REPEATABLE_NOTE
from phosplan.models.search.portfolio_solve import PortfolioSolve

_MODELS: dict[str, type[Formulation]] = {"model1": SequenceModel, "model2": PeriodModel}
# The numbers of variables up to which model 2 goes before the search, and up to which a model is built at all.
_MODEL_FIRST_VARIABLES, MAX_VARIABLES = 2_000, 700_000
# The first of these that is within its number of variables runs beside the search.
_MODELS_BESIDE_SEARCH = ((SequenceModel, 500), (PeriodModel, 30_000), (SequenceModel, 2_000))
# The shares of the time limit for a model that goes first, for the bound, and for lowering the pull at the end.
_MODEL_FIRST_SHARE, _BOUND_SHARE, _PULL_SHARE = 0.25, 0.3, 0.04
# The share of the time limit for planning the plants apart first. Under a work limit it may take up to half.
_APART_SHARE = 0.25
# From so many orders per line, the first core balances where it can, and then the second. On short sequences the
# general search does better.
_ORDERS_PER_LINE_TO_BALANCE = (8, 12)
INFEASIBLE_REASON = "It is proven that no plan meets all windows, pins, changeovers and stock limits together."


def describe_effort(problem: Problem, options: SolveOptions) -> str:
    """Say what a solve was allowed to spend, such as "60 s"."""
    limit = problem.work_limit
    return f"{options.time_limit:g} s" + ("" if limit is None else f" or the work limit of {limit:,} steps")


class FirmSolve(PortfolioSolve[Plan]):
    """One solve. It screens the problem, and then uses an exact model, or the search and the bound, or both."""

    def __init__(
        self, problem: Problem, options: SolveOptions, *, start: Sequence[Lot] | None = None, patience: float = inf
    ) -> None:
        """`start` is a known plan, or a part of one. The search gives up with no plan after `patience` seconds."""
        super().__init__(options, problem.target_gap, min(_PULL_SHARE * options.time_limit, 5.0))
        self.problem = with_usable_modes(problem)
        self._start, self._patience = start, patience
        self._is_cut_short = False  # the clock has ended a search that has a work limit
        self.outcome = self.portfolio  # once it has run, a copy that no thread changes
        self.method_used: str | None = None
        self.method_reason = "No solver was needed."

    def _build_solution(self) -> Solution:
        """Return the outcome without its tables, which the caller builds from the plan of `outcome`."""
        failures = self.threads.describe_failures()
        # A thread that is still winding down must not change the plan under its figures.
        self.outcome = copy(self.portfolio)
        return replace(
            self.outcome.solution_without_tables(INFEASIBLE_REASON, describe_effort(self.problem, self.options)),
            solver=self.method_used,
            solver_reason=self.method_reason + failures,
            seconds=self.threads.seconds,
        )

    def _run_methods(self) -> None:
        problem, portfolio = self.problem, self.portfolio
        portfolio.infeasibility_reason = explain_infeasibility(problem)
        if portfolio.infeasibility_reason or not problem.orders:
            portfolio.plan = None if portfolio.infeasibility_reason else build_plan(problem, [])
            portfolio.raise_bound(portfolio.plan.objective if portfolio.plan else inf)
            return
        portfolio.raise_bound(simple_bound(self._with_waits))
        made = {lot.mode.order.index for lot in self._start or ()}
        if self._start is not None and all(each.is_optional or each.index in made for each in problem.orders):
            portfolio.plan = build_plan(problem, self._start)
        if problem.method in _MODELS:
            self._solve_model(_MODELS[problem.method], self.options.time_limit)
            return
        if self._may_use_models and PeriodModel.estimate_variables(problem) <= _MODEL_FIRST_VARIABLES:
            self._solve_model(PeriodModel, _MODEL_FIRST_SHARE * self.options.time_limit)
        if not portfolio.is_over:
            if self._start is None and (apart := with_plants_apart(problem)):
                self._start_from_plants_apart(apart)
            self._search()

    @cached_property
    def _with_waits(self) -> Problem:
        """The problem with later first starts for the ships that must wait for cargo. It has the same plans."""
        return with_cargo_waits(self.problem)

    def _start_from_plants_apart(self, apart: Problem) -> None:
        """Search without transfers, and make that plan the start, so that transfers can only lower the objective.

        Under a work limit it is the very plan that the case gets if its transfers are removed.
        """
        spent, share = self.threads.seconds, _APART_SHARE if apart.work_limit is None else 0.5

        def report(progress: Progress) -> None:
            self.options.on_progress(Progress(spent + progress.seconds, progress.objective, None))

        options = replace(self.options, time_limit=share * self.options.time_limit, on_progress=report)
        solve = _UnboundedSolve(replace(apart, method="search"), options)
        deadline = solve.portfolio.deadline
        solve.run()
        self.portfolio.postpone(solve.portfolio.deadline - deadline)
        self._is_cut_short = solve.method_reason.endswith(NOT_REPEATABLE_NOTE)
        if plan := solve.outcome.plan:
            self._start = plan.lots
            self.portfolio.submit_plan(plan)

    @property
    def _may_use_models(self) -> bool:
        return self.problem.method == "auto" and self.problem.work_limit is None

    def _solve_model(self, model_type: type[Formulation], seconds: float) -> None:
        """Solve one exact model on its own. If that ends the solve, use the time left to lower the plan's pull."""
        problem, portfolio, name = self.problem, self.portfolio, "Model 1" if model_type is SequenceModel else "Model 2"
        if (variables := model_type.estimate_variables(problem)) > MAX_VARIABLES:
            cause = "cannot state this case" if variables == inf else f"would have about {variables:,} variables"
            raise SolverError(f"{name} {cause}. Set method to auto.")

        def work() -> None:
            formulation = model_type(problem)
            with self._start_solver(formulation.model) as solver:
                result = solve_formulation(formulation, solver, portfolio, seconds, self.options.seed, inf)
                if portfolio.plan and result.values is not None and portfolio.is_over:
                    left = min(portfolio.deadline - monotonic(), _MODEL_FIRST_SHARE * self.options.time_limit)
                    portfolio.plan = minimise_pull(formulation, solver, portfolio.plan, result.values, left)

        thread = self.threads.start(work)
        self.threads.wait()
        thread.join(max(portfolio.deadline - monotonic(), 0))
        self.method_used = self.solver.backend if self.solver else None
        self.method_reason = f"{name}. {self.solver_reason}"

    def _search(self) -> None:
        """Run the annealers and the bound in parallel, and then lower the best plan's pull and its ships' waits."""
        problem, portfolio = self.problem, self.portfolio
        plant = packing.pack_plant(with_worthwhile_windows(self._with_waits))
        seeds = [f"{self.options.seed} {number}" for number in range(rounds.ANNEALERS)]
        general = [Annealer(problem, plant, seed) for seed in seeds]
        annealers = [self._build_balancer(number, seed) or general[number] for number, seed in enumerate(seeds)]
        calls = [general[0].typical_call(), annealers[0].typical_call(), *lower_bounds.typical_calls()]
        portfolio.postpone(compile_kernels(calls, self.options.on_notice))
        portfolio.stops_early = problem.work_limit is None
        give_up = partial(self._give_up_if_fruitless, monotonic() + self._patience)
        search_threads = [
            self.threads.start(partial(rounds.anneal_in_rounds, annealer, portfolio, self._start, give_up))
            for annealer in annealers
        ]
        bound_thread = self.threads.start(self._raise_bounds)
        self.threads.finish(search_threads)
        # In a fixed order, since which of two equal plans came first is chance.
        plans = [annealer.best_plan() for annealer in annealers if annealer.has_plan]
        plans += [portfolio.plan] if portfolio.plan else []
        if plans:
            best = min(plans, key=lambda plan: plan.objective)
            lowered = rounds.lower_pull(general[0], best, portfolio.deadline)
            portfolio.plan = with_ships_loaded_early(problem, lowered)
        bound_thread.join(max(portfolio.deadline - monotonic(), 0))
        model_note = f" A model ran beside it on {self.solver.backend}. {self.solver_reason}" if self.solver else ""
        self.method_used = "search"
        self.method_reason = f"The compiled search, with a bound by Lagrangian relaxation.{model_note}"
        if problem.work_limit is not None and (self._is_cut_short or monotonic() >= portfolio.search_deadline):
            self.method_reason += NOT_REPEATABLE_NOTE

    def _build_balancer(self, number: int, seed: str) -> rounds.Search | None:
        """Return the quicker search for the makespan, if the core of this number is to run it."""
        problem = self.problem
        is_large = len(problem.orders) >= _ORDERS_PER_LINE_TO_BALANCE[number] * len(problem.lines)
        return Balancer(problem, seed) if is_large and can_balance(problem) and not has_campaigns(problem) else None

    def _give_up_if_fruitless(self, deadline: float) -> bool:
        """End the solve if there is still no plan at this time, and return whether it has ended."""
        if self.portfolio.plan is None and monotonic() >= deadline:
            self.portfolio.finished.set()
        return self.portfolio.finished.is_set()

    def _raise_bounds(self) -> None:
        """Raise the bound by Lagrangian relaxation, and then by an exact model if one is small enough."""
        problem, portfolio, limit = self._with_waits, self.portfolio, self.options.time_limit
        if problem.objective is not Objective.COST:
            # A makespan to beat makes the relaxation far smaller and tighter.
            portfolio.finished.wait(min(limit / 20, len(problem.orders) / 50))
        elif has_priced_lateness(problem):
            portfolio.finished.wait(min(limit / 20, len(problem.orders) / 200))
        deadline, before = monotonic() + _BOUND_SHARE * limit, portfolio.plan
        raise_bound_by_relaxation(problem, portfolio, deadline)
        while problem.objective is Objective.MAKESPAN and portfolio.plan is not before and monotonic() < deadline:
            before = portfolio.plan
            raise_bound_by_relaxation(problem, portfolio, deadline)
        if self._may_use_models and not portfolio.is_over:
            self._solve_model_beside_search()

    def _solve_model_beside_search(self) -> None:
        """Solve the first model that is small enough. For the makespan it holds only plans that beat the best."""
        problem, plan, cutoff = self.problem, self.portfolio.plan, inf
        if plan and problem.objective is Objective.MAKESPAN:
            problem, cutoff = with_usable_modes(problem.with_deadline(makespan_periods(plan.lots) - 1)), plan.objective
        for model_type, max_variables in _MODELS_BESIDE_SEARCH:
            if model_type.estimate_variables(problem) <= max_variables:
                formulation = model_type(problem)
                with self._start_solver(formulation.model) as solver:
                    solve_formulation(formulation, solver, self.portfolio, inf, self.options.seed, cutoff)
                return


class _UnboundedSolve(FirmSolve):
    """A solve of only some of a case's plans. Its bound would say nothing of the case, so no time is spent on one."""

    def _raise_bounds(self) -> None:
        pass

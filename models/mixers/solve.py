"""Picks the methods that suit a mixers problem, and runs them as a portfolio within the time limit."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from math import inf
from threading import Thread
from time import monotonic

from phosplan.models.core.errors import SolverError
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.mixers.around_pins import solve_around_pins
from phosplan.models.mixers.baselines.first_come import add_trucks_that_fit, plan_first_come
from phosplan.models.mixers.baselines.two_phases import TwoPhaseSearch
from phosplan.models.mixers.bound import prover
from phosplan.models.mixers.bound.cleaning import cleaning_bound
from phosplan.models.mixers.bound.put_off import least_waiting_at_equal_load
from phosplan.models.mixers.exact.capacity import CapacityModel
from phosplan.models.mixers.exact.periods import PeriodModel
from phosplan.models.mixers.exact.solving import latest_departures, minimise_shortfall, solve_exactly
from phosplan.models.mixers.exact.whole_trucks import model_of_equal_plans, solve_equal_plans
from phosplan.models.mixers.plan import Plan, empty_plan
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.results import build_result_tables
from phosplan.models.mixers.search.annealer import Annealer
from phosplan.models.mixers.search.packing import pack_yard
from phosplan.models.mixers.search.rounds import AnnealingRounds
from phosplan.models.mixers.selection.annealer import LoadingAnnealer
from phosplan.models.mixers.selection.choosing import Selection, TruckChooser
from phosplan.models.mixers.trade_off import select_pareto_front
from phosplan.models.search.kernels import compile_kernels
from phosplan.models.search.portfolio import NOT_REPEATABLE_NOTE
from phosplan.models.search.portfolio_solve import PortfolioSolve

# The most variables with which the exact model runs beside the search.
_SMALL_MODEL = 6_000
# The most variables with which it is built at all.
_LARGEST_MODEL = 500_000
# A dispatcher is waiting, so a proof gets no longer than this unless the method is exact.
_PROOF_SECONDS = 4.0
# The number is fixed, so that a seed and a work limit give the same plan on any machine.
_ANNEALERS = 2
# The share of the time limit for finishing the plan after the search.
_FINISHING_SHARE = 0.04
# The most of the time that goes to choosing the trucks, if not all fit. That choice outranks the objective.
_SELECTION_SHARE = 0.75
# About how long it takes to read and write one job of one plan of the Pareto front.
_SECONDS_PER_ROW = 4e-5
_INFEASIBLE_REASON = "It is proven that the demand does not fit the horizon. Move horizon_end, or put some trucks off."
_METHOD_DESCRIPTIONS = {
    "first_come": "First come, first served.",
    "paper": "The paper's local search and tabu search.",
    "exact": "The exact model.",
    "search": "The compiled search, with a Lagrangian bound.",
}


def solve(problem: Problem, options: SolveOptions) -> Solution:
    """Find the best plan that the chosen method and the time limit allow, or say why there is none."""
    has_pins = any(truck.is_pinned for truck in problem.trucks)
    return solve_around_pins(problem, lambda rest: _MixersSolve(rest, options, reports_bound=not has_pins).run())


class _MixersSolve(PortfolioSolve[Plan]):
    """Runs one solve: it starts the threads that the setting `method` calls for, and picks the best of their plans."""

    def __init__(self, problem: Problem, options: SolveOptions, *, reports_bound: bool) -> None:
        super().__init__(options, problem.target_gap, min(_FINISHING_SHARE * options.time_limit, 1.0))
        self.problem, self._reports_bound = problem, reports_bound
        self.plans: list[Plan] = []  # the candidates, in an order that does not depend on the threads' timing
        self.selection: Selection | None = None  # with best_effort, if the first-come plan does not fit

    def _build_solution(self) -> Solution:
        problem, limit = self.problem, self.options.time_limit
        failures = self.threads.describe_failures() or (self.selection.failures if self.selection else "")
        # A thread that is still winding down must not change the plan or the bound while they are read.
        portfolio = copy(self.portfolio)
        plans = [plan for plan in self.plans if not plan.overrun] + ([portfolio.plan] if portfolio.plan else [])
        least = min((plan.shortfall for plan in plans), default=())
        plans = [plan for plan in plans if plan.shortfall == least]
        # A plan that loads nothing has no rows by which the trade-off could publish it.
        loading = [plan for plan in plans if plan.operations]
        front = select_pareto_front(loading, problem.trade_off) if problem.trade_off else []
        portfolio.plan = min(front or plans, key=lambda plan: plan.rank, default=None)
        method = "search" if problem.method == "auto" else problem.method
        method = "first_come" if method == "exact" and self.plans and self.solver is None else method
        exact_backend = self.solver.backend if self.solver and method == "exact" else None
        solver_note = f" A model ran on {self.solver.backend}." if self.solver and not exact_backend else ""
        is_late = monotonic() >= portfolio.search_deadline or (self.selection and self.selection.is_cut_short)
        cut_short = problem.work_limit and method != "exact" and is_late
        repeat_note = NOT_REPEATABLE_NOTE if cut_short else ""
        effort = f"{limit:g} s" if method in ("search", "exact") else f"{limit:g} s by this method"
        description = f"{_METHOD_DESCRIPTIONS[method]}{solver_note} {self.solver_reason}".strip()
        return replace(
            portfolio.solution_without_tables(_INFEASIBLE_REASON, effort),
            tables=build_result_tables(problem, portfolio.plan, front) if portfolio.plan else {},
            solver=exact_backend or "search",
            solver_reason=description + repeat_note + failures,
            seconds=self.threads.seconds,
        )

    def _run_methods(self) -> None:
        problem, portfolio = self.problem, self.portfolio
        portfolio.infeasibility_reason = _describe_trucks_without_bay(problem)
        if portfolio.infeasibility_reason:
            portfolio.raise_bound(inf)
            return
        if not problem.trucks:
            portfolio.plan = empty_plan(problem)
            portfolio.raise_bound(0.0)
            return
        portfolio.stops_early = problem.work_limit is None and not problem.trade_off
        portfolio.allows_shortfall = problem.best_effort
        first_plan = plan_first_come(problem)
        if problem.best_effort and first_plan.overrun:
            self.selection = self._choose_trucks()
            first_plan = self.selection.plan
            if self.selection.is_proven and first_plan.shortfall:
                least_waiting = least_waiting_at_equal_load(problem, first_plan)
                portfolio.submit_proof(first_plan.shortfall, problem.objective(least_waiting, 0))
        if problem.method == "exact":
            portfolio.stops_early = True
            self._run_alone(partial(self._run_exact_model, first_plan))
        elif problem.method == "first_come":
            self._record_plan(first_plan)
            self._run_alone(self._prove_shortfall)
        elif problem.method == "paper":
            self._run_two_phases(first_plan)
        else:
            self._run_search(first_plan)

    def _choose_trucks(self) -> Selection:
        """Find a plan that fits, and that puts off as little as can be. First come, first served keeps its first."""
        problem, portfolio, options = self.problem, self.portfolio, self.options
        start = add_trucks_that_fit(problem, empty_plan(problem))
        if problem.method == "first_come" or not start.shortfall:
            return Selection(start)
        annealers, share = [], 1.0
        if problem.method != "exact":
            yard, share = pack_yard(problem), _SELECTION_SHARE
            alone = replace(problem, trade_off=None)
            annealers = [LoadingAnnealer(alone, yard, f"{options.seed} load {number}") for number in range(_ANNEALERS)]
            portfolio.postpone(compile_kernels([annealers[0].typical_call()], options.on_notice))
        seconds = share * max(portfolio.search_deadline - monotonic(), 0)
        return TruckChooser(problem, replace(options, time_limit=seconds), start, self._start_solver).choose(annealers)

    def _record_plan(self, plan: Plan) -> None:
        """Keep a plan as a candidate, and submit it to the portfolio if it fits the horizon."""
        self.plans.append(plan)
        if not plan.overrun:
            self.portfolio.submit_plan(plan)

    def _run_alone(self, work: Callable[[], None]) -> None:
        """Run one method in a thread, and report progress until it ends or the time is up."""
        self.threads.start(work)
        self.threads.wait()

    def _run_two_phases(self, first_plan: Plan) -> None:
        """Run the paper's method twice in parallel, with the jobs ordered by truck and by product.

        With `best_effort` it loads the trucks of the first plan, which stands if the method finds no better one.
        """
        problem, portfolio, seed = self.problem, self.portfolio, self.options.seed
        put_off = [truck for truck in problem.trucks if not first_plan.ends[truck.index]]
        runs = [TwoPhaseSearch(problem, f"{seed} {order}", put_off, by_product=order) for order in (False, True)]
        portfolio.postpone(compile_kernels(runs[0].typical_calls(), self.options.on_notice))
        if problem.best_effort:
            self._record_plan(first_plan)
        running = [self.threads.start(partial(run.run, portfolio)) for run in runs]
        self.threads.start(self._prove_shortfall)
        self.threads.finish(running)
        self.plans += [run.plan for run in runs if run.plan]

    def _run_search(self, first_plan: Plan) -> None:
        """Run the annealers beside the bounds, and then collect their best plans and their Pareto fronts."""
        problem, portfolio, yard = self.problem, self.portfolio, pack_yard(self.problem)
        # If trucks had to be chosen, the mixers are very full, and one annealer keeps to schedules that fit.
        is_full = bool(first_plan.shortfall)
        annealers = [
            Annealer(problem, yard, f"{self.options.seed} {number}", may_overrun=number > 0 or not is_full)
            for number in range(_ANNEALERS)
        ]
        calls = [annealers[0].typical_call(), *prover.typical_calls(problem)]
        portfolio.postpone(compile_kernels(calls, self.options.on_notice))
        self._record_plan(first_plan)
        # Each plan of the Pareto front has to be read and written within the limit too.
        reading = (problem.trade_off or 0) * len(problem.jobs) * _SECONDS_PER_ROW
        portfolio.search_deadline -= min(reading, self.options.time_limit / 2)
        searches = [AnnealingRounds(annealer, portfolio, first_plan) for annealer in annealers]
        running = [self.threads.start(partial(each.run, number, _ANNEALERS)) for number, each in enumerate(searches)]
        self.threads.start(lambda: self._bound_equal_plans(first_plan) if is_full else self._prove(first_plan, running))
        self.threads.finish(running)
        self.plans += [annealer.read_plan() for annealer in annealers if annealer.best_terms]
        found = [plan for plan in self.plans if not plan.overrun] + ([portfolio.plan] if portfolio.plan else [])
        if found:
            best = min(found, key=lambda plan: plan.rank)
            self.plans.append(searches[0].reduce_unweighted_term(best, portfolio.deadline))
        if problem.trade_off:
            points = (point for annealer in annealers for point in annealer.pareto_front())
            self.plans += [point.read_plan() for point in select_pareto_front(points, problem.trade_off)]

    def _prove(self, first_plan: Plan, searches: Sequence[Thread]) -> None:
        """Raise the lower bound: by a proof of infeasibility, by the relaxations, and then by the exact model.

        The exact model runs only if it is small, the method is `auto` and there is no work limit.
        """
        problem, portfolio = self.problem, self.portfolio
        self._prove_shortfall()
        bounds = prover.Prover(problem, portfolio, self.options.time_limit, searches, is_reported=self._reports_bound)
        bounds.raise_bound(first_plan)
        deadlines = latest_departures(problem, portfolio.plan, cleaning_bound(problem))
        wanted = problem.method == "auto" and problem.work_limit is None and portfolio.bound < portfolio.cutoff
        if wanted and not portfolio.is_over and PeriodModel.estimate_variables(problem, deadlines) <= _SMALL_MODEL:
            self._solve_period_model(PeriodModel(problem, deadlines), _PROOF_SECONDS)

    def _bound_equal_plans(self, first_plan: Plan) -> None:
        """Solve the exact model of the plans with the first plan's shortfall, if that is proven least.

        Beside the search, it runs on the same terms as in `_prove`.
        """
        problem, is_exact = self.problem, self.problem.method == "exact"
        variables = PeriodModel.estimate_variables(problem, [problem.horizon] * len(problem.trucks))
        is_small = problem.method == "auto" and problem.work_limit is None and variables <= _SMALL_MODEL
        if self.portfolio.proof and not self.portfolio.is_over and (is_small or is_exact):
            _refuse_if_too_large(variables)
            formulation, seconds = model_of_equal_plans(problem, first_plan), inf if is_exact else _PROOF_SECONDS
            with self._start_solver(formulation.model) as solver:
                solve_equal_plans(formulation, first_plan.shortfall, solver, self.portfolio, seconds, self.options.seed)

    def _run_exact_model(self, first_plan: Plan) -> None:
        """Solve the exact model with no search beside it.

        Raises `SolverError` if it would be too large. Only with `best_effort` does the first plan then stand.
        """
        problem = self.problem
        self._record_plan(first_plan)
        self._prove_shortfall()
        if first_plan.shortfall:
            self._bound_equal_plans(first_plan)
        elif not self.portfolio.is_over:
            deadlines = latest_departures(problem, self.portfolio.plan, cleaning_bound(problem))
            variables = PeriodModel.estimate_variables(problem, deadlines)
            if variables > _LARGEST_MODEL and not problem.best_effort:
                self.plans, self.portfolio.plan = [], None
            _refuse_if_too_large(variables)
            self._solve_period_model(PeriodModel(problem, deadlines), inf)

    def _solve_period_model(self, formulation: PeriodModel, seconds: float) -> None:
        """Solve the exact model for at most these seconds, and record it if the problem proves infeasible."""
        with self._start_solver(formulation.model) as solver:
            possible = solve_exactly(formulation, solver, self.portfolio, seconds, self.options.seed)
        if not possible and self.portfolio.plan is None:
            self.portfolio.raise_bound(inf)

    def _prove_shortfall(self) -> None:
        """Try to prove that the demand does not fit the horizon. This does nothing once there is a plan."""
        problem, portfolio, deadlines = self.problem, self.portfolio, [self.problem.horizon] * len(self.problem.trucks)
        if portfolio.plan is None and not portfolio.is_over:
            # Only the period model counts the time that cleaning takes, and the room in the bays.
            variables = PeriodModel.estimate_variables(problem, deadlines) if problem.has_timing_rules else inf
            if variables > _SMALL_MODEL / 10:
                self._minimise_shortfall(CapacityModel(problem))
            if portfolio.plan is None and not portfolio.is_over and variables <= 10 * _SMALL_MODEL:
                self._minimise_shortfall(PeriodModel(problem, deadlines, allow_shortfall=True))

    def _minimise_shortfall(self, formulation: CapacityModel | PeriodModel) -> None:
        """Solve a model of the unloaded quantity, and submit its plan if that loads everything in time."""
        with self._start_solver(formulation.model) as solver:
            plan = minimise_shortfall(formulation, solver, self.portfolio, self.options.seed)
        # A baseline is judged by its own plans, and a run with a work limit must be repeatable.
        if plan and not plan.overrun and self.problem.method in ("auto", "exact") and self.problem.work_limit is None:
            self.portfolio.submit_plan(plan)


def _refuse_if_too_large(variables: int) -> None:
    if variables > _LARGEST_MODEL:
        raise SolverError(f"The exact model would have about {variables:,} variables. Set method to auto.")


def _describe_trucks_without_bay(problem: Problem) -> str:
    """Return a message that names the trucks that no bay can serve, or an empty string if there are none."""
    return " ".join(
        f"Truck {truck.name} takes {' and '.join(problem.products[job.product] for job in truck.jobs)}, "
        "which no mixer and no two neighbours can all make. Split its order over two trucks."
        for truck in problem.trucks
        if not truck.bays
    )

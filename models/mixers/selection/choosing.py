"""Runs the first part of a solve with `best_effort`: a portfolio that looks for the least shortfall and its proof."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import monotonic

from phosplan.models.core.solutions import SolveOptions
from phosplan.models.milp.model import Model
from phosplan.models.milp.solver import Solver
from phosplan.models.mixers.baselines.first_come import add_trucks_that_fit
from phosplan.models.mixers.exact.capacity import CapacityModel
from phosplan.models.mixers.exact.periods import PeriodModel
from phosplan.models.mixers.exact.whole_trucks import Formulation, prove_least_shortfall
from phosplan.models.mixers.plan import Plan
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.selection.annealer import LoadingAnnealer
from phosplan.models.mixers.selection.passes import SelectionPasses
from phosplan.models.search.portfolio import Portfolio, PortfolioThreads

# Only the period model counts cleaning times and bays. Up to the first size it runs at once; above the second, never.
_TINY_MODEL, _LARGEST_MODEL = 600, 60_000
# Beside the searches, a larger capacity model only takes their processor time.
_MOST_JOBS_TIMES_MIXERS = 1000
# The searches often load every truck in less time than this, and a solver takes longer to start.
_HEAD_START_SECONDS = 0.2


@dataclass(frozen=True)
class Selection:
    """Holds a plan that fits the horizon, whose trucks are the best choice that was found."""

    plan: Plan
    is_proven: bool = False  # no plan has a smaller shortfall
    is_cut_short: bool = False  # the time was up before the methods were done
    failures: str = ""  # a sentence on a thread that failed


class TruckChooser:
    """Improves the choice of trucks of a first plan, for at most `options.time_limit`. Call `choose` once."""

    def __init__(
        self, problem: Problem, options: SolveOptions, start: Plan, start_solver: Callable[[Model], Solver]
    ) -> None:
        self._problem, self._seed, self._start, self._start_solver = problem, options.seed, start, start_solver
        deadline = monotonic() + options.time_limit
        self._is_repeatable = problem.work_limit is not None and problem.method != "exact"
        # With a gap of 1, the portfolio ends as soon as the shortfall is nil or proven least.
        self._portfolio = Portfolio(
            deadline, deadline, 1.0, start, allows_shortfall=True, stops_early=not self._is_repeatable
        )
        self._threads = PortfolioThreads(self._portfolio, options)

    def choose(self, annealers: list[LoadingAnnealer]) -> Selection:
        """Run a search for each annealer, and the linear models unless the plan must be repeatable."""
        problem, portfolio = self._problem, self._portfolio
        searches = [SelectionPasses(annealer, portfolio, self._start) for annealer in annealers]
        running = [self._threads.start(search.run) for search in searches]
        is_small = len(problem.jobs) * len(problem.mixers) <= _MOST_JOBS_TIMES_MIXERS
        if not self._is_repeatable and (is_small or not searches):
            self._threads.start(lambda: self._solve_models(_HEAD_START_SECONDS if searches else 0.0))
        self._threads.finish(running)
        is_cut_short = monotonic() >= portfolio.deadline
        plans = [*(search.plan for search in searches), portfolio.plan or self._start]
        plan = min(plans, key=lambda each: each.shortfall)
        selection = Selection(plan, False, is_cut_short, self._threads.describe_failures())
        if portfolio.proof and portfolio.proof[0] == plan.shortfall:
            return replace(selection, is_proven=True)
        # The time may have run out before a pass reached the lower priorities.
        return replace(selection, plan=add_trucks_that_fit(problem, plan))

    def _solve_models(self, delay: float) -> None:
        """Solve the capacity model, and then the period model if cleaning times or bays leave the question open."""
        problem, portfolio = self._problem, self._portfolio
        deadlines, is_timed = [problem.horizon] * len(problem.trucks), problem.has_timing_rules
        variables = PeriodModel.estimate_variables(problem, deadlines)
        if not portfolio.finished.wait(delay) and (not is_timed or variables > _TINY_MODEL):
            self._solve(CapacityModel(problem, may_put_off=True))
        if is_timed and variables <= _LARGEST_MODEL and not portfolio.is_over:
            self._solve(PeriodModel(problem, deadlines, allow_shortfall=True, may_put_off=True))

    def _solve(self, formulation: Formulation) -> None:
        with self._start_solver(formulation.model) as solver:
            prove_least_shortfall(formulation, solver, self._portfolio, self._seed)

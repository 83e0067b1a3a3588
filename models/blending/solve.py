"""Solves a blending problem with two threads: one searches for plans while the other raises the lower bound."""

from copy import copy
from dataclasses import replace
from random import Random
from time import monotonic

from phosplan.models.blending import ranking
from phosplan.models.blending.bound.branch_and_bound import BranchAndBound
from phosplan.models.blending.bound.least_shortfall import LeastShortfallProof
from phosplan.models.blending.exact.builder import estimate_exact_size
from phosplan.models.blending.portfolio import BlendingPortfolio
from phosplan.models.blending.problem import Problem
from phosplan.models.blending.results import build_result_tables
from phosplan.models.blending.screening import screen_choices
from phosplan.models.blending.search.plan_search import PlanSearch
from phosplan.models.blending.search.service_search import ServiceSearch
from phosplan.models.blending.tidying import tidy_plan
from phosplan.models.blending.worker import SearchWorker
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.milp.selection import start_solver
from phosplan.models.search.portfolio import PortfolioThreads

_INFEASIBLE_REASON = "It is proven that no plan meets all windows, charters, conveyor and stock limits together."


def solve(problem: Problem, options: SolveOptions) -> Solution:
    """Return the best plan found within the time limit and its bound, or the reason why there is no plan.

    The mode choices are screened first. The solve ends early once the plan is within the target gap of the bound.
    With `best_effort` the recovery plan is there from the start, so there is a plan however short the time.
    """
    started = monotonic()
    deadline = started + options.time_limit
    portfolio = BlendingPortfolio(deadline, deadline - min(1.0, 0.05 * options.time_limit), problem.target_gap)
    if problem.best_effort:
        portfolio.allows_shortfall = True
        portfolio.submit_plan(ranking.recovery_plan(problem))
    bound_solver, reason = start_solver(options.solver, estimate_exact_size(problem), options.licence_time_limit)
    first_backend = bound_solver.backend
    with bound_solver, bound_solver.clone() as search_solver:
        bound_worker = SearchWorker(portfolio, bound_solver, Random(f"proof {options.seed}"))
        search_worker = SearchWorker(portfolio, search_solver, Random(f"plans {options.seed}"))
        threads = PortfolioThreads(portfolio, options)

        def screen_then_search() -> None:
            screened = screen_choices(problem, bound_worker)
            if problem.can_fall_short:
                threads.start(ServiceSearch(screened, search_worker).run)
                _bound_shortfall_then_cost(screened, bound_worker)
            else:
                threads.start(PlanSearch(screened, search_worker).run)
                BranchAndBound(screened, bound_worker).run()

        threads.start(screen_then_search)
        threads.wait()
        portfolio.finished.set()
        failures = threads.describe_failures()
        backend = first_backend if bound_solver.backend == search_solver.backend == first_backend else "highs"
    # A thread that is still winding down must not change the plan under its figures.
    portfolio = copy(portfolio)
    portfolio.plan = portfolio.plan and tidy_plan(problem, portfolio.plan)
    solver_reason = bound_solver.fallback_note or search_solver.fallback_note or reason
    return replace(
        portfolio.solution_without_tables(_INFEASIBLE_REASON, f"{options.time_limit:g} s"),
        tables=build_result_tables(problem, portfolio.plan) if portfolio.plan else {},
        solver=backend,
        solver_reason=solver_reason + failures,
        seconds=monotonic() - started,
    )


def _bound_shortfall_then_cost(problem: Problem, worker: SearchWorker) -> None:
    """Prove the least shortfall, and then bound the cost of the plans that have it.

    Orders are first inserted one at a time, which gives a useful plan while the other thread tries them all at once.
    """
    ServiceSearch(problem, worker).insert_orders()
    if LeastShortfallProof(problem, worker).run() and (plan := worker.portfolio.plan):
        BranchAndBound(ranking.limited_to(problem, plan.criteria), worker).run()

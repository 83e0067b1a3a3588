"""Runs the search within the time limit, and says what it found."""

from copy import copy
from dataclasses import replace
from random import Random
from time import monotonic

from phosplan.models.blending.exact.builder import exact_size
from phosplan.models.blending.problem import Problem
from phosplan.models.blending.results import result_tables
from phosplan.models.blending.screening import screen
from phosplan.models.blending.search.plans import PlanSearch
from phosplan.models.blending.search.proof import Proof
from phosplan.models.blending.search.state import State, Worker
from phosplan.models.blending.tidying import tidied
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.milp.selection import start_solver
from phosplan.models.search.portfolio import PortfolioThreads

_CONFLICT = "It is proven that no plan meets all windows, charters, conveyor and stock limits together."


def solve(problem: Problem, options: SolveOptions) -> Solution:
    started = monotonic()
    deadline = started + options.time_limit
    state = State(deadline, deadline - min(1.0, 0.05 * options.time_limit), problem.target_gap)
    proving, reason = start_solver(options.solver, exact_size(problem), options.time_limit)
    chosen = proving.backend
    with proving, proving.clone() as finding:
        prover = Worker(state, proving, Random(f"proof {options.seed}"))
        finder = Worker(state, finding, Random(f"plans {options.seed}"))
        threads = PortfolioThreads(state, options)

        def begin() -> None:
            screened = screen(problem, prover)
            threads.start(PlanSearch(screened, finder).run)
            Proof(screened, prover).run()

        threads.start(begin)
        threads.wait()
        state.finished.set()
        failures = threads.describe_failures()
        backend = chosen if proving.backend == finding.backend == chosen else "highs"
    # A thread that is still winding down must not change the plan under its figures.
    state = copy(state)
    solver_reason = reason if backend == chosen else "Gurobi's licence refused one of the stages."
    return replace(
        state.solution_without_tables(_CONFLICT, f"{options.time_limit:g} s"),
        tables=result_tables(problem, tidied(problem, state.plan)) if state.plan else {},
        solver=backend,
        solver_reason=solver_reason + failures,
        seconds=monotonic() - started,
    )

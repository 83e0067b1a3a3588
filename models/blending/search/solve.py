"""Runs the search within the time limit, and says what it found."""

from collections.abc import Callable
from copy import copy
from math import inf
from random import Random
from threading import Thread
from time import monotonic

from phosplan.models.blending.formulation.builder import exact_size
from phosplan.models.blending.problem import Problem
from phosplan.models.blending.results import result_tables
from phosplan.models.blending.search.plans import PlanSearch
from phosplan.models.blending.search.proof import Proof
from phosplan.models.blending.search.screening import screen
from phosplan.models.blending.search.state import State, Worker
from phosplan.models.blending.tidying import tidied
from phosplan.models.milp.choice import choose
from phosplan.models.solving import OPTIMAL_GAP, Progress, Solution, SolveOptions, Status, relative_gap

_CONFLICT = "It is proven that no plan meets all windows, charters, conveyor and stock limits together."


def solve(problem: Problem, options: SolveOptions) -> Solution:
    started = monotonic()
    deadline = started + options.time_limit
    state = State(deadline, deadline - min(1.0, 0.05 * options.time_limit), problem.target_gap)
    choice = choose(options.solver, exact_size(problem), options.time_limit)
    with choice.start() as proving, choice.start() as finding:
        prover = Worker(state, proving, Random(f"proof {options.seed}"))
        finder = Worker(state, finding, Random(f"plans {options.seed}"))
        threads = _Threads(state)

        def begin() -> None:
            screened = screen(problem, prover)
            threads.start(PlanSearch(screened, finder).run)
            Proof(screened, prover).run()

        threads.start(begin)
        threads.wait(lambda: options.on_progress(Progress(monotonic() - started, *_figures(state))))
        errors = list(threads.errors)
        backend = choice.backend if proving.backend == finding.backend == choice.backend else "highs"
    # A thread that is still winding down must not change the plan under its figures.
    state = copy(state)
    plan = state.plan
    if errors and plan is None and state.bound < inf:
        raise errors[0]
    solver_reason = choice.reason if backend == choice.backend else "Gurobi's licence refused one of the stages."
    if errors:
        solver_reason += f" Part of the search stopped early: {errors[0]}"
    objective, bound = _figures(state)
    status, reason = _verdict(state, options)
    return Solution(
        status=status,
        objective=objective,
        bound=bound,
        tables=result_tables(problem, tidied(problem, plan)) if plan else {},
        reason=reason,
        solver=backend,
        solver_reason=solver_reason,
        seconds=monotonic() - started,
    )


class _Threads:
    """If one fails, the other goes on.

    They are daemons, since one that is building a model cannot be stopped; it ends at its next solve.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._threads: list[Thread] = []
        self.errors: list[Exception] = []

    def start(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self.errors.append(error)

        thread = Thread(target=guarded, daemon=True)
        thread.start()
        self._threads.append(thread)

    def wait(self, tick: Callable[[], None]) -> None:
        state = self._state
        try:
            while (left := state.deadline - monotonic()) > 0 and any(t.is_alive() for t in self._threads):
                if state.finished.wait(min(0.1, left)):
                    break
                tick()
        finally:
            state.finished.set()
        tick()


def _figures(state: State) -> tuple[float | None, float | None]:
    if state.plan is None:
        return None, state.bound if 0 < state.bound < inf else None
    cost = state.plan.cost
    # A plan below the bound, beyond rounding, would show that a solver erred: then nothing is proven.
    return cost, min(state.bound, cost) if state.bound <= cost + 1e-5 * max(cost, 1.0) else None


def _verdict(state: State, options: SolveOptions) -> tuple[Status, str]:
    if state.plan is not None:
        gap = relative_gap(*_figures(state))
        return Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP * (1 + 1e-9) else Status.FEASIBLE, ""
    if state.bound == inf:
        return Status.INFEASIBLE, state.reason or _CONFLICT
    return Status.NO_PLAN, f"No plan was found in {options.time_limit:g} s. One may exist: allow more time."

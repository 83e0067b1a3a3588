"""The outline of a solve in which searches, bounds and exact models run in parallel within the time limit."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from time import monotonic
from typing import Generic

from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.milp.model import Model
from phosplan.models.milp.selection import start_solver
from phosplan.models.milp.solver import Solver
from phosplan.models.search.portfolio import Plan, Portfolio, PortfolioThreads


class PortfolioSolve(ABC, Generic[Plan]):
    """Sets up a portfolio and its threads, and closes its solvers at the end. A planner fills in its methods."""

    def __init__(self, options: SolveOptions, target_gap: float, tidying_seconds: float) -> None:
        """The methods stop `tidying_seconds` before the time limit, which leaves time to finish the best plan."""
        deadline = monotonic() + options.time_limit
        self.options = options
        self.portfolio = Portfolio[Plan](deadline, deadline - tidying_seconds, target_gap)
        self.threads = PortfolioThreads(self.portfolio, options)
        self.solver: Solver | None = None  # the last that was started
        self._choice_reason = ""
        self._at_the_end = ExitStack()

    @property
    def solver_reason(self) -> str:
        """Why the last solver was chosen or, if another had to take over from it, why that was."""
        return (self.solver and self.solver.fallback_note) or self._choice_reason

    def run(self) -> Solution:
        """Run the methods within the time limit, and return the outcome."""
        with self._at_the_end:
            self._at_the_end.callback(self.portfolio.finished.set)
            self._run_methods()
            return self._build_solution()

    @abstractmethod
    def _run_methods(self) -> None:
        """Start the searches, bounds and exact models that suit the case, and wait for them."""

    @abstractmethod
    def _build_solution(self) -> Solution:
        """Turn the portfolio's best plan and bound into a solution."""

    def _start_solver(self, model: Model) -> Solver:
        """Start a MILP solver for a model. It is closed when the solve ends, even if its thread is still at work."""
        solver, self._choice_reason = start_solver(self.options.solver, model.size, self.options.licence_time_limit)
        self.solver = self._at_the_end.enter_context(solver)
        return self.solver

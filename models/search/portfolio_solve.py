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
    def __init__(self, options: SolveOptions, target_gap: float, tidying_seconds: float) -> None:
        deadline = monotonic() + options.time_limit
        self.options = options
        self.portfolio = Portfolio[Plan](deadline, deadline - tidying_seconds, target_gap)
        self.threads = PortfolioThreads(self.portfolio, options)
        self.solver: Solver | None = None  # the last that was started
        self.solver_reason = ""  # why that one was chosen
        self._at_the_end = ExitStack()

    def run(self) -> Solution:
        with self._at_the_end:
            self._at_the_end.callback(self.portfolio.finished.set)
            self._run_methods()
            return self._build_solution()

    @abstractmethod
    def _run_methods(self) -> None:
        """Runs the portfolio."""

    @abstractmethod
    def _build_solution(self) -> Solution:
        """Says how it ended."""

    def _start_solver(self, model: Model) -> Solver:
        """It is also closed when the solve ends, should its thread still be at work."""
        solver, self.solver_reason = start_solver(self.options.solver, model.size, self.options.time_limit)
        self.solver = self._at_the_end.enter_context(solver)
        return self.solver

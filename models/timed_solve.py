"""A solve in which searches and solvers race within the time limit. Lines and mixers each fill in their methods."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from time import monotonic
from typing import Generic

from phosplan.models.milp.choice import start_solver
from phosplan.models.milp.model import Model
from phosplan.models.milp.solver import Solver
from phosplan.models.racing import Plan, Race, Threads
from phosplan.models.solving import Solution, SolveOptions


class TimedSolve(ABC, Generic[Plan]):
    def __init__(self, options: SolveOptions, target_gap: float, tidying_seconds: float) -> None:
        deadline = monotonic() + options.time_limit
        self.options = options
        self.race = Race[Plan](deadline, deadline - tidying_seconds, target_gap)
        self.threads = Threads(self.race, options)
        self.solver: Solver | None = None  # the last that was started
        self.licence = ""  # why that one was chosen
        self._at_the_end = ExitStack()

    def run(self) -> Solution:
        with self._at_the_end:
            self._at_the_end.callback(self.race.finished.set)
            self._plan()
            return self._solution()

    @abstractmethod
    def _plan(self) -> None:
        """Runs the race."""

    @abstractmethod
    def _solution(self) -> Solution:
        """Says how it ended."""

    def _start_solver(self, model: Model) -> Solver:
        """It is also closed when the solve ends, should its thread still be at work."""
        solver, self.licence = start_solver(self.options.solver, model.size, self.options.time_limit)
        self.solver = self._at_the_end.enter_context(solver)
        return self.solver

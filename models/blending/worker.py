"""How the plan search and the branch and bound each call their MILP solver."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from random import Random
from time import monotonic

from phosplan.models.blending.portfolio import BlendingPortfolio
from phosplan.models.core.solutions import OPTIMAL_GAP
from phosplan.models.milp.messages import SolverResult, StopReason, Vector
from phosplan.models.milp.model import Model
from phosplan.models.milp.solver import Solver, Watch


@dataclass(frozen=True)
class SearchWorker:
    """Holds one thread's solver and random numbers, and solves models within the portfolio's deadlines."""

    portfolio: BlendingPortfolio
    solver: Solver
    random: Random
    deadline: float = inf  # on the monotonic clock, for a part of the search that must end before the portfolio's

    @property
    def is_over(self) -> bool:
        """Whether the solve is over, or this worker's own time is up."""
        return self.portfolio.is_over or monotonic() >= self.deadline

    def with_overtime(self) -> "SearchWorker":
        """Return this worker with its own deadline moved halfway to that of the portfolio."""
        return replace(self, deadline=(self.deadline + self.portfolio.search_deadline) / 2)

    def solve(
        self,
        model: Model,
        gap: float = OPTIMAL_GAP,
        start: Mapping[int, float] | None = None,
        watch: Watch = lambda _: False,
        proof: bool = True,
        dive_below: float | None = None,
    ) -> SolverResult:
        """Solve a model, and stop early once its bound shows that it cannot usefully improve on the best plan.

        `start` is a warm start, by column. `watch` sees each interim result, and stops the solve by returning True.
        With `proof=False`, which suits a heuristic step, a verdict of infeasible is not confirmed. Such a step may
        give `dive_below`, a cost to beat, to have the solver first round its linear program.
        """
        portfolio = self.portfolio
        return self.solver.solve(
            model.matrix(),
            0.0 if self.is_over else min(portfolio.search_deadline, self.deadline) - monotonic(),
            gap=gap,
            start=start,
            proof=proof,
            dive_below=dive_below,
            seed=self.random.randrange(2**30),
            watch=lambda result: watch(result) or result.bound >= portfolio.cutoff or portfolio.finished.is_set(),
        )

    def solve_with_rounded_integers(self, model: Model, values: Vector) -> Vector | None:
        """Fix each integer variable at its rounded value, solve for the rest, and return the values or None.

        This keeps the solver's integrality tolerance from leaking into the tonnes.
        """
        result = self.solver.solve(model.matrix().with_integers_fixed(values), self.portfolio.deadline - monotonic())
        return result.values if result.stop is StopReason.SOLVED else None

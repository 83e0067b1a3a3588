"""What the two threads share, and how each calls its solver."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from random import Random
from time import monotonic

from phosplan.models.blending.exact.detail import Detail
from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import Option
from phosplan.models.core.solutions import OPTIMAL_GAP
from phosplan.models.milp.messages import SolverResult, StopReason, Vector
from phosplan.models.milp.model import Model
from phosplan.models.milp.solver import Solver, Watch
from phosplan.models.search.portfolio import Portfolio

# One option per job: the site and routing of every order.
Assignment = tuple[Option, ...]


@dataclass
class State(Portfolio[Plan]):
    # Assignments that the proof could not rule out, each with its own bound.
    leads: deque[tuple[float, Assignment]] = field(default_factory=deque)
    # Whether fractions of loads have led to an assignment with no plan. Models are slower without them.
    misled: bool = False

    def at(self, detail: Detail) -> Detail:
        return replace(detail, whole_totals=self.misled)


@dataclass(frozen=True)
class Worker:
    """One thread's solver and random numbers."""

    state: State
    solver: Solver
    random: Random

    def solve(
        self,
        model: Model,
        gap: float = OPTIMAL_GAP,
        start: Mapping[int, float] | None = None,
        watch: Watch = lambda _: False,
        proof: bool = True,
    ) -> SolverResult:
        """Stops early once the model is shown to hold nothing better than the plan."""
        state = self.state
        return self.solver.solve(
            model.matrix(),
            0.0 if state.is_over else state.search_deadline - monotonic(),
            gap=gap,
            start=start,
            proof=proof,
            seed=self.random.randrange(2**30),
            watch=lambda answer: watch(answer) or answer.bound >= state.cutoff or state.finished.is_set(),
        )

    def rounded(self, model: Model, values: Vector) -> Vector | None:
        """Solves again with every integer rounded, so that no integrality tolerance leaks into the tonnes."""
        answer = self.solver.solve(model.matrix().with_integers_fixed(values), self.state.deadline - monotonic())
        return answer.values if answer.stop is StopReason.SOLVED else None

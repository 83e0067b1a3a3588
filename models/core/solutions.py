"""What every planner's solve is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from math import ceil

from phosplan.models.core.tables import Frames, integer, number

# A plan is called optimal when it is proven to be this close to the bound.
OPTIMAL_GAP = 1e-4

# Two settings that several planners have.
TARGET_GAP = number(
    "target_gap",
    "fraction",
    "The solve stops once its plan is proven to be this close to the best possible.",
    default="0.0001",
    at_least=0,
    at_most=1,
)
WORK_LIMIT = integer(
    "work_limit",
    "steps",
    "The search stops after this many steps on each core, so that a seed repeats its plan exactly.",
    nullable=True,
    at_least=1,
)


class Status(StrEnum):
    """How a run ended. `INFEASIBLE` is proven, while `NO_PLAN` only means that none was found in time."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    NO_PLAN = "no_plan"
    INVALID_INPUT = "invalid_input"
    FAILED = "failed"

    @property
    def has_plan(self) -> bool:
        """Whether a run with this status has a plan."""
        return self in (Status.OPTIMAL, Status.FEASIBLE)


@dataclass(frozen=True)
class Progress:
    """The best objective and the best bound so far, some seconds into a solve."""

    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True)
class SolveOptions:
    """How to solve: the time limit in seconds, the MILP solver, the seed, and whom to tell of progress."""

    time_limit: float = 60.0
    solver: str = "auto"
    seed: int = 0
    on_progress: Callable[[Progress], None] = lambda _: None
    on_notice: Callable[[str], None] = lambda _: None  # says why the user waits
    whole_time_limit: float | None = None  # that of the search in which this solve is one short trial
    # The decisions of a plan to improve on, which a planner may ignore. They keep every rule, but may lack orders.
    start: Frames | None = None
    needs_bound: bool = True  # if not, a planner may save the time that its bound takes

    @property
    def licence_time_limit(self) -> float:
        """The time limit by which a solver's licence is given time to answer."""
        return self.whole_time_limit or self.time_limit


@dataclass(frozen=True)
class Solution:
    """The outcome of a solve. Its tables are empty if there is no plan, and have not been checked yet."""

    status: Status
    objective: float | None = None
    bound: float | None = None  # no plan for the whole problem has a lower objective
    tables: Frames = field(default_factory=dict)
    reason: str = ""  # why there is no plan
    solver: str | None = None  # gurobi, highs, or search for the planner's own
    solver_reason: str = ""  # why that solver was used, and anything else to know of the solve
    seconds: float = 0.0


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """Return how far a plan may be from the best possible, as a fraction of its objective."""
    if objective is None or bound is None:
        return None
    # Below one unit of cost the gap is absolute, so that a plan that costs nothing can be optimal.
    return max(objective - bound, 0.0) / max(abs(objective), 1.0)


def plan_status(objective: float | None, bound: float | None) -> Status:
    """Return `OPTIMAL` if the bound proves that a plan is within `OPTIMAL_GAP`, and otherwise `FEASIBLE`."""
    gap = relative_gap(objective, bound)
    return Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP * (1 + 1e-9) else Status.FEASIBLE


def format_gap(gap: float) -> str:
    """Write a gap as a percentage. It is rounded up, so that it never claims more than was proven."""
    return f"{ceil(gap * 1e5 - 1e-6) / 1e3 + 0.0:.3f}%"

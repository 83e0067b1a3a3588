"""What every planner's solve is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from math import ceil

from phosplan.models.core.tables import Frames, integer, number

# A plan is called optimal when it is proven to be this close to the bound.
OPTIMAL_GAP = 1e-4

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
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    NO_PLAN = "no_plan"
    INVALID_INPUT = "invalid_input"
    FAILED = "failed"

    @property
    def has_plan(self) -> bool:
        return self in (Status.OPTIMAL, Status.FEASIBLE)


@dataclass(frozen=True)
class Progress:
    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True)
class SolveOptions:
    time_limit: float = 60.0
    solver: str = "auto"
    seed: int = 0
    on_progress: Callable[[Progress], None] = lambda _: None
    on_notice: Callable[[str], None] = lambda _: None  # says why the user waits


@dataclass(frozen=True)
class Solution:
    """`bound` holds for the whole problem. `reason` says why there is no plan."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    tables: Frames = field(default_factory=dict)
    reason: str = ""
    solver: str | None = None
    solver_reason: str = ""
    seconds: float = 0.0


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    # Below one unit of cost the gap is absolute, so that a plan that costs nothing can be optimal.
    return max(objective - bound, 0.0) / max(abs(objective), 1.0)


def plan_status(objective: float | None, bound: float | None) -> Status:
    """Of a plan."""
    gap = relative_gap(objective, bound)
    return Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP * (1 + 1e-9) else Status.FEASIBLE


def format_gap(gap: float) -> str:
    """Rounded up, so that it never claims more than was proven."""
    return f"{ceil(gap * 1e5 - 1e-6) / 1e3 + 0.0:.3f}%"

"""What a run is asked to do."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from math import inf
from pathlib import Path

from phosplan.models.errors import UsageError
from phosplan.models.planner import Planner
from phosplan.models.registry import get_planner
from phosplan.models.tables import Frames
from phosplan.tasks.reading.sources import CaseSource

SOLVERS = ("auto", "gurobi", "highs")


@dataclass(frozen=True)
class Choice:
    """A point of an earlier run's trade-off, which takes the place of a solve."""

    folder: Path
    published: Frames
    point: int
    bound: float | None


@dataclass(frozen=True)
class Run:
    planner_name: str
    case: CaseSource
    out: Path | None = None  # None publishes nothing
    time_limit: float = 60.0
    solver: str = "auto"
    seed: int = 0
    settings: Mapping[str, object] = field(default_factory=dict)
    choice: Choice | None = None
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))

    def __post_init__(self) -> None:
        get_planner(self.planner_name)
        if self.solver not in SOLVERS:
            raise UsageError(f"There is no solver '{self.solver}'. Choose from: {', '.join(SOLVERS)}.")
        if not 0 < self.time_limit < inf:
            raise UsageError(f"The time limit must be a number of seconds above 0, not {self.time_limit}.")

    @property
    def planner(self) -> Planner:
        return get_planner(self.planner_name)

    @cached_property
    def id(self) -> str:
        return new_run_id(self.started_at)


def new_run_id(started_at: datetime) -> str:
    """Sorts by time, and is safe as a file name."""
    return f"{started_at:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"

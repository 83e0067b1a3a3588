"""What a run is asked to do."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cached_property
from math import inf
from pathlib import Path

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.errors import UsageError
from phosplan.models.core.solutions import Solution
from phosplan.models.registry import get_planner
from phosplan.models.replanning.rollover import CarryOver
from phosplan.tasks.reading.sources import CaseSource

SOLVERS = ("auto", "gurobi", "highs")


@dataclass(frozen=True)
class RollOptions:
    start: date | datetime  # an instant stands for its day at the plant
    discard_edits: bool = False


@dataclass(frozen=True)
class Lineage:
    """What a run takes from those before it."""

    carry_over: CarryOver
    follows: str | None = None  # the id of the latest plan when it began
    requires_latest: bool = False  # it is published only if that is still the latest
    previous: PlannedCase | None = None  # the plan that it is compared with
    minimises_changes: bool = False  # and keeps to
    frozen_work: frozenset[str] = frozenset()
    receipts: pl.DataFrame | None = None  # from the mine
    notes: tuple[str, ...] = ()

    def with_note(self, note: str) -> "Lineage":
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class DerivedRun:
    """Of a run whose input is that of a stored run."""

    origin: Path
    lineage: Lineage
    solution: Solution | None = None  # takes the place of a solve
    fallback: Solution | None = None  # for when the solve does no better


@dataclass(frozen=True)
class RunRequest:
    planner_name: str
    case: CaseSource
    out: Path | None = None  # None publishes nothing
    time_limit: float = 60.0
    solver: str = "auto"
    seed: int = 0
    settings: Mapping[str, object] = field(default_factory=dict)
    roll: RollOptions | None = None
    derived: DerivedRun | None = None
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))

    def __post_init__(self) -> None:
        get_planner(self.planner_name)
        require_valid_options(self.time_limit, self.solver)

    @property
    def planner(self) -> Planner:
        return get_planner(self.planner_name)

    @cached_property
    def id(self) -> str:
        return new_run_id(self.started_at)


def new_run_id(started_at: datetime) -> str:
    """Sorts by time, and is safe as a file name."""
    return f"{started_at:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"


def require_valid_options(time_limit: float, solver: str) -> None:
    if solver not in SOLVERS:
        raise UsageError(f"There is no solver '{solver}'. Choose from: {', '.join(SOLVERS)}.")
    if not 0 < time_limit < inf:
        raise UsageError(f"The time limit must be a number of seconds above 0, not {time_limit}.")

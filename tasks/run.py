"""What a run is asked to do."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cached_property
from math import inf
from pathlib import Path

import polars as pl

from phosplan.models.errors import UsageError
from phosplan.models.planner import Planner
from phosplan.models.registry import get_planner
from phosplan.models.replanning.hooks import Planned
from phosplan.models.replanning.rolling import Memory
from phosplan.models.solving import Solution
from phosplan.tasks.reading.sources import CaseSource

SOLVERS = ("auto", "gurobi", "highs")


@dataclass(frozen=True)
class Roll:
    to: date | datetime  # an instant stands for its day at the plant
    discard_edits: bool = False


@dataclass(frozen=True)
class Lineage:
    """What a run takes from those before it."""

    memory: Memory
    follows: str | None = None  # the id of the latest plan when it began
    guarded: bool = False  # it is published only if that is still the latest
    before: Planned | None = None  # the plan that it is compared with
    steady: bool = False  # and keeps to
    frozen: frozenset[str] = frozenset()
    receipts: pl.DataFrame | None = None  # from the mine
    notes: tuple[str, ...] = ()

    def noting(self, note: str) -> "Lineage":
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class Sequel:
    """Of a run whose input is that of a stored run."""

    origin: Path
    lineage: Lineage
    given: Solution | None = None  # takes the place of a solve
    fallback: Solution | None = None  # for when the solve does no better


@dataclass(frozen=True)
class Run:
    planner_name: str
    case: CaseSource
    out: Path | None = None  # None publishes nothing
    time_limit: float = 60.0
    solver: str = "auto"
    seed: int = 0
    settings: Mapping[str, object] = field(default_factory=dict)
    roll: Roll | None = None
    sequel: Sequel | None = None
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))

    def __post_init__(self) -> None:
        get_planner(self.planner_name)
        require_options(self.time_limit, self.solver)

    @property
    def planner(self) -> Planner:
        return get_planner(self.planner_name)

    @cached_property
    def id(self) -> str:
        return new_run_id(self.started_at)


def new_run_id(started_at: datetime) -> str:
    """Sorts by time, and is safe as a file name."""
    return f"{started_at:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"


def require_options(time_limit: float, solver: str) -> None:
    if solver not in SOLVERS:
        raise UsageError(f"There is no solver '{solver}'. Choose from: {', '.join(SOLVERS)}.")
    if not 0 < time_limit < inf:
        raise UsageError(f"The time limit must be a number of seconds above 0, not {time_limit}.")

"""The classes that say what a run is asked to do."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cached_property
from math import inf
from pathlib import Path

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Placement, PlannedCase
from phosplan.models.core.errors import UsageError
from phosplan.models.core.solutions import Solution
from phosplan.models.registry import get_planner
from phosplan.models.replanning.carry_over import CarryOver
from phosplan.tasks.reading.amendments import NO_AMENDMENTS, Amendments
from phosplan.tasks.reading.sources import CaseSource

SOLVERS = ("auto", "gurobi", "highs")


@dataclass(frozen=True)
class RollOptions:
    """Makes a run a roll forward."""

    start: date | datetime  # the new horizon's first day; an instant stands for its day at the plant
    discard_edits: bool = False  # forget the changes that were made in phosplan and are not in the export


@dataclass(frozen=True)
class ScheduledTime:
    """Says which run of a schedule a plan is made for."""

    deployment: str  # such as weekly/monday
    due: datetime


@dataclass(frozen=True)
class Lineage:
    """What a run takes over from the runs before it."""

    carry_over: CarryOver
    follows: str | None = None  # the id of the latest plan when it began
    requires_latest: bool = False  # it is published only if that is still the latest
    previous: PlannedCase | None = None  # the plan that it is compared with
    superseded_work: Mapping[str, Placement] = field(default_factory=dict)  # planned work that was done ahead of time
    minimises_changes: bool = False  # the solve moves as little of the previous plan as it can
    frozen_work: frozenset[str] = frozenset()  # the work of the previous plan that is in the frozen zone
    receipts: pl.DataFrame | None = None  # the receipts from the mine, if it supplies this case
    notes: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()  # about the export, and about what is assumed
    order_actuals: pl.DataFrame | None = None
    stock_actuals: pl.DataFrame | None = None

    def with_note(self, note: str) -> "Lineage":
        """Add a sentence to the notes that say where the run comes from."""
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True)
class DerivedRun:
    """Makes a run take its input from a stored run, as when an offer is applied or a draft is published."""

    origin: Path  # the stored run's folder
    lineage: Lineage
    solution: Solution | None = None  # the plan to check and publish, instead of solving
    fallback: Solution | None = None  # the plan to use if the solve finds none, or serves fewer orders
    valid_tables: frozenset[str] = frozenset()  # those that passed today's rules within a table in `origin`


@dataclass(frozen=True)
class RunRequest:
    """Everything that is needed to carry out one run. A wrong planner, solver or time limit raises `UsageError`."""

    planner_name: str
    case: CaseSource
    out: Path | None = None  # the output folder; with None, nothing is published
    time_limit: float = 60.0
    solver: str = "auto"
    seed: int = 0
    settings: Mapping[str, object] = field(default_factory=dict)  # these replace the case's own
    roll: RollOptions | None = None
    derived: DerivedRun | None = None
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    amendments: Amendments = NO_AMENDMENTS  # what a user has corrected and matched on the board
    scheduled: ScheduledTime | None = None

    def __post_init__(self) -> None:
        get_planner(self.planner_name)
        require_valid_options(self.time_limit, self.solver)

    @property
    def planner(self) -> Planner:
        return get_planner(self.planner_name)

    @cached_property
    def id(self) -> str:
        """The run's id, which is also the name of its folder."""
        return new_run_id(self.started_at)


def new_run_id(started_at: datetime) -> str:
    """Return a unique id that sorts by time and is safe as a file name."""
    return f"{started_at:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"


def require_valid_options(time_limit: float, solver: str) -> None:
    """Raise a `UsageError` if the time limit is not a positive number or the solver is unknown."""
    if solver not in SOLVERS:
        raise UsageError(f"There is no solver '{solver}'. Choose from: {', '.join(SOLVERS)}.")
    if not 0 < time_limit < inf:
        raise UsageError(f"The time limit must be a number of seconds above 0, not {time_limit}.")

"""What replanning needs of a planner."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Protocol

from phosplan.models.checking import Row
from phosplan.models.errors import PhosplanError
from phosplan.models.replanning.edits import Edit
from phosplan.models.replanning.levers import Remedy
from phosplan.models.solving import Solution, SolveOptions
from phosplan.models.tables import Case, Frames

Moment = Any  # a date for blending, and else an instant
OrderKey = tuple[str, ...]


class Unfit(PhosplanError):
    """Decisions that cannot even be laid out on the case. The message says why."""


@dataclass(frozen=True)
class Planned:
    case: Case
    plan: Frames


@dataclass(frozen=True)
class Placing:
    """Where and when a piece of work is: an order, a truck or a campaign."""

    place: str
    start: datetime
    end: datetime
    decided: tuple[Any, ...]  # it has moved if this has changed


@dataclass(frozen=True)
class Holding:
    """A case in which some work cannot move, and the way back from its plan to the decisions for the true case."""

    case: Case
    restore: Callable[[Frames], Frames] = lambda plan: plan


@dataclass(frozen=True)
class Elapsed:
    """What a plan has begun by some time."""

    made: Mapping[OrderKey, float]  # work that is under way counts whole
    under_way: Collection[OrderKey] = ()


@dataclass(frozen=True)
class Handover:
    """What the next horizon takes over."""

    last: Planned
    since: Moment  # the export knows of movements from this time on
    actual: Collection[str]  # the opening tables that the export has figures for
    owed: Mapping[str, float]  # stocks that were below zero when the last plan started

    def counted_on(self, start: Moment) -> Moment:
        """When the export's stocks hold. One whose own start is not newer than the last plan's has no date."""
        return self.since if self.last.case.settings["horizon_start"] < self.since < start else start


@dataclass(frozen=True)
class Carried:
    case: Case
    owed: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Request:
    order_id: str
    product_id: str
    quantity: float
    due: Moment
    now: Moment  # nothing new starts, and nothing moves, before this


@dataclass(frozen=True)
class Fit:
    """How a request can be met."""

    time: datetime | date  # never before it is due
    from_stock: float
    extra_cost: float
    edits: Sequence[Edit]
    decisions: Frames
    caveat: str = ""  # a sentence, after a space


class Desk(Protocol):
    """Answers requests against one plan, which it never changes."""

    @property
    def products(self) -> Collection[str]: ...

    def unallocated(self, request: Request) -> float: ...

    def fit(self, request: Request, options: SolveOptions) -> Fit | None: ...


@dataclass(frozen=True, kw_only=True)
class Replanner:
    due: str  # the column of orders that dates one
    opening: Mapping[str, Sequence[str]]  # the tables and columns that tell the state when the horizon starts
    fixed: Collection[str] = ()  # the tables of work that is fixed, whose rows have a start and no end
    hurried: Mapping[str, Any]  # the settings with which a solve ends at its first plan
    work: Callable[[Planned], Mapping[str, Placing]]
    # The whole plan, unchecked, that follows from a plan's decisions. Raises Unfit.
    adopt: Callable[[Case, Frames], Solution]
    # What is left of an earlier plan for a case whose horizon may start later.
    remaining: Callable[[Case, Planned], Frames]
    # The work of an earlier plan that cannot stay as it is, whatever else moves.
    unfit: Callable[[Case, Planned], Collection[str]] = lambda *_: ()
    holding: Callable[[Case, Planned, Collection[str]], Holding] | None = None
    # The case with this work pinned in its input, as far as that can state it.
    pinned: Callable[[Case, Frames, Collection[str]], Case] = lambda case, _, __: case
    elapsed: Callable[[Planned, Moment], Elapsed]
    carry: Callable[[Case, Handover | None], Carried]
    remedies: Callable[[Case], Iterable[Remedy]]
    # The orders that are due within the horizon, and that a valid plan leaves out.
    unserved: Callable[[Planned], frozenset[str]] = lambda _: frozenset()
    # A new plan's decisions, under the names that its work had in an earlier one.
    named: Callable[[Case, Frames, Frames], Frames] = lambda _, plan, __: plan
    desk: Callable[[Planned], Desk] | None = None
    savings: Callable[[Planned, SolveOptions], Iterable[Row]] | None = None

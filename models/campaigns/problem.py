"""The problem as plain numbers. Times are whole microseconds since the horizon's start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from phosplan.models.core.tables import Case

# A stock may be this far below zero, so that rounding never costs a batch.
SLACK = 1e-6
NEVER = 2**61


@dataclass(frozen=True, eq=False)
class Routing:
    index: int
    name: str
    process: int
    size: float
    min_batches: int
    cycle: int
    flow: int
    setup: int
    cleanup: int
    priority: int
    facilities: Sequence[int]
    available: int


@dataclass(frozen=True, eq=False)
class Process:
    """A raw material that is ordered has one too, with no name and no routing."""

    index: int
    name: str
    # Fractions by product. Raw materials never hold a plan back, so they are no inputs here.
    inputs: Mapping[int, float]
    outputs: Mapping[int, float]
    routings: Sequence[Routing]  # by priority
    frozen: int


@dataclass(frozen=True, eq=False)
class Demand:
    """An order, or else a withdrawal that cannot be late and that only a new campaign can cover."""

    index: int
    order: str | None
    product: int
    quantity: float
    due: int  # not before 0
    weight: float


class Change(NamedTuple):
    product: int
    time: int
    quantity: float


class Shutdown(NamedTuple):
    facility: int
    start: int
    end: int


class Campaign(NamedTuple):
    routing: int
    start: int
    batches: int


@dataclass(frozen=True, eq=False)
class Problem:
    case: Case
    horizon: int
    period: int
    facilities: int
    products: Sequence[str]
    makers: Sequence[int]  # by product
    processes: Sequence[Process]  # each before those that make its inputs
    routings: Sequence[Routing]  # by process
    demands: Sequence[Demand]  # withdrawals first, and then by due date
    changes: Sequence[Change]  # those that are given, in order
    shutdowns: Sequence[Shutdown]
    fixed: Sequence[Campaign]

    @cached_property
    def fixed_on(self) -> Mapping[int, Sequence[Campaign]]:
        """By routing."""
        return {routing: list(own) for routing, own in groupby(sorted(self.fixed), key=lambda each: each.routing)}

    def weight(self, term: str) -> float:
        return float(self.case.settings[f"weight_{term}"])

    @property
    def just_in_time(self) -> bool:
        """Whether anything is gained by making later."""
        return bool(self.weight("inventory") or self.weight("earliness"))


@dataclass(frozen=True)
class Plan:
    campaigns: Sequence[Campaign]  # the new ones
    deliveries: Sequence[int]  # by demand; NEVER if it is not served
    names: Sequence[str] = ()  # of the campaigns, if they have any yet

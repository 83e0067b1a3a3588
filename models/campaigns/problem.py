"""Defines the campaigns problem as plain numbers.

Times are whole microseconds since the horizon's start. Products, facilities, processes and routings refer to each other
by index.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from math import inf
from typing import NamedTuple

from phosplan.models.core.tables import Case

# A stock may be this far below zero, so that rounding never costs a batch.
SLACK = 1e-6
# A stock may be this far above its capacity, as from rounded fractions. The check allows more.
ROOM_SLACK = 6e-5
# The time of what does not happen, such as the delivery of an order that is not served.
NEVER = 2**61
# Bringing a stock back from below zero ranks before every order.
BACKLOG_PRIORITY = inf


@dataclass(frozen=True, eq=False)
class Routing:
    """A routing is one way to run a process: a set of facilities, with a batch size and times."""

    index: int
    name: str
    process: int
    batch_size: float
    min_batches: int
    cycle: int  # the time from one batch to the next
    flow: int  # the time that a batch takes beyond one cycle
    setup: int
    cleanup: int
    priority: int  # 1 is preferred
    facilities: Sequence[int]  # a campaign holds them all, from its setup to its cleanup
    available_from: int  # no new campaign, nor its setup, starts earlier


@dataclass(frozen=True, eq=False)
class Process:
    """A process turns inputs into outputs, batch by batch.

    A raw material that is ordered, or can hold the plan back, has a placeholder process with no name and no routing.
    """

    index: int
    name: str
    # Fractions of the batch size, by product. A raw material is an input only if it can hold the plan back.
    inputs: Mapping[int, float]
    outputs: Mapping[int, float]
    routings: Sequence[Routing]  # by priority
    frozen_until: int  # no new campaign, nor its setup, starts earlier


@dataclass(frozen=True, eq=False)
class Demand:
    """A demand is an order, a withdrawal that only a new campaign can cover, or a reserve of safety stock."""

    index: int
    order: str | None  # the order's id; None for a withdrawal
    product: int
    quantity: float
    due: int  # not before 0
    weight: float  # the factor on its tardiness
    priority: float = 1.0  # BACKLOG_PRIORITY for what best_effort lets a movement take before it is there
    overdue: int = 0  # how long before the horizon it was due
    is_reserve: bool = False  # if so, it is set aside and stays in its tank (restocking.py)
    until: int = NEVER  # when a reserve is free again

    @property
    def is_withdrawal(self) -> bool:
        """Whether it cannot be late, so that there is no plan without it."""
        return self.order is None and self.priority != BACKLOG_PRIORITY


class StockChange(NamedTuple):
    """A stock change adds a quantity of a product at some time, or takes it if the quantity is negative."""

    product: int
    time: int
    quantity: float


class Tank(NamedTuple):
    """A tank is any store that limits the stock of a made product."""

    capacity: float
    opening: float  # its stock when the horizon starts, which may be above the capacity


class Shutdown(NamedTuple):
    """A shutdown is a time in which a facility cannot be used."""

    facility: int
    start: int
    end: int


class Campaign(NamedTuple):
    """A campaign is an unbroken run of batches on one routing. It starts with its first batch, after any setup."""

    routing: int
    start: int
    batches: int


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem holds all that the search needs to know of a case."""

    case: Case
    horizon: int  # its length
    period: int  # new campaigns start at multiples of this
    facility_count: int
    products: Sequence[str]  # the ids of those that are made or ordered, or can hold the plan back
    makers: Sequence[int]  # the process that makes each product
    processes: Sequence[Process]  # each before those that make its inputs
    routings: Sequence[Routing]  # by process
    demands: Sequence[Demand]  # withdrawals first, then with best_effort by priority, and then by due date
    changes: Sequence[StockChange]  # from the opening stock, movements and fixed campaigns, in order
    shutdowns: Sequence[Shutdown]
    fixed: Sequence[Campaign]
    retired_ids: frozenset[str] = frozenset()  # of the fixed campaigns that best_effort has moved, cut or dropped
    # These are by product, and leave out those to which they do not apply.
    tanks: Mapping[int, Tank] = field(default_factory=dict)
    safety_stocks: Mapping[int, float] = field(default_factory=dict)  # of made products
    holding_weights: Mapping[int, float] = field(default_factory=dict)  # of made products, where they are not 1
    unlimited_from: Mapping[int, int] = field(default_factory=dict)  # when a purchase can first arrive

    @property
    def is_best_effort(self) -> bool:
        """Whether plans are ranked by how they serve each priority."""
        return bool(self.case.settings["best_effort"])

    @cached_property
    def ranks(self) -> Mapping[float, int]:
        """The place of each priority that a demand has, from 0 for the highest."""
        priorities = sorted({demand.priority for demand in self.demands}, reverse=True)
        return {priority: rank for rank, priority in enumerate(priorities)}

    @cached_property
    def fixed_by_routing(self) -> Mapping[int, Sequence[Campaign]]:
        """The fixed campaigns of each routing that has any, by start."""
        return {
            routing: list(campaigns)
            for routing, campaigns in groupby(sorted(self.fixed), key=lambda each: each.routing)
        }

    def is_made(self, product: int) -> bool:
        """Return whether some process makes a product, which is otherwise a raw material."""
        return bool(self.processes[self.makers[product]].routings)

    def weight(self, term: str) -> float:
        """Return the weight of a term of the objective, such as "tardiness"."""
        return float(self.case.settings[f"weight_{term}"])

    @property
    def is_just_in_time(self) -> bool:
        """Whether anything is gained by making later."""
        return bool(self.weight("inventory") or self.weight("earliness"))

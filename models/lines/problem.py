"""The problem that the solvers work on, as plain numbers.

Time is counted in periods, in two ways. Calendar time counts all periods from the start of the horizon. Relative time
belongs to a line, and counts only the periods in which that line works, so that stops and shifts drop out.

Loading a ship is scheduled like making an order. So a berth is a `Line` here, and a ship is an `Order` that only berths
can make, that takes its cargoes from the stocks, and whose price of lateness is its demurrage. Berths come after the
production lines, and ships after the other orders.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from math import ceil, floor, inf
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from phosplan.models.lines.stock_flows import Flow, Stock, Storage

Numbers = NDArray[np.float64]
Integers = NDArray[np.int64]

# A remainder below this share of a period's output needs no period of its own.
ROUNDING = 1e-6
# Tonnes by which the solvers may pass a stock limit, so that reaching it exactly is safe from rounding.
STOCK_SLACK = 1e-4
# Above so many tonnes, the solvers count a product as in stock, so that it must be kept apart from the others.
IN_STOCK = 0.009


class Objective(StrEnum):
    """The quantity to minimise: the cost, the hours until the last order ends, or a material's peak use."""

    COST = "cost"
    MAKESPAN = "makespan"
    PEAK = "peak"


@dataclass(frozen=True, eq=False)
class Line:
    """A production line or a berth, with its working calendar and its state when the horizon starts."""

    index: int
    name: str
    type_index: int  # the number of its line type
    initial_product: int  # the product in progress, or else the blank product
    free_from: int  # the relative time at which its order in progress is done
    working_periods: Integers  # the calendar period of each working period
    cumulative_work: Numbers  # by relative time, the output possible before it, in periods at the full rate
    plant: str | None  # None in a case that has no plants
    is_berth: bool

    @cached_property
    def calendar_ends(self) -> Integers:
        """The calendar time at which work ends, indexed by the relative time of that end."""
        return np.concatenate(([0], self.working_periods + 1))

    @property
    def has_reduced_rates(self) -> bool:
        """Whether the line runs below its full rate in any working period."""
        return bool(self.cumulative_work[-1] < len(self.working_periods))

    def relative_time(self, time: int) -> int:
        """Convert a calendar time to relative time, which is the number of working periods before it."""
        return int(np.searchsorted(self.working_periods, time))


@dataclass(frozen=True, eq=False)
class Order:
    """An order to schedule, which may be split into lots if `max_lots` is above 1, or a ship to load."""

    index: int
    name: str  # a ship's is "ship " and its id
    product: int  # an index into `Problem.products`; a ship has the blank product
    quantity: float  # tonnes
    min_lot: float  # tonnes; the whole quantity if the order may not be split
    max_lots: int
    pull: float  # among equally good plans, 1 prefers an early end and 0 a late one
    due: float  # its latest end, in calendar time
    late_price: float  # per period after `due`; 0 if lateness is not priced
    unserved_cost: float  # of leaving it out; infinite if that has no price
    # The searches, the bounds and the models do not read the rest. bad_week/ turns it into windows and prices.
    has_late_price: bool  # the price may be 0
    priority: float
    pinned_start: int | None  # calendar time
    is_deferred: bool  # its earliest dates put it after the horizon
    can_wait: bool  # it is due after the horizon, and best_effort may leave it to a later one
    ship_id: str | None = None
    ready: float = 0.0  # the calendar time of a ship's arrival
    released: float = 0.0  # that of its earliest start, if that is later

    @property
    def is_ship(self) -> bool:
        """Whether it is a ship to load."""
        return self.ship_id is not None

    @property
    def is_optional(self) -> bool:
        """Whether the order may be left out at a price."""
        return self.unserved_cost < inf

    @property
    def is_owed(self) -> bool:
        """Whether leaving the order out counts against a plan's rank: it cannot wait, and has no price for that."""
        return not (self.is_optional or self.can_wait or self.is_deferred)

    @property
    def is_overdue(self) -> bool:
        """Whether the order was due by the start of the horizon. A ship never is: it pays demurrage instead."""
        return self.due <= 0 and not self.is_ship


class Cargo(NamedTuple):
    """One product that a ship takes, with the whole periods that a certain berth needs for it."""

    product: str
    tonnes: float
    periods: int


ModeKey = tuple[str, int, str | None, tuple[Cargo, ...]]


@dataclass(frozen=True, eq=False)
class Mode:
    """The option of making one order on one line at one rate, or of loading a ship at one berth in one sequence.

    Its time windows are in relative time, and hold for each lot. They allow for the transfer to where it is wanted.
    """

    order: Order
    line: Line
    rate: float  # tonnes per full period
    period_cost: float  # of one period at the full rate
    first_start: int  # allows for the work in progress, the order's earliest start and its pin
    last_start: int  # restricts only an order with a pinned start
    first_end: int  # the order's earliest end (L)
    due_end: int  # the order's latest end (U)
    last_end: int  # `due_end`, or the end of the horizon if the order may be late
    recipe: int  # modes that have the same number do the same to every stock; see `Flow.effects`
    name: str | None = None  # its mode_id
    early_price: float = 0.0  # per period that it arrives before it is due
    to_plant: str | None = None  # where it is wanted, if that is not the plant of its line
    transfer_periods: float = 0.0  # from its end to its arrival there
    tonne_cost: float = 0.0  # of that transfer
    cargoes: tuple[Cargo, ...] = ()  # a ship's, in the order of loading

    @property
    def key(self) -> ModeKey:
        """What tells it from the other modes, also in a problem that is derived from this one."""
        return self.order.name, self.line.index, self.name, self.cargoes

    @property
    def due(self) -> float:
        """The calendar time by which a lot must end to arrive when the order is due."""
        return self.order.due - self.transfer_periods

    def arrival(self, end: int) -> float:
        """Return the calendar time at which a lot with this relative end is where it is wanted."""
        return float(self.line.calendar_ends[end]) + self.transfer_periods

    def late_periods(self, end: int) -> float:
        """Return by how long a lot with this relative end arrives after the order is due, or 0 if it does not."""
        late = self.arrival(end) - self.order.due
        return late if late > 1e-8 else 0.0

    def last_end_by(self, arrival: float) -> int:
        """Return the last relative end with which a lot is where it is wanted by this calendar time."""
        return self.line.relative_time(floor(arrival - self.transfer_periods + 1e-8))

    def full_rate_periods(self, quantity: float) -> int:
        """Return the whole periods that it takes to make this quantity at the full rate (φ)."""
        return max(ceil(quantity / self.rate - ROUNDING), 1)

    def feasible_spans(self, quantity: float) -> tuple[Integers, Integers]:
        """Return the starts and the ends of all the ways to make this quantity within the windows."""
        starts, work = np.arange(self.first_start, min(self.last_start + 1, self.last_end)), self.line.cumulative_work
        ends = np.maximum(np.searchsorted(work, work[starts] + quantity / self.rate - ROUNDING), starts + 1)
        within = (ends >= self.first_end) & (ends <= self.last_end)
        return starts[within], ends[within]

    def late_cost(self, end: int) -> float:
        """Return the cost of lateness of a lot that ends at this relative time."""
        return self.order.late_price * self.late_periods(end)

    def early_cost(self, end: int) -> float:
        """Return the holding cost of a lot that ends at this relative time."""
        early = self.order.due - self.arrival(end)
        return self.early_price * early if early > 1e-8 else 0.0

    def pull(self, end: int) -> float:
        """Return what a lot with this end adds to the pull K, which breaks ties, in periods (equation 19)."""
        return self.order.pull * (end - self.first_end) + (1 - self.order.pull) * max(self.due_end - end, 0)


def closest_mode(modes: Iterable[Mode], name: str | None, products: Sequence[str] = ()) -> Mode | None:
    """Return the mode of this name, or a ship's with its products in this sequence, or else the fastest, or None."""

    def differs(mode: Mode) -> bool:
        return mode.name != name or [cargo.product for cargo in mode.cargoes] != list(products)

    return min(modes, key=lambda mode: (differs(mode), -mode.rate), default=None)


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that a solve needs to know of a case."""

    start: datetime
    zone: ZoneInfo
    period: timedelta
    horizon: int  # the number of periods
    objective: Objective
    lines: Sequence[Line]
    orders: Sequence[Order]
    modes: Sequence[Mode]
    # The last product is blank: a line with nothing in progress changes from it for free.
    products: Sequence[str]
    # By line type, product before and product after. A forbidden changeover outlasts the horizon.
    setup_periods: Integers
    setup_costs: Numbers
    successions: pl.LazyFrame  # which order may follow which, for model 1; see `parameters.successions`
    consumption: Mapping[str, Flow]  # by material
    critical_consumption: Flow | None  # of the material whose peak is minimised; None under the other objectives
    stocks: Sequence[Stock]
    storages: Sequence[Storage]
    enforce_stocks: bool  # if False, a breach of a stock limit is only reported
    method: str
    target_gap: float
    work_limit: int | None  # the steps of each annealer, if they are limited
    best_effort: bool
    unpinned_modes: Sequence[Mode]  # with best_effort, those that the orders with a pinned start have once it gives way
    # The rest is set only in the problems that bad_week/ derives.
    # By the kind and the item of a stock limit, the tonnes by which each period may be beyond it.
    tolerated_excess: Mapping[tuple[str, str], Numbers] = field(default_factory=dict)
    weighs_excess: bool = False  # the search adds what is used of that tolerance to the cost
    busy_price: float = 0.0  # steers the search to plans that leave room, and is no part of the objective

    @property
    def period_hours(self) -> float:
        """The length of a period in hours."""
        return self.period / timedelta(hours=1)

    def instant_at(self, time: float | np.integer[Any]) -> datetime:
        """Convert a calendar time to an instant in UTC."""
        return self.start + float(time) * self.period

    @cached_property
    def modes_by_order(self) -> list[list[Mode]]:
        """The modes, by the index of their order."""
        found: list[list[Mode]] = [[] for _ in self.orders]
        for mode in self.modes:
            found[mode.order.index].append(mode)
        return found

    @cached_property
    def modes_by_place(self) -> dict[tuple[int, int], list[Mode]]:
        """The modes, by the indices of their order and their line. The fastest comes first."""
        found: dict[tuple[int, int], list[Mode]] = {}
        for mode in sorted(self.modes, key=lambda mode: -mode.rate):
            found.setdefault((mode.order.index, mode.line.index), []).append(mode)
        return found

    def allows(self, mode: Mode) -> bool:
        """Return whether a mode keeps its order's pins on the line and the rate. One of `unpinned_modes` may not."""
        return any(each.key == mode.key for each in self.modes_by_place.get((mode.order.index, mode.line.index), ()))

    def mode_on(self, line: Line, mode: Mode) -> Mode | None:
        """Return the mode that a lot takes on a line within its order's pins, or None if there is none."""
        modes = self.modes_by_place.get((mode.order.index, line.index), ())
        return closest_mode(modes, mode.name, [cargo.product for cargo in mode.cargoes])

    def with_deadline(self, time: int) -> Problem:
        """Return the problem in which the production of all new orders must end by this calendar time."""
        deadlines = [line.relative_time(self.horizon if line.is_berth else time) for line in self.lines]
        return replace(self, modes=[replace(m, last_end=min(m.last_end, deadlines[m.line.index])) for m in self.modes])

    def without_ships(self) -> Problem:
        """Return the problem with no ships and no berths. Its stock limits need not hold in a plan of this one."""
        return replace(
            self,
            lines=[line for line in self.lines if not line.is_berth],
            orders=[order for order in self.orders if not order.is_ship],
            modes=[mode for mode in self.modes if not mode.order.is_ship],
        )

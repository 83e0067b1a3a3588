"""The problem that the solvers work on, as plain numbers.

Time is counted in periods, in two ways. Calendar time counts all periods from the start of the horizon. Relative time
belongs to a line, and counts only the periods in which that line works, so that stops and shifts drop out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from math import ceil, inf
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Integers = NDArray[np.int64]

# A remainder below this share of a period's output needs no period of its own.
ROUNDING = 1e-6
# Tonnes by which the solvers may pass a stock limit, so that reaching it exactly is safe from rounding.
STOCK_SLACK = 1e-4


class Objective(StrEnum):
    """The quantity to minimise: the cost, the hours until the last order ends, or a material's peak use."""

    COST = "cost"
    MAKESPAN = "makespan"
    PEAK = "peak"


@dataclass(frozen=True, eq=False)
class Line:
    """A production line, with its working calendar and its state when the horizon starts."""

    index: int
    name: str
    type_index: int  # the number of its line type
    initial_product: int  # the product in progress, or else the blank product
    free_from: int  # the relative time at which its order in progress is done
    working_periods: Integers  # the calendar period of each working period
    cumulative_work: Numbers  # by relative time, the output possible before it, in periods at the full rate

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
    """An order to schedule, which may be split into lots if `max_lots` is above 1."""

    index: int
    name: str
    product: int  # an index into `Problem.products`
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
        """Whether the order was due by the start of the horizon."""
        return self.due <= 0


@dataclass(frozen=True, eq=False)
class Mode:
    """The option of making one order on one line. Its time windows are in relative time, and hold for each lot."""

    order: Order
    line: Line
    rate: float  # tonnes per full period
    period_cost: float  # of one period at the full rate
    first_start: int  # allows for the work in progress, the order's earliest start and its pin
    last_start: int  # restricts only an order with a pinned start
    first_end: int  # the order's earliest end (L)
    due_end: int  # the order's latest end (U)
    last_end: int  # `due_end`, or the end of the horizon if the order may be late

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
        return self.order.late_price * max(float(self.line.calendar_ends[end]) - self.order.due, 0.0)

    def pull(self, end: int) -> float:
        """Return what a lot with this end adds to the pull K, which breaks ties, in periods (equation 19)."""
        return self.order.pull * (end - self.first_end) + (1 - self.order.pull) * max(self.due_end - end, 0)


@dataclass(frozen=True, eq=False)
class Flow:
    """The tonnes of an item in each period, as a fixed part plus a part that is proportional to production."""

    name: str
    fixed: Numbers  # by calendar period, what does not depend on the plan
    per_tonne: Numbers  # of production, by line type and product

    def factor(self, mode: Mode) -> float:
        """Return the tonnes of this flow for each tonne that is made in this mode."""
        return float(self.per_tonne[mode.line.type_index, mode.order.product])


@dataclass(frozen=True, eq=False)
class Stock:
    """An item whose stock is tracked. Its level is the running sum of its flow."""

    flow: Flow  # the opening stock arrives in the first period
    is_material: bool  # production uses it, so it may not go below zero
    capacity: float | None  # tonnes; None if there is no limit
    movement_periods: Integers  # the calendar periods with a receipt or a shipment


@dataclass(frozen=True, eq=False)
class Storage:
    """The storage areas that the products of one family share."""

    family: str
    stocks: Sequence[Stock]
    room: Numbers  # tonnes, by calendar period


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

    def instant_at(self, time: int | np.integer[Any]) -> datetime:
        """Convert a calendar time to an instant in UTC."""
        return self.start + int(time) * self.period

    @cached_property
    def modes_by_order(self) -> list[dict[int, Mode]]:
        """The modes, by the index of their order and then by that of their line."""
        found: list[dict[int, Mode]] = [{} for _ in self.orders]
        for mode in self.modes:
            found[mode.order.index][mode.line.index] = mode
        return found

    def with_deadline(self, time: int) -> Problem:
        """Return the problem in which all new orders must end by this calendar time."""
        deadlines = [line.relative_time(time) for line in self.lines]
        return replace(self, modes=[replace(m, last_end=min(m.last_end, deadlines[m.line.index])) for m in self.modes])

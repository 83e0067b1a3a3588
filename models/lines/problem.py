"""The problem as plain numbers. Times on a line are relative: they count the periods in which it works."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from math import ceil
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
    COST = "cost"
    MAKESPAN = "makespan"
    PEAK = "peak"


@dataclass(frozen=True, eq=False)
class Line:
    index: int
    name: str
    kind: int
    product: int  # the one in progress, or else the blank product
    free: int
    periods: Integers  # the calendar period of each working period
    work: Numbers  # full periods' worth of output before each relative time

    @cached_property
    def clock(self) -> Integers:
        """The calendar time of each relative end."""
        return np.concatenate(([0], self.periods + 1))

    @property
    def slowed(self) -> bool:
        return bool(self.work[-1] < len(self.periods))

    def relative(self, time: int) -> int:
        return int(np.searchsorted(self.periods, time))


@dataclass(frozen=True, eq=False)
class Order:
    index: int
    name: str
    product: int
    quantity: float
    min_lot: float
    max_lots: int
    pull: float
    due: float  # in calendar periods
    late_price: float  # per period


@dataclass(frozen=True, eq=False)
class Mode:
    """An order on a line. The windows hold for each of its lots."""

    order: Order
    line: Line
    rate: float  # tonnes per full period
    period_cost: float
    first_start: int
    last_start: int
    first_end: int  # L
    due_end: int  # U
    last_end: int

    def length(self, quantity: float) -> int:
        """Periods at the full rate (φ)."""
        return max(ceil(quantity / self.rate - ROUNDING), 1)

    def placings(self, quantity: float) -> tuple[Integers, Integers]:
        """Every start within the windows, and its end."""
        starts, work = np.arange(self.first_start, min(self.last_start + 1, self.last_end)), self.line.work
        ends = np.maximum(np.searchsorted(work, work[starts] + quantity / self.rate - ROUNDING), starts + 1)
        within = (ends >= self.first_end) & (ends <= self.last_end)
        return starts[within], ends[within]

    def late_cost(self, end: int) -> float:
        return self.order.late_price * max(float(self.line.clock[end]) - self.order.due, 0.0)

    def pull(self, end: int) -> float:
        """Its part of K (19), in periods."""
        return self.order.pull * (end - self.first_end) + (1 - self.order.pull) * max(self.due_end - end, 0)


@dataclass(frozen=True, eq=False)
class Flow:
    """An amount of an item in each period."""

    name: str
    fixed: Numbers  # what does not depend on the plan
    per_tonne: Numbers  # of production, by kind of line and product

    def factor(self, mode: Mode) -> float:
        return float(self.per_tonne[mode.line.kind, mode.order.product])


@dataclass(frozen=True, eq=False)
class Stock:
    flow: Flow  # the opening stock arrives in the first period
    material: bool
    capacity: float | None
    moves: Integers  # the periods with a movement


@dataclass(frozen=True, eq=False)
class Storage:
    family: str
    stocks: Sequence[Stock]
    room: Numbers


@dataclass(frozen=True, eq=False)
class Problem:
    start: datetime
    zone: ZoneInfo
    period: timedelta
    horizon: int
    objective: Objective
    lines: Sequence[Line]
    orders: Sequence[Order]
    modes: Sequence[Mode]
    # The last product is blank: a line with nothing in progress changes from it for free.
    products: Sequence[str]
    # By kind of line, product before and product after. A forbidden changeover outlasts the horizon.
    setup_periods: Integers
    setup_costs: Numbers
    successions: pl.LazyFrame
    uses: Mapping[str, Flow]
    critical: Flow | None
    stocks: Sequence[Stock]
    storages: Sequence[Storage]
    enforce_stocks: bool
    method: str
    target_gap: float
    work_limit: int | None

    @property
    def period_hours(self) -> float:
        return self.period / timedelta(hours=1)

    def moment(self, time: int | np.integer[Any]) -> datetime:
        return self.start + int(time) * self.period

    @cached_property
    def modes_of(self) -> list[dict[int, Mode]]:
        """By order, then by line."""
        found: list[dict[int, Mode]] = [{} for _ in self.orders]
        for mode in self.modes:
            found[mode.order.index][mode.line.index] = mode
        return found

    def ending_by(self, time: int) -> Problem:
        """The problem in which all new orders end by this calendar time."""
        limits = [line.relative(time) for line in self.lines]
        return replace(self, modes=[replace(m, last_end=min(m.last_end, limits[m.line.index])) for m in self.modes])

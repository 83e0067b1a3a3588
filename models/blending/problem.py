"""A blending case as numbers, with no solver in it. Days count from 0, the first day of the horizon."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Component:
    id: str
    unit: str
    deviation_cost: float  # σ, per tonne of the component

    @property
    def share_per_unit(self) -> float:
        return {"percent": 1e-2, "ppm": 1e-6}[self.unit]


@dataclass(frozen=True, eq=False)
class Ore:
    id: str
    opening_stock: float
    stock_max: float
    min_share: float
    min_lot: float
    available: Floats  # B by day: the primary stock if nothing were conveyed
    committed: Floats  # by day, what the orders in progress draw
    most_loads: Counts  # by day, cumulative (20)
    least_loads: Counts  # by day, cumulative (21)


@dataclass(frozen=True, eq=False)
class Site:
    id: str
    ores: tuple[Ore, ...]
    load: float  # ρ
    conveyors: Counts  # R by day
    stock_min: Floats  # by day
    stock_max: float
    max_ores_at_end: int

    def loads_in_reach(self, ore: Ore) -> Counts:
        """By day, the most loads so far: one a day, on the days that a conveyor runs."""
        return np.minimum(ore.most_loads, np.cumsum(self.conveyors > 0))


@dataclass(frozen=True, eq=False)
class Calcination:
    """The constants of a calcining routing. Arrays are by component."""

    additive_yield: float
    calciner_yield: float
    coproduct_share: float
    max_additive_in_feed: float
    max_fines: float
    max_additive_in_coproduct: float
    additive_grades: Floats
    fines_grades: Floats
    additive_factors: Floats
    calciner_factors: Floats


@dataclass(frozen=True, eq=False)
class Order:
    """Arrays are by component, in its unit. An absent limit is infinite and an absent target is NaN."""

    id: str
    product_id: str
    quantity: float
    lowest: Floats
    highest: Floats
    targets: Floats
    receives_coproduct: bool


@dataclass(frozen=True, eq=False)
class Mode:
    """One way to make an order: a site and a routing. Arrays are by the site's ores, then by component."""

    order: Order
    site: Site
    routing_id: str
    cost_per_tonne: float
    yields: Floats  # η
    contents: Floats  # α·η·γ: grade × tonnes out, per tonne fed
    calcination: Calcination | None
    units: tuple[str, ...]
    blend_days: int
    treatment_days: int
    blend_ends: tuple[int, ...]  # the days on which the blend can end
    ends: tuple[int, ...]  # the days on which the order can end


@dataclass(frozen=True, eq=False)
class Option:
    """A mode for an order, and one for the order that receives its co-product, if there is one."""

    mode: Mode
    receiver: Mode | None

    @property
    def modes(self) -> tuple[Mode, ...]:
        return (self.mode,) if self.receiver is None else (self.mode, self.receiver)


@dataclass(frozen=True, eq=False)
class Job:
    """An order, or two that a co-product links. A plan takes exactly one of its options."""

    orders: tuple[Order, ...]
    options: tuple[Option, ...]

    @property
    def modes(self) -> tuple[Mode, ...]:
        return tuple(dict.fromkeys(mode for option in self.options for mode in option.modes))

    @property
    def name(self) -> str:
        ids = " and ".join(order.id for order in self.orders)
        return f"order {ids}" if len(self.orders) == 1 else f"linked orders {ids}"


@dataclass(frozen=True, eq=False)
class Problem:
    first_day: date
    days: int
    components: tuple[Component, ...]
    sites: tuple[Site, ...]
    jobs: tuple[Job, ...]
    target_gap: float

    def keeping(self, options: Iterable[Option]) -> Problem:
        """The same problem with only these options."""
        kept = set(options)
        jobs = (Job(job.orders, tuple(o for o in job.options if o in kept)) for job in self.jobs)
        return replace(self, jobs=tuple(jobs))

    def date(self, day: int) -> date:
        return self.first_day + timedelta(days=day)

"""A blending case as numbers, with no solver in it.

Days count from 0, the first day of the horizon. Ore is extracted into a primary stock at the mine, conveyed in whole
loads to a secondary stock, and blended from there. Symbols and equation numbers are those of Hilali et al. (2023).
"""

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
    """A chemical component whose grade is assayed and can have limits and a target."""

    id: str
    unit: str  # of its grades: "percent" or "ppm"
    deviation_cost: float  # per tonne of the component above or below a target (σ)

    @property
    def fraction_per_unit(self) -> float:
        """The mass fraction that one unit of grade stands for, such as 0.01 for percent."""
        return {"percent": 1e-2, "ppm": 1e-6}[self.unit]


@dataclass(frozen=True, eq=False)
class Ore:
    """A mined ore of one site, with its supply and its stock limits. Masses are in tonnes, and arrays are by day."""

    id: str
    opening_stock: float  # in the secondary stock
    stock_max: float  # the limit on its secondary stock; infinite if there is none
    min_share: float  # a blend that uses it holds at least this fraction of it
    min_lot: float  # a blend that uses it takes at least this much
    cumulative_supply: Floats  # what the primary stock would be if nothing were conveyed (B)
    in_progress_draws: Floats  # what the orders in progress draw from the secondary stock
    max_cumulative_loads: Counts  # the whole loads that have been extracted so far (equation 20)
    min_cumulative_loads: Counts  # the loads that must have left the mine so far (equation 21)


@dataclass(frozen=True, eq=False)
class Site:
    """A mine, with its conveyors, its secondary stock and one blending plant. Masses are in tonnes."""

    id: str
    ores: tuple[Ore, ...]
    load_tonnes: float  # one load, which is what one conveyor moves in a day (ρ)
    conveyors: Counts  # how many are in service, by day (R)
    stock_min: Floats  # the least secondary stock of all ores together, by day
    stock_max: float  # the most secondary stock of all ores together; infinite if there is no limit
    max_ores_at_end: int  # how many different ores may be left in the secondary stock on the last day

    def max_conveyable_loads(self, ore: Ore) -> Counts:
        """Return, by day, the most loads of an ore that can have been conveyed by the end of that day.

        The ore must have been extracted, and it gets at most one load a day, on the days that a conveyor runs.
        """
        return np.minimum(ore.max_cumulative_loads, np.cumsum(self.conveyors > 0))


@dataclass(frozen=True, eq=False)
class Calcination:
    """The constants of a routing that calcines. Arrays are by component.

    Ore and a wet additive are warmed together. Part of the output passes the calciner and becomes the order. The rest,
    with fines and more additive, is the co-product. An absent limit is infinite.
    """

    additive_yield: float  # tonnes out of warming per tonne of additive
    calciner_yield: float  # tonnes out of the calciner per tonne in
    coproduct_share: float  # the fraction of the warming output that goes to the co-product (Ω)
    max_additive_in_feed: float  # per tonne of ore (Ψ1)
    max_fines: float  # per tonne fed to warming (ζ)
    max_additive_in_coproduct: float  # per tonne of fines and of Ω × the warming feed (Ψ2)
    additive_grades: Floats
    fines_grades: Floats
    additive_factors: Floats  # grade out over grade in, for the additive in warming
    calciner_factors: Floats  # grade out over grade in, for all that passes the calciner


@dataclass(frozen=True, eq=False)
class Order:
    """A quantity of a product to deliver, with the grades that its charter (quality specification) demands.

    Arrays are by component, in its unit. An absent limit is infinite and an absent target is NaN.
    """

    id: str
    product_id: str
    quantity: float  # tonnes, including any co-product that it receives
    min_grades: Floats
    max_grades: Floats
    target_grades: Floats
    receives_coproduct: bool


@dataclass(frozen=True, eq=False)
class ProductionMode:
    """One way to make an order: a site that blends it, and a routing that treats the blend."""

    order: Order
    site: Site
    routing_id: str
    cost_per_tonne: float  # of ore fed
    yields: Floats  # tonnes out per tonne fed, by the site's ores (η)
    contents: Floats  # grade × tonnes out per tonne fed, by the site's ores and then by component (α·η·γ)
    calcination: Calcination | None  # None unless the routing calcines
    units: tuple[str, ...]  # the treatment units that it occupies; empty for dry blending only
    blend_days: int
    treatment_days: int  # 0 for dry blending only
    possible_blend_ends: tuple[int, ...]  # the days on which the blend can end
    possible_ends: tuple[int, ...]  # the days on which the order can end


@dataclass(frozen=True, eq=False)
class ModeChoice:
    """One way to make an `OrderGroup`: a production mode for each of its one or two orders."""

    mode: ProductionMode  # of the single order, or of the calcined one
    receiver_mode: ProductionMode | None  # of the order that receives the co-product, if there is one

    @property
    def modes(self) -> tuple[ProductionMode, ...]:
        """The mode of each order, with the receiver of a co-product last."""
        return (self.mode,) if self.receiver_mode is None else (self.mode, self.receiver_mode)


@dataclass(frozen=True, eq=False)
class OrderGroup:
    """A single order, or a calcined order and the one that receives its co-product.

    The orders of a group are planned together: a plan takes exactly one of the group's choices.
    """

    orders: tuple[Order, ...]
    choices: tuple[ModeChoice, ...]

    @property
    def modes(self) -> tuple[ProductionMode, ...]:
        """Every mode that occurs in one of the choices, listed once."""
        return tuple(dict.fromkeys(mode for choice in self.choices for mode in choice.modes))

    @property
    def name(self) -> str:
        """The words that name the group in a message, such as "order 7"."""
        ids = " and ".join(order.id for order in self.orders)
        return f"order {ids}" if len(self.orders) == 1 else f"linked orders {ids}"


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that the solver needs to know of a blending case."""

    first_day: date
    day_count: int
    components: tuple[Component, ...]
    sites: tuple[Site, ...]
    order_groups: tuple[OrderGroup, ...]
    target_gap: float  # the solve stops once the plan is within this fraction of the bound

    def with_only_choices(self, choices: Iterable[ModeChoice]) -> Problem:
        """Return the same problem with all other mode choices removed."""
        kept = set(choices)
        groups = (
            OrderGroup(group.orders, tuple(each for each in group.choices if each in kept))
            for group in self.order_groups
        )
        return replace(self, order_groups=tuple(groups))

    def date_of(self, day: int) -> date:
        """Return the calendar date of a day of the horizon."""
        return self.first_day + timedelta(days=day)

"""A blending case as numbers, with no solver in it.

Days count from 0, the first day of the horizon. Ore is extracted into a primary stock at the mine, conveyed in whole
loads to a secondary stock, and blended from there. Symbols and equation numbers are those of Hilali et al. (2023).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phosplan.models.blending.grades import Ratio, Readings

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
    max_share: float  # a blend holds at most this fraction of it
    cost_per_tonne: float  # blended
    cumulative_supply: Floats  # what the primary stock would be if nothing were conveyed (B)
    in_progress_draws: Floats  # what the orders in progress draw from the secondary stock
    max_cumulative_loads: Counts  # the whole loads that have been extracted so far (equation 20)
    min_cumulative_loads: Counts  # the loads that must have left the mine so far (equation 21)


@dataclass(frozen=True, eq=False)
class Breaches:
    """The tonnes by which a site's stocks are outside each of their limits. They are 0 where a limit is kept."""

    below_zero: Floats  # by ore and day
    above_ore_max: Floats  # by ore and day
    below_site_min: Floats  # by day
    above_site_max: Floats  # by day
    uncleared: Floats  # by ore and day, the loads that should have left the mine and have not
    extra_ores: int  # how many ores too many are in stock on the last day

    @property
    def by_day(self) -> Floats:
        """The tonnes outside all daily limits together, by day."""
        by_ore = self.below_zero + self.above_ore_max + self.uncleared
        return np.asarray(by_ore.sum(axis=0) + self.below_site_min + self.above_site_max)

    @property
    def days(self) -> Counts:
        """The days on which a daily limit is broken."""
        return np.flatnonzero(self.by_day)

    def tonne_days(self, load_tonnes: float) -> float:
        """Return the sum over all limits and days. An ore too many on the last day counts as one load."""
        return float(self.by_day.sum()) + self.extra_ores * load_tonnes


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
    leeway: Breaches | None = None  # how far `best_effort` lets its limits be broken; None if not at all

    @property
    def starts_overfull(self) -> bool:
        """Whether it has leeway for a stock that is above its maximum, which only a blend can bring down."""
        return self.leeway is not None and bool(self.leeway.above_site_max.any() or self.leeway.above_ore_max.any())

    def by_ore_and_day(self, rows: Iterable[Floats | Counts]) -> Floats:
        """Stack a daily array for each ore into one, which has the right shape even if there is no ore."""
        return np.array(list(rows), float).reshape(len(self.ores), len(self.conveyors))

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
    additive_grades: Readings[Floats]
    fines_grades: Readings[Floats]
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
    ratios: tuple[Ratio, ...]  # all those of the case, with the limits of its product
    receives_coproduct: bool
    priority: float
    due_day: int | None  # negative if it is overdue
    pinned_start: int | None
    pinned_end: int | None
    late_cost_per_day: float | None  # None if its lateness has no price, and is ranked instead
    unserved_cost: float | None  # likewise for leaving it out
    may_be_left_out: bool
    can_wait: bool  # it belongs to a later horizon, so leaving it out is no shortfall

    @property
    def is_pinned(self) -> bool:
        """Whether its first or its last day is pinned."""
        return self.pinned_start is not None or self.pinned_end is not None

    @property
    def ranked_unserved_tonnes(self) -> float:
        """The tonnes that count as unserved in the ranking if it is left out."""
        return 0.0 if self.can_wait or self.unserved_cost is not None else self.quantity

    def late_days(self, end: int) -> int:
        """Return the days by which it is late if it ends on this day."""
        return 0 if self.due_day is None else max(end - self.due_day, 0)

    def late_cost(self, end: int) -> float:
        """Return the price of ending on this day."""
        return (self.late_cost_per_day or 0.0) * self.late_days(end)

    def ranked_lateness(self, end: int) -> float:
        """Return the tonne-hours that count as late in the ranking if it ends on this day."""
        return 24 * self.quantity * self.late_days(end) if self.late_cost_per_day is None else 0.0


@dataclass(frozen=True)
class ProductionMode:
    """One way to make an order: a site that blends it, and a routing that treats the blend.

    A mode stays equal to itself when its possible days are narrowed, so a plan carries over between such problems.
    """

    order: Order
    site: Site
    routing_id: str
    cost_per_tonne: float  # of ore fed
    yields: Floats = field(compare=False)  # tonnes out per tonne fed, by the site's ores (η)
    # Grade × tonnes out per tonne fed, by the site's ores and then by component (α·η·γ).
    contents: Readings[Floats] = field(compare=False)
    has_margins: bool  # whether any assay of the case has a margin
    calcination: Calcination | None  # None unless the routing calcines
    units: tuple[str, ...]  # the treatment units that it occupies; empty for dry blending only
    blend_days: int
    treatment_days: int  # 0 for dry blending only
    possible_blend_ends: tuple[int, ...] = field(compare=False)  # the days on which the blend can end
    possible_ends: tuple[int, ...] = field(compare=False)  # the days on which the order can end
    is_unlinked: bool = False  # the order is made without the one that a co-product links it to

    @property
    def can_keep_pins(self) -> bool:
        """Whether the calendar has room for the order on its pinned days, if it has any."""
        return not self.order.is_pinned or self.narrowed(self.possible_ends, keeps_pins=True) is not None

    def narrowed(self, ends: Iterable[int], *, keeps_pins: bool = False) -> ProductionMode | None:
        """Return the mode with only these of its last days, or None if that leaves it no dates."""
        first, last = (self.order.pinned_start, self.order.pinned_end) if keeps_pins else (None, None)
        kept = [end for end in ends if last in (None, end)]
        blend_ends = tuple(
            end
            for end in self.possible_blend_ends
            if first in (None, end - self.blend_days + 1)
            and (end + self.treatment_days <= max(kept, default=-1) if self.units else end in kept)
        )
        if not blend_ends:
            return None
        after_blend = tuple(end for end in kept if end - self.treatment_days >= blend_ends[0])
        return replace(self, possible_blend_ends=blend_ends, possible_ends=after_blend if self.units else blend_ends)


@dataclass(frozen=True)
class ModeChoice:
    """One way to deal with an `OrderGroup`: each of its one or two orders gets a production mode, or is left out."""

    modes: tuple[ProductionMode, ...]  # if there are two, the second receives the co-product of the first
    left_out: tuple[Order, ...] = ()

    @property
    def calcination(self) -> Calcination | None:
        """The constants of the first order's routing, if that calcines."""
        return self.modes[0].calcination if self.modes else None

    @property
    def unserved_cost(self) -> float:
        """The price of the orders that it leaves out."""
        return sum(order.unserved_cost or 0.0 for order in self.left_out)

    @cached_property
    def common_ends(self) -> set[int]:
        """The days on which all its orders can end. It must make at least one."""
        return set(self.modes[0].possible_ends).intersection(self.modes[-1].possible_ends)

    @property
    def first_end(self) -> int:
        """The first day on which its orders can end."""
        return min(self.common_ends)

    def with_modes(self, narrowed: Mapping[ProductionMode, ProductionMode | None]) -> ModeChoice | None:
        """Return the choice with each mode replaced by its narrowed one, or None if that leaves it no dates."""
        choice = replace(self, modes=tuple(new for mode in self.modes if (new := narrowed[mode])))
        return choice if len(choice.modes) == len(self.modes) and (not self.modes or choice.common_ends) else None


@dataclass(frozen=True, eq=False)
class OrderGroup:
    """A single order, or a calcined order and the one that receives its co-product.

    The orders of a group are planned together: a plan takes exactly one of the group's choices, even to leave them out.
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
class Aim:
    """Says how far plans may fall short, and what to minimise. Arrays are by the criteria of `ranking`."""

    limits: Floats  # infinite where there is none
    weights: Floats | None  # with None, the cost is minimised


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that the solver needs to know of a blending case."""

    first_day: date
    day_count: int
    components: tuple[Component, ...]
    sites: tuple[Site, ...]
    order_groups: tuple[OrderGroup, ...]
    target_gap: float  # the solve stops once the plan is within this fraction of the bound
    best_effort: bool = False
    aim: Aim | None = None  # with None, the cost is minimised however far a plan falls short

    @cached_property
    def orders(self) -> tuple[Order, ...]:
        """The orders of all groups."""
        return tuple(order for group in self.order_groups for order in group.orders)

    @cached_property
    def priorities(self) -> tuple[float, ...]:
        """The priorities that the orders have, highest first."""
        return tuple(sorted({order.priority for order in self.orders}, reverse=True))

    @property
    def criterion_count(self) -> int:
        """How many criteria rank a plan: two for the stocks and the pins, and two for each priority."""
        return 2 + 2 * len(self.priorities)

    @property
    def has_leeway(self) -> bool:
        """Whether a plan may break some stock limit."""
        return any(site.leeway for site in self.sites)

    @property
    def can_fall_short(self) -> bool:
        """Whether plans may differ in their shortfall, which they do with `best_effort` or an overdue order."""
        return self.best_effort or any(order.quantity and order.late_days(0) for order in self.orders)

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

"""The solver's form of a blending plan, from which the result tables are built. Days count from 0."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from phosplan.models.blending.grades import Readings
from phosplan.models.blending.problem import Counts, Floats, ModeChoice, Order, Ore, ProductionMode, Site
from phosplan.models.core.service import Shortfall


@dataclass(frozen=True, eq=False)
class ScheduledOrder:
    """Where, when and from which ores one order is made."""

    mode: ProductionMode
    blend_end: int  # the last day of the blend
    end: int  # the last day of the treatment, or of the blend if there is no treatment
    tonnes: Floats  # of ore fed, by the site's ores
    additions: Floats | None  # if calcined, the tonnes of additive in the feed, fines, and additive in the co-product
    grades: Readings[Floats]  # of all that is delivered, by component

    @property
    def blend_start(self) -> int:
        """The first day of the blend."""
        return self.blend_end - self.mode.blend_days + 1

    @property
    def keeps_pins(self) -> bool:
        """Whether it starts and ends on its pinned days, as far as it has any."""
        order = self.mode.order
        return order.pinned_start in (None, self.blend_start) and order.pinned_end in (None, self.end)


@dataclass(frozen=True, eq=False)
class Plan:
    """A solution of a `Problem`: which orders are made and how, and on which days each ore is conveyed."""

    objective: float
    choices: tuple[ModeChoice, ...]  # one for each order group
    scheduled_orders: tuple[ScheduledOrder, ...]
    loads: Mapping[Ore, Counts]  # by day, 1 if a load of the ore is conveyed and otherwise 0
    shortfall: Shortfall = ()
    criteria: Floats = field(default_factory=lambda: np.zeros(0))  # the shortfall as `ranking` holds it

    @property
    def left_out(self) -> list[Order]:
        """The orders that it does not make."""
        return [order for choice in self.choices for order in choice.left_out]

    def cumulative_loads(self) -> dict[tuple[Ore, int], int]:
        """Return, by ore and day, how many loads have been conveyed by the end of that day."""
        return {
            (ore, day): count for ore, loads in self.loads.items() for day, count in enumerate(loads.cumsum().tolist())
        }

    def daily_draws(self, site: Site) -> Floats:
        """Return the tonnes that blends draw from a site's secondary stock, by ore and day.

        The orders in progress are included.
        """
        tonnes = site.by_ore_and_day(ore.in_progress_draws for ore in site.ores)
        for scheduled in self.scheduled_orders:
            if scheduled.mode.site is site:
                tonnes[:, scheduled.blend_start : scheduled.blend_end + 1] += (
                    scheduled.tonnes[:, None] / scheduled.mode.blend_days
                )
        return tonnes

    def secondary_stocks(self, site: Site) -> Floats:
        """Return the tonnes in a site's secondary stock at the end of the day, by ore and day."""
        change = -self.daily_draws(site)
        for row, ore in zip(change, site.ores, strict=True):
            row += self.loads[ore] * site.load_tonnes
            row[0] += ore.opening_stock
        return change.cumsum(axis=1)

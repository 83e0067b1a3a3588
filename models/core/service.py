"""How well a plan serves its orders, and how `best_effort` ranks plans by that.

Plans are ranked by priority, highest first. Within a priority the least quantity unserved wins, and then the least
quantity × hours late. Only then comes the planner's objective. An order that has its own price for being late or
unserved is left out of this ranking, since the objective weighs it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from phosplan.models.core.tables import boolean, number

BEST_EFFORT = boolean(
    "best_effort",
    "If not every order can be met, publish the best plan there is: dates give way and orders are left out, "
    "by priority.",
    default="false",
)
PRIORITY = number(
    "priority", "", "With best_effort, a higher one is served first.", optional=True, default="1", above=0
)

# For each priority at which a plan falls short, highest first: the priority, the quantity unserved, and the quantity ×
# hours late. Comparing two of these with < gives the ranking, and a plan that serves everything on time has (). What
# ranks before every order, such as bringing a stock back within its limits, is an entry with an infinite priority.
Shortfall = tuple[tuple[float, float, float], ...]


class OrderStatus(StrEnum):
    """What a plan does with an order. A `DEFERRED` one is left to a later horizon, and is no failure."""

    ON_TIME = "on_time"
    LATE = "late"
    UNSERVED = "unserved"
    DEFERRED = "deferred"


@dataclass(frozen=True, kw_only=True)
class OrderOutcome:
    """When a plan completes one order or one truck, against when that is due."""

    order_id: str
    quantity: float
    priority: float
    due: datetime | None  # None if it has no date of its own
    end: datetime | None  # None if the plan leaves it out
    can_wait: bool = False  # it is due after the horizon or can only begin after it, so leaving it out defers it
    has_late_price: bool = False  # the objective weighs its lateness, so the ranking does not
    has_unserved_price: bool = False  # likewise for leaving it out
    skip_reason: str = ""  # why its quantity is 0, if the case gives it another

    @property
    def late_hours(self) -> float:
        """The hours from its due time to its end, which are 0 unless it is late."""
        return max((self.end - self.due) / timedelta(hours=1), 0.0) if self.end and self.due else 0.0

    @property
    def status(self) -> OrderStatus:
        """Its status. An order for a quantity of 0 needs no work, and counts as on time."""
        if self.end is None and self.quantity > 0:
            return OrderStatus.DEFERRED if self.can_wait else OrderStatus.UNSERVED
        return OrderStatus.LATE if self.late_hours else OrderStatus.ON_TIME

    @property
    def is_short_at_a_price(self) -> bool:
        """Whether it is late or unserved, and the plan pays the order's own price for that."""
        if self.status is OrderStatus.UNSERVED:
            return self.has_unserved_price
        return self.status is OrderStatus.LATE and self.has_late_price and self.quantity > 0

    @property
    def shortfall(self) -> tuple[float, float]:
        """What it adds to the ranking: its quantity if it is unserved, and its quantity × hours late."""
        is_unserved = self.status is OrderStatus.UNSERVED and not self.has_unserved_price
        return self.quantity * is_unserved, 0.0 if self.has_late_price else self.quantity * self.late_hours


def sum_shortfall(parts: Iterable[tuple[float, float, float]]) -> Shortfall:
    """Add up (priority, quantity unserved, quantity × hours late) by priority, rounded so that equal sums tie."""
    unserved, late = defaultdict[float, float](float), defaultdict[float, float](float)
    for priority, quantity, quantity_hours in parts:
        unserved[priority] += quantity
        late[priority] += quantity_hours
    sums = ((priority, round(unserved[priority], 4), round(late[priority], 4)) for priority in unserved)
    return tuple(sorted((each for each in sums if each[1] or each[2]), reverse=True))


def shortfall_of(outcomes: Iterable[OrderOutcome]) -> Shortfall:
    """Return the shortfall of a plan, from the outcomes of its orders."""
    return sum_shortfall((each.priority, *each.shortfall) for each in outcomes)


def service_rank(outcomes: Collection[OrderOutcome], *, best_effort: bool) -> tuple[int, Shortfall]:
    """Rank by priority with best_effort. Without it, the number of orders that are left out comes first."""
    return 0 if best_effort else len(unpriced_unserved(outcomes)), shortfall_of(outcomes)


def unpriced_unserved(outcomes: Iterable[OrderOutcome]) -> frozenset[str]:
    """Return the orders that are left out although they are due in the horizon and have no price for that."""
    return frozenset(each.order_id for each in outcomes if each.shortfall[0])

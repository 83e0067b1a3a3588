"""The interface by which a planner answers "can we deliver this quantity by this date?"."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from math import inf
from typing import Self

from phosplan.models.core.contract.fixing import FixedCase
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import Edit
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames, Row


@dataclass(frozen=True)
class Enquiry:
    """A customer's question about an order that is not yet in the plan."""

    order_id: str  # the id that the order gets if it is accepted
    product_id: str
    quantity: float
    due: Moment
    now: Moment  # nothing new starts, and nothing moves, before this time
    plant: str | None = None  # where it is wanted; a promiser that has `plants` is always given one
    may_displace: bool = False  # other orders may be late or left out, and ships may wait, at their own prices
    most_from_stock: float = inf  # a limit on the part that is not made, as when a plan makes the rest already


@dataclass(frozen=True)
class Quote:
    """When and how an enquiry can be met."""

    time: datetime | date  # the time of delivery, which is never before the due date
    from_stock: float  # the part of the quantity that need not be made
    extra_cost: float  # the change of the plan's objective
    edits: Sequence[Edit]  # the changes to the case that add the order
    decisions: Frames  # the decisions of the plan that includes it
    caveat: str = ""  # a sentence to add to the answer, which starts with a space
    plant: str | None = None  # where it is delivered, in a case that has plants


@dataclass(frozen=True)
class Displacement:
    """Something that is worse off in one plan than in another."""

    kind: str  # "order", or what else the planner serves, such as "ship"
    name: str
    effect: str  # "late", "left_out" or "short"
    late_hours: float | None  # how long after its date it now ends, if it is late
    text: str  # all this as a sentence


@dataclass(frozen=True)
class Trial:
    """A temporary case that has an enquiry among its demand, and whose plans leave the past as it is."""

    case: Case
    # Turns a plan for that case into decisions for the plan's own case with the new order.
    restore: Callable[[Frames], Frames]
    # A case that restricts no more than was asked for, so it is a proof if it has no plan. It is often `case` itself.
    proof_case: Case | None


class OrderPromiser(ABC):
    """Answers enquiries against one plan, which it never changes. It is kept from one enquiry to the next.

    If `quote` misses the due date, models/replanning/promising.py replans with the members that follow it.
    """

    # The products that can be asked for.
    products: Collection[str]
    # The plants at which an order can be delivered, if the planner keeps stocks by plant and the case has plants.
    plants: Sequence[str] = ()
    # The work that must stay because it concerns another plant than those of `limited_to`.
    work_of_others: Collection[str] = ()
    # Whether the case's objective is an amount of money.
    minimises_cost: bool = True
    # The time for all the solves of one enquiry together.
    replanning_seconds: float
    # Whether a solve for a later date than the one that was asked for stops at its first plan.
    stops_at_first_later_plan: bool = False
    # The plan's objective, if the promiser knows it. Otherwise the plan is built once more to find it.
    objective: float | None = None

    def __init__(self, planned: PlannedCase) -> None:
        """Keep the plan. A subclass also prepares whatever makes its answers quick."""
        self.planned = planned

    def limited_to(self, plants: Collection[str]) -> Self:
        """Return a promiser for a user of only these plants, if the others' stocks and costs are not theirs to see."""
        return self

    @abstractmethod
    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Return how much of the product is in stock at the due date and is needed for nothing else."""

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        """Return the earliest delivery, from the due date on, that is found with no solve and makes no order late."""
        return None

    @abstractmethod
    def order_edits(self, enquiry: Enquiry) -> Sequence[Edit]:
        """Return the edits that add the enquiry to the case, as an order with its id and its due date."""

    @abstractmethod
    def started_work(self, now: Moment) -> Collection[str]:
        """Return the work that has begun before now, if only with its setup."""

    @abstractmethod
    def list_scopes(self, enquiry: Enquiry) -> Sequence[Collection[str]]:
        """Return the sets of work to free in turn, the smallest first. With none, there is no replanning."""

    @abstractmethod
    def prepare_trial(self, enquiry: Enquiry, held: Case, fixed: Collection[str]) -> Trial:
        """Add the enquiry to `held`, fix this work, and let nothing else start before now.

        `held` is the case with only the orders that the plan serves, each due no sooner than the plan has it. If the
        enquiry may displace others, they keep their prices. An enquiry for a quantity of 0 replans with no new order.
        """

    def review(self, enquiry: Enquiry, replanned: PlannedCase) -> str | None:
        """Return the caveat for a new plan that has passed the check, or None if it does harm that the check allows."""
        return ""

    def list_displaced(self, before: PlannedCase, after: PlannedCase) -> Sequence[Displacement]:
        """Return what is worse off in the second plan, apart from orders."""
        return ()

    def redate(self, enquiry: Enquiry, decisions: Frames) -> Frames:
        """Turn the decisions that deliver the new order at another time into those for this due date."""
        return decisions

    def fix_past(self, case: Case, now: Moment, fixed: Collection[str]) -> FixedCase | None:
        """Fix this work in a case that has more orders or a later end, and let nothing else start before now.

        With the default of None, the planner assesses no possible orders.
        """
        return None

    def shipment_edits(self, case: Case, order: Row) -> Sequence[Edit]:
        """Return the edits that take a possible order's output out of the stocks, if the order does not do so."""
        return ()

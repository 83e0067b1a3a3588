"""The interface by which a planner answers "can we deliver this quantity by this date?"."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import Edit
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Frames


@dataclass(frozen=True)
class Enquiry:
    """A customer's question about an order that is not yet in the plan."""

    order_id: str  # the id that the order gets if it is accepted
    product_id: str
    quantity: float
    due: Moment
    now: Moment  # nothing new starts, and nothing moves, before this time


@dataclass(frozen=True)
class Quote:
    """When and how an enquiry can be met."""

    time: datetime | date  # the time of delivery, which is never before the due date
    from_stock: float  # the part of the quantity that need not be made
    extra_cost: float  # the change of the plan's objective
    edits: Sequence[Edit]  # the changes to the case that add the order
    decisions: Frames  # the decisions of the plan that includes it
    caveat: str = ""  # a sentence to add to the answer, which starts with a space


class OrderPromiser(ABC):
    """Answers enquiries against one plan, which it never changes. It is kept from one enquiry to the next."""

    # The products that can be asked for.
    products: Collection[str]

    @abstractmethod
    def __init__(self, planned: PlannedCase) -> None:
        """Prepare whatever makes the answers for this plan quick."""

    @abstractmethod
    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Return how much of the product is in stock at the due date and is needed for nothing else."""

    @abstractmethod
    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        """Return the earliest delivery, from the due date on, that makes no other order late, if one is found."""

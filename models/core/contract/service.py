"""The part of the contract that says what a plan does with each order, and why one is late or left out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.service import OrderOutcome
from phosplan.models.core.views import format_amount


@dataclass(frozen=True)
class Reason:
    """Why an order is late, unserved or deferred."""

    text: str  # whole sentences in the plant's words, which name what binds: "Phosphoric acid runs out on Tue 12 Jan."
    # True if it is proven that the order would fall short even as the only one, False if it is known that it would not,
    # and None if that is not known.
    is_unavoidable: bool | None = None


class ServiceReporter(ABC):
    """Supplies the table `order_status`, the alerts on late and unserved orders, and the ranking of rolled plans."""

    # What one of its orders is called in a sentence.
    noun: str = "order"
    # The unit of their quantities, or "" if the case chooses it.
    unit: str = "t"
    # What one of the things of `list_other_outcomes` is called.
    other_noun: str = ""

    def format_quantity(self, quantity: float) -> str:
        """Write an order's quantity for people, with its unit if that is known, as in "1,200 t"."""
        return f"{format_amount(quantity)} {self.unit}".rstrip()

    @abstractmethod
    def list_outcomes(self, planned: PlannedCase) -> Sequence[OrderOutcome]:
        """Return the outcome of every order of the case. It is called for every trial plan, so it must be quick."""

    def list_other_outcomes(self, planned: PlannedCase) -> Sequence[OrderOutcome]:
        """Return the outcomes of what must be served besides the orders, such as ships.

        They are not in `order_status`. Each has the id of its work, which can stand in a sentence, as "ship 7" can.
        """
        return ()

    def list_all_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
        """Return the outcomes by which plans are ranked: those of the orders, and the others."""
        return [*self.list_outcomes(planned), *self.list_other_outcomes(planned)]

    @abstractmethod
    def find_reasons(self, planned: PlannedCase, outcomes: Sequence[OrderOutcome]) -> Mapping[str, Reason]:
        """Return a reason for each of these orders, none of which is on time, by its id.

        It runs after the time limit, so it may take a second or two in all, and must not search for a better plan.
        """

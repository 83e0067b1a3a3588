"""The part of the contract that says which limits of a case can be relaxed, so that it gets a plan."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames, Row


@dataclass(frozen=True)
class RelaxedLimit:
    """One change to a case that loosens a limit."""

    instruction: str  # with no full stop, such as "Let order 7 end 2 h later, by Tue 5 Jan 10:00"
    edits: Sequence[Edit]


@dataclass(frozen=True, eq=False)
class RelaxableLimit:
    """A limit of a case that can be loosened in whole steps, such as a due date that moves by periods."""

    description: str  # such as "the window of order 7, which closes on Tue 5 Jan 08:00"
    max_steps: int
    # Gives the change that loosens the limit by a number of steps, from 1 to `max_steps`.
    relax: Callable[[int], RelaxedLimit]
    # Gives the steps that a plan really uses, if that can be read from its tables.
    steps_used: Callable[[Frames], float] | None = None
    # Gives a milder change of the same steps that still suits a plan, such as a receipt that comes only when needed.
    relax_for_plan: Callable[[int, Frames], RelaxedLimit] | None = None


@dataclass(frozen=True)
class RelaxationGroup:
    """Limits of one kind, which the search for repairs tries together."""

    kind: str  # published in the table `repairs`, such as "window" or "supply"
    limits: Sequence[RelaxableLimit]
    # A case in which these limits can be broken at a price, so that its best plan shows which of them to relax.
    # Without one, the search starts with every limit relaxed in full.
    elastic_case: Case | None = None
    # Whether its changes give up demand, as leaving an order out does. That mends nearly anything, and explains little.
    drops_demand: bool = False


class Explainer(ABC):
    """Tells `phosplan explain` which limits there are. The search among them is shared by all planners."""

    # Whether `estimate_savings` gives rows. The board then offers to show what the limits cost.
    prices_limits: bool = False

    @abstractmethod
    def relaxation_groups(self, case: Case) -> Iterable[RelaxationGroup]:
        """Return the limits that a repair may loosen, the most likely kind first."""

    def estimate_savings(self, planned: PlannedCase, options: SolveOptions) -> Iterable[Row] | None:
        """Return the rows of the table `savings` for a plan, or None if the planner does not price its limits."""
        return None

    def find_entry_prices(self, planned: PlannedCase, options: SolveOptions) -> Iterable[Row]:
        """Return the rows of the table `entry_prices`: the price at which each unused material would be used."""
        return ()

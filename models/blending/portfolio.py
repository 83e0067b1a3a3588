"""The state that the plan search and the branch and bound share while they run in parallel."""

from collections import deque
from dataclasses import dataclass, field, replace

from phosplan.models.blending.exact.detail import DetailLevel
from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import ModeChoice
from phosplan.models.core.service import Shortfall
from phosplan.models.search.portfolio import Portfolio

# One mode choice for each order group, which gives the site and the routing of every order.
Assignment = tuple[ModeChoice, ...]


@dataclass
class BlendingPortfolio(Portfolio[Plan]):
    """Holds the best plan and bound so far, and the hints that the two threads pass to each other."""

    # Assignments that the branch and bound could not rule out, as (lower bound, assignment), for the search to try.
    candidates: deque[tuple[float, Assignment]] = field(default_factory=deque)
    # Set once fractional conveyor loads have led the search to an assignment that has no plan. Both threads then keep
    # each ore's total of loads whole, which makes their models slower.
    needs_whole_totals: bool = False
    # On how many of the gravest criteria of `ranking` the best plan is proven to be the best there is.
    settled_criteria: int = 0

    @property
    def least_shortfall(self) -> Shortfall:
        """The shortfall that is proven to be the least, or none while nothing is proven."""
        return self.proof[0] if self.proof else ()

    @property
    def cutoff(self) -> float:
        """The bound from which a branch with the least shortfall cannot improve on the plan by more than the gap."""
        plan = self.plan
        return self._within_gap(plan) if plan and plan.shortfall == self.least_shortfall else super().cutoff

    def settle_shortfall(self) -> None:
        """Note that no plan falls less short than the best one."""
        if self.plan:
            self.submit_proof(self.plan.shortfall, self.bound)

    def raise_cost_bound(self, bound: float) -> None:
        """Keep a lower bound on the cost of the plans that have the least shortfall."""
        if self.least_shortfall:
            self.submit_proof(self.least_shortfall, bound)
        else:
            self.raise_bound(bound)

    def adjust_detail(self, detail: DetailLevel) -> DetailLevel:
        """Return this level of detail, with whole totals of loads if they have turned out to be needed."""
        return replace(detail, whole_total_loads=self.needs_whole_totals)

"""Holds what a price curve is made of, and chooses each date's point among the plans that were found for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from phosplan.models.core.contract.promising import Displacement, Enquiry
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Frames
from phosplan.models.replanning.promise_rules import Consequences

# Costs that differ by less count as the same.
COST_TOLERANCE = 0.005


@dataclass(frozen=True, eq=False)
class PricedPlan:
    """A plan with the new order that has passed the check and keeps the rules of a promise."""

    enquiry: Enquiry
    from_stock: float
    edits: Sequence[Edit]
    plan: Frames
    cost: float
    consequences: Consequences

    def is_better_than(self, other: "PricedPlan | None") -> bool:
        """Return whether this plan is cheaper, or displaces less at the same cost."""
        if other is None or self.cost < other.cost - COST_TOLERANCE:
            return True
        displaces_less = len(self.consequences.displaced) < len(other.consequences.displaced)
        return displaces_less and self.cost < other.cost + COST_TOLERANCE


@dataclass(frozen=True, eq=False)
class Baseline:
    """A checked plan without the new order."""

    plan: Frames
    cost: float
    displaced: Sequence[Displacement] = ()  # what gives way even so, because that pays


@dataclass(frozen=True)
class CurvePoint:
    """The plan that is offered for one date, if any, and the cost of the baseline that it is measured against."""

    due: Moment
    best: PricedPlan | None
    baseline_cost: float
    is_impossible: bool = False  # it is proven that no plan keeps the rules

    @property
    def extra_cost(self) -> float | None:
        """The price of this date."""
        return round(self.best.cost - self.baseline_cost, 2) + 0.0 if self.best else None


@dataclass(frozen=True)
class Curve:
    """The points of an enquiry by date, and the costs without the order."""

    points: Sequence[CurvePoint]
    plan_cost: float  # of the plan that was asked
    baseline: Baseline  # the cheapest


@dataclass
class DateOption:
    """One date at one plant, and what is known of it so far."""

    enquiry: Enquiry
    cheapest: PricedPlan | None = None
    fitting: PricedPlan | None = None  # the cheapest that displaces nothing
    is_impossible: bool = False
    offered: set[PricedPlan] = field(default_factory=set)  # the plans of other dates that it has tried

    def would_keep(self, plan: PricedPlan) -> bool:
        """Return whether this plan beats the cheapest one, or the cheapest that displaces nothing."""
        return plan.is_better_than(self.cheapest if plan.consequences.displaced else self.fitting)

    def keep(self, plan: PricedPlan) -> None:
        """Take a plan that `would_keep` has accepted."""
        self.cheapest = plan if plan.is_better_than(self.cheapest) else self.cheapest
        self.fitting = self.fitting if plan.consequences.displaced else plan
        self.is_impossible = False


def choose_point(options: Sequence[DateOption], fitting: Baseline, cheapest: Baseline) -> CurvePoint:
    """Return the point of one date, at the plant where it is cheapest. The `fitting` baseline displaces nothing.

    If the cheapest baseline displaces something, so does any plan that is as cheap, and not for the order's sake. A
    plan that displaces nothing is then preferred, and is measured against its like.
    """
    due, plans, baseline = options[0].enquiry.due, [each.cheapest for each in options if each.cheapest], cheapest
    if cheapest.displaced and (harmless := [each.fitting for each in options if each.fitting]):
        plans, baseline = harmless, fitting
    best = min(plans, key=lambda each: (round(each.cost, 2), len(each.consequences.displaced)), default=None)
    return CurvePoint(due, best, baseline.cost, all(each.is_impossible for each in options))

"""Selects the Pareto front of waiting against cleaning cost, and lets a user publish any plan on it."""

from collections.abc import Iterable
from typing import TypeVar

from phosplan.models.core.contract.trade_off import TradeOffChooser
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.mixers.derive import derive
from phosplan.models.mixers.plan import ObjectiveTerms
from phosplan.models.mixers.result_tables import TRADE_OFF, TRADE_OFF_SCHEDULES
from phosplan.models.mixers.results import build_result_tables, read_plan

Candidate = TypeVar("Candidate", bound=ObjectiveTerms)
_TOLERANCE = 1e-6


def select_pareto_front(plans: Iterable[Candidate], max_plans: int) -> list[Candidate]:
    """Return the plans that no other beats on both waiting and cleaning, the least waiting first.

    If there are more than `max_plans`, those that add least to the area that the front dominates are dropped. The two
    ends and the plan with the best objective always stay.
    """
    front: list[Candidate] = []
    for plan in sorted(plans, key=lambda plan: (round(plan.waiting, 6), plan.cleaning)):
        if not front or plan.cleaning < front[-1].cleaning - _TOLERANCE:
            front.append(plan)
    best = min(front, key=lambda plan: plan.rank, default=None)

    def exclusive_area(index: int) -> float:
        """Return the area of the waiting-cleaning plane that only this plan dominates."""
        left, plan, right = front[index - 1 : index + 2]
        return (right.waiting - plan.waiting) * (left.cleaning - plan.cleaning)

    while len(front) > max_plans:
        del front[min((index for index in range(1, len(front) - 1) if front[index] is not best), key=exclusive_area)]
    return front


class MixersTradeOff(TradeOffChooser):
    """Rebuilds the plans of a trade-off from the schedules that its run has published."""

    def count_points(self, plan: Frames) -> int:
        """Return how many plans the run's trade-off has, which is 0 if none was asked for."""
        return plan[TRADE_OFF.name].height if TRADE_OFF.name in plan else 0

    def plan_at(self, case: Case, plan: Frames, point: int) -> Solution:
        """Build the result tables of the plan that has this number, counted from 1."""
        problem, schedules = derive(case), plan[TRADE_OFF_SCHEDULES.name].sort("point").partition_by("point")
        front = [read_plan(problem, schedule) for schedule in schedules]
        chosen = front[point - 1]
        return Solution(Status.FEASIBLE, chosen.objective, tables=build_result_tables(problem, chosen, front))

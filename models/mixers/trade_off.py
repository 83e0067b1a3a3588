"""The plans that trade waiting against cleaning, and the choice of one of them."""

from collections.abc import Iterable
from typing import TypeVar

from phosplan.models.core.contract.trade_off import TradeOffChooser
from phosplan.models.core.solutions import Solution, Status
from phosplan.models.core.tables import Case, Frames
from phosplan.models.mixers.derive import derive
from phosplan.models.mixers.plan import Figures
from phosplan.models.mixers.result_tables import TRADE_OFF, TRADE_OFF_SCHEDULES
from phosplan.models.mixers.results import plan_in, result_tables

Judged = TypeVar("Judged", bound=Figures)
_NOISE = 1e-6


def front_of(plans: Iterable[Judged], most: int) -> list[Judged]:
    """Those that no other beats, by waiting. Of too many, the two ends, the best and the most telling stay."""
    front: list[Judged] = []
    for plan in sorted(plans, key=lambda plan: (round(plan.waiting, 6), plan.cleaning)):
        if not front or plan.cleaning < front[-1].cleaning - _NOISE:
            front.append(plan)
    best = min(front, key=lambda plan: plan.rank)

    def area(index: int) -> float:
        """What only this plan beats."""
        left, plan, right = front[index - 1 : index + 2]
        return (right.waiting - plan.waiting) * (left.cleaning - plan.cleaning)

    while len(front) > most:
        del front[min((index for index in range(1, len(front) - 1) if front[index] is not best), key=area)]
    return front


class MixersTradeOff(TradeOffChooser):
    """Rebuilds the plans of a trade-off from the schedules that its run has published."""

    def count_points(self, plan: Frames) -> int:
        return plan[TRADE_OFF.name].height if TRADE_OFF.name in plan else 0

    def plan_at(self, case: Case, plan: Frames, point: int) -> Solution:
        problem, schedules = derive(case), plan[TRADE_OFF_SCHEDULES.name].sort("point").partition_by("point")
        front = [plan_in(problem, schedule) for schedule in schedules]
        chosen = front[point - 1]
        return Solution(Status.FEASIBLE, chosen.objective, tables=result_tables(problem, chosen, front))

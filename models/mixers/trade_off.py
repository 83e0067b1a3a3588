"""The plans that trade waiting against cleaning, and the choice of one of them."""

from collections.abc import Iterable
from typing import TypeVar

from phosplan.models.mixers.plan import Figures
from phosplan.models.mixers.problem import Problem
from phosplan.models.mixers.result_tables import TRADE_OFF_SCHEDULES
from phosplan.models.mixers.results import plan_in, result_tables
from phosplan.models.solving import Solution, Status
from phosplan.models.tables import Frames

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


def choose(problem: Problem, published: Frames, point: int) -> Solution:
    """One of the plans that an earlier run of this problem found."""
    schedules = published[TRADE_OFF_SCHEDULES.name].sort("point").partition_by("point")
    front = [plan_in(problem, schedule) for schedule in schedules]
    plan = front[point - 1]
    return Solution(Status.FEASIBLE, plan.objective, tables=result_tables(problem, plan, front))

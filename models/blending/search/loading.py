"""Turns fixed modes and dates into a plan with whole conveyor loads.

One model for that is slow, so the horizon is worked through in periods, while the blends of the other periods
stay as they are. A period is first outlined, with whole loads only on the days that blends end. Then the days
between are filled in.
"""

from collections.abc import Callable
from itertools import pairwise

from phosplan.models.blending.formulation.builder import Formulation, Held, Windows, build
from phosplan.models.blending.formulation.detail import Detail
from phosplan.models.blending.problem import Problem
from phosplan.models.milp.messages import Vector

Solved = tuple[Formulation, Vector]
Solve = Callable[[Formulation], Solved | None]

# The days of one period: about as many as a solver fills in within a second or two.
PERIOD_DAYS = 56


def load_horizon(problem: Problem, dates: Windows, solve: Solve) -> Solved | None:
    count = -(-problem.days // PERIOD_DAYS)
    cuts = [problem.days * index // count for index in range(count + 1)]
    solved = solve(build(problem, Detail(1), dates)) if count > 1 else None
    if count > 1 and solved is None:
        return None
    for first, stop in pairwise(cuts):
        before = solved
        # Should a period have no way on from the one before, that one is opened again.
        for start in dict.fromkeys((first, max(first - PERIOD_DAYS, 0))):
            days = range(start, stop)
            held = before[0].held_outside(before[1], days) if before else Held()
            if solved := load_period(problem, dates, days, held, Detail(1, daily_until=stop), solve):
                break
        else:
            return None
    return solved


def load_period(
    problem: Problem, dates: Windows, days: range, held: Held, filled_in: Detail, solve: Solve
) -> Solved | None:
    outline = build(problem, Detail(1, daily_until=days.start, outlined_until=days.stop), dates)
    outline.hold(held)
    if not (outlined := solve(outline)):
        return None
    for slack in (0, 1):
        filled = build(problem, filled_in, dates)
        filled.hold(held)
        filled.hold(Held(loads=outline.whole_loads(outlined[1])), slack)
        if solved := solve(filled):
            return solved
    return None

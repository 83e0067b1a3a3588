"""Turns fixed modes and dates into a plan with whole conveyor loads.

One model for that is slow, so the horizon is worked through in periods, while the blends of the other periods
stay as they are. A period is first outlined, with whole loads only on the days that blends end. Then the days
between are filled in.
"""

from collections.abc import Callable
from itertools import pairwise
from math import ceil

from phosplan.models.blending.exact.builder import Formulation, Held, Windows, build
from phosplan.models.blending.exact.detail import EXACT, Detail
from phosplan.models.blending.problem import Problem
from phosplan.models.milp.messages import Vector

Solved = tuple[Formulation, Vector]
Solve = Callable[[Formulation], Solved | None]

# The days of one period: about as many as a solver fills in within a second or two.
PERIOD_DAYS = 56


def load_horizon(problem: Problem, dates: Windows, solve: Solve) -> Solved | None:
    count = ceil(problem.days / PERIOD_DAYS)
    if count == 1:
        return load_period(problem, dates, range(problem.days), Held(), EXACT, solve)
    solved = solve(build(problem, Detail(1), dates))
    for first, stop in pairwise(problem.days * index // count for index in range(count + 1)):
        if solved is None:
            break
        built, values = solved
        # Should a period have no way on, the blends of the next one are freed too, and then the period before.
        later = stop + PERIOD_DAYS
        for free in (range(first, stop), range(first, later), range(max(first - PERIOD_DAYS // 2, 0), later)):
            held, days = built.held_outside(values, free), range(free.start, stop)
            if solved := load_period(problem, dates, days, held, Detail(1, daily_until=stop), solve):
                break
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

"""Schedules whole conveyor loads for orders whose modes and dates are fixed, by relax-and-fix over time.

One model for the whole horizon is slow, so it is worked through in blocks of days, while the blends of the other blocks
stay as they are. Each block takes two solves. In the coarse one, the cumulative loads are whole only on the days that
blends end. The fine one keeps those counts, and makes the loads whole on the days between.
"""

from collections.abc import Callable
from itertools import pairwise
from math import ceil

from phosplan.models.blending.exact.builder import BlendEndWindows, FixedDecisions, Formulation, build_formulation
from phosplan.models.blending.exact.detail import EXACT, DetailLevel
from phosplan.models.blending.problem import Problem
from phosplan.models.milp.messages import Vector

# A model, and the values of a solution by column.
SolvedFormulation = tuple[Formulation, Vector]
# Solves a model, and gives None if it finds no useful solution.
SolveFunction = Callable[[Formulation], SolvedFormulation | None]

# The length of a block: about as many days as a solver finds whole loads for within a second or two.
BLOCK_DAYS = 56


def schedule_horizon_loads(
    problem: Problem, blend_ends: BlendEndWindows, solve: SolveFunction
) -> SolvedFormulation | None:
    """Find whole loads and the blends for the whole horizon, block by block. Return the last solved model, or None."""
    block_count = ceil(problem.day_count / BLOCK_DAYS)
    if block_count == 1:
        return schedule_block_loads(problem, blend_ends, range(problem.day_count), FixedDecisions(), EXACT, solve)
    solved = solve(build_formulation(problem, DetailLevel(1), blend_ends))
    for first, stop in pairwise(problem.day_count * index // block_count for index in range(block_count + 1)):
        if solved is None:
            break
        formulation, values = solved
        # If a block has no solution, the blends of the next one are freed too, and then half of the block before.
        later = stop + BLOCK_DAYS
        for free in (range(first, stop), range(first, later), range(max(first - BLOCK_DAYS // 2, 0), later)):
            fixed, days = formulation.read_decisions_outside(values, free), range(free.start, stop)
            detail = DetailLevel(1, whole_loads_until=stop)
            if solved := schedule_block_loads(problem, blend_ends, days, fixed, detail, solve):
                break
    return solved


def schedule_block_loads(
    problem: Problem,
    blend_ends: BlendEndWindows,
    days: range,
    fixed: FixedDecisions,
    final_detail: DetailLevel,
    solve: SolveFunction,
) -> SolvedFormulation | None:
    """Find whole loads and the blends for one block of days. Return the model solved at `final_detail`, or None.

    If the counts of the coarse solve leave no solution, each may move by one load.
    """
    coarse = build_formulation(
        problem, DetailLevel(1, whole_loads_until=days.start, whole_at_blend_ends_until=days.stop), blend_ends
    )
    coarse.fix_decisions(fixed)
    if not (coarse_solved := solve(coarse)):
        return None
    for slack in (0, 1):
        fine = build_formulation(problem, final_detail, blend_ends)
        fine.fix_decisions(fixed)
        fine.fix_decisions(FixedDecisions(loads=coarse.read_whole_loads(coarse_solved[1])), slack)
        if solved := solve(fine):
            return solved
    return None

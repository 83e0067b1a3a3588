"""Schedules whole conveyor loads for orders whose modes and dates are fixed.

Whole loads cost something mainly where a blend begins and ends, so the blends are chosen with the counts whole only
there. With the blends fixed, the loads of the other days are a network flow problem, which a solver settles at once.
"""

from dataclasses import replace
from math import inf

from phosplan.models.blending.exact.builder import FixedDecisions
from phosplan.models.blending.exact.detail import EXACT, DetailLevel
from phosplan.models.blending.search.steps import SolvedFormulation, StepSolver, Subproblem

# If the blends leave no whole loads, another seed gives other blends. They are chosen at most this often.
_TRIES = 2


def schedule_loads(
    dated: Subproblem, steps: StepSolver, detail: DetailLevel = EXACT, patience: float = inf
) -> SolvedFormulation | None:
    """Find the blends and whole loads for a subproblem's days. Return the model solved at `detail`, or None."""
    coarse = dated.build_model(replace(detail, whole_loads_until=0, whole_around_blends_until=dated.days.stop))
    for _ in range(_TRIES):
        if not (blended := steps.make_whole(steps.solve(coarse, patience=patience))):
            return None
        flow = dated.build_model(detail)
        flow.fix_decisions(FixedDecisions(blends=coarse.read_blends(blended[1])))
        if solved := steps.make_whole(steps.solve(flow, patience=patience, dives=False)):
            return solved
    # The conveyors are so busy that the blends must be chosen with the loads of every day.
    return steps.make_whole(steps.solve(dated.build_model(detail), patience=patience))

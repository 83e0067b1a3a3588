"""Schedules whole conveyor loads for orders whose modes and dates are fixed.

Whole loads cost something mainly where a blend begins and ends, so the blends are chosen with the counts whole only
there. With the blends fixed, the loads of the other days are a network flow problem, which a solver settles at once.
"""

from dataclasses import replace
from math import inf

from phosplan.models.blending.exact.builder import FixedDecisions
from phosplan.models.blending.exact.detail import EXACT, DetailLevel
from phosplan.models.blending.search.steps import SolvedFormulation, StepSolver, Subproblem


def schedule_loads(
    dated: Subproblem, steps: StepSolver, detail: DetailLevel = EXACT, patience: float = inf
) -> SolvedFormulation | None:
    """Find the blends and whole loads for a subproblem's days. Return the model solved at `detail`, or None.

    If the first blends leave no whole loads, they may change, while the counts stay or else move by one load.
    """
    coarse = dated.build_model(replace(detail, whole_loads_until=0, whole_around_blends_until=dated.days.stop))
    if not (solved := steps.make_whole(steps.solve(coarse, patience=patience))):
        return None
    blends = FixedDecisions(blends=coarse.read_blends(solved[1]))
    counts = FixedDecisions(loads=coarse.read_whole_loads(solved[1]))
    for kept, slack in ((blends, 0), (counts, 0), (counts, 1)):
        fine = dated.build_model(detail)
        fine.fix_decisions(kept, slack)
        if solved := steps.make_whole(steps.solve(fine, patience=patience, dives=kept is counts)):
            return solved
    return None

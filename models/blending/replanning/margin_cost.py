"""Measures what the assays' margins cost, by blending a plan's orders again without them."""

from math import isfinite
from time import monotonic

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.replanning.reblending import REBLENDING_GAP, build_reblending, solve_blend_cost
from phosplan.models.blending.result_tables import MARGIN_COST
from phosplan.models.core.edits import with_tables
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.milp.solver import Solver

# The time for the three solves together. It comes after the run's time limit.
_SECONDS = 10.0


def measure_margin_cost(case: Case, plan: Frames) -> Frames:
    """Return the table `margin_cost` by its name, or nothing if the case has no margins."""
    if not parameters.has_margins(case):
        return {}
    with Solver("highs") as solver:
        row = _compare_costs(case, plan, solver, monotonic() + _SECONDS)
    return {MARGIN_COST.name: MARGIN_COST.frame([row])}


def _compare_costs(case: Case, plan: Frames, solver: Solver, deadline: float) -> Row:
    """Blend again with the margins too, since a plan that is not optimal would put its own excess down to them."""
    exact = with_tables(case, assays=case.tables["assays"].with_columns(margin=pl.lit(None, pl.Float64)))
    dearer, cheaper = (solve_blend_cost(each, plan, solver, deadline) for each in (case, exact))
    row = MARGIN_COST.blank_row | {"with_margins": dearer, "without_margins": cheaper}
    if dearer is None or cheaper is None:
        return row
    any_loads = build_reblending(exact, plan, keeps_loads=False).model.matrix()
    bound = solver.solve(any_loads, deadline - monotonic(), gap=REBLENDING_GAP).bound
    cost = max(round(dearer - cheaper, 2), 0.0)
    return row | {"cost": cost, "cost_at_most": max(round(dearer - bound, 2), cost) if isfinite(bound) else None}

"""Solves a plan's blends again under other limits or prices, while its sites, routings and dates stay as they are."""

from dataclasses import replace
from time import monotonic

from phosplan.models.blending import ranking
from phosplan.models.blending.check.verdict import check
from phosplan.models.blending.derive import derive
from phosplan.models.blending.exact.builder import FixedDecisions, Formulation, build_formulation
from phosplan.models.blending.exact.detail import EXACT, DetailLevel
from phosplan.models.blending.problem import OrderGroup
from phosplan.models.blending.replanning.replanner import read_plan
from phosplan.models.blending.results import build_result_tables
from phosplan.models.core.tables import Case, Frames
from phosplan.models.milp.messages import StopReason
from phosplan.models.milp.solver import Solver

# The results are differences between two costs, so each is solved far more closely than a plan is.
REBLENDING_GAP = 1e-9


def build_reblending(case: Case, plan: Frames, *, keeps_loads: bool) -> Formulation:
    """Build the model of a plan's blends. Unless it keeps the conveyor loads, they are free and may be fractions."""
    problem = derive(case)
    decided = ranking.scored(problem, read_plan(problem, plan))
    dated = {
        each.mode: replace(each.mode, possible_blend_ends=(each.blend_end,), possible_ends=(each.end,))
        for each in decided.scheduled_orders
    }
    groups = tuple(
        OrderGroup(group.orders, (replace(choice, modes=tuple(dated[mode] for mode in choice.modes)),))
        for group, choice in zip(problem.order_groups, decided.choices, strict=True)
    )
    narrowed = ranking.limited_to(replace(problem, order_groups=groups), decided.criteria)
    formulation = build_formulation(narrowed, EXACT if keeps_loads else DetailLevel(1))
    if keeps_loads:
        formulation.fix_decisions(FixedDecisions(loads=decided.cumulative_loads()))
    return formulation


def solve_blend_cost(case: Case, plan: Frames, solver: Solver, deadline: float) -> float | None:
    """Return the checked cost of the cheapest blends for a plan's modes, dates and loads, or None if none is found."""
    if monotonic() >= deadline:
        return None
    formulation = build_reblending(case, plan, keeps_loads=True)
    result = solver.solve(formulation.model.matrix(), deadline - monotonic(), gap=REBLENDING_GAP)
    if result.values is None or result.stop is not StopReason.SOLVED:
        return None
    verdict = check(case, build_result_tables(formulation.problem, formulation.read_plan(result.values)))
    return verdict.objective if verdict.passed else None

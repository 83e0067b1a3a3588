"""Estimates what relaxing each binding limit on grades and stocks would save.

Sites, routings, dates and loads stay as they are, and only the blends are solved again. So each saving is that of a
checked plan, and a whole new plan could save more.
"""

from collections.abc import Iterator
from time import monotonic

from phosplan.models.blending import ranking
from phosplan.models.blending.check.verdict import check
from phosplan.models.blending.derive import derive
from phosplan.models.blending.exact.builder import FixedDecisions, build_formulation, estimate_exact_size
from phosplan.models.blending.exact.detail import EXACT
from phosplan.models.blending.replanning.fixing import BlendingFixer
from phosplan.models.blending.replanning.grade_and_stock_limits import charter_limits, stock_limits
from phosplan.models.blending.replanning.replanner import read_plan
from phosplan.models.blending.results import build_result_tables
from phosplan.models.core.contract.relaxations import RelaxableLimit
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.milp.selection import start_solver
from phosplan.models.milp.solver import Solver

# Each limit is relaxed by about this share of its value.
_RELAXED_SHARE = 0.01
# A limit binds if the plan is within this fraction of a step of it.
_BINDING_TOLERANCE = 1e-3


def estimate_limit_savings(planned: PlannedCase, options: SolveOptions) -> Iterator[Row]:
    """Yield a row of the table `savings` for each limit that the plan sits on.

    The saving is None if the time ran out, or if a solve gave no plan that passes the check.
    """
    case, plan, deadline = planned.case, planned.plan, monotonic() + options.time_limit
    limits = [*charter_limits(case), *stock_limits(case)]
    binding = [
        limit
        for limit in limits
        if limit.steps_used and abs(limit.steps_used(plan)) < _BINDING_TOLERANCE and limit.max_steps
    ]
    solver, _ = start_solver(options.solver, estimate_exact_size(derive(case)), options.time_limit)
    with solver:
        current_cost = _solve_blend_cost(case, plan, solver, deadline)
        for limit in binding:
            relaxed = limit.relax(_count_trial_steps(limit))
            relaxed_cost = _solve_blend_cost(apply_edits(case, relaxed.edits), plan, solver, deadline)
            saving = None
            if current_cost is not None and relaxed_cost is not None:
                saving = max(round(current_cost - relaxed_cost, 2), 0.0)
            yield {"limit": limit.description, "change": relaxed.instruction, "saving": saving}


def _count_trial_steps(limit: RelaxableLimit) -> int:
    """Return how many steps relax a limit by about `_RELAXED_SHARE` of its value, and at least one."""
    edit = limit.relax(1).edits[0]
    ((column, value),) = edit.values.items()
    before = edit.before or {}
    return min(max(round(_RELAXED_SHARE * before[column] / abs(value - before[column])), 1), limit.max_steps)


def _solve_blend_cost(case: Case, plan: Frames, solver: Solver, deadline: float) -> float | None:
    """Return the checked cost of the cheapest blends for a plan's modes, dates and loads, or None if none is found."""
    if monotonic() >= deadline:
        return None
    problem = derive(BlendingFixer().pin_work(case, plan, plan["schedule"]["order_id"].to_list()))
    decided = ranking.scored(problem, read_plan(problem, plan))
    formulation = build_formulation(
        ranking.limited_to(problem.with_only_choices(decided.choices), decided.criteria), EXACT
    )
    formulation.fix_decisions(FixedDecisions(loads=decided.cumulative_loads()))
    if (values := solver.solve(formulation.model.matrix(), deadline - monotonic(), gap=1e-7).values) is None:
        return None
    verdict = check(case, build_result_tables(problem, formulation.read_plan(values)))
    return verdict.objective if verdict.passed else None

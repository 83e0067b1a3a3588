"""Estimates what relaxing each binding limit on grades, ratios, shares and stocks would save.

Sites, routings, dates and loads stay as they are, and only the blends are solved again. So each saving is that of a
checked plan, and a whole new plan could save more.
"""

from collections.abc import Iterator
from time import monotonic

from phosplan.models.blending.derive import derive
from phosplan.models.blending.exact.builder import estimate_exact_size
from phosplan.models.blending.replanning.grade_and_stock_limits import charter_limits, stock_limits
from phosplan.models.blending.replanning.reblending import solve_blend_cost
from phosplan.models.blending.replanning.recipe_limits import ratio_limits, share_limits
from phosplan.models.core.contract.relaxations import RelaxableLimit
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Row
from phosplan.models.milp.selection import start_solver

# Each limit is relaxed by about this share of its value.
_RELAXED_SHARE = 0.01
# A limit binds if the plan is within this fraction of a step of it.
_BINDING_TOLERANCE = 1e-3


def estimate_limit_savings(planned: PlannedCase, options: SolveOptions) -> Iterator[Row]:
    """Yield a row of the table `savings` for each limit that the plan sits on.

    The saving is None if the time ran out, or if a solve gave no plan that passes the check.
    """
    case, plan, deadline = planned.case, planned.plan, monotonic() + options.time_limit
    limits = [*charter_limits(case), *ratio_limits(case), *share_limits(case), *stock_limits(case)]
    binding = [
        limit
        for limit in limits
        if limit.steps_used and abs(limit.steps_used(plan)) < _BINDING_TOLERANCE and limit.max_steps
    ]
    solver, _ = start_solver(options.solver, estimate_exact_size(derive(case)), options.time_limit)
    with solver:
        current_cost = solve_blend_cost(case, plan, solver, deadline)
        for limit in binding:
            relaxed = limit.relax(_count_trial_steps(limit))
            relaxed_cost = solve_blend_cost(apply_edits(case, relaxed.edits), plan, solver, deadline)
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

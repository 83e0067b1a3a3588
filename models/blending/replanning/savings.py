"""What easing each limit that binds would save.

Sites, routings, dates and loads stay as they are, and only the blends are solved again. So each saving is that of a
checked plan, and a whole new plan could save more.
"""

from collections.abc import Iterator
from time import monotonic

from phosplan.models.blending.check.verdict import check
from phosplan.models.blending.derive import derive
from phosplan.models.blending.exact.builder import Held, build, exact_size
from phosplan.models.blending.exact.detail import EXACT
from phosplan.models.blending.replanning.bounds import charter_limits, stock_limits
from phosplan.models.blending.replanning.fixing import BlendingFixer
from phosplan.models.blending.replanning.replanner import plan_in
from phosplan.models.blending.results import result_tables
from phosplan.models.core.contract.relaxations import RelaxableLimit
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.milp.selection import start_solver
from phosplan.models.milp.solver import Solver

# Each limit is eased by about this share of its value.
_SHARE = 0.01
# Of a step, by which a plan may be inside a limit that binds.
_TOUCHING = 1e-3


def savings(planned: PlannedCase, options: SolveOptions) -> Iterator[Row]:
    """A saving is empty if the time ran out."""
    case, plan, deadline = planned.case, planned.plan, monotonic() + options.time_limit
    limits = [*charter_limits(case), *stock_limits(case)]
    binding = [
        lever for lever in limits if lever.steps_used and abs(lever.steps_used(plan)) < _TOUCHING and lever.max_steps
    ]
    solver, _ = start_solver(options.solver, exact_size(derive(case)), options.time_limit)
    with solver:
        now = _cheapest(case, plan, solver, deadline)
        for lever in binding:
            easing = lever.relax(_steps(lever))
            eased = _cheapest(apply_edits(case, easing.edits), plan, solver, deadline)
            saving = None if now is None or eased is None else max(round(now - eased, 2), 0.0)
            yield {"limit": lever.description, "change": easing.instruction, "saving": saving}


def _steps(lever: RelaxableLimit) -> int:
    edit = lever.relax(1).edits[0]
    ((column, value),), before = edit.values.items(), edit.before or {}
    return min(max(round(_SHARE * before[column] / abs(value - before[column])), 1), lever.max_steps)


def _cheapest(case: Case, plan: Frames, solver: Solver, deadline: float) -> float | None:
    if monotonic() >= deadline:
        return None
    problem = derive(BlendingFixer().pin_work(case, plan, plan["schedule"]["order_id"].to_list()))
    built = build(problem, EXACT)
    built.hold(Held(loads=plan_in(problem, plan).loads_so_far()))
    if (values := solver.solve(built.model.matrix(), deadline - monotonic(), gap=1e-7).values) is None:
        return None
    verdict = check(case, result_tables(problem, built.plan(values)))
    return verdict.objective if verdict.passed else None

"""The steps of a dive: the part of the problem that each may change, and how long its model is solved for."""

from dataclasses import dataclass, field, replace
from math import inf
from time import monotonic

from phosplan.models.blending import ranking
from phosplan.models.blending.exact.builder import BlendEndWindows, FixedDecisions, Formulation, build_formulation
from phosplan.models.blending.exact.detail import DetailLevel
from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import Order, Problem
from phosplan.models.blending.worker import SearchWorker
from phosplan.models.milp.messages import SolverResult, Vector

# A model, and the values of a solution by column.
SolvedFormulation = tuple[Formulation, Vector]

# About as many days as one model can plan within a second or two. A longer horizon is planned in parts.
SHORT_HORIZON_DAYS = 56
# The relative gap to which each step is solved once there is a plan, and before there is one.
_IMPROVING_GAP = 2e-4
_FIRST_PLAN_GAP = 4e-3
# While there is no plan, a slow step accepts this much gap for every `_STEP_SECONDS` that it has taken.
_ACCEPTABLE_GAP = 4e-3
# Seconds after which a step makes do with the solution that it has.
_STEP_SECONDS = 3.0


@dataclass(frozen=True)
class Subproblem:
    """The part of the problem that a dive may change."""

    problem: Problem  # with only the mode choices that are still open
    days: range  # the days whose loads may change
    windows: BlendEndWindows = field(default_factory=dict)
    fixed: FixedDecisions = field(default_factory=FixedDecisions)  # the loads and blends outside `days`

    def build_model(self, detail: DetailLevel) -> Formulation:
        """Build the subproblem's MILP at a level of detail."""
        formulation = build_formulation(self.problem, detail, self.windows)
        formulation.fix_decisions(self.fixed)
        return formulation

    def window_of(self, order: Order) -> range:
        """Return the days on which an order's blend may end."""
        return self.windows.get(order, range(self.problem.day_count))

    def narrowed_to(self, solved: SolvedFormulation, detail: DetailLevel) -> "Subproblem":
        """Return the subproblem with only the modes and the dates of a solution that was found at this level of detail.

        If the level knew only the span of days in which a blend ends, that span and a day to either side stay open.
        """
        span, windows = detail.span_days or 1, {}
        for order, day in solved[0].read_blend_ends(solved[1]).items():
            first = day - (day + detail.span_shift) % span
            near = range(first - 1, first + span + 1) if span > 1 else range(day, day + 1)
            windows[order] = common_days(near, self.window_of(order))
        return replace(self, problem=restrict_to_chosen_modes(solved), windows=windows)


class StepSolver:
    """Solves the models of a dive under a problem's aim, each for only as long as it is likely to pay."""

    def __init__(self, problem: Problem, worker: SearchWorker) -> None:
        self.worker = worker
        self.is_patient = False  # whether a slow step waits for its first solution even though there is a plan
        # On a long horizon a step decides only a part of the cost, and the gaps of many steps add up.
        self._first_plan_gap = _FIRST_PLAN_GAP * min(SHORT_HORIZON_DAYS / problem.day_count, 1)
        self._weights = problem.aim.weights if problem.aim else None
        self._limits = problem.aim.limits + ranking.tolerances(problem) if problem.aim else inf

    @property
    def plan(self) -> Plan | None:
        """The best plan so far, if it is within the limits of the problem's aim."""
        plan = self.worker.portfolio.plan
        return plan if plan and (plan.criteria <= self._limits).all() else None

    def solve(
        self, formulation: Formulation, *, in_overtime: bool = True, patience: float = inf, dives: bool = True
    ) -> SolvedFormulation | None:
        """Solve one step's model. Return None unless it gives a solution that is better than the best plan so far.

        The later steps of a dive run `in_overtime`, past the worker's own deadline, to save the earlier ones. With
        `dives`, the solver first rounds the linear program. If it then has to branch, it gives up after `patience`
        seconds without a solution.
        """
        worker = self.worker.with_overtime() if in_overtime else self.worker
        plan, started, gives_up_at = self.plan, monotonic(), inf
        cutoff = self._value_of(plan) * (1 - 1e-6) if plan else inf

        def has_waited_enough(result: SolverResult) -> bool:
            nonlocal gives_up_at
            if result.bound > -inf:
                gives_up_at = min(gives_up_at, monotonic() + patience)
            waited = (monotonic() - started) / _STEP_SECONDS
            is_acceptable = result.values is not None and self._is_acceptable(result, waited)
            is_hurried = plan is not None and not self.is_patient
            return (waited > 1 and (is_hurried or is_acceptable)) or monotonic() >= gives_up_at

        # Limits that were measured on the best plan leave few other solutions, so a solver is slow to find a first one.
        start = None if self._weights is None else formulation.warm_start_if_open(plan)
        result = worker.solve(
            formulation.model,
            gap=_IMPROVING_GAP if plan else self._first_plan_gap,
            start=start,
            watch=has_waited_enough,
            proof=False,
            dive_below=cutoff if dives and not start else None,
        )
        return None if result.values is None or result.objective >= cutoff else (formulation, result.values)

    def make_whole(self, solved: SolvedFormulation | None) -> SolvedFormulation | None:
        """Return a solution, if there is one, with its integer variables exactly whole."""
        if solved is None:
            return None
        values = self.worker.solve_with_rounded_integers(solved[0].model, solved[1])
        return None if values is None else (solved[0], values)

    def _is_acceptable(self, result: SolverResult, waited: float) -> bool:
        """Return whether a solution will do. The longer its step has taken, the poorer it may be."""
        # The bound on a shortfall is often 0, so there the time alone decides.
        if self._weights is not None and waited > 2:
            return True
        return result.objective - result.bound <= _ACCEPTABLE_GAP * waited * result.objective

    def _value_of(self, plan: Plan) -> float:
        """Return what the problem's aim minimises: a plan's cost, or the weighted sum of its criteria."""
        return plan.objective if self._weights is None else float(self._weights @ plan.criteria)


def restrict_to_chosen_modes(solved: SolvedFormulation) -> Problem:
    """Return the solved model's problem with only the mode choices that the solution takes."""
    formulation, values = solved
    return formulation.problem.with_only_choices(formulation.read_choices(values))


def single_day_windows(days: dict[Order, int]) -> dict[Order, range]:
    """Return the windows that leave each order only its given day."""
    return {order: range(day, day + 1) for order, day in days.items()}


def common_days(*ranges: range) -> range:
    """Return the days that are in all of these ranges."""
    return range(max(days.start for days in ranges), min(days.stop for days in ranges))

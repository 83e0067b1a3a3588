"""Finds plans by MILP-based diving, and improves them by large neighbourhood search.

A dive solves a subproblem at ever finer levels of detail, and fixes one kind of decision after another: the modes,
the span of days in which each blend ends, the day, and the conveyor loads. A neighbourhood is a subproblem in which a
few orders of the best plan are free and the others keep their modes and blend dates. These restrictions are heuristic,
so nothing here changes the lower bound.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from math import inf
from time import monotonic

from phosplan.models.blending import ranking
from phosplan.models.blending.exact.builder import BlendEndWindows, FixedDecisions, Formulation, build_formulation
from phosplan.models.blending.exact.detail import EXACT, UNDATED, DetailLevel
from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import Order, OrderGroup, Problem
from phosplan.models.blending.search.conveyor_loads import (
    BLOCK_DAYS,
    SolvedFormulation,
    schedule_block_loads,
    schedule_horizon_loads,
)
from phosplan.models.blending.worker import SearchWorker
from phosplan.models.milp.messages import SolverResult

# The relative gap to which each step is solved once there is a plan, and before there is one.
_IMPROVING_GAP = 2e-4
_FIRST_PLAN_GAP = 1e-3
# While there is no plan, a slow step accepts this much gap for every `_STEP_SECONDS` that it has taken.
_ACCEPTABLE_GAP = 4e-3
# A blend's end is first sought within this many days of its last possible day, since ore only gets more plentiful.
_LATE_WINDOW_DAYS = 36
# More orders than this are too many to date to the day in one model.
_MANY_ORDERS = 12
# Seconds after which a step makes do with the solution that it has.
_STEP_SECONDS = 3.0


@dataclass(frozen=True)
class _Subproblem:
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


class PlanSearch:
    """Searches in one thread for ever better plans under a problem's aim, and submits each to the portfolio."""

    def __init__(self, problem: Problem, worker: SearchWorker) -> None:
        self._problem = problem
        self._worker = worker
        self._portfolio = worker.portfolio
        self._random = worker.random
        self._weights = problem.aim.weights if problem.aim else None
        self._limits = problem.aim.limits + ranking.tolerances(problem) if problem.aim else inf
        self._is_patient = False  # whether a slow step waits for its first solution even though there is a plan

    @property
    def plan(self) -> Plan | None:
        """The best plan so far, if it is within the limits of the problem's aim."""
        plan = self._portfolio.plan
        return plan if plan and (plan.criteria <= self._limits).all() else None

    def run(self) -> None:
        """Search until the portfolio is finished or the time is up."""
        self.find_first_plan()
        while not self._worker.is_over:
            self.improve()

    def find_first_plan(self) -> None:
        """Make up to three attempts at a plan, each of which chooses the modes with more of the calendar."""
        for detail in (UNDATED, DetailLevel(self._problem.day_count), DetailLevel(12)):
            if self.plan or self._worker.is_over:
                return
            # Limits that a coarse model cannot meet are out of reach of a finer one too.
            if not self.choose_modes_afresh(detail) and self._problem.aim:
                return

    def improve(self) -> None:
        """Dive into a candidate of the branch and bound, or else into a neighbourhood of the best plan."""
        problem, portfolio, plan = self._problem, self._portfolio, self.plan
        # On a horizon of several blocks, improving the plan pays more than starting again.
        if portfolio.candidates and not (plan and problem.day_count > BLOCK_DAYS):
            bound, assignment = portfolio.candidates.popleft()
            if bound < portfolio.cutoff:
                self._dive_into_assignment(problem.with_only_choices(assignment))
        elif plan:
            self._dive(self._pick_neighbourhood(plan))
        else:
            self.dive_into_everything()

    def dive_into_everything(self) -> None:
        """Dive with all orders and all days free."""
        self._is_patient = True
        everything = _Subproblem(self._problem, range(self._problem.day_count))
        if self._weights is None:
            self._dive(everything)
        else:
            self._dive_modes_first(everything)
        self._is_patient = False

    def dive_around(self, plan: Plan, groups: Collection[OrderGroup], *, free_others: bool) -> None:
        """Dive with these groups wholly free. With `free_others`, a few more may move or give way to them."""
        problem, random = self._problem, self._random
        wanted = {group.orders for group in groups}
        others = [group for group in problem.order_groups if group.orders not in wanted and group.modes]
        freed = random.sample(others, min(random.randint(0, 4), len(others))) if free_others else []
        free = [group for group in problem.order_groups if group.orders in wanted] + freed[: random.randint(0, 3)]
        ends = {scheduled.mode.order: scheduled.blend_end for scheduled in plan.scheduled_orders}
        windows = _single_day_windows(ends)
        for order in (order for group in freed + free for order in group.orders):
            windows.pop(order, None)
        choices = [*plan.choices, *(choice for group in free for choice in group.choices)]
        subproblem = _Subproblem(problem.with_only_choices(choices), range(problem.day_count), windows)
        self._is_patient = not free_others
        self._dive_modes_first(subproblem)
        self._is_patient = False

    def choose_modes_afresh(self, detail: DetailLevel = UNDATED) -> bool:
        """Choose every order's mode with a model at this level of detail, and dive into that assignment.

        If the assignment works only with fractional loads, switch both threads to whole totals and try again.
        Return whether the model had an assignment to offer.
        """
        problem, portfolio = self._problem, self._portfolio
        formulation = build_formulation(problem, portfolio.adjust_detail(detail), _late_windows(problem))
        if not (chosen := self._solve(formulation)):
            return False
        assigned = _restrict_to_chosen_modes(chosen)
        self._dive_into_assignment(assigned)
        if self.plan or portfolio.needs_whole_totals:
            return True
        whole_totals = build_formulation(assigned, DetailLevel(None, whole_total_loads=True))
        if not (self._solve(whole_totals) or self._worker.is_over):
            portfolio.needs_whole_totals = True
            self.choose_modes_afresh(detail)
        return True

    def _dive_into_assignment(self, assigned: Problem) -> None:
        """Dive over the whole horizon into a problem that has one mode choice left for each order group."""
        self._dive(_Subproblem(assigned, range(assigned.day_count), _late_windows(assigned)))

    def _pick_neighbourhood(self, plan: Plan) -> _Subproblem:
        """Free a few random order groups of one block of days, and that block's loads.

        The blends of those groups may move by some days, and up to two of the groups may change their modes.
        """
        problem, random = self._problem, self._random
        ends = {scheduled.mode.order: scheduled.blend_end for scheduled in plan.scheduled_orders}
        centre = random.choice(list(ends.values()) or [0])
        first = max(0, min(centre - BLOCK_DAYS // 2, problem.day_count - BLOCK_DAYS))
        days = range(first, min(first + BLOCK_DAYS, problem.day_count))
        inside = [
            group
            for group in problem.order_groups
            if group.modes and any(ends.get(order, first) in days for order in group.orders)
        ]
        freed = random.sample(inside, min(random.randint(2, 5), len(inside)))
        reach = random.choice((4, 8, 18))
        windows = _single_day_windows(ends)
        for order in (order for group in freed for order in group.orders if order in ends):
            windows[order] = range(ends[order] - reach, ends[order] + reach + 1)
        other_choices = [choice for group in freed[: random.randint(0, 2)] for choice in group.choices]
        kept = (scheduled for scheduled in plan.scheduled_orders if len(windows[scheduled.mode.order]) == 1)
        fixed = FixedDecisions.outside_days(days, plan.cumulative_loads(), kept)
        return _Subproblem(problem.with_only_choices([*plan.choices, *other_choices]), days, windows, fixed)

    def _dive_modes_first(self, subproblem: _Subproblem) -> None:
        """Choose the modes in a model that leaves open when ore is drawn, and then dive with them.

        That keeps the later models small although orders may end on any day. They may still leave an order out.
        """
        problem = subproblem.problem
        if chosen := self._solve(subproblem.build_model(self._portfolio.adjust_detail(DetailLevel(problem.day_count)))):
            omissions = (choice for group in problem.order_groups for choice in group.choices if not choice.modes)
            choices = [*chosen[0].read_choices(chosen[1]), *omissions]
            self._dive(replace(subproblem, problem=problem.with_only_choices(choices)))

    def _dive(self, subproblem: _Subproblem) -> None:
        """Fix the modes and rough dates, then the days, then whole loads. Stop if a step finds nothing better."""
        orders = {mode.order for group in subproblem.problem.order_groups for mode in group.modes}
        movable = sum(len(subproblem.windows.get(order, subproblem.days)) > 1 for order in orders)
        has_many_orders = movable > _MANY_ORDERS
        rough_span = self._random.randint(5, 7)
        for span in (3 * rough_span, rough_span, 1) if has_many_orders else (rough_span, 1):
            shift = self._random.randrange(span)
            detail = self._portfolio.adjust_detail(DetailLevel(span, shift))
            if not (dated := self._solve(subproblem.build_model(detail), in_overtime=True)):
                return
            # With many orders each step is slow, so the dates that it happens to give are tried as they are.
            if (span == 1 or has_many_orders) and self._complete_plan(dated, subproblem):
                return
            subproblem = replace(
                subproblem,
                problem=_restrict_to_chosen_modes(dated),
                windows=_windows_around_spans(dated, span, shift, subproblem),
            )

    def _complete_plan(self, dated: SolvedFormulation, subproblem: _Subproblem) -> bool:
        """Find whole loads for a solution's modes and blend dates, submit the plan, and return whether there is one."""
        formulation, values = dated
        problem = _restrict_to_chosen_modes(dated)
        dates = _single_day_windows(formulation.read_blend_ends(values))
        if len(subproblem.days) == problem.day_count:
            loaded = schedule_horizon_loads(problem, dates, self._solve_rounded)
        else:
            loaded = schedule_block_loads(problem, dates, subproblem.days, subproblem.fixed, EXACT, self._solve_rounded)
        if loaded:
            self._portfolio.submit_plan(loaded[0].read_plan(loaded[1]))
        return loaded is not None

    def _solve_rounded(self, formulation: Formulation) -> SolvedFormulation | None:
        """Solve like `_solve`, and then make the integer variables exactly whole."""
        solved = self._solve(formulation, in_overtime=True)
        values = self._worker.solve_with_rounded_integers(formulation.model, solved[1]) if solved else None
        return None if values is None else (formulation, values)

    def _solve(self, formulation: Formulation, *, in_overtime: bool = False) -> SolvedFormulation | None:
        """Solve one step's model. Return None unless it gives a solution that is better than the best plan so far.

        The later steps of a dive run `in_overtime`, past the worker's own deadline, to save the earlier ones.
        """
        worker = self._worker.with_overtime() if in_overtime else self._worker
        plan, started = self.plan, monotonic()

        def has_waited_enough(result: SolverResult) -> bool:
            waited = (monotonic() - started) / _STEP_SECONDS
            # While there is no plan a step needs a solution. The longer it has taken, the poorer that may be.
            is_acceptable = (
                result.values is not None
                and result.objective - result.bound <= _ACCEPTABLE_GAP * waited * result.objective
            )
            # The bound on a shortfall is often 0, so there the time alone decides.
            is_acceptable |= self._weights is not None and result.values is not None and waited > 2
            return waited > 1 and ((plan is not None and not self._is_patient) or is_acceptable)

        # Limits that were measured on the best plan leave few other solutions, so a solver is slow to find a first one.
        start = None if self._weights is None else formulation.warm_start_if_open(plan)
        result = worker.solve(
            formulation.model,
            gap=_IMPROVING_GAP if plan else _FIRST_PLAN_GAP,
            start=start,
            watch=has_waited_enough,
            proof=False,
        )
        if result.values is None or (plan and result.objective >= self._value_of(plan) * (1 - 1e-6)):
            return None
        return formulation, result.values

    def _value_of(self, plan: Plan) -> float:
        """Return what the problem's aim minimises: a plan's cost, or the weighted sum of its criteria."""
        return plan.objective if self._weights is None else float(self._weights @ plan.criteria)


def _restrict_to_chosen_modes(solved: SolvedFormulation) -> Problem:
    """Return the solved model's problem with only the mode choices that the solution takes."""
    formulation, values = solved
    return formulation.problem.with_only_choices(formulation.read_choices(values))


def _single_day_windows(days: dict[Order, int]) -> dict[Order, range]:
    return {order: range(day, day + 1) for order, day in days.items()}


def _windows_around_spans(solved: SolvedFormulation, span: int, shift: int, subproblem: _Subproblem) -> BlendEndWindows:
    """Narrow each blend's window to the span in which it ends in this solution, and a day to either side."""
    windows = {}
    for order, day in solved[0].read_blend_ends(solved[1]).items():
        first, allowed = day - (day + shift) % span, subproblem.windows.get(order, range(subproblem.problem.day_count))
        windows[order] = range(max(first - 1, allowed.start), min(first + span + 1, allowed.stop))
    return windows


def _late_windows(problem: Problem) -> BlendEndWindows:
    """Return windows that keep each blend's end close to its last possible day, or to an earlier due day or pin."""
    latest: dict[Order, int] = {}
    for mode in (mode for group in problem.order_groups for mode in group.modes):
        latest[mode.order] = max(latest.get(mode.order, 0), mode.possible_blend_ends[-1])
    windows = {}
    # An overfull stock needs some blend on the first days.
    reach = _LATE_WINDOW_DAYS * (2 if any(site.starts_overfull for site in problem.sites) else 1)
    for order, last in latest.items():
        wanted = min(day for day in (last, order.due_day, order.pinned_start, order.pinned_end) if day is not None)
        windows[order] = range(wanted - reach, last + 1)
    return windows

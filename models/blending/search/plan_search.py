"""Finds plans by MILP-based diving, and improves them by large neighbourhood search.

A dive solves a subproblem at ever finer levels of detail, and fixes one kind of decision after another: the modes,
the span of days in which each blend ends, the day, and the conveyor loads. A neighbourhood is a subproblem in which a
few orders of the best plan are free and the others keep their modes and blend dates. These restrictions are heuristic,
so nothing here changes the lower bound.
"""

from collections.abc import Collection
from dataclasses import replace

from phosplan.models.blending.exact.builder import BlendEndWindows, FixedDecisions, build_formulation
from phosplan.models.blending.exact.detail import EXACT, UNDATED, DetailLevel
from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import Order, OrderGroup, Problem
from phosplan.models.blending.search.conveyor_loads import schedule_loads
from phosplan.models.blending.search.rolling_horizon import RollingHorizon, choose_modes
from phosplan.models.blending.search.steps import (
    SHORT_HORIZON_DAYS,
    SolvedFormulation,
    StepSolver,
    Subproblem,
    restrict_to_chosen_modes,
    single_day_windows,
)
from phosplan.models.blending.worker import SearchWorker

# A blend's end is first sought within this many days of its last possible day, since ore only gets more plentiful.
_LATE_WINDOW_DAYS = 36
# More orders than this are too many to date to the day in one model.
_MANY_ORDERS = 12


class PlanSearch:
    """Searches in one thread for ever better plans under a problem's aim, and submits each to the portfolio."""

    def __init__(self, problem: Problem, worker: SearchWorker) -> None:
        self._problem = problem
        self._worker = worker
        self._portfolio = worker.portfolio
        self._random = worker.random
        self._steps = StepSolver(problem, worker)
        self._is_long = problem.day_count > SHORT_HORIZON_DAYS

    @property
    def plan(self) -> Plan | None:
        """The best plan so far, if it is within the limits of the problem's aim."""
        return self._steps.plan

    def run(self) -> None:
        """Search until the portfolio is finished or the time is up."""
        self.find_first_plan()
        while not self._worker.is_over:
            self.improve()

    def find_first_plan(self) -> None:
        """Make a few attempts at a plan, each of which chooses the modes with more of the calendar."""
        if self._is_long and not self.plan:
            self._start_long_horizon()
        for detail in (UNDATED, DetailLevel(self._problem.day_count), DetailLevel(12)):
            if self.plan or self._worker.is_over:
                return
            # Limits that a coarse model cannot meet are out of reach of a finer one too.
            if not self.choose_modes_afresh(detail) and self._problem.aim:
                return

    def improve(self) -> None:
        """Dive into a candidate of the branch and bound, or else into a neighbourhood of the best plan."""
        problem, portfolio, plan = self._problem, self._portfolio, self.plan
        # On a long horizon, improving the plan pays more than starting again.
        if portfolio.candidates and not (plan and self._is_long):
            bound, assignment = portfolio.candidates.popleft()
            if bound < portfolio.cutoff:
                self._dive_into_assignment(problem.with_only_choices(assignment))
        elif plan:
            self._dive(self._pick_neighbourhood(plan))
        elif self._is_long:
            self._start_long_horizon()
        else:
            self.dive_into_everything()

    def dive_into_everything(self) -> None:
        """Dive with all orders and all days free."""
        self._steps.is_patient = True
        everything = Subproblem(self._problem, range(self._problem.day_count))
        if self._problem.aim is None or self._problem.aim.weights is None:
            self._dive(everything)
        else:
            self._dive_modes_first(everything)
        self._steps.is_patient = False

    def dive_around(self, plan: Plan, groups: Collection[OrderGroup], *, free_others: bool) -> None:
        """Dive with these groups wholly free. With `free_others`, a few more may move or give way to them."""
        problem, random = self._problem, self._random
        wanted = {group.orders for group in groups}
        others = [group for group in problem.order_groups if group.orders not in wanted and group.modes]
        freed = random.sample(others, min(random.randint(0, 4), len(others))) if free_others else []
        free = [group for group in problem.order_groups if group.orders in wanted] + freed[: random.randint(0, 3)]
        ends = {scheduled.mode.order: scheduled.blend_end for scheduled in plan.scheduled_orders}
        windows = single_day_windows(ends)
        for order in (order for group in freed + free for order in group.orders):
            windows.pop(order, None)
        choices = [*plan.choices, *(choice for group in free for choice in group.choices)]
        subproblem = Subproblem(problem.with_only_choices(choices), range(problem.day_count), windows)
        self._steps.is_patient = not free_others
        self._dive_modes_first(subproblem)
        self._steps.is_patient = False

    def choose_modes_afresh(self, detail: DetailLevel = UNDATED) -> bool:
        """Choose every order's mode with a model at this level of detail, and dive into that assignment.

        If the assignment works only with fractional loads, switch both threads to whole totals and try again.
        Return whether the model had an assignment to offer.
        """
        problem, portfolio = self._problem, self._portfolio
        formulation = build_formulation(problem, portfolio.adjust_detail(detail), _late_windows(problem))
        if not (chosen := self._steps.solve(formulation, in_overtime=False)):
            return False
        assigned = restrict_to_chosen_modes(chosen)
        self._dive_into_assignment(assigned)
        if self.plan or portfolio.needs_whole_totals:
            return True
        whole_totals = build_formulation(assigned, DetailLevel(None, whole_total_loads=True))
        if not (self._steps.solve(whole_totals, in_overtime=False) or self._worker.is_over):
            portfolio.needs_whole_totals = True
            self.choose_modes_afresh(detail)
        return True

    def _start_long_horizon(self) -> None:
        """Choose the modes in the way that is quickest on a long horizon, and dive into that assignment."""
        if assigned := choose_modes(self._problem, self._steps):
            self._dive_into_assignment(assigned)

    def _dive_into_assignment(self, assigned: Problem) -> None:
        """Dive over the whole horizon into a problem that has one mode choice left for each order group."""
        self._dive(Subproblem(assigned, range(assigned.day_count), _late_windows(assigned)))

    def _pick_neighbourhood(self, plan: Plan) -> Subproblem:
        """Free a few random order groups of one block of days, and that block's loads.

        The blends of those groups may move by some days, and up to two of the groups may change their modes.
        """
        problem, random = self._problem, self._random
        ends = {scheduled.mode.order: scheduled.blend_end for scheduled in plan.scheduled_orders}
        centre = random.choice(list(ends.values()) or [0])
        first = max(0, min(centre - SHORT_HORIZON_DAYS // 2, problem.day_count - SHORT_HORIZON_DAYS))
        days = range(first, min(first + SHORT_HORIZON_DAYS, problem.day_count))
        inside = [
            group
            for group in problem.order_groups
            if group.modes and any(ends.get(order, first) in days for order in group.orders)
        ]
        freed = random.sample(inside, min(random.randint(2, 5), len(inside)))
        reach = random.choice((4, 8, 18))
        windows = single_day_windows(ends)
        for order in (order for group in freed for order in group.orders if order in ends):
            windows[order] = range(ends[order] - reach, ends[order] + reach + 1)
        other_choices = [choice for group in freed[: random.randint(0, 2)] for choice in group.choices]
        kept = (scheduled for scheduled in plan.scheduled_orders if len(windows[scheduled.mode.order]) == 1)
        fixed = FixedDecisions.outside_days(days, plan.cumulative_loads(), kept)
        return Subproblem(problem.with_only_choices([*plan.choices, *other_choices]), days, windows, fixed)

    def _dive_modes_first(self, subproblem: Subproblem) -> None:
        """Choose the modes in a model that leaves open when ore is drawn, and then dive with them.

        That keeps the later models small although orders may end on any day. They may still leave an order out.
        """
        problem = subproblem.problem
        detail = self._portfolio.adjust_detail(DetailLevel(problem.day_count))
        if chosen := self._steps.solve(subproblem.build_model(detail), in_overtime=False):
            omissions = (choice for group in problem.order_groups for choice in group.choices if not choice.modes)
            choices = [*chosen[0].read_choices(chosen[1]), *omissions]
            self._dive(replace(subproblem, problem=problem.with_only_choices(choices)))

    def _dive(self, subproblem: Subproblem) -> None:
        """Fix the modes and rough dates, then the days, then whole loads. Stop if a step finds nothing better."""
        if len(subproblem.days) > SHORT_HORIZON_DAYS:
            self._submit(RollingHorizon(self._problem, subproblem, self._steps).run())
            return
        orders = {mode.order for group in subproblem.problem.order_groups for mode in group.modes}
        has_many_orders = sum(len(subproblem.window_of(order)) > 1 for order in orders) > _MANY_ORDERS
        rough_span = self._random.randint(5, 7)
        for span in (3 * rough_span, rough_span, 1) if has_many_orders else (rough_span, 1):
            detail = self._portfolio.adjust_detail(DetailLevel(span, self._random.randrange(span)))
            if not (dated := self._steps.solve(subproblem.build_model(detail))):
                return
            # With many orders each step is slow, so the dates that it happens to give are tried as they are.
            is_tried = span == 1 or has_many_orders
            if is_tried and self._submit(schedule_loads(subproblem.narrowed_to(dated, EXACT), self._steps)):
                return
            subproblem = subproblem.narrowed_to(dated, detail)

    def _submit(self, exact: SolvedFormulation | None) -> bool:
        """Submit the plan of a solved exact model, and return whether there is one."""
        if exact:
            self._portfolio.submit_plan(exact[0].read_plan(exact[1]))
        return exact is not None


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

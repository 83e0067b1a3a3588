"""Finds plans, by fixing one kind of decision after another. Nothing here bears on the bound."""

from dataclasses import dataclass, field, replace
from time import monotonic

from phosplan.models.blending.exact.builder import Formulation, Held, Windows, build
from phosplan.models.blending.exact.detail import EXACT, UNDATED, Detail
from phosplan.models.blending.plan import Plan
from phosplan.models.blending.problem import Order, Problem
from phosplan.models.blending.search.loading import PERIOD_DAYS, Solved, load_horizon, load_period
from phosplan.models.blending.search.state import Worker
from phosplan.models.milp.messages import SolverResult

_GAP = 2e-4
_FIRST_GAP = 1e-3
_FAIR_GAP = 4e-3
# A blend is first sought this close to its last possible day, since ore only gets more plentiful.
_RECENT_DAYS = 36
# More orders than this are too many to date to the day in one model.
_MANY_ORDERS = 12
# Seconds after which a step makes do with the solution that it has.
_PATIENCE = 3.0


@dataclass(frozen=True)
class _Scope:
    """What a dive may change."""

    problem: Problem
    days: range
    windows: Windows = field(default_factory=dict)
    held: Held = field(default_factory=Held)  # what lies outside `days`

    def build(self, detail: Detail) -> Formulation:
        built = build(self.problem, detail, self.windows)
        built.hold(self.held)
        return built


class PlanSearch:
    def __init__(self, problem: Problem, worker: Worker) -> None:
        self._problem = problem
        self._worker = worker
        self._state = worker.state
        self._random = worker.random

    def run(self) -> None:
        problem, state = self._problem, self._state
        # Each choice of modes knows more of the calendar than the one before, and takes longer.
        for detail in (UNDATED, Detail(problem.days), Detail(12)):
            if not (state.plan or state.is_over):
                self._start_from(detail)
        while not state.is_over:
            # Over several periods, improving the plan pays more than starting again.
            if state.leads and not (state.plan and problem.days > PERIOD_DAYS):
                bound, assignment = state.leads.popleft()
                if bound < state.cutoff:
                    self._dive_into(problem.keeping(assignment))
            elif state.plan:
                self._dive(self._neighbourhood(state.plan))
            else:
                self._dive(_Scope(problem, range(problem.days)))

    def _start_from(self, detail: Detail) -> None:
        problem, state = self._problem, self._state
        if not (chosen := self._solve(build(problem, state.at(detail), _recent(problem)))):
            return
        self._dive_into(_assigned(chosen))
        if not (state.plan or state.misled or self._solve(build(_assigned(chosen), Detail(None, whole_totals=True)))):
            state.misled = True
            self._start_from(detail)

    def _dive_into(self, assigned: Problem) -> None:
        self._dive(_Scope(assigned, range(assigned.days), _recent(assigned)))

    def _neighbourhood(self, plan: Plan) -> _Scope:
        """Frees a few jobs of one period, and that period's loads."""
        problem, random = self._problem, self._random
        ends = {work.mode.order: work.blend_end for work in plan.work}
        centre = random.choice(list(ends.values()) or [0])
        first = max(0, min(centre - PERIOD_DAYS // 2, problem.days - PERIOD_DAYS))
        days = range(first, min(first + PERIOD_DAYS, problem.days))
        inside = [job for job in problem.jobs if any(ends[order] in days for order in job.orders)]
        freed = random.sample(inside, min(random.randint(2, 5), len(inside)))
        reach = random.choice((4, 8, 18))
        windows = _only(ends)
        for order in (order for job in freed for order in job.orders):
            windows[order] = range(ends[order] - reach, ends[order] + reach + 1)
        other_options = [option for job in freed[: random.randint(0, 2)] for option in job.options]
        kept = (work for work in plan.work if len(windows[work.mode.order]) == 1)
        held = Held.outside(days, plan.loads_so_far(), kept)
        return _Scope(problem.keeping([*plan.options, *other_options]), days, windows, held)

    def _dive(self, scope: _Scope) -> None:
        """Settles modes and rough dates, then days, then whole loads."""
        orders = [order for job in scope.problem.jobs for order in job.orders]
        many = sum(len(scope.windows.get(order, scope.days)) > 1 for order in orders) > _MANY_ORDERS
        rough = self._random.randint(5, 7)
        for span in (3 * rough, rough, 1) if many else (rough, 1):
            shift = self._random.randrange(span)
            if not (dated := self._solve(scope.build(self._state.at(Detail(span, shift))))):
                return
            # With many orders each step is slow, so the dates that it happens to give are tried as they are.
            if (span == 1 or many) and self._load(dated, scope):
                return
            scope = replace(scope, problem=_assigned(dated), windows=_around(dated, span, shift, scope))

    def _load(self, dated: Solved, scope: _Scope) -> bool:
        problem, dates = _assigned(dated), _only(dated[0].blend_ends(dated[1]))
        if len(scope.days) == problem.days:
            loaded = load_horizon(problem, dates, self._solve_rounded)
        else:
            loaded = load_period(problem, dates, scope.days, scope.held, EXACT, self._solve_rounded)
        if loaded:
            self._state.submit_plan(loaded[0].plan(loaded[1]))
        return loaded is not None

    def _solve_rounded(self, built: Formulation) -> Solved | None:
        solved = self._solve(built)
        values = self._worker.rounded(built.model, solved[1]) if solved else None
        return None if values is None else (built, values)

    def _solve(self, built: Formulation) -> Solved | None:
        """None unless the model has a solution that is cheaper than the plan."""
        plan, started = self._state.plan, monotonic()

        def waited_enough(answer: SolverResult) -> bool:
            waited = (monotonic() - started) / _PATIENCE
            # While there is no plan a step needs a solution. The longer it has taken, the poorer that may be.
            fair = (
                answer.values is not None and answer.objective - answer.bound <= _FAIR_GAP * waited * answer.objective
            )
            return waited > 1 and (plan is not None or fair)

        answer = self._worker.solve(built.model, gap=_GAP if plan else _FIRST_GAP, watch=waited_enough, proof=False)
        if answer.values is None or (plan and answer.objective >= plan.objective * (1 - 1e-6)):
            return None
        return built, answer.values


def _assigned(solved: Solved) -> Problem:
    return solved[0].problem.keeping(solved[0].options(solved[1]))


def _only(days: dict[Order, int]) -> dict[Order, range]:
    return {order: range(day, day + 1) for order, day in days.items()}


def _around(solved: Solved, span: int, shift: int, scope: _Scope) -> Windows:
    """The span in which each blend ends, and a day to either side."""
    windows = {}
    for order, day in solved[0].blend_ends(solved[1]).items():
        first, allowed = day - (day + shift) % span, scope.windows.get(order, range(scope.problem.days))
        windows[order] = range(max(first - 1, allowed.start), min(first + span + 1, allowed.stop))
    return windows


def _recent(problem: Problem) -> Windows:
    latest: dict[Order, int] = {}
    for mode in (mode for job in problem.jobs for mode in job.modes):
        latest[mode.order] = max(latest.get(mode.order, 0), mode.blend_ends[-1])
    return {order: range(day - _RECENT_DAYS, day + 1) for order, day in latest.items()}

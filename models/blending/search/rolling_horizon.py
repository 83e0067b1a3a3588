"""Plans a long horizon one block of days after another (relax-and-fix on a rolling horizon).

Every order first gets a rough date. Each block's orders are then dated to the day, and its loads are made whole. The
days before the block are fixed. Those after it stay in the model, but coarsely, so that the block leaves the later
orders the ore that they need. If a block finds no solution, it is tried again from an earlier day and with more
freedom. Failing even then proves nothing.
"""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

from phosplan.models.blending.exact.builder import BlendEndWindows, FixedDecisions, build_formulation
from phosplan.models.blending.exact.detail import COARSE_DAYS, EXACT, UNDATED, DetailLevel
from phosplan.models.blending.problem import OrderGroup, Problem
from phosplan.models.blending.search.conveyor_loads import schedule_loads
from phosplan.models.blending.search.steps import (
    SolvedFormulation,
    StepSolver,
    Subproblem,
    common_days,
    restrict_to_chosen_modes,
)

# The most days in a block, and the days after it whose orders and stocks are modelled as finely.
_BLOCK_DAYS = 40
_LOOK_AHEAD_DAYS = 14
# How many of the last order groups may change their modes so that few ores are left at the end.
_LAST_GROUPS = 5


class _Attempt(NamedTuple):
    """How much may change in one attempt at a block."""

    days_back: int  # how many of the days before the block are planned again
    reach: int  # by how many days a blend may move
    frees_modes: bool
    spans: tuple[int, ...]  # the blends are dated to within each of these spans of days in turn
    patience: float  # the seconds for which a step may branch


_ATTEMPTS = (
    _Attempt(0, 25, False, (6, 1), 1.0),
    _Attempt(8, 12, False, (3, 1), 1.0),
    _Attempt(8, 15, True, (4, 1), 2.0),
    _Attempt(20, 20, True, (3, 1), 4.0),
    _Attempt(40, 30, True, (2, 1), 8.0),
)


def choose_modes(problem: Problem, steps: StepSolver) -> Problem | None:
    """Return the problem with one mode choice left for each order group, or None if none is found.

    The limit on the ores left at the end makes a large model slow. So all orders are first placed without it, and then
    only the last ones are placed again with it.
    """
    undated = replace(UNDATED, focus=range(0))
    without_limit = build_formulation(problem, replace(undated, limits_ores_left=False))
    if not (placed := steps.solve(without_limit, in_overtime=False)):
        return None
    latest = sorted(problem.order_groups, key=_last_possible_day)[-_LAST_GROUPS:]
    choices = [*placed[0].read_choices(placed[1]), *(choice for group in latest for choice in group.choices)]
    with_limit = build_formulation(problem.with_only_choices(choices), replace(undated, whole_total_loads=True))
    settled = steps.solve(with_limit, patience=_ATTEMPTS[-1].patience)
    return settled and restrict_to_chosen_modes(settled)


def _last_possible_day(group: OrderGroup) -> int:
    return max((mode.possible_blend_ends[-1] for mode in group.modes), default=-1)


class RollingHorizon:
    """Dives into a subproblem that spans the whole horizon."""

    def __init__(self, problem: Problem, subproblem: Subproblem, steps: StepSolver) -> None:
        """`problem` has all the mode choices, which a block may turn to if those of `subproblem` fail."""
        self._problem, self._subproblem, self._steps = problem, subproblem, steps
        self._random = steps.worker.random
        modes = (mode for group in problem.order_groups for mode in group.modes)
        self._longest_blend = max((mode.blend_days for mode in modes), default=0)

    def run(self) -> SolvedFormulation | None:
        """Return the solved exact model of the whole horizon, or None."""
        day_count = self._problem.day_count
        rough = DetailLevel(COARSE_DAYS, self._random.randrange(COARSE_DAYS), limits_ores_left=False, focus=range(0))
        if not (solved := self._steps.solve(self._subproblem.build_model(rough))):
            return None
        draft = self._subproblem.narrowed_to(solved, EXACT)
        block_count = ceil(day_count / _BLOCK_DAYS)
        for index in range(block_count):
            block = range(day_count * index // block_count, day_count * (index + 1) // block_count)
            if (planned := self._plan_block(draft, block)) is None:
                return None
            draft = planned
        return self._steps.make_whole(self._steps.solve(draft.build_model(EXACT), dives=False))

    def _plan_block(self, draft: Subproblem, block: range) -> Subproblem | None:
        """Return the draft with one more block of days fixed, or None if every attempt fails.

        A draft has one mode and one day for each order. Its loads and blends are final up to the block.
        """
        for attempt in _ATTEMPTS:
            if self._steps.worker.portfolio.is_over:
                break
            if planned := self._try_block(draft, range(max(block.start - attempt.days_back, 0), block.stop), attempt):
                return planned
        return None

    def _try_block(self, draft: Subproblem, days: range, attempt: _Attempt) -> Subproblem | None:
        """Date the orders of these days and make their loads whole. Return the draft with them fixed, or None."""
        open_days = range(days.start, min(days.stop + _LOOK_AHEAD_DAYS, self._problem.day_count))
        # A blend that ends on the first of these days draws its ore before them.
        focus = range(max(days.start - self._longest_blend, 0), open_days.stop)
        problem, windows = self._free_orders(draft, open_days, attempt)
        past = FixedDecisions(
            {(ore, day): count for (ore, day), count in draft.fixed.loads.items() if day < focus.start},
            {mode: tonnes for mode, tonnes in draft.fixed.blends.items() if windows[mode.order].start < days.start},
        )
        dated = self._date_orders(Subproblem(problem, range(focus.start, days.stop), windows, past), focus, attempt)
        whole = DetailLevel(1, whole_loads_until=days.stop, whole_total_loads=True, focus=focus)
        if not (dated and (loaded := schedule_loads(dated, self._steps, whole, attempt.patience))):
            return None
        formulation, values = loaded
        loads = {**past.loads, **formulation.read_whole_loads(values)}
        return replace(dated, fixed=FixedDecisions(loads, formulation.read_blends(values)))

    def _free_orders(self, draft: Subproblem, days: range, attempt: _Attempt) -> tuple[Problem, BlendEndWindows]:
        """Return the draft's mode choices and windows, widened for the blends that end on these days."""
        windows = dict(draft.windows)
        free = {order for order, (end,) in windows.items() if end in days}
        for order in free:
            near = range(windows[order].start - attempt.reach, windows[order].stop + attempt.reach)
            windows[order] = common_days(near, days, self._subproblem.window_of(order))
        choices = [choice for group in draft.problem.order_groups for choice in group.choices]
        if attempt.frees_modes:
            groups = (group for group in self._problem.order_groups if free.issuperset(group.orders))
            choices += [choice for group in groups for choice in group.choices]
        return self._problem.with_only_choices(choices), windows

    def _date_orders(self, part: Subproblem, focus: range, attempt: _Attempt) -> Subproblem | None:
        """Narrow a subproblem to one mode and one day for each order, or return None.

        Minimum lots and shares seldom rule out a date, so they count only where modes are chosen too.
        """
        if not attempt.frees_modes and all(len(window) == 1 for window in part.windows.values()):
            return part
        for span in attempt.spans:
            detail = DetailLevel(span, self._random.randrange(span), minimum_doses=attempt.frees_modes, focus=focus)
            formulation = part.build_model(self._steps.worker.portfolio.adjust_detail(detail))
            if not (solved := self._steps.solve(formulation, patience=attempt.patience)):
                return None
            part = part.narrowed_to(solved, detail)
        return part

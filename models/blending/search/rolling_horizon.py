"""Plans a long horizon one block of days after another (relax-and-fix on a rolling horizon).

Every order first gets a rough date. Each block's orders are then dated to the day, and its loads are made whole. The
days before the block are fixed. Those after it stay in the model, but coarsely, so that the block leaves the later
orders the ore that they need. If a block finds no solution, it is tried again from an earlier day and with more
freedom. Failing even then proves nothing.
"""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

from phosplan.models.blending.exact.builder import FixedDecisions
from phosplan.models.blending.exact.detail import EXACT, DetailLevel
from phosplan.models.blending.problem import Problem
from phosplan.models.blending.search.conveyor_loads import schedule_loads
from phosplan.models.blending.search.steps import SolvedFormulation, StepSolver, Subproblem, common_days

# The most days in a block, and the days after it whose orders and stocks are modelled as finely.
_BLOCK_DAYS = 40
_LOOK_AHEAD_DAYS = 14
# A rough date is known to within a span of this many days.
_ROUGH_SPAN = 15


class _Attempt(NamedTuple):
    """How much may change in one attempt at a block."""

    days_back: int  # how many of the days before the block are planned again
    reach: int  # by how many days a blend may move
    frees_modes: bool
    spans: tuple[int, ...]  # the blends are dated to within each of these spans of days in turn
    patience: float  # the seconds for which a step may branch


_ATTEMPTS = (
    _Attempt(0, 25, False, (6, 1), 1.0),
    _Attempt(8, 8, False, (1,), 1.0),
    _Attempt(8, 15, True, (4, 1), 2.0),
    _Attempt(20, 20, True, (3, 1), 4.0),
    _Attempt(40, 30, True, (2, 1), 8.0),
)


class RollingHorizon:
    """Dives into a subproblem that spans the whole horizon."""

    def __init__(self, problem: Problem, subproblem: Subproblem, steps: StepSolver) -> None:
        """`problem` has all the mode choices, which a block may turn to if those of `subproblem` fail."""
        self._problem, self._subproblem, self._steps = problem, subproblem, steps
        self._random = steps.worker.random
        self._longest_blend = max((mode.blend_days for group in problem.order_groups for mode in group.modes), default=0)

    def run(self) -> SolvedFormulation | None:
        """Return the solved exact model of the whole horizon, or None."""
        day_count = self._problem.day_count
        rough = DetailLevel(_ROUGH_SPAN, self._random.randrange(_ROUGH_SPAN), whole_total_loads=True, focus=range(0))
        if not (solved := self._steps.solve(self._subproblem.build_model(rough))):
            return None
        draft: Subproblem | None = self._subproblem.narrowed_to(solved, EXACT)
        block_count = ceil(day_count / _BLOCK_DAYS)
        for index in range(block_count):
            block = range(day_count * index // block_count, day_count * (index + 1) // block_count)
            draft = draft and self._plan_block(draft, block)
        return draft and self._steps.make_whole(self._steps.solve(draft.build_model(EXACT), dives=False))

    def _plan_block(self, draft: Subproblem, block: range) -> Subproblem | None:
        """Return the draft with one more block of days fixed, or None if every attempt fails.

        A draft has one mode and one day for each order, and fixed loads and blends up to the block.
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
        part = self._free_orders(draft, open_days, attempt)
        loads = {(ore, day): count for (ore, day), count in draft.fixed.loads.items() if day < focus.start}
        part = replace(part, days=range(focus.start, days.stop), fixed=replace(part.fixed, loads=loads))
        for span in attempt.spans if any(len(window) > 1 for window in part.windows.values()) else ():
            detail = DetailLevel(span, self._random.randrange(span), focus=focus)
            detail = self._steps.worker.portfolio.adjust_detail(detail)
            if not (dated := self._steps.solve(part.build_model(detail), patience=attempt.patience)):
                return None
            part = part.narrowed_to(dated, detail)
        whole = DetailLevel(1, whole_loads_until=days.stop, whole_total_loads=True, focus=focus)
        if not (loaded := schedule_loads(part, self._steps, whole, attempt.patience)):
            return None
        loads = {**part.fixed.loads, **loaded[0].read_whole_loads(loaded[1])}
        return replace(part, fixed=FixedDecisions(loads, loaded[0].read_blends(loaded[1])))

    def _free_orders(self, draft: Subproblem, days: range, attempt: _Attempt) -> Subproblem:
        """Return the draft with the loads free from these days on, and with the blends that end in them free to move."""
        windows = dict(draft.windows)
        free = {order for order, (end,) in windows.items() if end in days}
        for order in free:
            near = range(windows[order].start - attempt.reach, windows[order].stop + attempt.reach)
            windows[order] = common_days(near, days, self._subproblem.window_of(order))
        choices = [choice for group in draft.problem.order_groups for choice in group.choices]
        if attempt.frees_modes:
            groups = (group for group in self._problem.order_groups if free.issuperset(group.orders))
            choices += [choice for group in groups for choice in group.choices]
        blends = {mode: tonnes for mode, tonnes in draft.fixed.blends.items() if windows[mode.order].start < days.start}
        return Subproblem(self._problem.with_only_choices(choices), days, windows, FixedDecisions(blends=blends))

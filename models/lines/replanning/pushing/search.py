"""Searches for a plan in which one lot is where the user has dropped it, or near there."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Line, Mode, Problem
from phosplan.models.lines.replanning.pushing.annealing import anneal
from phosplan.models.lines.replanning.pushing.arrays import Arrays
from phosplan.models.lines.replanning.pushing.packing import DraggedPlan, pack, start_window

# The line and the calendar start of each lot that has moved, by its index in the plan.
Starts = dict[int, tuple[Line, int]]

# Each round has its steps, its first and its last temperature, and the weight of a period by which a rule is missed.
# They are tried until one finds room. Steps are counted and not timed, so that a drag always has the same outcome.
_ROUNDS = ((8_000, 1.0, 0.3, 0.3), (20_000, 2.0, 0.5, 0.4), (40_000, 3.0, 0.7, 0.8))
# This last round starts from the room that was found, and takes back what need not have moved.
_TIDYING = (10_000, 0.8, 0.1, 1.0)


class PlanPacker:
    """Packs a plan for the searches of the lot at the index `dragged`, on any line. `now` is in calendar time."""

    def __init__(
        self, problem: Problem, plan: DraggedPlan, dragged: int, now: int, other_plants: Collection[str]
    ) -> None:
        """The work at the `other_plants` stays where it is, and so does all that is made for them."""
        self._problem, self._plan, self._dragged, self._now = problem, plan, dragged, now
        self.lot = plan.lots[dragged]
        fixed, self._broken = inspect_plan(problem, plan.original, now)
        self._foreign = {line for line in problem.lines if line.plant in other_plants}
        self.fixed = [
            stays or lot.mode.line in self._foreign or lot.mode.to_plant in other_plants
            for lot, stays in zip(plan.lots, fixed, strict=True)
        ]
        self.fixed[dragged] = False
        self._packed: dict[frozenset[Line], Arrays] = {}

    def pack_for(self, target: Line) -> tuple[list[Line], list[int], Arrays]:
        """Return the lines that take part in a drop on this one, the indices of their lots, and arrays to search in."""
        left_alone = frozenset((self._broken | self._foreign) - {target, self.lot.mode.line})
        lines = [line for line in self._problem.lines if line not in left_alone]
        indices = [index for index, lot in enumerate(self._plan.lots) if lot.mode.line not in left_alone]
        if left_alone not in self._packed:
            lots, stays = [self._plan.lots[index] for index in indices], [self.fixed[index] for index in indices]
            self._packed[left_alone] = pack(self._problem, lines, lots, stays, self._plan, self._now)
            self._packed[left_alone].search["dragged"] = indices.index(self._dragged)
        packed = self._packed[left_alone]
        # The effects can be large, and are only read.
        return lines, indices, Arrays._make(array if array is packed.effects else array.copy() for array in packed)


class RoomSearch:
    """Makes room for a dragged lot on one line.

    A ship counts as a lot, and its berth as a line.
    Other lots are pushed, swapped or put on other lines, within their windows and the stock limits. Those that are
    pinned or have begun stay, and so does any third line on which the draft is broken already.
    """

    def __init__(self, packer: PlanPacker, mode: Mode, *, ignores_cargo: bool = False) -> None:
        """`mode` makes the lot on the line on which it was dropped. With `ignores_cargo`, ships may be left short."""
        self._mode, self._lot = mode, packer.lot
        self._lines, self._indices, self._arrays = packer.pack_for(mode.line)
        if ignores_cargo:
            self._arrays.bounds[self._arrays.limits["is_on_cargo"]] = np.inf
        self._dragged = int(self._arrays.search["dragged"][0])
        self._row = self._lines.index(mode.line)
        self._window = start_window(mode, self._lot.quantity)

    def find_room(self, time: int) -> Starts | None:
        """Return the least disturbing plan that is found with the lot at or near this calendar time, or None."""
        if not self._drop(time, self._reach(time)):
            return None
        arrays = self._arrays
        for effort in _ROUNDS:
            anneal(arrays, *effort)
            if arrays.search["best"][0] < np.inf:
                lines, starts = arrays.lots["best_line"], arrays.lots["best_start"]
                self._arrange(lines, arrays.calendar[lines, starts])
                anneal(arrays, *_TIDYING)
                return self._best_starts()
        return None

    def list_easy_starts(self, time: int) -> Iterator[int]:
        """Yield the calendar times at which pushing is enough, the nearest to this one first, but not its own."""
        (first, last), line = self._window, self._lot.mode.line
        home = line.working_periods[self._lot.start] if line is self._mode.line else None
        for start in sorted(self._mode.line.working_periods[first : last + 1].tolist(), key=lambda at: abs(at - time)):
            if start == home:
                continue
            self._drop(start, 0)
            anneal(self._arrays, 0, 0.0, 0.0, 0.0)
            if self._arrays.search["best"][0] < np.inf:
                yield start

    def _reach(self, time: int) -> int:
        """Return by how many working periods the lot may miss the drop.

        It must still cover half of the bar that was dropped, and on its own line go at least half of the way.
        """
        line, reach = self._mode.line, self._mode.full_rate_periods(self._lot.quantity) // 2
        is_own_line = line is self._lot.mode.line
        return min(reach, abs(line.relative_time(time) - self._lot.start) // 2) if is_own_line else reach

    def _drop(self, time: int, reach: int) -> bool:
        """Begin anew from the plan, with the lot at this time. Return whether its window has a start within reach."""
        lots, options = self._arrays.lots, self._arrays.options[self._dragged]
        start, (first, last) = self._mode.line.relative_time(time), self._window
        first, last = max(first, start - reach), min(last, start + reach)
        options["is_allowed"] = False
        options[self._row] = (True, self._lot.quantity / self._mode.rate, first, last, last, self._mode.recipe)
        lots["home_line"][self._dragged], lots["home_time"][self._dragged] = self._row, time
        self._arrays.search["best"] = np.inf
        self._arrange(lots["home_line"], lots["home_time"])
        return first <= last

    def _arrange(self, lines: Any, times: Any) -> None:
        """Put the lots on these lines, in the order of their midpoints if they start at these calendar times."""
        arrays, every = self._arrays, np.arange(len(lines))
        arrays.lots["line"], arrays.lots["wish"] = lines, times
        # The dragged lot goes before a lot that it covers exactly.
        middles = arrays.relative[lines, times] + arrays.options["periods"][every, lines] / 2
        order = np.lexsort((every != self._dragged, middles, lines))
        arrays.lines["count"] = counts = np.bincount(lines, minlength=len(self._lines))
        arrays.sequences[lines[order], every - (np.cumsum(counts) - counts)[lines[order]]] = order

    def _best_starts(self) -> Starts:
        lots = self._arrays.lots
        lines, times = lots["best_line"], self._arrays.calendar[lots["best_line"], lots["best_start"]]
        moved = np.flatnonzero((lines != lots["home_line"]) | (times != lots["home_time"])).tolist()
        return {self._indices[each]: (self._lines[lines[each]], int(times[each])) for each in {*moved, self._dragged}}


def inspect_plan(problem: Problem, plan: Sequence[Lot], now: int) -> tuple[list[bool], set[Line]]:
    """Return whether each lot is pinned or has begun its changeover, and the lines on which lots collide."""
    fixed, broken = [False] * len(plan), set()
    by_start = sorted(range(len(plan)), key=lambda index: (plan[index].mode.line.index, plan[index].start))
    for earlier, index in pairwise([-1, *by_start]):
        lot, line = plan[index], plan[index].mode.line
        before = plan[earlier] if earlier >= 0 and plan[earlier].mode.line is line else None
        free, product = (before.end, before.mode.order.product) if before else (line.free_from, line.initial_product)
        setup_start = lot.start - problem.setup_periods[line.type_index, product, lot.mode.order.product]
        has_begun = min(max(setup_start, free), lot.start) < line.relative_time(now)
        fixed[index] = bool(has_begun) or lot.mode.order.pinned_start is not None
        if setup_start < free:
            broken.add(line)
    return fixed, broken

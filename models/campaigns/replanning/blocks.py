"""Pushes work aside for a dragged work item, where work holds several resources at once and cannot be interrupted.

Times are whole numbers, in any unit.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple


class Hold(NamedTuple):
    """A resource that is held from `begins` to `ends`, which count from the start of the work."""

    resource: str
    begins: int
    ends: int
    # These lengthen the hold, except next to work of the same `kind`.
    setup: int = 0
    cleanup: int = 0


@dataclass(frozen=True)
class Block:
    """Work or a stop, which moves as a whole. A stop, like work that must stay, has no `window`."""

    id: str
    start: int
    holds: Sequence[Hold]
    window: tuple[int, int] | None = None  # its first and its last start
    kind: str = ""

    @property
    def length(self) -> int:
        """The time from its start until it releases its last resource, without the cleanup."""
        return max(hold.ends for hold in self.holds)


class _Occupancy:
    """The blocks that have their place, by resource."""

    def __init__(self, blocks: Iterable[Block], step: int) -> None:
        self._held, self._step = defaultdict[str, list[tuple[Block, Hold]]](list), step
        for block in blocks:
            self.add(block)

    def add(self, block: Block) -> None:
        for hold in block.holds:
            self._held[hold.resource].append((block, hold))

    def barred_starts(self, block: Block) -> list[tuple[int, int]]:
        """Return the spans between whose ends the block cannot start, in order."""
        spans = []
        for own in block.holds:
            for other, hold in self._held[own.resource]:
                changes = not block.kind or block.kind != other.kind
                low = other.start + hold.begins - own.ends - changes * (hold.setup + own.cleanup)
                high = other.start + hold.ends - own.begins + changes * (hold.cleanup + own.setup)
                spans.append((low, high))
        return sorted(spans)

    def collides(self, block: Block) -> bool:
        return any(low < block.start < high for low, high in self.barred_starts(block))

    def free_ranges(self, block: Block, also_barred: Iterable[tuple[int, int]] = ()) -> list[tuple[int, int]]:
        """Return the first and the last start, on the grid, of each stretch of the block's window that is free."""
        (first, last), ranges = block.window or (block.start, block.start), []
        for low, high in [*sorted([*self.barred_starts(block), *also_barred]), (last, last)]:
            ranges.append((-(-first // self._step) * self._step, min(low, last) // self._step * self._step))
            first = max(first, high)
        return list(dict.fromkeys((first, last) for first, last in ranges if first <= last))

    def nearest_start(self, block: Block, direction: int = 0) -> int | None:
        """Return the nearest free start. With a direction of 1 any later one comes first, and with -1 any earlier."""
        starts = (min(max(block.start, first), last) for first, last in self.free_ranges(block))
        shifts = (start - block.start for start in starts)
        shift = min(shifts, key=lambda shift: (shift * direction < 0, abs(shift)), default=None)
        return None if shift is None else block.start + shift


def landing_reach(dragged: Block, old_start: int | None) -> int:
    """Return how far from the drop a block may land. `old_start` is None if it comes from another place.

    It must still cover half of the bar that was dropped, and in its own place go at least half of the way.
    """
    return min(dragged.length, dragged.length if old_start is None else abs(dragged.start - old_start)) // 2


def open_ranges(dragged: Block, others: Collection[Block], step: int) -> list[tuple[int, int]]:
    """Return the ranges of starts in a block's window at which it is clear of all that cannot be pushed out of its way.

    Work is in the way if it collides even at the first and at the last start that it could be pushed to.
    """
    fixed, barred = _Occupancy((block for block in others if block.window is None), step), []
    resources = {hold.resource for hold in dragged.holds}
    for block in others:
        if block.window and any(hold.resource in resources for hold in block.holds):
            starts = [block.start, *(start for span in fixed.free_ranges(block) for start in span)]
            earlier, later = min(starts) - block.start, max(starts) - block.start
            spans = _Occupancy([block], step).barred_starts(dragged)
            barred += [(low + later, high + earlier) for low, high in spans if low + later < high + earlier]
    return fixed.free_ranges(dragged, barred)


def list_arrangements(dragged: Block, others: Collection[Block], step: int, reach: int) -> list[dict[str, int]]:
    """Return ways to fit a block in within `reach` of its start, each as the new starts of it and of what it pushes.

    Neighbours are pushed away on both sides, all later or all earlier, or they go to the nearest gaps. Or the block
    lands in a gap and pushes nothing. The arrangement that disturbs least comes first. Starts are multiples of `step`.
    """
    fixed = [block for block in others if block.window is None]
    movable = sorted((block for block in others if block.window), key=lambda block: block.start + block.length / 2)
    found: list[dict[str, int]] = []
    for obstacles in (fixed, others):
        start = _Occupancy(obstacles, step).nearest_start(dragged)
        if start is None or abs(start - dragged.start) > reach:
            continue
        if not _Occupancy(others, step).collides(landed := replace(dragged, start=start)):
            found.append({dragged.id: start})
            break
        pushes = (_push_aside(landed, fixed, movable, pivot, step) for pivot in (start + dragged.length / 2, -inf, inf))
        for starts in (*pushes, _move_into_gaps(landed, fixed, movable, step)):
            if starts and starts not in found:
                found.append(starts)
    was = {block.id: block.start for block in (*movable, dragged)}

    def disturbance(starts: dict[str, int]) -> float:
        """Count the work that moves, and add how far it moves in lengths of the dragged block."""
        shifts = (abs(start - was[name]) * (10 if name == dragged.id else 0.5) for name, start in starts.items())
        return len(starts) + sum(shifts) / dragged.length

    return sorted(found, key=disturbance)


def _push_aside(
    dragged: Block, fixed: Sequence[Block], movable: Sequence[Block], pivot: float, step: int
) -> dict[str, int] | None:
    """Push the blocks whose middle is before `pivot` earlier, and the others later. Return None if one has no room."""
    settled, moved = _Occupancy([*fixed, dragged], step), _Occupancy([dragged], step)
    starts = {dragged.id: dragged.start}
    count = sum(block.start + block.length / 2 < pivot for block in movable)
    for direction, blocks in ((-1, movable[:count][::-1]), (1, movable[count:])):
        for block in blocks:
            placed = block
            if moved.collides(block):
                if (start := settled.nearest_start(block, direction)) is None:
                    return None
                starts[block.id], placed = start, replace(block, start=start)
                moved.add(placed)
            settled.add(placed)
    return starts


def _move_into_gaps(
    dragged: Block, fixed: Sequence[Block], movable: Sequence[Block], step: int
) -> dict[str, int] | None:
    """Move each block that is in the way to its nearest gap, and nothing else. Return None if one finds no gap."""
    taken = _Occupancy([dragged], step)
    hit = {block.id: block for block in movable if taken.collides(block)}
    settled = _Occupancy([*fixed, dragged, *(block for block in movable if block.id not in hit)], step)
    starts = {dragged.id: dragged.start}
    for block in hit.values():
        if (start := settled.nearest_start(block)) is None:
            return None
        starts[block.id] = start
        settled.add(replace(block, start=start))
    return starts

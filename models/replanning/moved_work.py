"""Finds the work that differs between two drafts."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import NamedTuple

from phosplan.models.core.contract.draft import DraftPlan, WorkItem


class MovedWork(NamedTuple):
    """A work item as it was and as it is. New work has no `before`, and removed work has no `after`."""

    before: WorkItem | None
    after: WorkItem | None


def _placement(item: WorkItem) -> Hashable:
    return item.order, item.product, item.place, item.start, item.end, item.quantity


# An id need not last: a load's has its start in it, and lots are numbered by start. So the work of two drafts is paired
# by each of these in turn, and what is alike is paired in the order of its starts.
_LIKENESSES: tuple[Callable[[WorkItem], Hashable], ...] = (
    _placement,
    lambda item: (item.order or item.id, item.product, item.quantity),
    lambda item: (item.order, item.product, item.id),
    lambda item: (item.order, item.product, *item.plants),
)


def list_moved_work(before: DraftPlan, after: DraftPlan) -> list[MovedWork]:
    """Return the work that has another place, time or quantity, and then the work that is removed or new."""
    old = [item for item in before.work_items.values() if after.work_items.get(item.id) != item]
    new = [item for item in after.work_items.values() if before.work_items.get(item.id) != item]
    moved = []
    for likeness in _LIKENESSES:
        waiting, unpaired = defaultdict[Hashable, list[WorkItem]](list), []
        for item in sorted(old, key=lambda item: item.start):
            waiting[likeness(item)].append(item)
        for item in sorted(new, key=lambda item: item.start):
            if not (alike := waiting[likeness(item)]):
                unpaired.append(item)
            elif _placement(earlier := alike.pop(0)) != _placement(item):
                moved.append(MovedWork(earlier, item))
        old, new = [item for items in waiting.values() for item in items], unpaired
    return [*moved, *(MovedWork(item, None) for item in old), *(MovedWork(None, item) for item in new)]

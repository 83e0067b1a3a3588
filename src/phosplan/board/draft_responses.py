"""Builds the JSON that says what is broken in a draft, what it has moved, and where its work may go.

`plants` are the plants that the user may see in detail.
"""

import re
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import TypeVar

from phosplan.board.changes import EditContext
from phosplan.board.responses import Json, epoch_milliseconds
from phosplan.models.core.contract.draft import DraftPlan, WorkItem
from phosplan.models.replanning.moved_work import list_moved_work

Named = TypeVar("Named")

_MAX_FAULTS = 200


def faults_json(draft: DraftPlan, plants: Collection[str], redact: Callable[[str], str]) -> list[Json]:
    """List a draft's first faults, each with the first work item or stock that its message names."""
    if not (messages := [fault.message for fault in draft.faults[:_MAX_FAULTS]]):
        return []
    own = [item for item in draft.work_items.values() if set(item.plants) <= set(plants)]
    work = _first_named(messages, {name: item for item in reversed(own) for name in draft.names_in_messages(item)})
    stocks = _first_named(messages, {name: name for name in draft.planner.display.stock_items(draft)})
    return [
        {"message": redact(message), "work": item and item.id, "plant": item and min(item.plants)}
        | {"item": None if item else stock}
        for message, item, stock in zip(messages, work, stocks, strict=True)
    ]


def _first_named(messages: list[str], things: Mapping[str, Named]) -> list[Named | None]:
    """Return for each message the thing whose name comes first in it. A name has a capital if it begins a sentence."""
    text = "\n".join(messages)
    capitalised = {name[:1].upper() + name[1:]: thing for name, thing in things.items()}
    present = {name: thing for name, thing in {**capitalised, **things}.items() if name in text}
    names = "|".join(map(re.escape, sorted(present, key=len, reverse=True)))
    found = (re.search(rf"(?<![\w-])(?:{names})(?![\w-])", message) for message in messages)
    return [present.get(match[0]) if match else None for match in found]


def targets_json(context: EditContext, item: WorkItem) -> list[Json]:
    """List where a work item is likely to be accepted. Work that is pinned or has begun can go nowhere."""
    if item.pinned or item.start < context.now:
        return []
    return [
        {"row": each.row, "place": each.place, "ranges": [list(map(epoch_milliseconds, span)) for span in each.ranges]}
        for each in context.editor.drop_targets(context.draft, item, context.plants, context.now)
        if each.ranges
    ]


def moved_json(before: DraftPlan, after: DraftPlan, plants: Collection[str]) -> list[Json]:
    """List the work of these plants that differs between two drafts, with where it was and where it is."""
    row_of = cache(lambda place: before.planner.editor.row_of(before, place))
    rows = []
    for old, new in list_moved_work(before, after):
        both = [item for item in (old, new) if item]
        if all(set(item.plants) <= set(plants) for item in both):
            item = both[-1]
            about = {"work": item.id, "order": item.order, "product": item.product, "plant": min(item.plants)}
            rows.append(
                about
                | {"was_work": old and old.id, "was_row": old and row_of(old.place)}
                | _where(old, "was_")
                | _where(new, "")
            )
    return rows


def _where(item: WorkItem | None, prefix: str) -> Json:
    return {
        f"{prefix}place": item and item.place,
        f"{prefix}start": item and epoch_milliseconds(item.start),
        f"{prefix}end": item and epoch_milliseconds(item.end),
    }

"""Decides whether a change to a draft is accepted, and looks for a move nearby that works if it is not."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from phosplan.board.change_kinds import Change
from phosplan.board.changes import EditContext, MoveWork
from phosplan.board.rights import RequestError, qualified_plant_name
from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError
from phosplan.models.core.errors import PhosplanError
from phosplan.models.replanning.drafts import DraftStep, diff_drafts, summarise_faults
from phosplan.tasks.replanning.drafts import changes_started_work

# The user is waiting for the refusal, so no further alternative is tried after so long.
_NEAREST_SECONDS = 3.0


@dataclass(frozen=True)
class AcceptedChange:
    """The draft after a change, and the step that leads there."""

    draft: DraftPlan
    step: DraftStep
    moved: int  # how many other work items a move has moved
    landing: str  # where a move has put its work, such as "L2, Tue 5 Jan 14:00"


@dataclass(frozen=True)
class OfferedMove:
    """A move that is known to be accepted."""

    words: str  # its place and its start
    change: dict[str, Any]  # the body of its request


class RefusalWithOfferError(RefusedChangeError):
    """A change is refused. `nearest` is a move to make instead, if one was found."""

    def __init__(self, message: str, nearest: OfferedMove | None) -> None:
        super().__init__(message)
        self.nearest = nearest


def judge_change(change: Change, context: EditContext) -> AcceptedChange:
    """Apply a change to the draft and check the result. Raise if the change is not allowed."""
    draft, result = context.draft, change.apply(context)
    edits = diff_drafts(draft, result.draft)
    if other_plants := draft.planner.plants.changed_plants(draft, result.draft, edits) - set(context.plants):
        plant = qualified_plant_name(draft.planner.name, min(other_plants))
        raise RequestError(403, f"That needs a change in {plant}, which you are not editing.")
    effect = result.effect or draft.effect_of(result.draft)
    if not result.is_fact and effect.violations:
        raise RefusedChangeError(summarise_faults(effect.violations))
    if not edits:
        raise RefusedChangeError("That changes nothing.")
    if not result.is_fact and changes_started_work(draft.planner, edits, context.now):
        raise RefusedChangeError("That would move work that has begun, or let work start before now.")
    step = DraftStep(result.description, edits, result.is_fact, effect.cost, effect.late_hours)
    return AcceptedChange(result.draft, step, result.moved, result.landing)


def find_nearest_move(refused: Change, context: EditContext) -> OfferedMove | None:
    """Return the first of the editor's alternatives to a refused insertion that is accepted, if there is one."""
    if not (isinstance(refused, MoveWork) and refused.push):
        return None
    deadline = time.monotonic() + _NEAREST_SECONDS
    # The work or the time may be what was wrong with the request.
    with suppress(PhosplanError):
        item, move = context.editable_item(refused.work), refused.to_move(context, refused.row)
        if item.pinned or item.start < context.now:
            return None
        tried = {(item.place, item.start), (move.place or move.row or item.place, move.start)}
        for other in context.editor.alternatives(context.draft, item, move, context.plants):
            start = context.round_to_period(other.start)
            if (other.place, start) in tried or time.monotonic() > deadline:
                continue
            tried.add((other.place or item.place, start))
            values = {"start": start.isoformat(), "place": other.place, "row": None, "end": None}
            change = refused.model_copy(update=values)
            with suppress(PhosplanError):
                return OfferedMove(judge_change(change, context).landing, change.model_dump(exclude_none=True))
    return None

"""The part of the contract that applies a user's changes on the board to a draft."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic

from phosplan.models.core.contract.draft import Draft, RefusedChangeError, WorkItem
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case, Frames

# The start of the refusal of an insertion. What is wrong with the work where it was dropped follows it.
NO_ROOM = "No way was found to fit it in there, even by moving other work."


@dataclass(frozen=True)
class Move:
    """Where and when a user wants a work item. What is None stays as it is."""

    start: Moment
    place: str | None = None  # one of `DraftEditor.allowed_places`
    row: str | None = None  # instead of a place, the row of the chart that the item was dropped on
    end: Moment = None  # for work whose end is a decision of its own
    quantity: float | None = None
    now: Moment = None  # whatever else the move changes, it leaves the time before this alone
    mode: str | None = None  # one of `DraftEditor.allowed_modes`


@dataclass(frozen=True)
class DropTarget:
    """A row of the chart to which a work item can be dragged, and the starts that are likely to be accepted there."""

    row: str
    place: str  # the one of `DraftEditor.allowed_places` that a drop on the row means
    ranges: Sequence[tuple[Moment, Moment]]  # each from its first start to its last


@dataclass(frozen=True)
class MasterDataGrid:
    """How the board shows an input table as a grid that users can edit."""

    table: str
    down: Sequence[str]  # the key columns that name a row of the grid; an optional one is shown if it is used
    across: str | None  # the key column that names a column of the grid; if None, each of `values` is a column
    values: Sequence[str]  # the columns that can be edited


class DraftEditor(ABC, Generic[Draft]):
    """Turns each kind of change into a new draft, or raises `RefusedChangeError`.

    It need not check the new draft: the board does that. `plants` are the plants that the user is editing.
    """

    # The column of `maintenance` that names what is stopped. The board uses it to enter a breakdown.
    resource_column: str
    # The input tables that users can edit on the board.
    master_data: Sequence[MasterDataGrid] = ()

    @abstractmethod
    def allowed_places(self, draft: Draft, item: WorkItem, plants: Collection[str]) -> list[str]:
        """Return the places that can do this work, such as the lines that make its product."""

    def allowed_modes(self, draft: Draft, item: WorkItem, plants: Collection[str]) -> list[str]:
        """Return the ways to do this work, such as its rates, if there is a choice. The one that it has is first."""
        return []

    @abstractmethod
    def move(self, draft: Draft, item: WorkItem, move: Move, plants: Collection[str]) -> Draft:
        """Move a work item to another time or place."""

    def insertions(self, draft: Draft, item: WorkItem, move: Move, plants: Collection[str]) -> Iterator[Draft]:
        """Yield ways to move a work item and make room for it, the least disturbing first.

        The board takes the first that passes the check. If none does, the faults of the last are the reason.
        Work that is pinned, has begun or is in another plant must stay where it is.
        """
        yield self.move(draft, item, move, plants)

    def drop_targets(self, draft: Draft, item: WorkItem, plants: Collection[str], now: Moment) -> list[DropTarget]:
        """Return where an insertion of work that is free to move is likely to be accepted. It is only an estimate."""
        last = draft.case.settings["horizon_end"] - (item.end - item.start)
        ranges = [(now, last)] if now <= last else []
        return [DropTarget(place, place, ranges) for place in self.allowed_places(draft, item, plants)]

    def alternatives(self, draft: Draft, item: WorkItem, move: Move, plants: Collection[str]) -> Iterator[Move]:
        """Yield the moves that are worth trying in place of a refused one, the nearest first.

        By default they are the nearest start in each range of `drop_targets`, and then starts on the way back to where
        the work is.
        """
        wanted = move.row or move.place or item.place
        nearest = [
            (wanted not in (target.row, target.place), min(max(move.start, first), last), target.place)
            for target in self.drop_targets(draft, item, plants, move.now)
            for first, last in target.ranges
        ]
        nearest.sort(key=lambda each: (abs(each[1] - move.start), each[0]))
        yield from (Move(start, place) for _, start, place in nearest[:3])
        yield from (Move(item.start + (move.start - item.start) / part, item.place) for part in (2, 4, 8))

    def describe_side_effect(self, before: Draft, after: Draft) -> str:
        """Return a clause on what else a move has done, such as "which adds 200 of demurrage", or ""."""
        return ""

    def row_of(self, draft: Draft, place: str) -> str:
        """Return the row of the chart that shows the work of a place, or the first if there are several."""
        return place

    def warm_up(self, draft: Draft) -> None:
        """Load what would otherwise slow down the first move. The board calls it in a thread at its start."""

    @abstractmethod
    def record_actual(self, draft: Draft, item: WorkItem, move: Move, now: Moment) -> Draft:
        """Record where and when a work item really ran, even if the rest of the plan then no longer fits."""

    def pin(self, draft: Draft, item: WorkItem) -> Draft:
        """Pin a work item where it is, so that no later solve moves it."""
        fixer = draft.planner.fixer
        case = fixer.pin_work(draft.case, draft.tables, [item.order or item.id]) if fixer else draft.case
        if case is draft.case:
            raise RefusedChangeError("It is pinned already, or it cannot be: a split order has no pin.")
        return draft.with_changes(case)

    def unpin(self, draft: Draft, item: WorkItem, earlier_edits: Sequence[Edit]) -> Draft:
        """Remove a work item's pin. `earlier_edits` are those made since the export, which may include that pin."""
        raise RefusedChangeError("It is not pinned.")

    def apply_facts(self, draft: Draft, case: Case, now: Moment) -> Draft:
        """Switch to a case that has a new stop or new master data, and give the work the times that follow."""
        after = draft.with_changes(case)
        return after if after.objective is None else draft.with_decisions_of(after.solution.tables, case)

    def reoptimisation_case(self, draft: Draft, plants: Collection[str], now: Moment) -> Case:
        """Return the case in which a solve can change only these plants, and nothing before now."""
        return draft.case

    def adopt_plan(self, draft: Draft, plan: Frames, plants: Collection[str], now: Moment) -> Draft:
        """Return the draft with the decisions of a plan that was made for its `reoptimisation_case`."""
        return draft.with_decisions_of(plan)

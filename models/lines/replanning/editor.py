"""Applies a user's changes on the board to a lines plan."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

import polars as pl

from phosplan.models.core.contract.draft import RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import DraftEditor, DropTarget, MasterDataGrid, Move
from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case
from phosplan.models.lines.replanning.draft import LinesDraft
from phosplan.models.lines.replanning.drag import Drag
from phosplan.models.lines.replanning.fixing import LinesFixer
from phosplan.models.replanning.drafts import order_before_pin
from phosplan.models.replanning.horizons import forbid_starts_before

col = pl.col

# A refused drag, the search for its alternatives and the trial of each all start from the same packed plan.
_prepare_drag = lru_cache(maxsize=4)(Drag)


class LinesEditor(DraftEditor[LinesDraft]):
    """Moves and pins the work of a lines draft."""

    resource_column = "line_id"
    master_data = (
        MasterDataGrid("routings", ("product_id",), "line_type", ("tonnes_per_hour", "cost_per_hour")),
        MasterDataGrid("changeovers", ("line_type", "from_product"), "to_product", ("hours", "cost")),
    )

    def allowed_places(self, draft: LinesDraft, item: WorkItem, plants: Collection[str]) -> list[str]:
        """Return the lines whose type can make the lot's product."""
        makers = draft.case.tables["routings"].filter(product_id=item.product)
        return (
            draft.case.tables["lines"]
            .join(makers, on="line_type", how="semi", maintain_order="left")["line_id"]
            .to_list()
        )

    def move(self, draft: LinesDraft, item: WorkItem, move: Move, plants: Collection[str]) -> LinesDraft:
        """Give a lot another line, start or quantity. A start within a stop becomes the end of that stop."""
        when_moved = pl.when(pl.format("{}/{}", "order_id", "lot") == item.id)
        values = {
            "line_id": move.place or move.row or item.place,
            "start": move.start,
            "quantity": move.quantity or item.quantity,
        }
        schedule = draft.decisions["schedule"].with_columns(
            when_moved.then(pl.lit(value)).otherwise(name).alias(name) for name, value in values.items()
        )
        after = draft.with_changes(schedule=schedule.cast(draft.decisions["schedule"].schema))
        # Rebuilding the plan moves a start off a stop, and numbers the lots again.
        return draft.with_decisions_of(after.solution.tables)

    def insertions(
        self, draft: LinesDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> Iterator[LinesDraft]:
        """Search for room. If there is none, the plain move shows the reason, or may still mend a broken draft."""
        line = move.place or move.row or item.place
        if reason := draft.describe_wrong_line(item.order, line):
            raise RefusedChangeError(reason)
        # There is no search in a draft whose lots cannot all be placed.
        with suppress(InvalidDecisionsError):
            if after := _prepare_drag(draft, item, move.now, move.quantity).insert(line, move.start):
                yield after
        yield self.move(draft, item, move, plants)

    def drop_targets(
        self, draft: LinesDraft, item: WorkItem, plants: Collection[str], now: datetime
    ) -> list[DropTarget]:
        """Return the starts within the order's window on each line, clear of the lots that cannot be pushed."""
        with suppress(InvalidDecisionsError):
            return Drag(draft, item, now).list_targets()
        return super().drop_targets(draft, item, plants, now)

    def alternatives(self, draft: LinesDraft, item: WorkItem, move: Move, plants: Collection[str]) -> Iterator[Move]:
        """Yield the nearest start on each line at which pushing is enough."""
        drag = _prepare_drag(draft, item, move.now, move.quantity)
        yield from drag.list_easy_moves(move.place or move.row or item.place, move.start)

    def warm_up(self, draft: LinesDraft) -> None:
        """Derive the problem, load the compiled search, and run the check, which is slower the first time."""
        for item in list(draft.work_items.values())[:1]:
            if after := Drag(draft, item, draft.problem.start).insert(item.place, item.start):
                draft.effect_of(after)

    def record_actual(self, draft: LinesDraft, item: WorkItem, move: Move, now: datetime) -> LinesDraft:
        """Give the order the actual quantity, drop what would forbid the actual start, and pin it there."""
        if draft.order_of(item)["quantity"] - item.quantity > 1e-3:
            raise RefusedChangeError("A lot of a split order has no pin to hold what has happened. Move it instead.")
        quantity, line = move.quantity or item.quantity, move.place or item.place
        cleared = dict.fromkeys(("line_id", "mode_id", "pinned_start", "earliest_start", "earliest_end", "min_lot"))
        after = draft.with_order_values(item, quantity=quantity, **cleared)
        after = self.move(after, item, Move(move.start, line, quantity=quantity), ())
        return self.pin(after, after.work_item(item.id))

    def unpin(self, draft: LinesDraft, item: WorkItem, earlier_edits: Sequence[Edit]) -> LinesDraft:
        """Clear the order's pinned start, and give it back the line and the mode that it had before it was pinned."""
        before = order_before_pin(draft, item, earlier_edits)
        return draft.with_order_values(item, line_id=before["line_id"], mode_id=before["mode_id"], pinned_start=None)

    def reoptimisation_case(self, draft: LinesDraft, plants: Collection[str], now: datetime) -> Case:
        """Pin the orders whose setup has begun, and let no other order start before now."""
        begun = draft.tables["schedule"].filter(col("setup_start") < now)["order_id"].to_list()
        case = LinesFixer().pin_work(draft.case, draft.tables, begun)
        return forbid_starts_before(case, now, begun)

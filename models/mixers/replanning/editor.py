"""Applies a user's changes on the board to a mixers plan."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from math import ceil

import polars as pl

from phosplan.models.core.contract.draft import RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import DraftEditor, DropTarget, MasterDataGrid, Move
from phosplan.models.core.edits import add_row, apply_edits, change_row, with_rows
from phosplan.models.core.periods import period_length
from phosplan.models.mixers.replanning.draft import MixersDraft

col = pl.col


class MixersEditor(DraftEditor[MixersDraft]):
    """Moves the loads of a mixers draft, and records how they really ran. Loads cannot be pinned."""

    resource_column = "mixer_id"
    master_data = (
        MasterDataGrid("rates", ("product_id",), "mixer_id", ("quantity_per_minute",)),
        MasterDataGrid("cleanings", ("mixer_id", "from_product"), "to_product", ("cost", "minutes")),
    )

    def allowed_places(self, draft: MixersDraft, item: WorkItem, plants: Collection[str]) -> list[str]:
        """Return the mixers that can make the load's product. All of them are in one plant."""
        return (
            draft.case.tables["rates"]
            .filter(col("quantity_per_minute") > 0, product_id=item.product)["mixer_id"]
            .to_list()
        )

    def move(self, draft: MixersDraft, item: WorkItem, move: Move, plants: Collection[str]) -> MixersDraft:
        """Put a load, with a new quantity if one is given, into a mixer's sequence at the given time."""
        mixer, period = move.place or move.row or item.place, period_length(draft.case)
        if mixer not in self.allowed_places(draft, item, plants):
            raise RefusedChangeError(f"{mixer} cannot make {item.product}.")
        rate = draft.case.tables["rates"].filter(mixer_id=mixer, product_id=item.product)["quantity_per_minute"].item()
        quantity = move.quantity or item.quantity
        # Starting a microsecond early sorts it before a load that starts at the same time.
        start = move.start - timedelta(microseconds=1)
        periods = ceil(quantity / rate / (period / timedelta(minutes=1)) - 1e-9)
        others = draft.decisions["schedule"].filter((col("mixer_id") != item.place) | (col("start") != item.start))
        load = (mixer, item.order, item.product, start, start + periods * period, quantity)
        after = draft.with_changes(schedule=with_rows(others, [dict(zip(others.columns, load, strict=True))]))
        # Building the plan keeps each mixer's sequence, and starts every load as early as it can.
        return draft.with_decisions_of(after.solution.tables)

    def insertions(
        self, draft: MixersDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> Iterator[MixersDraft]:
        """Put a load before the one on whose first half it is dropped, or else after it. The others close up."""
        mixer = move.place or move.row or item.place
        loads = (each for each in draft.work_items.values() if each.place == mixer and each is not item)
        covered = (
            each for each in loads if move.now <= each.start < move.start < each.end - (each.end - each.start) / 2
        )
        starts = [*(each.start for each in covered if not each.pinned), move.start]
        tried = (self.move(draft, item, replace(move, start=start), plants) for start in starts)
        if not (changed := [after for after in tried if after.work_items != draft.work_items]):
            raise RefusedChangeError(
                "That leaves it in the same turn. A load starts as early as it can, so put it before or after another."
            )
        yield from changed

    def drop_targets(
        self, draft: MixersDraft, item: WorkItem, plants: Collection[str], now: datetime
    ) -> list[DropTarget]:
        """Return the mixers next to those of the truck's other loads, from its arrival until their last load ends."""
        loads = [each for each in draft.work_items.values() if each is not item]
        positions = dict(draft.case.tables["mixers"]["mixer_id", "position"].rows())
        used = [positions[each.place] for each in loads if each.order == item.order]
        first = max(now, draft.tables["call_ups"].filter(truck_id=item.order)["arrival"].item())
        return [
            DropTarget(mixer, mixer, [(first, max([first, *(each.end for each in loads if each.place == mixer)]))])
            for mixer in self.allowed_places(draft, item, plants)
            if all(abs(positions[mixer] - position) <= 1 for position in used)
        ]

    def record_actual(self, draft: MixersDraft, item: WorkItem, move: Move, now: datetime) -> MixersDraft:
        """Add the actual minus the planned quantity to what the truck has ordered, and then move the load.

        A late start on the same mixer is recorded as a stop of that mixer.
        """
        order = draft.case.tables["orders"].filter(truck_id=item.order, product_id=item.product).row(0, named=True)
        quantity = order["quantity"] + (move.quantity or item.quantity) - item.quantity
        edits = [change_row("orders", order, quantity=quantity)]
        if move.start > item.start and move.place in (None, item.place):
            maintenance = draft.planner.tables["maintenance"]
            edits.append(add_row(maintenance, mixer_id=item.place, start=item.start, end=move.start))
            move = replace(move, start=item.start)
        return self.move(draft.with_changes(apply_edits(draft.case, edits)), item, move, ())

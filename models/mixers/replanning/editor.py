"""Applies a user's changes on the board to a mixers plan."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from math import ceil

import polars as pl

from phosplan.models.core.contract.draft import RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import DraftEditor, DropTarget, MasterDataGrid, Move
from phosplan.models.core.edits import Edit, add_row, apply_edits, change_row, with_rows, with_tables
from phosplan.models.core.periods import period_length
from phosplan.models.core.tables import Case
from phosplan.models.mixers.derive import derive_unscreened
from phosplan.models.mixers.replanning.draft import MixersDraft
from phosplan.models.mixers.replanning.fixing import MixersFixer

col = pl.col


class MixersEditor(DraftEditor[MixersDraft]):
    """Moves the loads of a mixers draft, pins their trucks, and records how they really ran."""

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
        case = _without_pins(apply_edits(draft.case, edits), [item.order])
        return self.move(draft.with_changes(case), item, move, ())

    def unpin(self, draft: MixersDraft, item: WorkItem, earlier_edits: Sequence[Edit]) -> MixersDraft:
        """Remove all the pins of the load's truck."""
        if not item.pinned:
            raise RefusedChangeError("It is not pinned.")
        case = _without_pins(draft.case, [item.order])
        return self.apply_facts(draft, case, item.start)

    def apply_facts(self, draft: MixersDraft, case: Case, now: datetime) -> MixersDraft:
        """Also unpin the trucks whose pins the new facts make impossible, as a stop of their mixer does."""
        faults = derive_unscreened(case).pin_faults if case.tables["pinned_loads"].height else ()
        return super().apply_facts(draft, _without_pins(case, faults), now)

    def reoptimisation_case(self, draft: MixersDraft, plants: Collection[str], now: datetime) -> Case:
        """Pin the trucks that have begun to load, and let no other start before now."""
        begun = draft.tables["schedule"].filter(col("start") < now)["truck_id"].to_list()
        case = MixersFixer().pin_work(draft.case, draft.tables, begun)
        arrival = pl.max_horizontal(col("arrival").max().over("truck_id"), pl.lit(now))
        waiting = pl.when(col("truck_id").is_in(begun)).then("arrival").otherwise(arrival)
        return with_tables(case, orders=case.tables["orders"].with_columns(arrival=waiting)) if begun else case


def _without_pins(case: Case, trucks: Collection[str | None]) -> Case:
    return with_tables(case, pinned_loads=case.tables["pinned_loads"].filter(~col("truck_id").is_in(list(trucks))))

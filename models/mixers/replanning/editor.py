"""Applies a user's changes on the board to a mixers plan."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from math import ceil, inf

import polars as pl

from phosplan.models.core.contract.draft import RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import DraftEditor, DropTarget, MasterDataGrid, Move
from phosplan.models.core.edits import Edit, add_row, apply_edits, change_row, with_rows, with_tables
from phosplan.models.core.periods import period_length
from phosplan.models.core.tables import Case
from phosplan.models.core.views import list_names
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
        return self._moved(draft, item, move, plants, whole_truck=False)

    def _moved(
        self, draft: MixersDraft, item: WorkItem, move: Move, plants: Collection[str], *, whole_truck: bool
    ) -> MixersDraft:
        """Move a load. With `whole_truck`, the other loads of its truck go to the same time on their own mixers."""
        mixer, period = move.place or move.row or item.place, period_length(draft.case)
        if mixer not in self.allowed_places(draft, item, plants):
            raise RefusedChangeError(f"{mixer} cannot make {item.product}.")
        rate = draft.case.tables["rates"].filter(mixer_id=mixer, product_id=item.product)["quantity_per_minute"].item()
        quantity = move.quantity or item.quantity
        periods = ceil(quantity / rate / (period / timedelta(minutes=1)) - 1e-9)
        others = draft.decisions["schedule"].filter((col("mixer_id") != item.place) | (col("start") != item.start))
        # Starting a microsecond early sorts it before a load that starts at the same time.
        start, is_own = move.start - timedelta(microseconds=1), col("truck_id") == item.order
        if whole_truck:
            times = {"start": pl.lit(start), "end": pl.lit(start) + (col("end") - col("start"))}
            others = others.with_columns(
                pl.when(is_own).then(at).otherwise(name).alias(name) for name, at in times.items()
            )
        bay = draft.decisions["schedule"].filter(is_own)["bay_position"].first()
        load = (mixer, item.order, item.product, start, start + periods * period, quantity, bay)
        schedule = with_rows(others, [dict(zip(others.columns, load, strict=True))])
        # Building the plan keeps the order of the loads, and starts every load as early as it can.
        return draft.with_decisions_of(_in_best_bay(draft, schedule, item.order, move.now).solution.tables)

    def insertions(
        self, draft: MixersDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> Iterator[MixersDraft]:
        """Put a load before the one on whose first half it is dropped, or else after it. The others close up.

        With `trucks_per_bay`, a load that leaves the time of its truck's other loads takes them along.
        """
        mixer = move.place or move.row or item.place
        loads = (each for each in draft.work_items.values() if each.place == mixer and each is not item)
        covered = (
            each for each in loads if move.now <= each.start < move.start < each.end - (each.end - each.start) / 2
        )
        starts = [*(each.start for each in covered if not each.pinned), move.start]
        tried = (
            self._moved(draft, item, replace(move, start=start), plants, whole_truck=whole_truck)
            for whole_truck in ((True, False) if _leaves_its_truck(draft, item, move) else (False,))
            for start in starts
        )
        if not (changed := [after for after in tried if after.work_items != draft.work_items]):
            raise RefusedChangeError(_describe_same_turn(draft, item, move))
        yield from changed

    def describe_side_effect(self, before: MixersDraft, after: MixersDraft) -> str:
        """Name the trucks that now stand in another bay."""
        was = dict(before.tables["call_ups"]["truck_id", "bay_position"].drop_nulls().rows())
        now = after.tables["call_ups"]["truck_id", "bay_position"].rows()
        changed = [f"truck {truck} in bay {bay}" for truck, bay in now if was.get(truck, bay) != bay]
        return f"which puts {list_names(changed)}" if changed and after.case.settings["trucks_per_bay"] else ""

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


def _in_best_bay(draft: MixersDraft, schedule: pl.DataFrame, truck: str, now: datetime | None) -> MixersDraft:
    """Return the draft with this schedule, and a truck that has not begun on the side of its mixer that costs less."""
    own, kept = schedule.filter(truck_id=truck), draft.with_changes(schedule=schedule)
    has_begun = now is None or draft.decisions["schedule"].filter(col("start") < now, truck_id=truck).height
    if has_begun or own["mixer_id"].n_unique() > 1 or not draft.case.settings["trucks_per_bay"]:
        return kept
    position = draft.case.tables["mixers"].filter(mixer_id=own["mixer_id"][0])["position"].item()
    sides = sorted((position - 1, position), key=lambda bay: bay != own["bay_position"][0])
    bays = (pl.when(truck_id=truck).then(pl.lit(bay, pl.Int64)).otherwise("bay_position") for bay in sides)
    drafts = (draft.with_changes(schedule=schedule.with_columns(bay_position=bay)) for bay in bays)
    return min(drafts, key=lambda each: inf if each.objective is None else each.objective)


def _leaves_its_truck(draft: MixersDraft, item: WorkItem, move: Move) -> bool:
    """Return whether a move would make a truck that has not begun hold a bay for longer, between its loads."""
    own = [each for each in draft.work_items.values() if each.order == item.order]
    first, last = min(each.start for each in own), max(each.end for each in own)
    is_free = bool(draft.case.settings["trucks_per_bay"]) and len(own) > 1 and first >= move.now
    return is_free and not first <= move.start <= last


def _describe_same_turn(draft: MixersDraft, item: WorkItem, move: Move) -> str:
    """Say why a drop has changed nothing, and name the trucks that fill the load's bay then, if they do."""
    calls, limit = draft.tables["call_ups"], draft.case.settings["trucks_per_bay"]
    bay = calls.filter(truck_id=item.order)["bay_position"].item()
    there = calls.filter(col("time_in") <= move.start, col("time_out") > move.start, col("truck_id") != item.order)
    if limit and len(names := there.filter(bay_position=bay)["truck_id"].to_list()) >= limit:
        trucks = list_names(f"truck {name}" for name in names)
        return f"Bay {bay} is full then, with {trucks}. A truck holds its bay from its first load to its last."
    return "That leaves it in the same turn. A load starts as early as it can, so put it before or after another."


def _without_pins(case: Case, trucks: Collection[str | None]) -> Case:
    return with_tables(case, pinned_loads=case.tables["pinned_loads"].filter(~col("truck_id").is_in(list(trucks))))

"""Applies a user's changes on the board to a lines plan."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

import polars as pl

from phosplan.models.core.contract.draft import RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import DraftEditor, DropTarget, MasterDataGrid, Move
from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.edits import Edit, apply_edits, change_row
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.lines.replanning.draft import LinesDraft, ship_of
from phosplan.models.lines.replanning.drag import Drag
from phosplan.models.lines.replanning.reoptimising import narrow_case
from phosplan.models.replanning.drafts import order_before_pin, row_before_pin

col = pl.col

# A refused drag, the search for its alternatives and the trial of each all start from the same packed plan.
_cached_drag = lru_cache(maxsize=4)(Drag)


class LinesEditor(DraftEditor[LinesDraft]):
    """Moves and pins the lots and the ships of a lines draft."""

    resource_column = "line_id"
    master_data = (
        MasterDataGrid("routings", ("product_id", "mode_id"), "line_type", ("tonnes_per_hour", "cost_per_hour")),
        MasterDataGrid("changeovers", ("line_type", "from_product"), "to_product", ("hours", "cost")),
    )

    def allowed_places(self, draft: LinesDraft, item: WorkItem, plants: Collection[str]) -> list[str]:
        """Return the lines of these plants whose type can make the lot's product, or the berths that take the ship."""
        tables, others, plant_of = draft.case.tables, draft.plants_outside(plants), draft.plants_by_place
        if ship := ship_of(item):
            places = [name for name in tables["berths"]["berth_id"] if not draft.describe_wrong_berth(ship, name)]
        else:
            makers = tables["routings"].filter(product_id=item.product)
            places = list(tables["lines"].join(makers, on="line_type", how="semi", maintain_order="left")["line_id"])
        return [name for name in places if plant_of[name] not in others]

    def allowed_modes(self, draft: LinesDraft, item: WorkItem, plants: Collection[str]) -> list[str]:
        """Return the modes in which the lines of these plants make the lot's product. That with no name is ""."""
        if ship_of(item):
            return []
        lines = draft.case.tables["lines"].filter(col("line_id").is_in(self.allowed_places(draft, item, plants)))
        routings = draft.case.tables["routings"].filter(product_id=item.product).join(lines, on="line_type", how="semi")
        own = draft.tables["schedule"].filter(_is_lot(item))["mode_id"]
        modes = pl.concat([own, routings["mode_id"].sort()]).fill_null("").unique(maintain_order=True).to_list()
        return modes if len(modes) > 1 else []

    def move(self, draft: LinesDraft, item: WorkItem, move: Move, plants: Collection[str]) -> LinesDraft:
        """Give a lot or a ship another place or start, or a lot another quantity or mode.

        A start within a stop becomes the end of that stop.
        """
        _require_possible(draft, item, move, plants)
        place, values = _place_of(item, move), dict[str, object]()
        if ship := ship_of(item):
            # Its cargoes keep their sequence, and only the start of the first counts.
            name, is_moved = "loadings", col("ship_id") == ship
            values |= {"berth_id": place, "start": col("start") + (move.start - item.start)}
        else:
            name, is_moved = "schedule", _is_lot(item)
            values |= {"line_id": place, "start": move.start, "quantity": move.quantity or item.quantity}
            values |= {} if move.mode is None else {"mode_id": move.mode or None}
        moved = draft.decisions[name].with_columns(
            pl.when(is_moved).then(value if isinstance(value, pl.Expr) else pl.lit(value)).otherwise(key).alias(key)
            for key, value in values.items()
        )
        after = draft.with_changes(None, **{name: moved.cast(draft.decisions[name].schema)})
        # Rebuilding the plan moves a start off a stop, and numbers the lots again.
        return draft.with_decisions_of(after.solution.tables)

    def insertions(
        self, draft: LinesDraft, item: WorkItem, move: Move, plants: Collection[str]
    ) -> Iterator[LinesDraft]:
        """Search for room. If there is none, the plain move shows the reason, or may still mend a broken draft."""
        _require_possible(draft, item, move, plants)
        # There is no search in a draft whose lots cannot all be placed.
        with suppress(InvalidDecisionsError):
            yield from _prepare_drag(draft, item, move, plants).insertions(_place_of(item, move), move.start)
        yield self.move(draft, item, move, plants)

    def drop_targets(
        self, draft: LinesDraft, item: WorkItem, plants: Collection[str], now: datetime
    ) -> list[DropTarget]:
        """Return the starts within the order's window on each line, clear of the lots that cannot be pushed."""
        if _destination(draft, item) in (others := draft.plants_outside(plants)):
            return []
        with suppress(InvalidDecisionsError):
            return Drag(draft, item, now, other_plants=others).list_targets()
        return super().drop_targets(draft, item, plants, now)

    def alternatives(self, draft: LinesDraft, item: WorkItem, move: Move, plants: Collection[str]) -> Iterator[Move]:
        """Yield the nearest start on each line at which pushing is enough."""
        yield from _prepare_drag(draft, item, move, plants).list_easy_moves(_place_of(item, move), move.start)

    def describe_side_effect(self, before: LinesDraft, after: LinesDraft) -> str:
        """Say by how much the demurrage has changed, if it has."""
        if before.case.tables["ships"].is_empty() or None in (before.objective, after.objective):
            return ""
        was, now = (float(each.tables["port_calls"]["demurrage"].sum()) for each in (before, after))
        if abs(now - was) < 0.005:
            return ""
        return f"which {'adds' if now > was else 'saves'} {format_amount(abs(now - was))} of demurrage"

    def warm_up(self, draft: LinesDraft) -> None:
        """Derive the problem, load the compiled search, and run the check, which is slower the first time."""
        for item in list(draft.work_items.values())[:1]:
            if after := Drag(draft, item, draft.problem.start).insert(item.place, item.start):
                draft.effect_of(after)

    def record_actual(self, draft: LinesDraft, item: WorkItem, move: Move, now: datetime) -> LinesDraft:
        """Give the order the actual quantity, drop what would forbid the actual start, and pin it there."""
        if ship_of(item):
            arrival = min(_ship_row(draft, item)["arrival"], move.start)
            after = _with_ship_values(draft, item, arrival=arrival, berth_id=None, pinned_start=None)
        elif draft.order_of(item)["quantity"] - item.quantity > 1e-3:
            raise RefusedChangeError("A lot of a split order has no pin to hold what has happened. Move it instead.")
        else:
            pins = ("line_id", "mode_id", "pinned_start", "earliest_start", "earliest_end", "min_lot")
            after = draft.with_order_values(item, quantity=move.quantity or item.quantity, **dict.fromkeys(pins))
        after = self.move(after, item, move, draft.plant_ids)
        return self.pin(after, after.work_item(item.id))

    def unpin(self, draft: LinesDraft, item: WorkItem, earlier_edits: Sequence[Edit]) -> LinesDraft:
        """Clear the pinned start, and give back the line and the mode, or the berth, that it had before the pin."""
        if ship_of(item):
            before = row_before_pin("ships", _ship_row(draft, item), earlier_edits)
            return _with_ship_values(draft, item, berth_id=before["berth_id"], pinned_start=None)
        before = order_before_pin(draft, item, earlier_edits)
        return draft.with_order_values(item, line_id=before["line_id"], mode_id=before["mode_id"], pinned_start=None)

    def apply_facts(self, draft: LinesDraft, case: Case, now: datetime) -> LinesDraft:
        """Also take the ships that no longer have a cargo out of the plan."""
        laden = case.tables["cargoes"].filter(col("quantity") > 0)
        loadings = draft.decisions["loadings"].join(laden, on="ship_id", how="semi", maintain_order="left")
        return super().apply_facts(draft.with_changes(loadings=loadings), case, now)

    def reoptimisation_case(self, draft: LinesDraft, plants: Collection[str], now: datetime) -> Case:
        """Pin the lots and the ships that have begun or concern other plants, and let no others start before now."""
        return narrow_case(draft, plants, now)

    def adopt_plan(self, draft: LinesDraft, plan: Frames, plants: Collection[str], now: datetime) -> LinesDraft:
        """Keep the sequence of cargoes of the ships that had to stay, since a pin holds only a berth and a start."""
        others, after = draft.plants_outside(plants), draft.with_decisions_of(plan)
        held = [each for each in draft.work_items.values() if each.start < now or not others.isdisjoint(each.plants)]
        stays = col("ship_id").is_in(list(filter(None, map(ship_of, held))))
        loadings = [after.decisions["loadings"].filter(~stays), draft.decisions["loadings"].filter(stays)]
        return after.with_changes(loadings=pl.concat(loadings))


def _place_of(item: WorkItem, move: Move) -> str:
    return move.place or move.row or item.place


def _is_lot(item: WorkItem) -> pl.Expr:
    return pl.format("{}/{}", "order_id", "lot") == item.id


def _destination(draft: LinesDraft, item: WorkItem) -> str | None:
    """Return the plant to which a lot is moved once it is made, if there is one."""
    return next(iter(draft.tables["schedule"].filter(_is_lot(item))["to_plant"]), None)


def _prepare_drag(draft: LinesDraft, item: WorkItem, move: Move, plants: Collection[str]) -> Drag:
    return _cached_drag(draft, item, move.now, move.quantity, move.mode, draft.plants_outside(plants))


def _require_possible(draft: LinesDraft, item: WorkItem, move: Move, plants: Collection[str]) -> None:
    """Refuse a move to a place, or in a mode, that cannot do the work at any time."""
    place, ship, others = _place_of(item, move), ship_of(item), draft.plants_outside(plants)
    if draft.plants_by_place.get(place) in others:
        raise RefusedChangeError("That is in a plant that you are not editing.")
    if ship and (move.mode is not None or abs((move.quantity or item.quantity) - item.quantity) > 1e-3):
        raise RefusedChangeError("A ship has no mode, and its quantity is that of its cargoes. Change those instead.")
    if reason := draft.describe_wrong_berth(ship, place) if ship else draft.describe_wrong_line(item.order, place):
        raise RefusedChangeError(reason)
    if move.mode is not None and (reason := draft.describe_wrong_mode(item.order, place, move.mode or None)):
        raise RefusedChangeError(reason)


def _ship_row(draft: LinesDraft, item: WorkItem) -> Row:
    return draft.case.tables["ships"].filter(ship_id=ship_of(item)).row(0, named=True)


def _with_ship_values(draft: LinesDraft, item: WorkItem, **values: object) -> LinesDraft:
    return draft.with_changes(apply_edits(draft.case, [change_row("ships", _ship_row(draft, item), **values)]))

"""Applies a user's changes on the board to a blending plan."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.replanning.draft import BlendingDraft
from phosplan.models.blending.replanning.fixing import BlendingFixer
from phosplan.models.blending.replanning.rollover import with_past_loads
from phosplan.models.core.contract.draft import RefusedChangeError, WorkItem
from phosplan.models.core.contract.editor import DraftEditor, MasterDataGrid, Move
from phosplan.models.core.edits import Edit, with_settings, with_tables
from phosplan.models.core.solutions import SolveOptions, Status
from phosplan.models.core.tables import Case
from phosplan.models.replanning.drafts import order_before_pin
from phosplan.models.replanning.horizons import forbid_starts_before

col = pl.col


_SECONDS, _GAP = 15.0, 5e-4
_DATES = ("pinned_start", "pinned_end")
# What no other blends and loads can mend.
_CALENDAR = {"windows", "pins", "linked_orders", "one_at_a_time", "stops", "sequence"}


class BlendingEditor(DraftEditor[BlendingDraft]):
    """Moves and pins the work of a blending draft."""

    resource_column = "resource_id"
    master_data = (
        MasterDataGrid("routings", ("routing_id",), None, ("mass_yield", "cost_per_tonne", "treatment_tonnes_per_day")),
        MasterDataGrid("distortions", ("routing_id",), "component_id", ("factor",)),
    )

    def allowed_places(self, draft: BlendingDraft, item: WorkItem, plants: Collection[str]) -> list[str]:
        return list(self._modes(draft, item))

    def move(self, draft: BlendingDraft, item: WorkItem, move: Move, plants: Collection[str]) -> BlendingDraft:
        """The last day moves with the first, unless it is given or another order shares it."""
        modes = self._modes(draft, item)
        if (place := move.place or item.place) not in modes:
            raise RefusedChangeError(f"{place} cannot make {item.product}.")
        site, routing = modes[place]
        site = move.row if move.row and move.row in draft.case.tables["sites"]["site_id"] else site
        linked = list(parameters.with_linked(draft.case, {item.order}))
        end = move.end or (item.end if len(linked) > 1 else item.end + (move.start - item.start))
        values: dict[str, Any] = {"site_id": site, "routing_id": routing, "blend_start": move.start}
        own = (
            pl.when(order_id=item.order).then(pl.lit(value)).otherwise(name).alias(name)
            for name, value in values.items()
        )
        ends = pl.when(col("order_id").is_in(linked)).then(pl.lit(end)).otherwise("end")
        after = draft.with_changes(schedule=draft.decisions["schedule"].with_columns(*own, end=ends))
        if move.end and after.objective is not None and (last := after.work_item(item.id).end) != move.end:
            raise RefusedChangeError(f"With no treatment, order {item.order} ends with its blend, on {last}.")
        rules = {violation.rule for violation in after.violations}
        if not rules or (place == item.place and rules & _CALENDAR) or item.pinned:
            return draft.with_decisions_of(after.solution.tables)
        if "layout" in rules:
            raise RefusedChangeError(after.violations[0].message)
        return self._blended_again(after, item, move)

    def record_actual(self, draft: BlendingDraft, item: WorkItem, move: Move, now: date) -> BlendingDraft:
        freed = dict.fromkeys(("site_id", "routing_id", "earliest_start", "earliest_end", *_DATES))
        after = draft.with_order_values(item, quantity=move.quantity or item.quantity, **freed)
        after = self.move(after, replace(item, pinned=False), move, ())
        return self.pin(after, after.work_item(item.id))

    def unpin(self, draft: BlendingDraft, item: WorkItem, earlier_edits: Sequence[Edit]) -> BlendingDraft:
        order = order_before_pin(draft, item, earlier_edits)
        return draft.with_order_values(
            item, site_id=order["site_id"], routing_id=order["routing_id"], **dict.fromkeys(_DATES)
        )

    def reoptimisation_case(self, draft: BlendingDraft, plants: Collection[str], now: date) -> Case:
        begun = draft.tables["schedule"].filter(col("blend_start") < now)["order_id"].to_list()
        case = BlendingFixer().pin_work(with_past_loads(draft.case, draft.tables, now), draft.tables, begun)
        return forbid_starts_before(case, now, begun)

    def _modes(self, draft: BlendingDraft, item: WorkItem) -> dict[str, tuple[str, str]]:
        routings = draft.case.tables["product_routings"].filter(product_id=item.product)["routing_id"]
        return {
            f"{site}, {routing}": (site, routing)
            for site in draft.case.tables["sites"]["site_id"]
            for routing in routings
        }

    def _blended_again(self, draft: BlendingDraft, item: WorkItem, move: Move) -> BlendingDraft:
        """On another routing the order takes other days, so its last day is left to the solve unless it is given."""
        case = with_past_loads(draft.case, draft.decisions, move.now or date.min)
        case = BlendingFixer().pin_work(case, draft.decisions, case.tables["orders"]["order_id"].to_list())
        if move.end is None:
            free_end = pl.when(col("order_id") != item.order).then("pinned_end")
            case = with_tables(case, orders=case.tables["orders"].with_columns(pinned_end=free_end))
        found = draft.planner.solve(draft.planner.derive(with_settings(case, target_gap=_GAP)), SolveOptions(_SECONDS))
        if not found.tables:
            cause = (
                found.reason
                if found.status is Status.INFEASIBLE
                else f"No other blends and loads were found in {_SECONDS:g} s."
            )
            raise RefusedChangeError(f"{draft.violations[0].message} {cause}")
        return draft.with_decisions_of(found.tables)

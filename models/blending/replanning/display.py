"""What the board shows of a blending plan."""

from collections.abc import Collection
from datetime import datetime

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.replanning.draft import BlendingDraft
from phosplan.models.blending.view import evening, morning
from phosplan.models.core.contract.display import DraftDisplay, OrderTrace, trace_link
from phosplan.models.core.contract.draft import WorkItem

col = pl.col


class BlendingDisplay(DraftDisplay[BlendingDraft]):
    """Supplies the traces and the stock curves of a blending draft."""

    def bar_span(self, item: WorkItem) -> tuple[datetime, datetime]:
        return morning(item.start), evening(item.end)

    def resources(self, draft: BlendingDraft, plants: Collection[str]) -> list[str]:
        return parameters.resources(draft.case) if plants else []

    def trace(self, draft: BlendingDraft, order: str | None, item: WorkItem | None) -> OrderTrace:
        if (own := item or draft.work_items.get(order or "")) is None:
            return OrderTrace()
        pairs = draft.case.tables["orders"]["order_id", "coproduct_of"].drop_nulls().rows()
        related = [("own", own.id), *(("upstream", giver) for taker, giver in pairs if taker == own.id)]
        related += [("downstream", taker) for taker, giver in pairs if giver == own.id]
        links = [trace_link(draft.work_items[name], direction) for direction, name in related]
        ores = draft.tables["blends"].filter(order_id=own.id)["ore_id", "tonnes"].rows()
        recipe = [{"level": 1, "item": ore, "quantity": tonnes / own.quantity} for ore, tonnes in ores]
        return OrderTrace(links, [{"level": 0, "item": own.product, "quantity": 1.0}, *recipe], [own.id])

    def stock_items(self, draft: BlendingDraft) -> list[str]:
        return [*draft.case.tables["sites"]["site_id"], *draft.case.tables["ores"]["ore_id"]]

    def stock_levels(self, draft: BlendingDraft, stock_item: str) -> list[tuple[datetime, float]]:
        """The secondary stock of a site or of an ore."""
        own = draft.tables["stocks"].filter((col("site_id") == stock_item) | (col("ore_id") == stock_item))
        opening = draft.case.tables["inventory"].join(own, on="ore_id", how="semi")["secondary_stock"].sum()
        levels = own.group_by("date").agg(col("secondary_stock").sum()).sort("date").rows()
        first = morning(draft.case.settings["horizon_start"])
        return [(first, float(opening)), *((evening(day), level) for day, level in levels)]

"""What the board shows of a blending plan."""

from collections.abc import Collection
from datetime import datetime

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.replanning.draft import BlendingDraft
from phosplan.models.blending.view import day_end, day_start, grades_by_order
from phosplan.models.core.contract.display import DraftDisplay, OrderTrace, StockLimits, trace_link
from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.core.views import QualityGauge

col = pl.col


class BlendingDisplay(DraftDisplay[BlendingDraft]):
    """Supplies the grades, the traces and the stock curves of a blending draft."""

    def bar_span(self, item: WorkItem) -> tuple[datetime, datetime]:
        """Return the times from the morning of an order's first day to the evening of its last."""
        return day_start(item.start), day_end(item.end)

    def grades(self, draft: BlendingDraft) -> dict[str, dict[str, QualityGauge]]:
        """Return each order's grades beside its product's charter."""
        return grades_by_order(draft.tables)

    def resources(self, draft: BlendingDraft, plants: Collection[str]) -> list[str]:
        """Return the sites and the treatment units, which can each break down."""
        return parameters.resources(draft.case) if plants else []

    def trace(self, draft: BlendingDraft, order: str | None, item: WorkItem | None) -> OrderTrace:
        """Return the order, any order that a co-product links to it, and its ores per tonne of product."""
        if (traced := item or draft.work_items.get(order or "")) is None:
            return OrderTrace()
        pairs = draft.case.tables["orders"]["order_id", "coproduct_of"].drop_nulls().rows()
        related = [("own", traced.id), *(("upstream", giver) for receiver, giver in pairs if receiver == traced.id)]
        related += [("downstream", receiver) for receiver, giver in pairs if giver == traced.id]
        links = [
            trace_link(draft.work_items[name], direction) for direction, name in related if name in draft.work_items
        ]
        ores = draft.tables["blends"].filter(order_id=traced.id)["ore_id", "tonnes"].rows()
        recipe = [{"level": 1, "item": ore, "quantity": tonnes / traced.quantity} for ore, tonnes in ores]
        return OrderTrace(links, [{"level": 0, "item": traced.product, "quantity": 1.0}, *recipe], [traced.id])

    def stock_items(self, draft: BlendingDraft) -> list[str]:
        """Return the sites and the ores, whose secondary stocks can be drawn."""
        return [*draft.case.tables["sites"]["site_id"], *draft.case.tables["ores"]["ore_id"]]

    def stock_levels(self, draft: BlendingDraft, stock_item: str) -> list[tuple[datetime, float]]:
        """Return the secondary stock of a site or of an ore at the start of the horizon and the end of each day."""
        stocks = draft.tables["stocks"].filter((col("site_id") == stock_item) | (col("ore_id") == stock_item))
        opening = draft.case.tables["inventory"].join(stocks, on="ore_id", how="semi")["secondary_stock"].sum()
        levels = stocks.group_by("date").agg(col("secondary_stock").sum()).sort("date").rows()
        first = day_start(draft.case.settings["horizon_start"])
        return [(first, float(opening)), *((day_end(day), level) for day, level in levels)]

    def stock_limits(self, draft: BlendingDraft) -> dict[str, StockLimits]:
        """Return each site's most stock, and its least at the end of each day."""
        ends = [day_end(day) for day in parameters.calendar(draft.case)["date"]]
        minimums = parameters.site_days(draft.case)
        return {
            site: StockLimits(list(zip(ends, minimums.filter(site_id=site)["stock_min"], strict=True)), most)
            for site, most in draft.case.tables["sites"]["site_id", "stock_max"].rows()
        }

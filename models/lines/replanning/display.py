"""Supplies what the board shows of a lines plan."""

from collections.abc import Collection, Hashable, Mapping
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.display import DraftDisplay, OrderTrace, Shortage, StockLimits, trace_link
from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.core.views import Gantt, format_amount
from phosplan.models.lines.replanning.draft import LinesDraft
from phosplan.models.lines.view import whole_horizon_gantt

col = pl.col


class LinesDisplay(DraftDisplay[LinesDraft]):
    """Supplies the chart, the traces and the stock curves of a lines draft."""

    def gantt(self, draft: LinesDraft, plants: Collection[str]) -> Gantt:
        """Return a chart of the whole horizon, so that work can be dragged to any part of it."""
        return whole_horizon_gantt(draft.case, draft.tables) if plants else super().gantt(draft, plants)

    def trace(self, draft: LinesDraft, order: str | None, item: WorkItem | None) -> OrderTrace:
        """Return an order's lots and recipe, the lots that could supply it, and the lots that could use its product."""
        lots = [each for each in draft.work_items.values() if each.order == (order or (item and item.order))]
        if not lots:
            return OrderTrace()
        line = draft.case.tables["lines"].filter(line_id=lots[0].place)
        uses = draft.case.tables["consumption"].filter(product_id=lots[0].product).join(line, on="line_type")
        recipe = [
            {"level": 1, "item": material, "quantity": share}
            for material, share in uses["material_id", "per_tonne"].rows()
        ]
        made_from_it = set(draft.case.tables["consumption"].filter(material_id=lots[0].product)["product_id"])
        start, inputs = min(lot.start for lot in lots), set(uses["material_id"])
        related = {
            "own": lots,
            "upstream": [
                each for each in draft.work_items.values() if each.product in inputs and each.start < lots[-1].end
            ],
            "downstream": [
                each for each in draft.work_items.values() if each.product in made_from_it and each.end > start
            ],
        }
        links = [trace_link(each, direction) for direction, items in related.items() for each in items]
        return OrderTrace(links, [{"level": 0, "item": lots[0].product, "quantity": 1.0}, *recipe], [lots[0].order])

    def stock_items(self, draft: LinesDraft) -> list[str]:
        """Return the items whose stock is tracked, the materials first."""
        is_product = ~col("item_id").is_in(draft.case.tables["consumption"]["material_id"].implode())
        return draft.tables["stocks"].select("item_id").unique().sort(is_product, "item_id")["item_id"].to_list()

    def stock_levels(self, draft: LinesDraft, stock_item: str) -> list[tuple[datetime, float]]:
        """Return an item's opening stock, and each later level with its time."""
        opening = float(draft.case.tables["inventory"].filter(item_id=stock_item)["quantity"].sum())
        levels = draft.tables["stocks"].filter(item_id=stock_item)["time", "quantity"].rows()
        return [(draft.case.settings["horizon_start"], opening), *levels]

    def stock_limits(self, draft: LinesDraft) -> dict[str, StockLimits]:
        """Return the capacity of each item that has one."""
        capacities = draft.case.tables["inventory"]["item_id", "capacity"].drop_nulls()
        return {item: StockLimits(highest=capacity) for item, capacity in capacities.rows()}

    def shortages(self, draft: LinesDraft, plants: Collection[str]) -> Mapping[Hashable, Shortage]:
        """Return the worst breach of each kind of stock limit, for each item."""
        worst = draft.tables["alerts"].group_by("kind", "item_id").agg(col("tonnes").max())
        return {
            (kind, item): Shortage(most, f"{item}: {kind.replace('_', ' ')} of up to {format_amount(most)} t.")
            for kind, item, most in worst.rows()
        }

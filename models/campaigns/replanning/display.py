"""Supplies what the board shows of a campaigns plan."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import polars as pl

from phosplan.models.campaigns.alerts import list_alerts
from phosplan.models.campaigns.replanning.chart import build_facility_gantt
from phosplan.models.campaigns.replanning.draft import CampaignsDraft
from phosplan.models.campaigns.replanning.ownership import facilities_in, is_partly_in
from phosplan.models.campaigns.replanning.stocks import compute_stock_curve, summarise_shortages
from phosplan.models.campaigns.replanning.tracing import trace_order_or_campaign
from phosplan.models.core.contract.display import DraftDisplay, OrderTrace, Shortage, StockLimits
from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.core.tables import Row
from phosplan.models.core.views import Gantt


class CampaignsDisplay(DraftDisplay[CampaignsDraft]):
    """Supplies the chart, the alerts, the traces and the stock curves of a campaigns draft."""

    initial_stock_curves = 0

    def gantt(self, draft: CampaignsDraft, plants: Collection[str]) -> Gantt:
        """Return a row for each facility of these plants, and rows by product for the other plants."""
        others = [item for item in draft.work_items.values() if set(item.plants).isdisjoint(plants)]
        return self.add_product_rows(build_facility_gantt(draft.case, draft.campaigns, plants), others)

    def late_work(self, draft: CampaignsDraft, late_orders: Collection[str]) -> list[str]:
        """Return the campaigns whose product is pegged to these orders."""
        pegged = draft.tables["pegging"].filter(pl.col("order_id").is_in(list(late_orders)), level=0)
        return pegged["campaign_id"].drop_nulls().unique().to_list()

    def alerts(self, draft: CampaignsDraft) -> Sequence[str]:
        """Return the plan's alerts, without building the report's charts."""
        return list(list_alerts(draft.case, draft.tables))

    def resources(self, draft: CampaignsDraft, plants: Collection[str]) -> list[str]:
        """Return the facilities of these plants."""
        return facilities_in(draft.case, plants)

    def trace(self, draft: CampaignsDraft, order: str | None, item: WorkItem | None) -> OrderTrace:
        """Follow an order or a campaign upstream and downstream through the pegging."""
        found = trace_order_or_campaign(draft.case, draft.tables["pegging"], order, item)

        def may_be_linked(link: Row) -> bool:
            """Test the link's timing. If two campaigns share an order, some of its suppliers are too late for the
            first.
            """
            other = draft.work_items.get(link["work"])
            if item is None or other is None:
                return True
            return bool(other.start < item.end if link["direction"] == "upstream" else other.end > item.start)

        return replace(found, links=list(filter(may_be_linked, found.links)))

    def stock_items(self, draft: CampaignsDraft) -> list[str]:
        """Return every product that a recipe names."""
        return draft.case.tables["recipes"]["product_id"].unique().sort().to_list()

    def stock_levels(self, draft: CampaignsDraft, stock_item: str) -> list[tuple[datetime, float]]:
        """Return each time at which a product's stock changes, with its new level."""
        return compute_stock_curve(draft.case, draft.campaigns, draft.decisions["deliveries"], stock_item)

    def stock_limits(self, draft: CampaignsDraft) -> dict[str, StockLimits]:
        """Return the safety stock and the capacity of each item that has either."""
        start, rows = draft.case.settings["horizon_start"], draft.case.tables["inventory"]
        return {
            item: StockLimits([(start, safety_stock)] if safety_stock else (), capacity)
            for item, safety_stock, capacity in rows["item_id", "safety_stock", "capacity"].iter_rows()
            if safety_stock or capacity is not None
        }

    def shortages(self, draft: CampaignsDraft, plants: Collection[str]) -> Mapping[Hashable, Shortage]:
        """Return the shortages of what these plants make or use."""
        return summarise_shortages(draft.case, draft.tables["shortages"], draft.routings.filter(is_partly_in(plants)))

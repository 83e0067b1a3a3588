"""The decisions and the work items of a blending plan on the board."""

import polars as pl

from phosplan.models.blending.result_tables import BLENDS, CALCINATION, FEEDS, SCHEDULE
from phosplan.models.core.contract.draft import DraftPlan, WorkItem, decision_table

col = pl.col


class BlendingDraft(DraftPlan):
    """A blending plan that a user is changing. Each order is one work item, whose place is its site and routing."""

    decision_tables = (
        decision_table(SCHEDULE, "order_id", "site_id", "routing_id", "blend_start", "end"),
        *map(decision_table, (BLENDS, FEEDS, CALCINATION)),
    )
    start_column = "blend_start"

    def _list_work_items(self) -> list[WorkItem]:
        pinned = set(self.case.tables["orders"].drop_nulls("pinned_start")["order_id"])
        rows = self.tables["schedule"][
            "order_id", "product_id", "site_id", "routing_id", "blend_start", "end", "quantity"
        ]
        return [
            WorkItem(name, name, product, f"{site}, {routing}", start, end, tonnes, name in pinned)
            for name, product, site, routing, start, end, tonnes in rows.rows()
        ]

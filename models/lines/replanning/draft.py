"""The decisions and the work items of a lines plan on the board."""

import polars as pl

from phosplan.models.core.contract.draft import DraftPlan, WorkItem, decision_table
from phosplan.models.lines.result_tables import SCHEDULE

col = pl.col


class LinesDraft(DraftPlan):
    """A lines plan that a user is changing. Each work item is a lot, with the id ORDER/LOT."""

    decision_tables = (decision_table(SCHEDULE, "order_id", "lot", "line_id", "start", "quantity"),)

    @property
    def late_hours(self) -> float:
        """The hours by which the lots end after their windows, in total."""
        return float(self.tables["schedule"]["late_hours"].sum())

    def _list_work_items(self) -> list[WorkItem]:
        pinned = set(self.case.tables["orders"].drop_nulls("pinned_start")["order_id"])
        rows = self.tables["schedule"]["order_id", "lot", "product_id", "line_id", "start", "end", "quantity"].rows()
        return [
            WorkItem(f"{order}/{lot}", order, product, line, start, end, tonnes, order in pinned)
            for order, lot, product, line, start, end, tonnes in rows
        ]

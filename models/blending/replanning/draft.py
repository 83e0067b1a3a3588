"""The decisions and the work items of a blending plan on the board."""

from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from phosplan.models.blending.replanning.refusals import describe_impossible_modes
from phosplan.models.blending.result_tables import ADDITIONS, BLENDS, CALCINATION, FEEDS, SCHEDULE
from phosplan.models.core.checking import Violation
from phosplan.models.core.contract.draft import DraftPlan, WorkItem, decision_table
from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.edits import with_tables

col = pl.col


class BlendingDraft(DraftPlan):
    """A blending plan that a user is changing. Each order is one work item, whose place is its site and routing."""

    decision_tables = (
        decision_table(SCHEDULE, "order_id", "site_id", "routing_id", "blend_start", "end"),
        decision_table(BLENDS, "order_id", "ore_id", "tonnes"),
        decision_table(FEEDS),
        decision_table(CALCINATION, "order_id", *ADDITIONS),
    )
    start_column = "blend_start"

    def _check(self) -> Sequence[Violation]:
        """If the decisions give no plan, name each order that has no possible dates, and what else is broken.

        That is found by building the plan as if there were no stops, and checking it against the real case.
        """
        if not isinstance(error := self._solution_or_error, str):
            return super()._check()
        reasons = list(describe_impossible_modes(self.case, self.decisions["schedule"])) or [error]
        faults = [Violation("layout", reason) for reason in reasons]
        unstopped = with_tables(self.case, maintenance=self.case.tables["maintenance"].clear())
        with suppress(InvalidDecisionsError):
            tables = self.planner.replanner.evaluate_decisions(unstopped, self.decisions).tables
            faults += self.planner.check(self.case, tables).violations
        return faults

    def names_in_messages(self, item: WorkItem) -> list[str]:
        """Also cover the messages that name two orders, as in "holds orders A and B"."""
        return [f"order {item.order}", f"orders {item.order}"]

    def _list_work_items(self) -> list[WorkItem]:
        pinned = set(self.case.tables["orders"].drop_nulls("pinned_start")["order_id"])
        rows = self.tables["schedule"][
            "order_id", "product_id", "site_id", "routing_id", "blend_start", "end", "quantity"
        ]
        return [
            WorkItem(name, name, product, f"{site}, {routing}", start, end, tonnes, name in pinned)
            for name, product, site, routing, start, end, tonnes in rows.rows()
        ]

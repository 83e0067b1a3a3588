"""The decisions and the work items of a campaigns plan on the board."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.check.verdict import check_schedule
from phosplan.models.campaigns.replanning import judging
from phosplan.models.campaigns.replanning.plants import (
    routings_with_plants,
)
from phosplan.models.campaigns.replanning.replanner import DECIDED
from phosplan.models.campaigns.result_tables import SCHEDULE
from phosplan.models.core.checking import Violation
from phosplan.models.core.contract.draft import ChangeEffect, DraftPlan, WorkItem, decision_table, new_violations
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import Case, Frames

col = pl.col

_ROUTING_TABLES = ("routings", "routing_facilities", "facilities", "recipes")


class CampaignsDraft(DraftPlan):
    """A campaigns plan that a user is changing."""

    decision_tables = (decision_table(SCHEDULE, *DECIDED),)

    def __init__(self, planner: Planner, case: Case, decisions: Frames, last_tables: Frames) -> None:
        deliveries = decisions.get("deliveries", last_tables["deliveries"])["order_id", "time"]
        super().__init__(planner, case, {**decisions, "deliveries": deliveries}, last_tables)
        self._routings: pl.DataFrame | None = None

    def with_changes(self, case: Case | None = None, **decisions: pl.DataFrame) -> Self:
        after = super().with_changes(case, **decisions)
        if all(after.case.tables[name] is self.case.tables[name] for name in _ROUTING_TABLES):
            after._routings = self.routings
        if items := self._items_touched(after):
            deliveries = judging.delivered(after.case, after.campaigns, self.decisions["deliveries"], items)
            after.decisions = {**after.decisions, "deliveries": deliveries}
        return after

    @property
    def routings(self) -> pl.DataFrame:
        """The routings with their plants. A draft takes them over from the one before, if their tables are the same."""
        if self._routings is None:
            self._routings = routings_with_plants(self.case)
        return self._routings

    @property
    def plant_ids(self) -> list[str]:
        return self.case.tables["facilities"]["plant_id"].unique().sort().to_list()

    @cached_property
    def campaigns(self) -> pl.DataFrame:
        return judging.timed(self.case, self.decisions["schedule"], self.routings)

    def _items_touched(self, after: Self) -> set[str]:
        return judging.items_touched(self.case, self.campaigns, after.case, after.campaigns)

    def _check(self) -> Sequence[Violation]:
        lost = set(self.decisions["schedule"]["campaign_id"]) - set(self.campaigns["campaign_id"])
        if lost:
            return [Violation("layout", f"Campaign {name} has no routing any more.") for name in sorted(lost)]
        schedule = judging.as_published(self.case, self.campaigns)
        return check_schedule(self.case, {**self.decisions, "schedule": schedule}).violations

    @property
    def late_hours(self) -> float:
        late = col("time").fill_null(self.case.settings["horizon_end"]) - col("due")
        orders = self.decisions["deliveries"].join(self.case.tables["orders"], on="order_id")
        return float(orders.select(late.dt.total_seconds().clip(0).sum()).item()) / 3600

    def effect_of(self, after: Self) -> ChangeEffect:
        if any(after.case.tables[name] is not self.case.tables[name] for name in (*_ROUTING_TABLES, "maintenance")):
            return super().effect_of(after)
        near = judging.Surroundings(self.case, self.campaigns, after.campaigns, self._items_touched(after))
        was, now = (near.verdict(each.case, each.campaigns, each.decisions["deliveries"]) for each in (self, after))
        cost = None if was.objective is None or now.objective is None else now.objective - was.objective
        if cost is not None and self._known_objective is not None:
            after._known_objective = self._known_objective + cost
        return ChangeEffect(new_violations(was.violations, now.violations), cost, after.late_hours - self.late_hours)

    def _list_work_items(self) -> list[WorkItem]:
        return self._work_items_of(self.campaigns)

    def _work_items_of(self, campaigns: pl.DataFrame) -> list[WorkItem]:
        is_fixed = col("campaign_id").is_in(self.case.tables["fixed_campaigns"]["campaign_id"].implode())
        times = (parameters.moment(self.case, col(name)).alias(name) for name in ("start", "end"))
        rows = campaigns.select(
            "campaign_id", "product_id", "routing_id", *times, "batches", is_fixed.alias("fixed"), "plants"
        )
        return [WorkItem(name, "", *rest) for name, *rest in rows.iter_rows()]

    def work_item(self, item_id: str) -> WorkItem:
        """Without listing them all."""
        return next(iter(self._work_items_of(self.campaigns.filter(campaign_id=item_id))), None) or super().work_item(
            item_id
        )

    def with_decisions_of(self, plan: Frames, case: Case | None = None) -> Self:
        """A new campaign has its plant in its id, so that the drafts of two plants never take the same."""
        is_new = ~col("campaign_id").is_in(self.decisions["schedule"]["campaign_id"].implode())
        own = pl.when(is_new).then(pl.format("{}-{}", "campaign_id", "plant_id")).otherwise("campaign_id")
        return super().with_decisions_of({"schedule": plan["schedule"].with_columns(campaign_id=own)}, case)

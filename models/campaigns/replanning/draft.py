"""Holds the decisions and the work items of a campaigns plan on the board."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.check.verdict import check_schedule
from phosplan.models.campaigns.forecasts import net_orders
from phosplan.models.campaigns.replanning.deliveries import reschedule_deliveries
from phosplan.models.campaigns.replanning.incremental_check import IncrementalCheck, to_schedule_table
from phosplan.models.campaigns.replanning.ownership import routings_with_plants
from phosplan.models.campaigns.replanning.replanner import DECISION_COLUMNS
from phosplan.models.campaigns.replanning.subnetwork import find_affected_items, find_repinned_items
from phosplan.models.campaigns.result_tables import SCHEDULE
from phosplan.models.campaigns.results.frames import flag_setups_and_cleanups
from phosplan.models.core.checking import Violation
from phosplan.models.core.contract.draft import ChangeEffect, DraftPlan, WorkItem, decision_table, new_violations
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import Case, Frames

col = pl.col

_ROUTING_TABLES = ("routings", "routing_facilities", "facilities", "recipes")


class CampaignsDraft(DraftPlan):
    """Holds a campaigns plan that a user is changing.

    The user decides the campaigns, and the deliveries follow from the stock. To stay quick on a large network, a change
    is checked only on the part that it affects.
    """

    decision_tables = (decision_table(SCHEDULE, *DECISION_COLUMNS),)

    def __init__(self, planner: Planner, case: Case, decisions: Frames, last_tables: Frames) -> None:
        deliveries = decisions.get("deliveries", last_tables["deliveries"])["order_id", "time"]
        super().__init__(planner, case, {**decisions, "deliveries": deliveries}, last_tables)
        self._routings: pl.DataFrame | None = None

    def with_changes(self, case: Case | None = None, **decisions: pl.DataFrame) -> Self:
        """Also reschedule the deliveries of the products that the change affects."""
        after = super().with_changes(case, **decisions)
        if all(after.case.tables[name] is self.case.tables[name] for name in _ROUTING_TABLES):
            after._routings = self.routings
        if items := self._affected_items(after):
            deliveries = reschedule_deliveries(after.case, after.campaigns, self.decisions["deliveries"], items)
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
        """The ids of all the plants, sorted."""
        return self.case.tables["facilities"]["plant_id"].unique().sort().to_list()

    @cached_property
    def campaigns(self) -> pl.DataFrame:
        """The campaigns with their routing's columns, `end`, `has_setup` and `has_cleanup`. Times are microseconds."""
        return _add_timing(self.case, self.decisions["schedule"], self.routings)

    def _affected_items(self, after: Self) -> set[str]:
        return find_affected_items(self.case, self.campaigns, after.case, after.campaigns)

    def _check(self) -> Sequence[Violation]:
        lost = set(self.decisions["schedule"]["campaign_id"]) - set(self.campaigns["campaign_id"])
        faults = [Violation("layout", f"Campaign {name} has no routing any more.") for name in sorted(lost)]
        schedule = to_schedule_table(self.case, self.campaigns)
        return (*faults, *check_schedule(self.case, {**self.decisions, "schedule": schedule}).violations)

    @property
    def late_hours(self) -> float:
        """The orders' total delay in hours. An order that is not served is late until the horizon ends."""
        late = col("time").fill_null(self.case.settings["horizon_end"]) - col("due")
        orders = self.decisions["deliveries"].join(net_orders(self.case).filter(col("quantity") > 0), on="order_id")
        return float(orders.select(late.dt.total_seconds().clip(0).sum()).item()) / 3600

    def effect_of(self, after: Self) -> ChangeEffect:
        """Check only the affected part of the network, unless its master data, shutdowns or stocks have changed."""
        whole = (*_ROUTING_TABLES, "maintenance", "inventory", "movements", "suppliers")
        if any(after.case.tables[name] is not self.case.tables[name] for name in whole):
            return super().effect_of(after)
        items = self._affected_items(after) | find_repinned_items(self.case, after.case)
        check = IncrementalCheck(self.case, self.campaigns, after.campaigns, items)
        was, now = (check.check_part(each.case, each.campaigns, each.decisions["deliveries"]) for each in (self, after))
        cost = None if was.objective is None or now.objective is None else now.objective - was.objective
        if cost is not None and self._known_objective is not None:
            after._known_objective = self._known_objective + cost
        broken = new_violations(was.violations, now.violations)
        if broken or self.faults:
            return ChangeEffect(broken)
        after._is_known_valid = True
        return ChangeEffect(broken, cost, after.late_hours - self.late_hours)

    def names_in_messages(self, item: WorkItem) -> list[str]:
        """Name a campaign by its own id, since it has no order."""
        return [f"campaign {item.id}"]

    def _list_work_items(self) -> list[WorkItem]:
        return self._work_items_of(self.campaigns.sort("start", "campaign_id"))

    def _work_items_of(self, campaigns: pl.DataFrame) -> list[WorkItem]:
        is_fixed = col("campaign_id").is_in(self.case.tables["fixed_campaigns"]["campaign_id"].implode())
        times = (parameters.to_instant(self.case, col(name)).alias(name) for name in ("start", "end"))
        rows = campaigns.select(
            "campaign_id", "product_id", "routing_id", *times, "batches", is_fixed.alias("fixed"), "plants"
        )
        return [WorkItem(name, "", *rest) for name, *rest in rows.iter_rows()]

    def work_item(self, item_id: str) -> WorkItem:
        """Look up one campaign without building the work items of all the others."""
        found = self._work_items_of(self.campaigns.filter(campaign_id=item_id))
        return found[0] if found else super().work_item(item_id)

    def with_decisions_of(self, plan: Frames, case: Case | None = None) -> Self:
        """Put each new campaign's plant into its id, so that the drafts of two plants never take the same id."""
        is_new = ~col("campaign_id").is_in(self.decisions["schedule"]["campaign_id"].implode())
        campaign_id = pl.when(is_new).then(pl.format("{}-{}", "campaign_id", "plant_id")).otherwise("campaign_id")
        return super().with_decisions_of({"schedule": plan["schedule"].with_columns(campaign_id=campaign_id)}, case)


def _add_timing(case: Case, schedule: pl.DataFrame, routings: pl.DataFrame) -> pl.DataFrame:
    """Add the routing's columns, `end`, `has_setup` and `has_cleanup` to a schedule, with times in microseconds."""
    every = schedule.with_columns(parameters.to_offset(case, "start")).join(routings, on="routing_id")
    return flag_setups_and_cleanups(
        case, every.with_columns(end=col("start") + col("flow") + col("batches") * col("cycle"))
    )

"""Finds what is wrong in a published plan: late and unserved orders, stock breaches and its other alerts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import polars as pl

from phosplan.board.attention.entries import Entry, Kind, Link
from phosplan.board.plan_cache import PublishedPlan
from phosplan.board.redaction import create_redactor
from phosplan.models.core.alerts import Alert, select_alerts
from phosplan.models.core.contract.partition import PlantInterest
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.periods import time_zone_of
from phosplan.models.replanning.order_status import ORDER_STATUS, describe_shortfall, order_status_table
from phosplan.tasks.stored_runs import StoredRun

col = pl.col


@lru_cache(maxsize=16)
def read_order_status(folder: Path) -> pl.DataFrame:
    """Return a plan's table `order_status`. It is worked out for a run of a release that did not store it."""
    run = StoredRun(folder)
    stored = run.table(ORDER_STATUS)
    return stored if stored.height else order_status_table(run.planner, PlannedCase(run.case, run.plan))


@dataclass(frozen=True)
class PlanForPlants:
    """A published plan as it concerns some of its plants."""

    plan: PublishedPlan
    plants: list[str]
    interest: PlantInterest | None  # None if all of the plan concerns them

    @classmethod
    def select(cls, plan: PublishedPlan, plants: list[str]) -> "PlanForPlants":
        """Work out which orders and stocks of the plan concern these plants."""
        is_whole = set(plants) == set(plan.plants)
        return cls(plan, plants, None if is_whole else plan.run.planner.plants.find_interest(plan.draft_plan, plants))

    @property
    def order_status(self) -> pl.DataFrame:
        """The rows of `order_status` for the orders that concern the plants."""
        status = read_order_status(self.plan.run.folder)
        return status.filter(col("order_id").is_in(list(self.interest.orders))) if self.interest else status

    def list_order_entries(self) -> Iterator[Entry]:
        """Yield the unserved and the late orders: the highest priority first, and then the latest."""
        planner, zone = self.plan.run.planner, time_zone_of(self.plan.run.case)
        name, redact = planner.name, create_redactor(self.plan.draft_plan, self.plants)
        short = self.order_status.filter(col("status").is_in([Kind.UNSERVED.value, Kind.LATE.value]))
        for row in short.sort(-col("priority"), -col("late_hours"), maintain_order=True).iter_rows(named=True):
            query = {"order": row["order_id"]}
            links = [Link(f"See the {planner.service.noun}", name, "orders", query)]
            links += [Link("Show on the chart", name, "plan", query)] if row["end"] else []
            title, reason = describe_shortfall(planner.service, row, zone), redact(row["reason"] or "")
            yield Entry(Kind(row["status"]), [name], title, reason, links, order=row["order_id"])

    def list_alert_entries(self) -> Iterator[Entry]:
        """Yield the stock breaches, and whatever else the planner warns of."""
        draft = self.plan.draft_plan
        name, display, redact = draft.planner.name, draft.planner.display, create_redactor(draft, self.plants)
        curves = set(display.stock_items(draft))
        for alert in select_alerts(display.alerts(draft), self.plants):
            if not self._is_concerned(alert):
                continue
            link = Link("Show on the chart", name, "plan", self._locate(alert))
            if alert.item in curves:
                link = Link("Show the stock", name, "plan", {"item": alert.item})
            yield Entry(_kind_of(alert), [name], redact(str(alert)), links=[link])

    def _is_concerned(self, alert: Alert) -> bool:
        if self.interest is None:
            return True
        if alert.work and (work := self.plan.draft_plan.work_items.get(alert.work)):
            return not set(work.plants).isdisjoint(self.plants)
        return alert.item is None or alert.item in self.interest.items

    def _locate(self, alert: Alert) -> dict[str, str]:
        """Return the query that shows an alert's work item in its plant, or its order."""
        if alert.work and (work := self.plan.draft_plan.work_items.get(alert.work)):
            plant = min(set(work.plants).intersection(self.plants))
            return {"work": work.id} | ({"plant": plant} if plant else {})
        return {"order": alert.order} if alert.order else {}


def _kind_of(alert: Alert) -> Kind:
    if alert.is_left_out:
        return Kind.LEFT_OUT
    if alert.is_purchase:
        return Kind.PURCHASE
    return Kind.STOCK if alert.item else Kind.ALERT

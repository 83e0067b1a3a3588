"""Declares the decisions of a mixers plan, and lists its work items for the board."""

from typing import Self

import polars as pl

from phosplan.models.core.contract.draft import DraftPlan, WorkItem, decision_table
from phosplan.models.core.tables import Case, Frames
from phosplan.models.mixers.result_tables import SCHEDULE
from phosplan.models.mixers.view import load_id


class MixersDraft(DraftPlan):
    """Holds a mixers plan that a user is changing. Each load, which is a row of the schedule, is a work item."""

    decision_tables = (decision_table(SCHEDULE),)

    def with_decisions_of(self, plan: Frames, case: Case | None = None) -> Self:
        """Return a draft with this plan's decisions.

        Without `trucks_per_bay`, a load that does not move keeps its old `bay_position`. Otherwise a truck that only
        changes sides, or an older run that names no bays, would seem to change work that has begun.
        """
        if not (case or self.case).settings["trucks_per_bay"]:
            key = ["mixer_id", "truck_id", "start"]
            old = self.decisions["schedule"].select(*key, was="bay_position", stays=True).unique(key)
            joined = plan["schedule"].join(old, on=key, how="left", maintain_order="left")
            kept = pl.when("stays").then("was").otherwise("bay_position")
            plan = {**plan, "schedule": joined.with_columns(bay_position=kept)}
        return super().with_decisions_of(plan, case)

    def names_in_messages(self, item: WorkItem) -> list[str]:
        """Name a load by its truck, with its product and its mixer where a message has them."""
        return [f"truck {item.order}", f"{item.product} into truck {item.order} on {item.place}"]

    @property
    def late_hours(self) -> float:
        """The total hours that the trucks wait. They have no due times, so waiting takes the place of lateness."""
        return float(self.tables["call_ups"]["waiting_minutes"].sum()) / 60

    def _list_work_items(self) -> list[WorkItem]:
        pinned = set(self.case.tables["pinned_loads"]["truck_id"])
        return [
            WorkItem(load_id(mixer, start), truck, product, mixer, start, end, quantity, pinned=truck in pinned)
            for mixer, truck, product, start, end, quantity, _ in self.tables["schedule"].rows()
        ]

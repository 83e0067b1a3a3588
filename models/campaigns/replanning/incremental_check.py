"""Checks a change to a draft on only the part of the network that it affects.

That takes about a hundredth of the time of checking the whole plan.
"""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.check.verdict import check_schedule
from phosplan.models.campaigns.replanning.subnetwork import campaigns_using, is_among, restrict_case
from phosplan.models.core.checking import Verdict
from phosplan.models.core.tables import Case

col = pl.col


def to_schedule_table(case: Case, campaigns: pl.DataFrame) -> pl.DataFrame:
    """Convert a draft's campaigns into the columns of the table `schedule` that the check reads."""
    moments = (parameters.to_instant(case, col(name)).alias(name) for name in ("start", "end"))
    return campaigns.select("campaign_id", "routing_id", *moments, "batches", setup="has_setup", cleanup="has_cleanup")


class IncrementalCheck:
    """Selects the part of a network in which two schedules differ, and checks either schedule on that part.

    The part has the campaigns that differ, and all that share a facility or one of the stocks `items` with them.
    """

    def __init__(self, case: Case, before: pl.DataFrame, after: pl.DataFrame, items: Collection[str]) -> None:
        same = ["campaign_id", "routing_id", "start", "batches", "has_setup", "has_cleanup"]
        changed = pl.concat([before.join(after, on=same, how="anti"), after.join(before, on=same, how="anti")])
        self._items, self._changed = items, set(changed["campaign_id"])
        self._facilities = {facility for held in changed["facilities"].to_list() for facility in held}
        steps = case.tables["routing_facilities"].filter(is_among("facility_id", self._facilities))
        self._names = set(self._changed)
        for campaigns in (before, after):
            near = campaigns.filter(is_among("routing_id", set(steps["routing_id"])))
            last = campaigns.top_k(1, by=col("end") + col("cleanup"))  # for the makespan
            self._names.update(*(each["campaign_id"] for each in (near, last, campaigns_using(case, campaigns, items))))

    def check_part(self, case: Case, campaigns: pl.DataFrame, deliveries: pl.DataFrame) -> Verdict:
        """Check one of the two schedules on the part.

        The verdict's objective is that of the part, so only the difference between two verdicts means anything.
        """
        nearby = campaigns.filter(is_among("campaign_id", self._names))
        part = restrict_case(case, self._items, nearby, self._facilities)
        plan = {
            "schedule": to_schedule_table(case, nearby),
            "deliveries": deliveries.join(part.tables["orders"], on="order_id", how="semi"),
        }
        verdict = check_schedule(part, plan)
        # What a campaign at the edge saves depends on neighbours that the part lacks, and has not changed.
        inside = tuple(f"Campaign {name} " for name in self._changed)
        kept = (each for each in verdict.violations if each.rule != "savings" or each.message.startswith(inside))
        return replace(verdict, violations=tuple(kept))

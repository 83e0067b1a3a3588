"""Says what a lines plan does with each order, and why one is late or left out."""

from collections.abc import Mapping, Sequence

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.service import OrderOutcome


class LinesService(ServiceReporter):
    """Reads the outcome of each order from a lines plan."""

    def list_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
        ends = dict(planned.plan["schedule"].group_by("order_id").agg(pl.col("end").max()).rows())
        is_cost = planned.case.settings["objective"] == "cost"
        return [
            OrderOutcome(
                order_id=order["order_id"],
                quantity=order["quantity"],
                priority=order["priority"],
                due=order["latest_end"],
                end=ends.get(order["order_id"]),
                has_late_price=is_cost and order["late_cost_per_hour"] is not None,
            )
            for order in planned.case.tables["orders"].iter_rows(named=True)
        ]

    def find_reasons(self, planned: PlannedCase, outcomes: Sequence[OrderOutcome]) -> Mapping[str, Reason]:
        return {}

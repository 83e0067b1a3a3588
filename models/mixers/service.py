"""Says what a mixers plan does with each order, and why one is late or left out."""

from collections.abc import Mapping, Sequence

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.service import OrderOutcome


class MixersService(ServiceReporter):
    """Reads the outcome of each order from a mixers plan."""

    noun = "truck"
    unit = ""

    def list_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
        ends = dict(planned.plan["call_ups"]["truck_id", "time_out"].rows())
        trucks = (
            planned.case.tables["orders"]
            .group_by("truck_id", maintain_order=True)
            .agg(pl.col("quantity").sum(), pl.col("priority").max().fill_null(1.0))
        )
        return [
            OrderOutcome(order_id=truck, quantity=quantity, priority=priority, due=None, end=ends.get(truck))
            for truck, quantity, priority in trucks.rows()
        ]

    def find_reasons(self, planned: PlannedCase, outcomes: Sequence[OrderOutcome]) -> Mapping[str, Reason]:
        return {}

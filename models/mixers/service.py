"""Says what a mixers plan does with each truck, and why one is put off."""

from collections.abc import Mapping, Sequence

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.service import OrderOutcome
from phosplan.models.mixers import parameters
from phosplan.models.mixers.reasons import ReasonFinder

col = pl.col


class MixersService(ServiceReporter):
    """Reads the outcome of each truck from a mixers plan. A truck has no due time, so none is ever late."""

    noun = "truck"
    unit = ""

    def list_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
        """Return an outcome for each truck, with the quantity of all its rows."""
        ends = dict(planned.plan["call_ups"]["truck_id", "time_out"].rows())
        trucks = (
            parameters.orders(planned.case)
            .group_by("truck_id", maintain_order=True)
            .agg(col("quantity").sum(), col("priority", "is_deferred").first())
        )
        return [
            OrderOutcome(
                order_id=truck, quantity=quantity, priority=priority, due=None, end=ends.get(truck), can_wait=deferred
            )
            for truck, quantity, priority, deferred in trucks.rows()
        ]

    def find_reasons(self, planned: PlannedCase, outcomes: Sequence[OrderOutcome]) -> Mapping[str, Reason]:
        """Return why each of these trucks is deferred or put off."""
        finder = ReasonFinder(planned)
        return {
            each.order_id: finder.why_deferred(each.order_id) if each.can_wait else finder.why_put_off(each.order_id)
            for each in outcomes
        }

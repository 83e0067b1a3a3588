"""Says what a blending plan does with each order, and why one is late or left out."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta

from phosplan.models.blending import parameters
from phosplan.models.blending.reasons import find_reasons
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.service import OrderOutcome
from phosplan.models.replanning.horizons import as_instant


class BlendingService(ServiceReporter):
    """Reads the outcome of each order from a blending plan."""

    def list_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
        """Return each order's outcome. It is due, and it ends, at the midnight that closes the day."""
        case, ends = planned.case, dict(planned.plan["schedule"]["order_id", "end"].rows())

        def end_of(day: date | None) -> datetime | None:
            return as_instant(case, day + timedelta(days=1)) if day else None

        return [
            OrderOutcome(
                order_id=order["order_id"],
                quantity=order["quantity"],
                priority=order["priority"],
                due=end_of(order["latest_end"]),
                end=end_of(ends.get(order["order_id"])),
                can_wait=order["can_wait"],
                has_late_price=order["late_cost_per_day"] is not None,
                has_unserved_price=order["unserved_cost"] is not None,
            )
            for order in parameters.order_terms(case).iter_rows(named=True)
        ]

    def find_reasons(self, planned: PlannedCase, outcomes: Sequence[OrderOutcome]) -> Mapping[str, Reason]:
        """Return what binds each of these orders: its dates, its charter, the ore, or the other orders."""
        return find_reasons(planned, [outcome.order_id for outcome in outcomes]) if outcomes else {}

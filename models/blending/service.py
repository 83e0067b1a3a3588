"""Says what a blending plan does with each order, and why one is late or left out."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.service import OrderOutcome
from phosplan.models.replanning.horizons import as_instant


class BlendingService(ServiceReporter):
    """Reads the outcome of each order from a blending plan."""

    def list_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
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
            )
            for order in case.tables["orders"].iter_rows(named=True)
        ]

    def find_reasons(self, planned: PlannedCase, outcomes: Sequence[OrderOutcome]) -> Mapping[str, Reason]:
        return {}

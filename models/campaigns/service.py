"""Says what a campaigns plan does with each order, and why one is late or left out."""

from collections.abc import Mapping, Sequence

from phosplan.models.campaigns.forecasts import USED_UP_REASON, net_orders
from phosplan.models.campaigns.reasons import ReasonFinder
from phosplan.models.campaigns.screening import DEFERRED_REASON
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.service import OrderOutcome


class CampaignsService(ServiceReporter):
    """Reads the outcome of each order from a campaigns plan."""

    unit = ""

    def list_outcomes(self, planned: PlannedCase) -> list[OrderOutcome]:
        """Return each order's delivery. Without best_effort its lateness has a price, the weight of tardiness."""
        settings, times = planned.case.settings, dict(planned.plan["deliveries"]["order_id", "time"].rows())
        ordered = planned.case.tables["orders"]["quantity"]
        return [
            OrderOutcome(
                order_id=order["order_id"],
                quantity=order["quantity"],
                priority=order["priority"],
                due=order["due"],
                end=times.get(order["order_id"]),
                can_wait=order["due"] > settings["horizon_end"],
                has_late_price=not settings["best_effort"],
                skip_reason=USED_UP_REASON if given and not order["quantity"] else "",
            )
            for order, given in zip(net_orders(planned.case).iter_rows(named=True), ordered, strict=True)
        ]

    def find_reasons(self, planned: PlannedCase, outcomes: Sequence[OrderOutcome]) -> Mapping[str, Reason]:
        """Return a proven bottleneck for each order where there is one, and what the plan shows that it waits for."""
        reasons = {each.order_id: Reason(DEFERRED_REASON) for each in outcomes if each.can_wait}
        if due := [each.order_id for each in outcomes if not each.can_wait]:
            finder = ReasonFinder(planned)
            reasons |= {order: finder.find_reason(order) for order in due}
        return reasons

"""Says what the mine's crews are told of a blending plan."""

from collections import defaultdict

from phosplan.models.core.contract.floor import FloorGuide
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.views import format_amount


class BlendingFloor(FloorGuide):
    """Gives each order its routing and its blend."""

    resource_noun = "Work centre"

    def list_instructions(self, planned: PlannedCase) -> dict[str, str]:
        """Return a text such as "Routing washing. Ores: C1 (600 t), C2 (400 t)." for each order."""
        ores = defaultdict[str, list[str]](list)
        for order, ore, tonnes in planned.plan["blends"]["order_id", "ore_id", "tonnes"].rows():
            ores[order].append(f"{ore} ({format_amount(tonnes)} t)")
        routings = planned.plan["schedule"]["order_id", "routing_id"].rows()
        return {order: f"Routing {routing}. Ores: {', '.join(ores[order])}." for order, routing in routings}

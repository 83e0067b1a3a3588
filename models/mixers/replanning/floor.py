"""Says what the yard is told of a mixers plan."""

import polars as pl

from phosplan.models.core.contract.floor import CallUp, FloorGuide
from phosplan.models.core.contract.replanner import PlannedCase


class MixersFloor(FloorGuide):
    """Calls up the trucks."""

    resource_noun = "Mixer"
    has_call_ups = True

    def list_call_ups(self, planned: PlannedCase) -> list[CallUp]:
        """Return each truck's bay and times, with its products in the order of loading."""
        loads = planned.plan["schedule"].sort("start").group_by("truck_id")
        products = dict(loads.agg(pl.col("product_id").unique(maintain_order=True)).iter_rows())
        calls = planned.plan["call_ups"]["truck_id", "bay", "time_in", "time_out"].rows()
        return [CallUp(truck, bay, start, end, products.get(truck, ())) for truck, bay, start, end in calls]

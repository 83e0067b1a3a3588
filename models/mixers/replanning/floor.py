"""Says what the yard is told of a mixers plan."""

import polars as pl

from phosplan.models.core.contract.floor import CallUp, FloorGuide
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.mixers.view import load_id


class MixersFloor(FloorGuide):
    """Calls up the trucks."""

    resource_noun = "Mixer"
    has_call_ups = True

    def list_instructions(self, planned: PlannedCase) -> dict[str, str]:
        """Say in which bay the truck of each load stands."""
        loads = planned.plan["schedule"]["mixer_id", "start", "bay_position"].drop_nulls()
        return {load_id(mixer, start): f"In bay {bay}." for mixer, start, bay in loads.iter_rows()}

    def list_call_ups(self, planned: PlannedCase) -> list[CallUp]:
        """Return each truck's bay and times, with its products in the order of loading."""
        loads = planned.plan["schedule"].sort("start").group_by("truck_id")
        products = dict(loads.agg(pl.col("product_id").unique(maintain_order=True)).iter_rows())
        calls = planned.plan["call_ups"]["truck_id", "bay", "time_in", "time_out", "bay_position"].rows()
        return [
            CallUp(truck, mixers, start, end, products.get(truck, ()), "" if bay is None else str(bay))
            for truck, mixers, start, end, bay in calls
        ]

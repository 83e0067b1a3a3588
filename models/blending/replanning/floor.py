"""Says what the mine's crews are told of a blending plan."""

from collections import defaultdict

import polars as pl

from phosplan.models.core.contract.floor import FloorGuide
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.views import format_amount


class BlendingFloor(FloorGuide):
    """Gives each order its routing, its blend and its co-product."""

    resource_noun = "Work centre"

    def list_instructions(self, planned: PlannedCase) -> dict[str, str]:
        """Return a text such as "Routing washing. Ores: C1 (600 t, 60 %), C2 (400 t, 40 %)." for each order."""
        ores, plan = defaultdict[str, list[str]](list), planned.plan
        # A run that was stored before `percent` was published lacks it.
        percent = 100 * pl.col("tonnes") / pl.col("tonnes").sum().over("order_id")
        for order, ore, tonnes, share in plan["blends"].select("order_id", "ore_id", "tonnes", percent=percent).rows():
            ores[order].append(f"{ore} ({format_amount(tonnes)} t, {format_amount(share)} %)")
        routings = plan["schedule"]["order_id", "routing_id"].rows()
        texts = {order: f"Routing {routing}. Ores: {', '.join(ores[order]) or 'none'}." for order, routing in routings}
        for row in plan["calcination"].drop_nulls("coproduct").iter_rows(named=True):
            giver, receiver, tonnes = row["order_id"], row["receiver_id"], format_amount(row["coproduct"])
            texts[giver] += f" Co-product: {tonnes} t, {f'for order {receiver}' if receiver else 'unused'}."
            if receiver:
                texts[receiver] += f" Add {tonnes} t of co-product from order {giver}."
        return texts

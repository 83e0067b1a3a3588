"""Lists the capacities, the raw materials and the lead times that a repair may relax."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.replanning.subnetwork import list_item_changes
from phosplan.models.campaigns.tables import TABLES
from phosplan.models.core.contract.relaxations import RelaxableLimit, RelaxedLimit
from phosplan.models.core.edits import add_row
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.replanning import relaxations
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col

# A stock that is less than this below zero is not short.
_NOISE = 1e-4


def receive_more(case: Case, item: str, time: datetime, quantity: float) -> RelaxedLimit:
    """Return the change that adds a receipt."""
    return RelaxedLimit(
        f"Receive {format_amount(quantity)} more of {item} by {TimeGrid(case).format_time(time)}",
        [add_row(TABLES["movements"], item_id=item, time=time, quantity=quantity)],
    )


class StockRelaxations:
    """Gives the limits of one case's stocks that can hold its plan back."""

    def __init__(self, case: Case) -> None:
        self._case, self._is_enforced = case, case.settings["raw_materials"] == "enforce"

    def capacity_limits(self) -> Iterator[RelaxableLimit]:
        """Return the capacity of each made product as a limit that can be raised."""
        limited = self._case.tables["inventory"].filter(col("item_id").is_in(list(parameters.capacities(self._case))))
        return map(self._capacity_limit, limited.iter_rows(named=True))

    def raw_material_limits(self) -> Iterator[RelaxableLimit]:
        """Return the stock of each raw material that the demand needs as a limit that a receipt relaxes."""
        raw = self._most_needed.keys() - parameters.made_products(self._case)
        return map(self._raw_material_limit, sorted(raw))

    def lead_time_limits(self) -> Iterator[RelaxableLimit]:
        """Return each lead time that a campaign or an order may have to wait for as a limit that can be shortened."""
        suppliers = self._case.tables["suppliers"].filter(col("lead_hours") > 0)
        if not self._is_enforced:
            suppliers = suppliers.filter(col("item_id").is_in(self._case.tables["orders"]["product_id"].implode()))
        return map(self._lead_time_limit, suppliers.iter_rows(named=True))

    def _capacity_limit(self, row: Row) -> RelaxableLimit:
        item = row["item_id"]

        def excess(plan: Frames) -> float:
            return float(max(plan["stocks"].filter(item_id=item)["quantity"], default=0.0) - row["capacity"])

        most = max(self._most_needed.get(item, 0.0) + float(self._given_arrivals.get(item, 0.0)), 1.0)
        return relaxations.column_limit(f"the capacity of {item}", "inventory", row, "capacity", most, "", excess)

    def _raw_material_limit(self, item: str) -> RelaxableLimit:
        case, start = self._case, self._case.settings["horizon_start"]
        limit = relaxations.amount_limit(
            f"the stock of {item}",
            self._most_needed[item],
            lambda quantity: receive_more(case, item, start, quantity),
            lambda plan: max(-self._find_lack(plan, item)["quantity"], default=0.0),
        )

        def when_needed(steps: int, plan: Frames) -> RelaxedLimit:
            first = self._find_lack(plan, item).select(parameters.to_instant(case, col("time"))).to_series()
            return receive_more(case, item, min(first, default=start), limit.relax(steps).edits[0].row["quantity"])

        return replace(limit, relax_for_plan=when_needed)

    def _lead_time_limit(self, row: Row) -> RelaxableLimit:
        item, lead = row["item_id"], row["lead_hours"]

        def hours_early(plan: Frames) -> float:
            return float(lead - min(self._find_lack(plan, item)["time"] / parameters.HOUR, default=lead))

        what = f"the lead time of {item}"
        return relaxations.column_limit(what, "suppliers", row, "lead_hours", -lead, " h", hours_early)

    def _find_lack(self, plan: Frames, item: str) -> pl.DataFrame:
        """Return the levels below zero that a plan would leave of a raw material, before the case lets it be bought."""
        case = self._case
        campaigns = plan["schedule"].with_columns(parameters.to_offset(case, "start"))
        served = plan["deliveries"].drop_nulls("time").filter(product_id=item)
        leaving = served.select(parameters.to_offset(case, "time"), -col("quantity"), item_id="product_id")
        levels = parameters.stock_levels(
            pl.concat([list_item_changes(case, campaigns, [item]), leaving], how="diagonal")
        )
        lead = min(parameters.suppliers(case).filter(item_id=item)["lead"], default=parameters.horizon_length(case) + 1)
        return levels.filter(col("quantity") < -_NOISE, col("time") < lead)

    @cached_property
    def _given_changes(self) -> pl.DataFrame:
        return parameters.list_stock_changes(self._case, parameters.fixed_campaigns(self._case))

    @cached_property
    def _given_arrivals(self) -> Mapping[str, float]:
        return dict(self._given_changes.group_by("item_id").agg(col("quantity").clip(0).sum()).iter_rows())

    @cached_property
    def _most_needed(self) -> Mapping[str, float]:
        """A generous estimate of what a plan makes or takes of each item: all demand, and a spare campaign each."""
        tables, needed = self._case.tables, defaultdict[str, float](float)
        taken = self._given_changes.filter(col("quantity") < 0).select("item_id", -col("quantity"))
        for item, quantity in (*tables["orders"]["product_id", "quantity"].iter_rows(), *taken.iter_rows()):
            needed[item] += quantity
        spare = tables["routings"].group_by("process_id").agg((col("batch_size") * col("min_batches")).max())
        spares, flows = dict(spare.iter_rows()), tables["recipes"].rows_by_key(["process_id", "direction"])
        for name in parameters.processes_consumers_first(self._case):
            if throughput := max(needed[item] / share for item, share in flows[name, "output"]):
                for item, share in flows[name, "output"]:
                    needed[item] = share * (throughput + spares[name])
                for item, share in flows[name, "input"]:
                    needed[item] += share * (throughput + spares[name])
        return {item: quantity for item, quantity in needed.items() if quantity}

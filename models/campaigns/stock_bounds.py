"""Bounds from a case's tables how much of a raw material there can be by some time, and how much can leave a tank."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from math import inf

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.core.tables import Case
from phosplan.models.core.views import format_amount

col = pl.col

_ROUNDING = 1e-3


class StockBounds:
    """Holds a case's capacities and raw materials. Its bounds hold for every plan. Times are microseconds."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self.capacities = parameters.capacities(case)
        self.lead_times: Mapping[str, int] = dict(parameters.suppliers(case)["item_id", "lead"].iter_rows())

    @cached_property
    def raw_inputs(self) -> Mapping[str, Mapping[str, float]]:
        """The fraction of each raw material that each process takes, if raw materials hold the plan back."""
        inputs = defaultdict[str, dict[str, float]](dict)
        if self._case.settings["raw_materials"] == "enforce":
            raw = self._case.tables["recipes"].filter(~col("product_id").is_in(parameters.made_products(self._case)))
            for process, item, fraction in raw.sort("product_id")["process_id", "product_id", "fraction"].iter_rows():
                inputs[process][item] = fraction
        return dict(inputs)

    def can_buy(self, item: str, time: int) -> bool:
        """Return whether a purchase of an item can have arrived by this time."""
        return self.lead_times.get(item, inf) <= time

    def most_by(self, item: str, time: int) -> float:
        """Return the most of a raw material that can have come in by this time."""
        if self.can_buy(item, time):
            return inf
        return float(self._arrivals.filter(col("time") <= time, item_id=item)["quantity"].sum())

    def describe_oversize(self, product: str, quantity: float) -> str:
        """Say why an order is too large ever to leave its product's stock in one piece, or return "" if it is not."""
        capacity = self.capacities.get(product, inf)
        if quantity <= capacity or quantity <= (most := self._most_at_once(product)) + _ROUNDING:
            return ""
        return (
            f"It leaves in one piece, but the capacity of {product} is {format_amount(capacity)}, so at most "
            f"{format_amount(most)} can be there at once, with what arrives then. Split it, or raise the capacity."
        )

    @cached_property
    def _arrivals(self) -> pl.DataFrame:
        """The opening stocks, the receipts and the yields of the fixed campaigns."""
        changes = parameters.list_stock_changes(self._case, parameters.fixed_campaigns(self._case))
        return changes.filter(col("quantity") > 0)

    def _most_at_once(self, product: str) -> float:
        """Return the most that can be in stock before an instant, plus the most that can arrive at one."""
        case = self._case
        held = float(case.tables["inventory"].filter(item_id=product)["quantity"].sum())
        if case.settings["best_effort"]:  # receipts and fixed campaigns may overflow
            held = float(self._arrivals.filter(item_id=product)["quantity"].sum())
        receipts = case.tables["movements"].filter(col("quantity") > 0, item_id=product)
        received = max(receipts.group_by("time").agg(col("quantity").sum())["quantity"], default=0.0)
        # Routings that share a facility never yield at the same instant.
        batches = (
            parameters.routings(case)
            .join(case.tables["recipes"].filter(direction="output", product_id=product), on="process_id")
            .group_by(col("facilities").list.first())
            .agg(made=(col("batch_size") * col("fraction")).max())
        )
        return float(max(held, self.capacities[product]) + received + float(batches["made"].sum()))

"""Says which input of the lines planner users edit on the board, and keeps an order's shipment with it."""

from collections.abc import Sequence

import polars as pl

from phosplan.models.core.contract.inputs import STOCKS, STOPS, EditableTable, InputEditor
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case, Row
from phosplan.models.lines.replanning.draft import LinesDraft


class LinesInputEditor(InputEditor[LinesDraft]):
    """Edits the stops, the slow running, the movements and the stocks."""

    tables = (
        STOPS,
        EditableTable("reduced_rates", "Slow running", "slow period", "A factor of 0.8 is 80 % of the full rate."),
        EditableTable("movements", "Receipts and shipments", "receipt or shipment", "A shipment is negative."),
        STOCKS,
    )

    def products(self, case: Case) -> set[str]:
        return set(case.tables["routings"]["product_id"])

    def find_lock(self, case: Case, table: str, row: Row) -> str | None:
        """Lock the receipts from the mine. Each roll adds them anew, so a changed one would count twice."""
        if table == "movements" and row["quantity"] > 0 and row["item_id"] in case.tables["conversions"]["material_id"]:
            return "The mine supplies this material, so its receipts follow the mine's plan."
        return None

    def follow_order(self, case: Case, order: Row, parts: Sequence[Row]) -> Sequence[Edit]:
        """Move, divide or remove the shipment at the order's due time, unless another order shares that time."""
        product, due = order["product_id"], order["latest_end"]
        if due is None or case.tables["orders"].filter(product_id=product, latest_end=due).height > 1:
            return ()
        own = case.tables["movements"].filter(pl.col("quantity") < 0, item_id=product, time=due).to_dicts()
        if len(own) != 1 or {part["latest_end"] for part in parts} == {due}:
            return ()
        (shipment,) = own
        # What is shipped beyond the order's quantity comes from stock, and stays with the first part.
        later = [min(part["quantity"], -shipment["quantity"]) for part in parts[1:]]
        tonnes = [-shipment["quantity"] - sum(later), *later]
        rows = [
            shipment | {"time": part["latest_end"] or due, "quantity": -size}
            for part, size in zip(parts, tonnes, strict=False)
            if size > 0
        ]
        return [Edit("movements", shipment, None), *(Edit("movements", None, row) for row in rows)]

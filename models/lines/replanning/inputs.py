"""Says which input of the lines planner users edit on the board, and keeps an order's shipment with it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from phosplan.models.core.contract.draft import SINGLE_PLANT
from phosplan.models.core.contract.inputs import STOCKS, STOPS, EditableTable, InputEditor
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case, Row
from phosplan.models.lines.plants import list_plants
from phosplan.models.lines.replanning.draft import LinesDraft
from phosplan.models.lines.replanning.partition import Ownership

_MOVEMENTS = "A shipment is negative. With an end, it is spread evenly until then."
_SHIPS = "Add a ship, and then its cargoes. A berth and a pinned start are needed only to hold it there."
_TRANSFERS = "They let an order be made at another plant than where it is wanted. A change needs both plants."


class LinesInputEditor(InputEditor[LinesDraft]):
    """Edits the stops, the slow running, the movements, the stocks, the ships with their cargoes, and the transfers."""

    tables = (
        STOPS,
        EditableTable("reduced_rates", "Slow running", "slow period", "A factor of 0.8 is 80 % of the full rate."),
        EditableTable("movements", "Receipts and shipments", "receipt or shipment", _MOVEMENTS),
        STOCKS,
        EditableTable("ships", "Ships", "ship", _SHIPS),
        EditableTable("cargoes", "Cargoes", "cargo", "What each ship takes from the stocks."),
        EditableTable("transfers", "Transfers", "transfer", _TRANSFERS),
    )

    def list_tables(self, case: Case) -> list[EditableTable]:
        """Offer ships only where there are berths, and plants only where the lines have them. All rows are private."""
        has_plants, tables = list_plants(case) != [SINGLE_PLANT], {table.name: table for table in self.tables}
        if case.tables["berths"].height:
            tables[STOPS.name] = replace(STOPS, hint="Maintenance and breakdowns, and times when a berth is closed.")
        else:
            del tables["ships"], tables["cargoes"]
        if not has_plants:
            del tables["transfers"]
        unused = () if has_plants else ("plant_id",)
        return [replace(table, is_private=True, unused_columns=unused) for table in tables.values()]

    def suggest_names(self, draft: LinesDraft, column: str) -> Collection[str] | None:
        if column in ("item_id", "product_id"):
            return {*draft.tables["stocks"]["item_id"].unique(), *self.products(draft.case)}
        return draft.plant_ids if column in ("plant_id", "from_plant", "to_plant") else None

    def plants_of(self, draft: LinesDraft, rows: Sequence[Row]) -> list[Collection[str]]:
        """Give a row to the plants that it concerns. An order or a ship that is at none yet belongs to all."""
        if draft.plant_ids == [SINGLE_PLANT]:
            return super().plants_of(draft, rows)
        owners = Ownership(draft)
        return [sorted(owners.of_input(row)) or draft.plant_ids for row in rows]

    def follow_row(self, case: Case, edit: Edit) -> list[Edit]:
        """Remove a ship's cargoes with it, and keep them with it if it gets another id."""
        if edit.table != "ships" or edit.before is None or edit.before["ship_id"] == (edit.after or {}).get("ship_id"):
            return []
        cargoes = case.tables["cargoes"].filter(ship_id=edit.before["ship_id"]).to_dicts()
        return [Edit("cargoes", row, edit.after and row | {"ship_id": edit.after["ship_id"]}) for row in cargoes]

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
        at_due = case.tables["movements"].filter(pl.col("quantity") < 0, item_id=product, time=due).to_dicts()
        plants = (None, order["plant_id"])
        own = [row for row in at_due if row["end"] is None and (order["plant_id"] is None or row["plant_id"] in plants)]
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

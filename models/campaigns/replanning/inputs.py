"""Says which input of the campaigns planner users edit on the board, and which plants may change a row."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from phosplan.models.campaigns.replanning.draft import CampaignsDraft
from phosplan.models.core.contract.inputs import STOCKS, STOPS, EditableTable, InputEditor
from phosplan.models.core.tables import Case, Row


class CampaignsInputEditor(InputEditor[CampaignsDraft]):
    """Edits the shutdowns, the movements, the stocks with their limits, and the suppliers."""

    tables = (
        STOPS,
        EditableTable("movements", "Receipts and withdrawals", "receipt or withdrawal", "A withdrawal is negative."),
        replace(STOCKS, hint=f"{STOCKS.hint} An empty capacity or safety stock is no limit."),
        EditableTable("suppliers", "Suppliers", "supplier", "The raw materials that can be bought."),
    )

    def products(self, case: Case) -> set[str]:
        return set(case.tables["recipes"]["product_id"])

    def plants_of(self, draft: CampaignsDraft, rows: Sequence[Row]) -> list[Collection[str]]:
        """Give a shutdown to its facility's plant, and an item's row to the plants that make or use the item.

        An item that no plant makes or uses belongs to all of them.
        """
        tables, every = draft.case.tables, draft.plant_ids
        of_facility = {name: [plant] for name, plant in tables["facilities"]["facility_id", "plant_id"].rows()}
        uses = tables["recipes"].join(draft.routings["process_id", "plants"], on="process_id").explode("plants")
        of_item = dict(uses.group_by("product_id").agg(pl.col("plants").unique().sort()).rows())
        return [
            of_facility.get(row["facility_id"], every)
            if "facility_id" in row
            else of_item.get(row.get("item_id") or row["product_id"], every)
            for row in rows
        ]

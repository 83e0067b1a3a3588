"""Says which input of the blending planner users edit on the board, and gives a split order its durations."""

from collections.abc import Sequence
from math import ceil

from phosplan.models.blending.replanning.draft import BlendingDraft
from phosplan.models.core.contract.inputs import STOCKS, STOPS, EditableTable, InputEditor
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case, Row


class BlendingInputEditor(InputEditor[BlendingDraft]):
    """Edits the stops, the conveyors' outages, the extraction and the stocks."""

    tables = (
        STOPS,
        EditableTable("conveyor_outages", "Conveyor outages", "outage", "With no number, all conveyors are out."),
        EditableTable("extraction", "Extraction", "extraction", "Ore that joins the stock at the mine."),
        STOCKS,
    )

    def products(self, case: Case) -> set[str]:
        return set(case.tables["product_routings"]["product_id"])

    def follow_order(self, case: Case, order: Row, parts: Sequence[Row]) -> Sequence[Edit]:
        """Give each part of a split order its share of the order's durations, rounded up to whole days."""
        edits = []
        for row in case.tables["durations"].filter(order_id=order["order_id"]).to_dicts() if parts[1:] else ():
            for part in parts:
                share = part["quantity"] / order["quantity"]
                days = {name: row[name] and ceil(share * row[name] - 1e-9) for name in ("blend_days", "treatment_days")}
                before = row if part is parts[0] else None
                edits.append(Edit("durations", before, row | days | {"order_id": part["order_id"]}))
        return edits

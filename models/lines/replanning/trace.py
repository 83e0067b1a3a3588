"""Finds the work that could supply a lot or a ship, and the work that could use what a lot makes."""

from phosplan.models.core.contract.display import OrderTrace, trace_link
from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.replanning.draft import LinesDraft


class Tracer:
    """Links the work of a draft by the stocks that it adds to and takes from, each an item at a plant."""

    def __init__(self, draft: LinesDraft) -> None:
        self._draft, tables = draft, draft.case.tables
        types = dict(tables["lines"]["line_id", "line_type"].rows())
        uses = tables["consumption"].sort("mode_id", maintain_order=True)
        by_routing = uses.partition_by("line_type", "product_id", as_dict=True)
        # By work item: the tonnes of each item that it takes for a tonne, and the stock that it adds to.
        self._inputs: dict[str, dict[str, float]] = {}
        self._outputs: dict[str, tuple[str, str]] = {}
        for lot in draft.tables["schedule"].iter_rows(named=True):
            name, line, product = f"{lot['order_id']}/{lot['lot']}", lot["line_id"], lot["product_id"]
            rows = by_routing.get((types.get(line), product), uses.clear()).iter_rows(named=True)
            # A mode's own rows come last, and so replace those for every mode.
            own = (row for row in rows if row["mode_id"] in (None, lot["mode_id"]))
            self._inputs[name] = {row["material_id"]: row["per_tonne"] for row in own}
            self._outputs[name] = (product, lot["to_plant"] or draft.plants_by_place[line])
        for ship, product in draft.tables["loadings"]["ship_id", "product_id"].rows():
            self._inputs.setdefault(ship_name(ship), {})[product] = 1.0

    def trace(self, own: list[WorkItem]) -> OrderTrace:
        """Return the trace of the lots of one order, or of one ship."""
        work, first = self._draft.work_items.values(), own[0]
        related = {
            "own": own,
            "upstream": [each for each in work if any(self._supplies(each, item) for item in own)],
            "downstream": [each for each in work if any(self._supplies(item, each) for item in own)],
        }
        links = [trace_link(each, direction) for direction, items in related.items() for each in items]
        if not first.order:
            return OrderTrace(links)
        recipe = [{"level": 1, "item": item, "quantity": share} for item, share in self._inputs[first.id].items()]
        return OrderTrace(links, [{"level": 0, "item": first.product, "quantity": 1.0}, *recipe], [first.order])

    def _supplies(self, maker: WorkItem, user: WorkItem) -> bool:
        product, plant = self._outputs.get(maker.id, ("", ""))
        return product in self._inputs[user.id] and plant in user.plants and maker.start < user.end

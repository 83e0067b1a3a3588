"""Works out for the check the consumption, the stocks and the use of storage in every period."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from phosplan.models.lines.check.calendar import Curve
from phosplan.models.lines.check.context import CheckContext
from phosplan.models.lines.check.replay import ReplayedLine, replay_schedule


class StockBalance:
    """The tonnes that the replayed schedule uses and leaves in stock, as curves with a value for each period.

    `consumption` is by material. `stocks` is by item, at each period's end. `members` lists the products of each family
    that has a storage area.
    """

    def __init__(self, context: CheckContext) -> None:
        self.context, periods = context, context.clock.period_count
        self.consumption = {row["material_id"]: np.zeros(periods) for row in context.input["consumption"]}
        self.members = {
            area["family_id"]: [row["product_id"] for row in context.rows("products", family_id=area["family_id"])]
            for area in context.input["storage_areas"]
        }
        self.stocks = self._movements_by_item()
        for line, product, first, tonnes in _production(context):
            self._add_production(line, product, slice(first, first + len(tonnes)), tonnes)
        for item, changes in self.stocks.items():
            opening = context.row("inventory", item_id=item).get("quantity", 0.0)
            self.stocks[item] = opening + np.cumsum(changes - self.consumption.get(item, 0.0))

    def capacity(self, item: str) -> float | None:
        """Return the most tonnes of an item that can be stored, or None if there is no limit."""
        return self.context.row("inventory", item_id=item).get("capacity")

    def stored(self, family: str) -> Curve:
        """Return the tonnes that a family has in storage. A stock below zero takes no room, and frees none."""
        total = np.zeros(self.context.clock.period_count)
        for product in self.members[family]:
            total += np.maximum(self.stocks[product], 0)
        return total

    def room(self, family: str) -> Curve:
        """Return the capacity of the areas that hold a family at the end of each period."""
        clock = self.context.clock
        room = np.zeros(clock.period_count)
        for area in self.context.rows("storage_areas", family_id=family):
            start = clock.start if area["start"] is None else area["start"]
            end = clock.end if area["end"] is None else area["end"]
            room[(start < clock.period_ends) & (clock.period_ends <= end)] += area["capacity"]
        return room

    def _movements_by_item(self) -> dict[str, Curve]:
        """Return the net receipts in each period, for every item whose stock is tracked."""
        context, clock = self.context, self.context.clock
        items = [row["item_id"] for table in ("inventory", "movements") for row in context.input[table]]
        items += [product for products in self.members.values() for product in products]
        changes = {item: np.zeros(clock.period_count) for item in dict.fromkeys(items)}
        for movement in context.input["movements"]:
            if clock.start <= movement["time"] < clock.end:
                changes[movement["item_id"]][clock.floor(movement["time"])] += movement["quantity"]
        return changes

    def _add_production(self, line: ReplayedLine, product: str, periods: slice, tonnes: Curve) -> None:
        if product in self.stocks:
            self.stocks[product][periods] += tonnes
        for use in self.context.rows("consumption", line_type=line.type, product_id=product):
            self.consumption[use["material_id"]][periods] += use["per_tonne"] * tonnes


@lru_cache(maxsize=1)
def replay_stocks(context: CheckContext) -> StockBalance:
    """Return the stock balance of the plan. It is cached, since several rules need it."""
    return StockBalance(context)


def _production(context: CheckContext) -> Iterator[tuple[ReplayedLine, str, int, Curve]]:
    """Yield the line, product, first period and tonnes by period of each order in progress and each lot."""
    for line in replay_schedule(context).lines:
        if line.in_progress:
            yield line, line.in_progress["product_id"], 0, line.in_progress_output()
    for lot in replay_schedule(context).lots:
        yield lot.line, lot.row["product_id"], lot.first, lot.output()

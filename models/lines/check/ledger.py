"""Consumption, stocks and storage in every period."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from phosplan.models.lines.check.calendar import Curve
from phosplan.models.lines.check.context import Books
from phosplan.models.lines.check.replay import Line, replay


class Ledger:
    def __init__(self, books: Books) -> None:
        self.books, periods = books, books.clock.period_count
        self.consumption = {row["material_id"]: np.zeros(periods) for row in books.input["consumption"]}
        self.members = {
            area["family_id"]: [row["product_id"] for row in books.rows("products", family_id=area["family_id"])]
            for area in books.input["storage_areas"]
        }
        self.stocks = self._from_outside()
        for line, product, first, tonnes in _production(books):
            self._make(line, product, slice(first, first + len(tonnes)), tonnes)
        for item, changes in self.stocks.items():
            opening = books.row("inventory", item_id=item).get("quantity", 0.0)
            self.stocks[item] = opening + np.cumsum(changes - self.consumption.get(item, 0.0))

    def capacity(self, item: str) -> float | None:
        return self.books.row("inventory", item_id=item).get("capacity")

    def stored(self, family: str) -> Curve:
        total = np.zeros(self.books.clock.period_count)
        for product in self.members[family]:
            total += np.maximum(self.stocks[product], 0)
        return total

    def room(self, family: str) -> Curve:
        clock = self.books.clock
        room = np.zeros(clock.period_count)
        for area in self.books.rows("storage_areas", family_id=family):
            start = clock.start if area["start"] is None else area["start"]
            end = clock.end if area["end"] is None else area["end"]
            room[(start < clock.period_ends) & (clock.period_ends <= end)] += area["capacity"]
        return room

    def _from_outside(self) -> dict[str, Curve]:
        """The movements in each period, for every item whose stock is followed."""
        books, clock = self.books, self.books.clock
        items = [row["item_id"] for table in ("inventory", "movements") for row in books.input[table]]
        items += [product for products in self.members.values() for product in products]
        changes = {item: np.zeros(clock.period_count) for item in dict.fromkeys(items)}
        for movement in books.input["movements"]:
            if clock.start <= movement["time"] < clock.end:
                changes[movement["item_id"]][clock.floor(movement["time"])] += movement["quantity"]
        return changes

    def _make(self, line: Line, product: str, periods: slice, tonnes: Curve) -> None:
        if product in self.stocks:
            self.stocks[product][periods] += tonnes
        for use in self.books.rows("consumption", line_type=line.type, product_id=product):
            self.consumption[use["material_id"]][periods] += use["per_tonne"] * tonnes


@lru_cache(maxsize=1)
def ledger(books: Books) -> Ledger:
    return Ledger(books)


def _production(books: Books) -> Iterator[tuple[Line, str, int, Curve]]:
    for line in replay(books).lines:
        if line.in_progress:
            yield line, line.in_progress["product_id"], 0, line.in_progress_output()
    for lot in replay(books).lots:
        yield lot.line, lot.job["product_id"], lot.first, lot.output()

"""Do the stocks keep within their limits?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phosplan.models.lines.check.calendar import Curve
from phosplan.models.lines.check.context import STOCK_SLACK, Books
from phosplan.models.lines.check.ledger import ledger

_WORDS = {
    "stock_out": "{item} runs out {span}, by up to {tonnes}",
    "overflow": "{item} is above its capacity {span}, by up to {tonnes}",
    "storage_overflow": "Family {item} does not fit in its storage areas {span}, by up to {tonnes}",
    "short_shipment": "{item} is short for its shipments {span}, by up to {tonnes}",
}


@dataclass(frozen=True)
class Breach:
    """An unbroken run of periods in which a stock is outside a limit."""

    kind: str
    item: str
    excess: dict[int, float]  # tonnes, by the period's end

    @property
    def start(self) -> int:
        return min(self.excess)

    @property
    def end(self) -> int:
        return max(self.excess)

    @property
    def worst(self) -> float:
        return max(self.excess.values())

    def words(self, books: Books) -> str:
        start, end = books.clock.format_time(self.start), books.clock.format_time(self.end)
        span = f"at {start}" if len(self.excess) == 1 else f"from {start} to {end}"
        return _WORDS[self.kind].format(item=self.item, span=span, tonnes=f"{self.worst:,.2f} t")


@lru_cache(maxsize=1)
def breaches(books: Books) -> list[Breach]:
    found = []
    for kind, item, excess in _excesses(books):
        edges = np.flatnonzero(np.diff(excess > STOCK_SLACK, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2):
            run = zip(books.clock.period_ends[first:last].tolist(), excess[first:last].tolist(), strict=True)
            found.append(Breach(kind, item, dict(run)))
    return found


def materials(books: Books) -> Iterator[str]:
    """No material is ever below zero."""
    return _faults(books, "stock_out")


def capacities(books: Books) -> Iterator[str]:
    """No item is ever above its capacity."""
    return _faults(books, "overflow")


def storage_areas(books: Books) -> Iterator[str]:
    """A family's stocks together fit in the areas that hold it at that moment."""
    return _faults(books, "storage_overflow")


def _faults(books: Books, kind: str) -> Iterator[str]:
    return (f"{breach.words(books)}." for breach in breaches(books) if breach.kind == kind)


def _excesses(books: Books) -> Iterator[tuple[str, str, Curve]]:
    kept = ledger(books)
    for item, stock in kept.stocks.items():
        yield "stock_out" if item in kept.consumption else "short_shipment", item, -stock
        if (capacity := kept.capacity(item)) is not None:
            yield "overflow", item, stock - capacity
    for family in kept.members:
        yield "storage_overflow", family, kept.stored(family) - kept.room(family)

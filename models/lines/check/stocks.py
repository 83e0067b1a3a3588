"""The check's rules that the stocks keep within their limits. Each yields its violations."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phosplan.models.lines.check.calendar import Curve
from phosplan.models.lines.check.context import STOCK_SLACK, CheckContext
from phosplan.models.lines.check.stock_balance import Place, replay_stocks

_MESSAGES = {
    "short_cargo": "Ships take {item} that is not there {span}, by up to {tonnes}",
    "stock_out": "{item} runs out {span}, by up to {tonnes}",
    "overflow": "{item} is above its capacity {span}, by up to {tonnes}",
    "storage_overflow": "Family {item} does not fit in its storage areas {span}, by up to {tonnes}",
    "short_shipment": "{item} is short for its shipments {span}, by up to {tonnes}",
}


@dataclass(frozen=True)
class Breach:
    """An unbroken stretch of periods in which a stock is outside a limit."""

    kind: str  # as in the table `alerts`
    place: Place  # the item, or the family for a storage overflow, and its plant
    excess: dict[int, float]  # tonnes, by the period's end

    @property
    def start(self) -> int:
        """The end of its first period, in microseconds."""
        return min(self.excess)

    @property
    def end(self) -> int:
        """The end of its last period, in microseconds."""
        return max(self.excess)

    @property
    def worst(self) -> float:
        """The most tonnes by which the limit is passed."""
        return max(self.excess.values())

    def describe(self, context: CheckContext) -> str:
        """Say what is breached, when and by how much, with no full stop."""
        start, end = context.clock.format_time(self.start), context.clock.format_time(self.end)
        span = f"at {start}" if len(self.excess) == 1 else f"from {start} to {end}"
        return _MESSAGES[self.kind].format(
            item=" at ".join(filter(None, self.place)), span=span, tonnes=f"{self.worst:,.2f} t"
        )


@lru_cache(maxsize=1)
def find_breaches(context: CheckContext) -> list[Breach]:
    """Return every breach of the replayed plan, short shipments included. It is cached for the rules."""
    return list(_stretches(context, _excesses(context), STOCK_SLACK))


@lru_cache(maxsize=1)
def find_forbidden_breaches(context: CheckContext, slack: float) -> list[Breach]:
    """Return the breaches that fail a plan. With best_effort, that is only what its new lots add to them."""
    excesses = [each for each in _excesses(context) if each[0] != "short_shipment"]
    if context.settings["best_effort"] and any((excess > slack).any() for _, _, excess in excesses):
        without = context.with_decisions([], [])
        idle = {(kind, item): np.maximum(excess, 0) for kind, item, excess in _excesses(without)}
        excesses = [(kind, item, excess - idle[kind, item]) for kind, item, excess in excesses]
    return list(_stretches(context, excesses, slack))


def find_short_cargoes(context: CheckContext, slack: float) -> list[Breach]:
    """Return the stretches in which a stock is below zero after ships have taken from it."""
    balance = replay_stocks(context)
    lacks = [("short_cargo", item, np.minimum(-balance.stocks[item], taken)) for item, taken in balance.loaded.items()]
    return list(_stretches(context, lacks, slack))


def cargo_in_stock(context: CheckContext) -> Iterator[str]:
    """Once ships have begun to take from a stock, it is never below zero at the end of a period."""
    breaches = find_short_cargoes(context, STOCK_SLACK) if context.loadings else []
    return (f"{breach.describe(context)}." for breach in breaches)


def materials(context: CheckContext) -> Iterator[str]:
    """No material is ever below zero, or with best_effort further below than with no new orders."""
    return _breach_messages(context, "stock_out")


def capacities(context: CheckContext) -> Iterator[str]:
    """No item is ever above its capacity, or with best_effort further above than with no new orders."""
    return _breach_messages(context, "overflow")


def storage_areas(context: CheckContext) -> Iterator[str]:
    """A family's stocks together fit in the areas that hold it at that moment, or with best_effort no worse."""
    return _breach_messages(context, "storage_overflow")


def _breach_messages(context: CheckContext, kind: str) -> Iterator[str]:
    breaches = find_forbidden_breaches(context, STOCK_SLACK)
    return (f"{breach.describe(context)}." for breach in breaches if breach.kind == kind)


def _stretches(context: CheckContext, excesses: Iterable[tuple[str, Place, Curve]], slack: float) -> Iterator[Breach]:
    """Yield a breach for each unbroken stretch of periods in which an excess is above the slack."""
    for kind, item, excess in excesses:
        edges = np.flatnonzero(np.diff(excess > slack, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2):
            stretch = zip(context.clock.period_ends[first:last].tolist(), excess[first:last].tolist(), strict=True)
            yield Breach(kind, item, dict(stretch))


def _excesses(context: CheckContext) -> Iterator[tuple[str, Place, Curve]]:
    """Yield the kind and the item of each limit, with the tonnes by which each period is beyond it."""
    balance = replay_stocks(context)
    for item, stock in balance.stocks.items():
        yield "stock_out" if item[0] in balance.consumption else "short_shipment", item, -stock
        if (capacity := balance.capacity(item)) is not None:
            yield "overflow", item, stock - capacity
    for family in balance.areas:
        yield "storage_overflow", family, balance.stored(family) - balance.room(family)

"""The part of the contract that says what the board shows of a draft."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Generic, NamedTuple

from phosplan.models.core.contract.draft import Draft, WorkItem
from phosplan.models.core.tables import Row
from phosplan.models.core.views import Bar, BarKind, Gantt, QualityGauge


@dataclass(frozen=True)
class OrderTrace:
    """The work and the materials that belong to an order or a work item. The board gets the rows as they are."""

    links: Sequence[Row] = ()  # related work items, each with the keys that `trace_link` gives
    recipe: Sequence[Row] = ()  # `level`, `item`, and its `quantity` for one unit of the product, which is level 0
    orders: Sequence[str] = ()  # the orders that the work serves


class Shortage(NamedTuple):
    """A stock limit that a plan breaks."""

    size: float  # any measure that grows as the shortage gets worse
    message: str


class StockLimits(NamedTuple):
    """The limits between which a stock should stay."""

    lowest: Sequence[tuple[datetime, float]] = ()  # each time from which a minimum holds; before the first it is 0
    highest: float | None = None


class WorkFact(NamedTuple):
    """Something to say of a work item besides its place, its times and its size."""

    label: str  # such as "Mode"
    text: str
    is_cost: bool = False  # it is left out of the work list, which has no costs


def trace_link(item: WorkItem, direction: str) -> Row:
    """Describe work that is the order's `own`, or that is one step `upstream` or `downstream` of it."""
    level = 0 if direction == "own" else 1
    return {"work": item.id, "direction": direction, "level": level, "product": item.product, "quantity": item.quantity}


class DraftDisplay(Generic[Draft]):
    """Supplies the board's chart and panels. By default it shows the report's chart and alerts, and no stocks.

    `plants` are the plants that the user may see in detail. It is empty for a user who may see none.
    """

    # How many of the `stock_items` have their curve drawn when the plan is opened.
    initial_stock_curves: int = 2

    def gantt(self, draft: Draft, plants: Collection[str]) -> Gantt:
        """Return the chart. The work of other plants is shown only by product."""
        gantt = draft.view.gantt
        return gantt if plants else self.add_product_rows(replace(gantt, rows=[], bars=[]), draft.work_items.values())

    def bar_span(self, item: WorkItem) -> tuple[datetime, datetime]:
        """Return the start and the end of a work item's bar. A planner that works in dates turns them into times."""
        return item.start, item.end

    def anonymous_work_ids(self, draft: Draft) -> Mapping[str, str]:
        """Return another id for each work item whose own id names its place. A user with no plants gets that one."""
        return {}

    def late_work(self, draft: Draft, late_orders: Collection[str]) -> Collection[str]:
        """Return the ids of the work items that make the product of these late orders."""
        return [item.id for item in draft.work_items.values() if item.order in late_orders]

    def work_facts(self, draft: Draft) -> Mapping[str, Sequence[WorkFact]]:
        """Return further facts on some work items, by id. Only the users of an item's plant get them."""
        return {}

    def grades(self, draft: Draft) -> Mapping[str, Mapping[str, QualityGauge]]:
        """Return the quality of each order's product beside its limits, by the order's id and then by measure."""
        return {}

    def alerts(self, draft: Draft) -> Sequence[str]:
        """Return the plan's alerts, the gravest first."""
        return draft.view.alerts

    def resources(self, draft: Draft, plants: Collection[str]) -> Sequence[str]:
        """Return the equipment for which a user can enter a breakdown."""
        return draft.view.gantt.rows if plants else []

    def trace(self, draft: Draft, order: str | None, item: WorkItem | None) -> OrderTrace:
        """Return what belongs to an order or to a work item. Exactly one of the two is given."""
        own = [each for each in draft.work_items.values() if each.order == (order or (item and item.order))]
        return OrderTrace([trace_link(each, "own") for each in own], orders=[each.order for each in own[:1]])

    def stock_items(self, draft: Draft) -> list[str]:
        """Return the items whose stock can be drawn as a curve."""
        return []

    def stock_levels(self, draft: Draft, stock_item: str) -> Sequence[tuple[datetime, float]]:
        """Return each time at which an item's stock changes, with its level from then on."""
        return []

    def stock_limits(self, draft: Draft) -> Mapping[str, StockLimits]:
        """Return the limits of those `stock_items` that have any, apart from not falling below 0."""
        return {}

    def shortages(self, draft: Draft, plants: Collection[str]) -> Mapping[Hashable, Shortage]:
        """Return the shortages that concern these plants, under keys that stay the same from plan to plan."""
        return {}

    def add_product_rows(self, gantt: Gantt, items: Collection[WorkItem]) -> Gantt:
        """Add a read-only row for each plant and product, which shows when it is made but not on what."""

        def row(item: WorkItem) -> str:
            return " · ".join(filter(None, (min(item.plants), item.product)))

        rows = {name: number for number, name in enumerate(sorted(set(map(row, items))), len(gantt.rows))}
        spans = zip(items, map(self.bar_span, items), strict=True)
        bars = [
            Bar(rows[row(each)], start, end, BarKind.VIRTUAL, each.product, each.order, work=each.id)
            for each, (start, end) in spans
        ]
        legend = {**gantt.legend} if gantt.rows else {}
        legend |= {BarKind.VIRTUAL: "By product, read only"} if bars else {}
        return replace(gantt, rows=[*gantt.rows, *rows], bars=[*gantt.bars, *bars], legend=legend)
